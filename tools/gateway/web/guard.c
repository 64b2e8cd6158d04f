// SPDX-License-Identifier: MIT
/*
 * Who may ask. The Host keeps out a site whose name has been pointed at us, the
 * Origin one that has the user's browser send requests, and the password all
 * others.
 */

#include <arpa/inet.h>
#include <limits.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "web.h"

#define HOST_TEXT 256
/* One peer gets so often to guess, and is turned away if it queues up more. */
#define GUESS_MS SECOND_MS
#define GUESS_QUEUE_MS (3 * SECOND_MS)

/* IPv4 is mapped, as a socket for both kinds has it. */
static struct in6_addr address_of(const struct sockaddr *from)
{
	struct in6_addr address = { .s6_addr = { [10] = 0xff, 0xff } };

	if (from->sa_family == AF_INET6)
		return ((const struct sockaddr_in6 *)from)->sin6_addr;
	memcpy(&address.s6_addr[12],
	       &((const struct sockaddr_in *)from)->sin_addr, 4);
	return address;
}

static bool parse_address(const char *host, struct in6_addr *address)
{
	*address = (struct in6_addr){ .s6_addr = { [10] = 0xff, 0xff } };
	return inet_pton(AF_INET, host, &address->s6_addr32[3]) == 1 ||
	       inet_pton(AF_INET6, host, address) == 1;
}

/* Of "name:port" or "[address]:port". Empty if @text is neither. */
static char *host_of(const char *text, char host[HOST_TEXT])
{
	bool brackets = *text == '[';
	size_t len = strcspn(text + brackets, brackets ? "]" : ":");
	const char *rest = text + brackets + len;

	rest += brackets && *rest;
	if (*rest == ':')
		rest += 1 + strspn(rest + 1, "0123456789");
	if (*rest || len >= HOST_TEXT)
		len = 0;
	if (len && text[brackets + len - 1] == '.')
		len--;
	snprintf(host, HOST_TEXT, "%.*s", (int)len, text + brackets);
	return host;
}

static bool is_loopback_host(const char *host)
{
	struct in6_addr address;

	if (!parse_address(host, &address))
		return !strcasecmp(host, "localhost");
	return IN6_IS_ADDR_LOOPBACK(&address) ||
	       (IN6_IS_ADDR_V4MAPPED(&address) &&
		address.s6_addr[12] == IN_LOOPBACKNET);
}

bool web_is_loopback(const char *endpoint)
{
	char host[HOST_TEXT];

	return (strrchr(endpoint, ':') ?: endpoint) == endpoint ||
	       is_loopback_host(host_of(endpoint, host));
}

static bool is_local_address(struct web_request *request, const char *host)
{
	const union MHD_ConnectionInfo *info = MHD_get_connection_info(
		request->connection, MHD_CONNECTION_INFO_CONNECTION_FD);
	struct sockaddr_storage local = { 0 };
	socklen_t len = sizeof(local);
	struct in6_addr named, own;

	if (!parse_address(host, &named) ||
	    getsockname(info->connect_fd, (struct sockaddr *)&local, &len))
		return false;
	own = address_of((struct sockaddr *)&local);
	return IN6_ARE_ADDR_EQUAL(&named, &own);
}

static bool is_own_name(const char *host)
{
	char name[HOST_NAME_MAX + 1] = "";
	size_t len;

	gethostname(name, sizeof(name) - 1);
	len = strcspn(name, ".");
	return !strcasecmp(host, name) ||
	       (!strncasecmp(host, name, len) &&
		(!host[len] || !strcasecmp(host + len, ".local")));
}

static bool is_listed(const char *host, const char *list)
{
	for (size_t len; list && *list; list += len + !!list[len]) {
		len = strcspn(list, ", ");
		if (len == strlen(host) && !strncasecmp(list, host, len))
			return true;
	}
	return false;
}

static bool check_host(struct web_request *request, const char *header)
{
	const struct web_config *config = web_settings(request->config);
	char host[HOST_TEXT], listening[HOST_TEXT];

	if (*host_of(header, host) &&
	    (is_loopback_host(host) || is_local_address(request, host) ||
	     is_own_name(host) || is_listed(host, config->hosts) ||
	     (strchr(config->listen, ':') &&
	      !strcasecmp(host, host_of(config->listen, listening)))))
		return true;
	return web_refuse(
		request, MHD_HTTP_FORBIDDEN,
		"this gateway does not go by that name; use its address, or add the name to 'hosts' in [web]");
}

static bool is_origin(const char *origin, const char *scheme, const char *host)
{
	return !strncasecmp(origin, scheme, strlen(scheme)) &&
	       !strcasecmp(origin + strlen(scheme), host);
}

static bool check_origin(struct web_request *request, const char *host)
{
	const char *origin = web_header(request, MHD_HTTP_HEADER_ORIGIN);
	const char *site = web_header(request, "Sec-Fetch-Site");
	const char *mode = web_header(request, "Sec-Fetch-Mode");
	/* A proxy in front of us may be the one that speaks TLS. */
	bool foreign = origin && !is_origin(origin, "https://", host) &&
		       (web_settings(request->config)->cert ||
			!is_origin(origin, "http://", host));

	/* What another site embeds comes without an Origin. A link is fine. */
	if (site && !same_text(site, "same-origin") && !same_text(site, "none"))
		foreign |= !same_text(mode, "navigate");
	return !foreign || web_refuse(request, MHD_HTTP_FORBIDDEN,
				      "requests from other sites are refused");
}

/* Its time does not depend on how much of @guess is right. */
static bool is_password(const char *guess, const char *password)
{
	size_t len = strlen(password), i;
	volatile unsigned char differences = 0;

	for (i = 0; guess[i]; i++)
		differences |= guess[i] ^ password[i % len];
	return !differences & (i == len);
}

/* A host has all of an IPv6 network to send from. */
static size_t peer_of(struct web_request *request)
{
	const union MHD_ConnectionInfo *info = MHD_get_connection_info(
		request->connection, MHD_CONNECTION_INFO_CLIENT_ADDRESS);
	struct in6_addr address = address_of(info->client_addr);
	char text[INET6_ADDRSTRLEN];

	if (!IN6_IS_ADDR_V4MAPPED(&address))
		memset(address.s6_addr + 8, 0, 8);
	inet_ntop(AF_INET6, &address, text, sizeof(text));
	return hash_text(HASH_START, text) % WEB_PEERS;
}

/* The right one waits its turn too, or a quick answer would give it away. */
static bool await_turn(struct web_request *request, bool right)
{
	struct web *web = request->web;
	int64_t *next_ms = &web->password_turn_ms[peer_of(request)];
	int64_t now_ms = monotonic_ms(), turn_ms;
	bool queued;

	pthread_mutex_lock(&web->lock);
	turn_ms = *next_ms > now_ms ? *next_ms : now_ms;
	queued = turn_ms - now_ms <= GUESS_QUEUE_MS;
	if (queued && !right) {
		turn_ms += GUESS_MS;
		*next_ms = turn_ms;
	}
	pthread_mutex_unlock(&web->lock);

	if (!queued) {
		web_refuse(request, MHD_HTTP_TOO_MANY_REQUESTS,
			   "too many wrong passwords; wait a few seconds");
		web_add_header(request, MHD_HTTP_HEADER_RETRY_AFTER, "3");
	}
	while (queued && monotonic_ms() < turn_ms)
		queued = web_pause(request);
	return queued;
}

/* A browser shows the answer to a user who cancels its prompt. */
static void refuse_without_password(struct web_request *request)
{
	web_refuse(request, MHD_HTTP_UNAUTHORIZED,
		   "give the password of 'password_file', with any user name");
	if (!strstr(web_header(request, MHD_HTTP_HEADER_ACCEPT) ?: "",
		    "text/html"))
		return;
	web_begin(request);
	request->status = MHD_HTTP_UNAUTHORIZED;
	request->type = "text/html; charset=utf-8";
	fputs("<!doctype html><html lang=en><title>Password needed</title>"
	      "<meta name=viewport content='width=device-width'>"
	      "<h1>This gateway needs a password</h1>"
	      "<p>Any user name will do. Whoever set up the gateway has the password."
	      "<p><a href=''>Try again</a>\n",
	      request->file);
}

static bool check_password(struct web_request *request)
{
	const char *password = web_settings(request->config)->password;
	char *user, *guess = NULL;
	bool given, right;

	if (!password)
		return true;
	user = MHD_basic_auth_get_username_password(request->connection,
						    &guess);
	given = guess;
	right = given && is_password(guess, password);
	MHD_free(user);
	MHD_free(guess);

	if (given && !await_turn(request, right))
		return false;
	if (right)
		return true;
	refuse_without_password(request);
	web_add_header(request, MHD_HTTP_HEADER_WWW_AUTHENTICATE,
		       "Basic realm=\"M-Bus gateway\", charset=\"UTF-8\"");
	return false;
}

bool web_guard(struct web_request *request)
{
	const char *host = web_header(request, MHD_HTTP_HEADER_HOST) ?: "";

	return check_host(request, host) && check_origin(request, host) &&
	       check_password(request);
}
