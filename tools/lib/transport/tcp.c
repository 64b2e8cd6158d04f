// SPDX-License-Identifier: MIT
/* A transparent TCP gateway: bytes without error flags, at the gateway's rate. */

#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "clock.h"
#include "port.h"

#define LATENCY_US 200000
#define CONNECT_NS (5 * NS_PER_S)

/* A gateway with room for one connection may be slow to free it. */
#define RECONNECTS 4
#define RECONNECT_PAUSE_NS (250 * NS_PER_MS)

/* A stalled gateway looks like an absent meter, which is no reason to hurry. */
#define RECOVER_INTERVAL_NS (30 * NS_PER_S)

struct tcp {
	struct port port;
	int fd; /* negative from a lost connection until it is needed again */
	char *host;
	char service[8];
	uint64_t recover_ns; /* no recovery before */
};

static struct tcp *to_tcp(struct port *port)
{
	return container_of(port, struct tcp, port);
}

static void disconnect(struct tcp *tcp)
{
	if (tcp->fd >= 0)
		close(tcp->fd);
	tcp->fd = -1;
}

static int await_connection(int fd)
{
	int events = clock_wait(fd, POLLOUT, clock_now_ns() + CONNECT_NS);
	socklen_t len = sizeof(int);
	int err;

	if (events <= 0)
		return events ? events : -ETIMEDOUT;
	return getsockopt(fd, SOL_SOCKET, SO_ERROR, &err, &len) ? -errno : -err;
}

static int connect_to(struct tcp *tcp, const struct addrinfo *peer)
{
	const int on = 1;
	int err = 0;

	tcp->fd = socket(peer->ai_family,
			 SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (tcp->fd < 0)
		return -errno;
	setsockopt(tcp->fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on));
	setsockopt(tcp->fd, SOL_SOCKET, SO_KEEPALIVE, &on, sizeof(on));

	if (connect(tcp->fd, peer->ai_addr, peer->ai_addrlen))
		err = errno == EINPROGRESS ? await_connection(tcp->fd) : -errno;
	if (err)
		disconnect(tcp);
	return err;
}

static int connect_gateway(struct tcp *tcp)
{
	const struct addrinfo hints = { .ai_socktype = SOCK_STREAM };
	struct addrinfo *peers;
	int err = -EHOSTUNREACH;

	if (getaddrinfo(tcp->host, tcp->service, &hints, &peers))
		return err;
	for (struct addrinfo *p = peers; p && err && err != -EINTR;
	     p = p->ai_next)
		err = connect_to(tcp, p);
	freeaddrinfo(peers);
	return err;
}

static int reconnect(struct tcp *tcp)
{
	int err = connect_gateway(tcp);

	for (int i = 1; i < RECONNECTS && err == -ECONNREFUSED; i++) {
		err = clock_wait(-1, 0, clock_now_ns() + RECONNECT_PAUSE_NS);
		if (!err)
			err = connect_gateway(tcp);
	}
	return err && err != -EINTR ? -ENODEV : err;
}

static bool tcp_set_line(struct port *port, struct n_mbus_line line)
{
	(void)port;
	(void)line;
	return true;
}

static int tcp_write(struct port *port, const uint8_t *data, size_t len)
{
	struct tcp *tcp = to_tcp(port);

	for (int tries = 0; tries < 2; tries++) {
		int err = tcp->fd < 0 ? reconnect(tcp) : 0;
		ssize_t count;

		if (err)
			return err;
		count = send(tcp->fd, data, len, MSG_NOSIGNAL);
		if (count >= 0)
			return (int)count;
		if (errno == EAGAIN)
			return 0;
		disconnect(tcp);
	}
	return -ENODEV;
}

static int tcp_read(struct port *port, struct port_char chars[PORT_READ_MAX],
		    uint64_t deadline_ns, bool writing)
{
	struct tcp *tcp = to_tcp(port);
	uint8_t raw[PORT_READ_MAX];
	ssize_t len;
	int events;

	events = clock_wait(tcp->fd, writing ? POLLIN | POLLOUT : POLLIN,
			    deadline_ns);
	if (events < 0 || !(events & ~POLLOUT))
		return events < 0 ? events : 0;

	len = recv(tcp->fd, raw, sizeof(raw), 0);
	if (!len || (len < 0 && errno != EAGAIN))
		disconnect(tcp);
	for (ssize_t i = 0; i < len; i++)
		chars[i] = (struct port_char){ .byte = raw[i] };
	return len < 0 ? 0 : (int)len;
}

static void tcp_recover(struct port *port)
{
	struct tcp *tcp = to_tcp(port);
	uint64_t now_ns = clock_now_ns();

	if (now_ns < tcp->recover_ns)
		return;
	tcp->recover_ns = now_ns + RECOVER_INTERVAL_NS;
	disconnect(tcp);
}

static int tcp_resume(struct port *port)
{
	struct tcp *tcp = to_tcp(port);
	int err;

	if (tcp->fd >= 0)
		return 0;
	err = clock_wait(-1, 0, clock_now_ns() + RECONNECT_PAUSE_NS);
	return err ? err : reconnect(tcp);
}

static void tcp_close(struct port *port)
{
	struct tcp *tcp = to_tcp(port);

	disconnect(tcp);
	free(tcp->host);
	free(tcp);
}

static const struct port_ops tcp_ops = {
	.set_line = tcp_set_line,
	.write = tcp_write,
	.read = tcp_read,
	.recover = tcp_recover,
	.resume = tcp_resume,
	.close = tcp_close,
};

static int parse_peer(struct tcp *tcp, const char *peer)
{
	const char *colon = strrchr(peer, ':');
	size_t host_len, digits;
	unsigned long number;

	if (!colon)
		return -EINVAL;
	digits = strlen(colon + 1);
	number = strtoul(colon + 1, NULL, 10);
	if (digits >= sizeof(tcp->service) ||
	    strspn(colon + 1, "0123456789") != digits || !number ||
	    number > UINT16_MAX)
		return -EINVAL;
	memcpy(tcp->service, colon + 1, digits);

	host_len = colon - peer;
	if (host_len >= 2 && peer[0] == '[' && colon[-1] == ']') {
		peer++;
		host_len -= 2;
	}
	if (!host_len)
		return -EINVAL;
	tcp->host = strndup(peer, host_len);
	return tcp->host ? 0 : -ENOMEM;
}

int tcp_open(const char *name, const char *peer, struct meterbus **bus)
{
	struct tcp *tcp = calloc(1, sizeof(*tcp));
	int err;

	if (!tcp)
		return -ENOMEM;
	tcp->port = (struct port){
		.ops = &tcp_ops,
		.transport = METERBUS_TRANSPORT_TCP,
		.settings = { .mask = N_MBUS_SET_LATENCY_US,
			      .latency_us = LATENCY_US },
	};
	tcp->fd = -1;

	err = parse_peer(tcp, peer);
	if (!err)
		err = connect_gateway(tcp);
	if (!err)
		return direct_open(name, &tcp->port, bus);
	tcp_close(&tcp->port);
	return err;
}
