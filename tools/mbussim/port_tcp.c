// SPDX-License-Identifier: MIT
/* A transparent gateway for one client at a time. The next waits in the listen queue. */
#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "bus.h"
#include "ports.h"

#define HOST_MAX 256

static void drop_client(struct sim_endpoint *tcp)
{
	if (tcp->client_fd >= 0)
		close(tcp->client_fd);
	tcp->client_fd = -1;
	tcp->port.fd = tcp->held_fd;
}

static void plan_stall(struct sim_endpoint *tcp)
{
	tcp->stalled_until_ns = 0;
	tcp->stall_at_frame = tcp->bus->counters.frames +
			      tcp->bus->config.stall_after;
}

static int accept_client(struct sim_endpoint *tcp)
{
	int fd = accept4(tcp->held_fd, NULL, NULL,
			 SOCK_NONBLOCK | SOCK_CLOEXEC);
	int on = 1;

	if (fd < 0)
		return errno == EMFILE || errno == ENFILE ? -errno : 0;
	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on));
	drop_client(tcp);
	tcp->client_fd = fd;
	tcp->port.fd = fd;
	plan_stall(tcp);
	/* Half a frame from the last client is not the start of this one's. */
	tcp->bus->tx.frame.len = 0;
	return 0;
}

static ssize_t tcp_read(struct sim_port *port, uint8_t *data, size_t size,
			struct sim_line *line)
{
	struct sim_endpoint *tcp = (struct sim_endpoint *)port;
	const struct sim_config *config = &tcp->bus->config;
	ssize_t len;

	line->baud = config->baud;
	tcp->active = true;
	if (port->fd == tcp->held_fd)
		return accept_client(tcp);
	len = read(port->fd, data, size);
	if (!len)
		port->fd = tcp->held_fd;
	if (len < 0 && errno != EAGAIN && errno != EINTR)
		drop_client(tcp);
	if (len <= 0)
		return 0;
	if (config->stall_after && !tcp->stalled_until_ns &&
	    tcp->bus->counters.frames >= tcp->stall_at_frame)
		tcp->stalled_until_ns = SIM_NEVER;
	return tcp->stalled_until_ns ? 0 : len;
}

static int tcp_write(struct sim_port *port, const struct sim_char *chars,
		     size_t count)
{
	struct sim_endpoint *tcp = (struct sim_endpoint *)port;

	tcp->active = true;
	if (tcp->client_fd >= 0 &&
	    sim_write_bytes(tcp->client_fd, chars, count))
		drop_client(tcp);
	return 0;
}

static uint64_t tcp_tick(struct sim_port *port, uint64_t now_ns)
{
	struct sim_endpoint *tcp = (struct sim_endpoint *)port;
	const struct sim_config *config = &tcp->bus->config;
	uint64_t due_ns = SIM_NEVER;

	if (tcp->active)
		tcp->active_ns = now_ns;
	tcp->active = false;
	if (tcp->stalled_until_ns == SIM_NEVER && config->stall_ns)
		tcp->stalled_until_ns = now_ns + config->stall_ns;
	if (tcp->stalled_until_ns && now_ns >= tcp->stalled_until_ns)
		plan_stall(tcp);
	if (tcp->client_fd >= 0 && config->idle_close_ns)
		due_ns = tcp->active_ns + config->idle_close_ns;
	if (now_ns >= due_ns ||
	    (port->fd == tcp->held_fd && sim_bus_next(tcp->bus) == SIM_NEVER))
		drop_client(tcp);
	if (tcp->stalled_until_ns && tcp->stalled_until_ns < due_ns)
		return tcp->stalled_until_ns;
	return tcp->client_fd >= 0 ? due_ns : SIM_NEVER;
}

static int listen_on(const struct addrinfo *info)
{
	int fd = socket(info->ai_family,
			SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	int on = 1;

	if (fd < 0)
		return -errno;
	setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on));
	if (bind(fd, info->ai_addr, info->ai_addrlen) || listen(fd, 16)) {
		int err = -errno;

		close(fd);
		return err;
	}
	return fd;
}

static int fail(struct sim_endpoint *tcp, const char *address,
		const char *reason)
{
	snprintf(tcp->name, sizeof(tcp->name), "cannot listen on %s: %s",
		 address, reason);
	return -1;
}

static int describe(struct sim_endpoint *tcp, const char *address)
{
	struct sockaddr_storage bound = { 0 };
	socklen_t len = sizeof(bound);
	char host[HOST_MAX], port[8];

	if (getsockname(tcp->held_fd, (struct sockaddr *)&bound, &len) ||
	    getnameinfo((struct sockaddr *)&bound, len, host, sizeof(host),
			port, sizeof(port), NI_NUMERICHOST | NI_NUMERICSERV))
		return fail(tcp, address, "the socket has no name");
	snprintf(tcp->name, sizeof(tcp->name),
		 bound.ss_family == AF_INET6 ? "tcp://[%s]:%s" : "tcp://%s:%s",
		 host, port);
	return 0;
}

int sim_open_tcp(struct sim_endpoint *endpoint, struct sim_bus *bus,
		 const char *address)
{
	const struct addrinfo hints = { .ai_socktype = SOCK_STREAM,
					.ai_flags = AI_NUMERICSERV };
	const char *colon = strrchr(address, ':');
	const char *port = colon ? colon + 1 : address;
	char host[HOST_MAX] = "127.0.0.1";
	struct addrinfo *info;
	uint32_t number;
	int fd, err;

	if (!sim_parse_number(port, UINT16_MAX, &number))
		return fail(
			endpoint, address,
			"expected [HOST:]PORT, with a port from 0 to 65535");
	if (colon && colon > address) {
		int brackets = address[0] == '[' && colon[-1] == ']';

		snprintf(host, sizeof(host), "%.*s",
			 (int)(colon - address) - 2 * brackets,
			 address + brackets);
	}
	err = getaddrinfo(host, port, &hints, &info);
	if (err)
		return fail(endpoint, address, gai_strerror(err));
	fd = listen_on(info);
	freeaddrinfo(info);
	if (fd < 0)
		return fail(
			endpoint, address,
			fd == -EADDRINUSE ?
				"the port is in use; port 0 picks a free one" :
				strerror(-fd));
	*endpoint = (struct sim_endpoint){
		.port = { .fd = fd, .hides_parity = true, .read = tcp_read, .write = tcp_write, .tick = tcp_tick, },
		.bus = bus,
		.held_fd = fd,
		.client_fd = -1,
	};
	return describe(endpoint, address);
}
