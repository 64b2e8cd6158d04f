// SPDX-License-Identifier: MIT
/*
 * A transparent UDP gateway, at its own rate. A request is one datagram; an
 * answer may be any number of them. A lost one is a fault like any on the line.
 */

#include <netinet/in.h>
#include <stdlib.h>
#include <sys/socket.h>

#include "remote.h"

/* More than fits an Ethernet frame; the rest of a longer one is an overrun. */
#define DATAGRAM_MAX 2048
/* Above those that Linux hands out by itself. */
#define FIRST_OWN_PORT 61000
#define OWN_PORTS 4093

struct udp {
	struct remote remote;
	struct port_char chars[DATAGRAM_MAX];
	size_t len;
	size_t taken;
};

static int receive_datagram(struct udp *udp, uint64_t deadline_ns, bool writing)
{
	int ready = transport_remote_await(&udp->remote, deadline_ns, writing);
	uint8_t raw[DATAGRAM_MAX];
	ssize_t len;

	if (ready <= 0)
		return ready;
	len = recv(udp->remote.fd, raw, sizeof(raw), MSG_TRUNC);
	/* The host has said that nobody listens there. */
	if (len < 0)
		return errno == EAGAIN ? 0 : -ENODEV;

	udp->taken = 0;
	udp->len = len < DATAGRAM_MAX ? len : DATAGRAM_MAX;
	for (size_t i = 0; i < udp->len; i++)
		udp->chars[i] = (struct port_char){ .byte = raw[i] };
	if (len > DATAGRAM_MAX)
		udp->chars[DATAGRAM_MAX - 1].flag = N_MBUS_FAULT_OVERRUN;
	return 0;
}

static int udp_read(struct port *port, struct port_char chars[PORT_READ_MAX],
		    uint64_t deadline_ns, bool writing)
{
	struct udp *udp = container_of(port, struct udp, remote.port);
	int count = 0;

	if (udp->taken == udp->len) {
		int err = receive_datagram(udp, deadline_ns, writing);

		if (err)
			return err;
	}
	while (count < PORT_READ_MAX && udp->taken < udp->len)
		chars[count++] = udp->chars[udp->taken++];
	return count;
}

/*
 * Some gateways, such as ser2net, serve only the first port that they hear from.
 * So every program asks a gateway from the same one, or from any if that is taken.
 */
static void bind_own_port(int fd, const struct addrinfo *peer)
{
	const uint8_t *bytes = (const uint8_t *)peer->ai_addr;
	union {
		struct sockaddr any;
		struct sockaddr_in v4;
		struct sockaddr_in6 v6; /* has its port in the same place */
	} own = { .v6 = { 0 } };
	unsigned int hash = 0;

	if (peer->ai_addrlen > sizeof(own))
		return;
	for (size_t i = 0; i < peer->ai_addrlen; i++)
		hash = (hash * 256 + bytes[i]) % OWN_PORTS;
	memcpy(&own, bytes, peer->ai_addrlen);
	/* On this host, a socket with the gateway's port would hear itself. */
	if (ntohs(own.v4.sin_port) == FIRST_OWN_PORT + hash)
		hash++;
	memset(&own, 0, sizeof(own));
	own.any.sa_family = peer->ai_family;
	own.v4.sin_port = htons(FIRST_OWN_PORT + hash);
	(void)!bind(fd, &own.any, peer->ai_addrlen);
}

/* There is no connection that could have stalled. */
static void udp_recover(struct port *port)
{
	(void)port;
}

static const struct port_ops udp_ops = {
	.set_line = transport_remote_keep_line,
	.write = transport_remote_write,
	.read = udp_read,
	.recover = udp_recover,
	.resume = transport_remote_resume,
	.close = transport_remote_close,
};

int transport_open_udp(const char *name, struct meterbus **bus)
{
	struct udp *udp = calloc(1, sizeof(*udp));

	if (!udp)
		return -ENOMEM;
	udp->remote.port.ops = &udp_ops;
	udp->remote.port.transport = METERBUS_TRANSPORT_UDP;
	udp->remote.type = SOCK_DGRAM;
	udp->remote.prepare = bind_own_port;
	return transport_remote_open(&udp->remote, name, bus);
}
