// SPDX-License-Identifier: MIT
/* From [HOST:]PORT to a listening socket. */

#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "listener.h"

#define LOOPBACK "127.0.0.1"

char *endpoint_text(const struct sockaddr_storage *address,
		    char text[ENDPOINT_TEXT])
{
	bool brackets = address->ss_family == AF_INET6;
	char host[64] = "?", port[8] = "?";

	getnameinfo((const struct sockaddr *)address, sizeof(*address), host,
		    sizeof(host), port, sizeof(port),
		    NI_NUMERICHOST | NI_NUMERICSERV);
	snprintf(text, ENDPOINT_TEXT, "%s%s%s:%s", brackets ? "[" : "", host,
		 brackets ? "]" : "", port);
	return text;
}

/* The connections inherit these options. */
static int open_socket(const struct addrinfo *local)
{
	int fd = socket(local->ai_family,
			SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	const int on = 1;
	int err;

	if (fd < 0)
		return -errno;
	setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on));
	setsockopt(fd, SOL_SOCKET, SO_KEEPALIVE, &on, sizeof(on));
	setsockopt(fd, SOL_SOCKET, SO_TIMESTAMP, &on, sizeof(on));
	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on));
	if (!bind(fd, local->ai_addr, local->ai_addrlen) &&
	    !listen(fd, SOMAXCONN))
		return fd;
	err = errno;
	close(fd);
	return -err;
}

static bool split(const char *endpoint, char host[NI_MAXHOST], char port[8])
{
	const char *colon = strrchr(endpoint, ':');
	int len = colon ? (int)(colon - endpoint) : 0;
	unsigned long number;

	if (!text_to_number(colon ? colon + 1 : endpoint, &number) ||
	    number > UINT16_MAX || memchr(endpoint, '/', len))
		return false;
	snprintf(port, 8, "%lu", number);
	if (len > 2 && *endpoint == '[' && colon[-1] == ']')
		snprintf(host, NI_MAXHOST, "%.*s", len - 2, endpoint + 1);
	else if (len)
		snprintf(host, NI_MAXHOST, "%.*s", len, endpoint);
	else
		snprintf(host, NI_MAXHOST, LOOPBACK);
	return true;
}

bool endpoint_is_valid(const char *endpoint)
{
	char host[NI_MAXHOST], port[8];

	return split(endpoint, host, port);
}

int listen_on(const char *endpoint, int *fd, char why[LISTEN_ERROR_TEXT])
{
	const struct addrinfo hints = { .ai_socktype = SOCK_STREAM };
	char host[NI_MAXHOST], port[8];
	struct addrinfo *locals;
	int err;

	*fd = -EADDRNOTAVAIL;
	if (!split(endpoint, host, port)) {
		snprintf(
			why, LISTEN_ERROR_TEXT,
			"'%s' is no [HOST:]PORT: give a port up to 65535, as in 10001 or 0.0.0.0:10001",
			endpoint);
		return STATUS_USAGE;
	}
	err = getaddrinfo(host, port, &hints, &locals);
	if (err) {
		snprintf(why, LISTEN_ERROR_TEXT,
			 "%.255s: %s; give an address of this machine", host,
			 gai_strerror(err));
		return STATUS_USAGE;
	}

	for (struct addrinfo *l = locals; l && *fd < 0; l = l->ai_next)
		*fd = open_socket(l);
	freeaddrinfo(locals);
	if (*fd >= 0)
		return STATUS_OK;
	snprintf(why, LISTEN_ERROR_TEXT, "cannot listen on %s: %s; %s",
		 endpoint, strerror(-*fd),
		 *fd == -EADDRNOTAVAIL ? "give an address of this machine" :
					 "choose another port, above 1023");
	return STATUS_FAILED;
}

char *listening_text(int fd, char text[ENDPOINT_TEXT])
{
	struct sockaddr_storage address = { 0 };
	socklen_t len = sizeof(address);

	getsockname(fd, (struct sockaddr *)&address, &len);
	return endpoint_text(&address, text);
}
