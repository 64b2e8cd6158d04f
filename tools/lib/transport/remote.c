// SPDX-License-Identifier: MIT
/* The socket to a gateway on the network, made anew whenever it is lost. */

#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "clock.h"
#include "remote.h"

#define LATENCY_US 200000
#define CONNECT_NS (5 * NS_PER_S)

/* A gateway with room for one connection may be slow to free it. */
#define RECONNECTS 4
#define RECONNECT_PAUSE_NS (250 * NS_PER_MS)

/* A stalled gateway looks like an absent meter, which is no reason to hurry. */
#define RECOVER_INTERVAL_NS (30 * NS_PER_S)

void transport_remote_disconnect(struct remote *remote)
{
	if (remote->fd >= 0)
		close(remote->fd);
	remote->fd = -1;
}

static int await_connection(int fd)
{
	int events = transport_wait(fd, POLLOUT,
				    transport_now_ns() + CONNECT_NS);
	socklen_t len = sizeof(int);
	int err;

	if (events <= 0)
		return events ? events : -ETIMEDOUT;
	return getsockopt(fd, SOL_SOCKET, SO_ERROR, &err, &len) ? -errno : -err;
}

static int connect_to(struct remote *remote, const struct addrinfo *peer)
{
	const int on = 1;
	int err = 0;

	remote->fd = socket(peer->ai_family,
			    peer->ai_socktype | SOCK_NONBLOCK | SOCK_CLOEXEC,
			    0);
	if (remote->fd < 0)
		return -errno;
	if (remote->type == SOCK_STREAM) {
		setsockopt(remote->fd, IPPROTO_TCP, TCP_NODELAY, &on,
			   sizeof(on));
		setsockopt(remote->fd, SOL_SOCKET, SO_KEEPALIVE, &on,
			   sizeof(on));
	}
	if (remote->prepare)
		remote->prepare(remote->fd, peer);

	if (connect(remote->fd, peer->ai_addr, peer->ai_addrlen))
		err = errno == EINPROGRESS ? await_connection(remote->fd) :
					     -errno;
	if (!err && remote->greet)
		err = remote->greet(remote);
	if (err)
		transport_remote_disconnect(remote);
	return err;
}

static int connect_gateway(struct remote *remote)
{
	const struct addrinfo hints = { .ai_socktype = remote->type };
	struct addrinfo *peers;
	int err = -EHOSTUNREACH;

	if (getaddrinfo(remote->host, remote->service, &hints, &peers))
		return err;
	for (struct addrinfo *p = peers; p && err && err != -EINTR;
	     p = p->ai_next)
		err = connect_to(remote, p);
	freeaddrinfo(peers);
	return err;
}

static int reconnect(struct remote *remote)
{
	int err = connect_gateway(remote);

	for (int i = 1; i < RECONNECTS && err == -ECONNREFUSED; i++) {
		err = transport_wait(-1, 0,
				     transport_now_ns() + RECONNECT_PAUSE_NS);
		if (!err)
			err = connect_gateway(remote);
	}
	return err && err != -EINTR ? -ENODEV : err;
}

bool transport_remote_keep_line(struct port *port, struct n_mbus_line line)
{
	(void)port;
	(void)line;
	return true;
}

int transport_remote_write(struct port *port, const uint8_t *data, size_t len)
{
	struct remote *remote = to_remote(port);

	for (int tries = 0; tries < 2; tries++) {
		int err = remote->fd < 0 ? reconnect(remote) : 0;
		ssize_t count;

		if (err)
			return err;
		count = send(remote->fd, data, len, MSG_NOSIGNAL);
		if (count >= 0)
			return (int)count;
		if (errno == EAGAIN)
			return 0;
		transport_remote_disconnect(remote);
	}
	return -ENODEV;
}

int transport_remote_await(struct remote *remote, uint64_t deadline_ns,
			   bool writing)
{
	int events = transport_wait(
		remote->fd, writing ? POLLIN | POLLOUT : POLLIN, deadline_ns);

	return events < 0 ? events : !!(events & ~POLLOUT);
}

size_t transport_remote_take(struct remote *remote, uint8_t *data, size_t size)
{
	ssize_t len = recv(remote->fd, data, size, 0);

	if (!len || (len < 0 && errno != EAGAIN))
		transport_remote_disconnect(remote);
	return len < 0 ? 0 : len;
}

void transport_remote_recover(struct port *port)
{
	struct remote *remote = to_remote(port);
	uint64_t now_ns = transport_now_ns();

	if (now_ns < remote->recover_ns)
		return;
	remote->recover_ns = now_ns + RECOVER_INTERVAL_NS;
	transport_remote_disconnect(remote);
}

int transport_remote_resume(struct port *port)
{
	struct remote *remote = to_remote(port);
	int err;

	if (remote->fd >= 0)
		return 0;
	err = transport_wait(-1, 0, transport_now_ns() + RECONNECT_PAUSE_NS);
	return err ? err : reconnect(remote);
}

void transport_remote_close(struct port *port)
{
	struct remote *remote = to_remote(port);

	transport_remote_disconnect(remote);
	free(remote->host);
	free(remote);
}

static int parse_peer(struct remote *remote, const char *peer)
{
	const char *colon = strrchr(peer, ':');
	size_t host_len, digits;
	unsigned long number;

	if (!colon)
		return -EINVAL;
	digits = strlen(colon + 1);
	number = strtoul(colon + 1, NULL, 10);
	if (digits >= sizeof(remote->service) ||
	    strspn(colon + 1, "0123456789") != digits || !number ||
	    number > UINT16_MAX)
		return -EINVAL;
	memcpy(remote->service, colon + 1, digits);

	host_len = colon - peer;
	if (host_len >= 2 && peer[0] == '[' && colon[-1] == ']') {
		peer++;
		host_len -= 2;
	}
	if (!host_len)
		return -EINVAL;
	remote->host = strndup(peer, host_len);
	return remote->host ? 0 : -ENOMEM;
}

int transport_remote_open(struct remote *remote, const char *name,
			  struct meterbus **bus)
{
	int err = parse_peer(remote, strstr(name, "://") + strlen("://"));

	remote->fd = -1;
	remote->port.settings.mask = N_MBUS_SET_LATENCY_US;
	remote->port.settings.latency_us = LATENCY_US;
	if (!err)
		err = connect_gateway(remote);
	if (!err)
		return transport_open_direct(name, &remote->port, bus);
	transport_remote_close(&remote->port);
	return err;
}
