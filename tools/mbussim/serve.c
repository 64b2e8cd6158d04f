// SPDX-License-Identifier: MIT
#include <errno.h>
#include <poll.h>

#include "bus.h"
#include "serve.h"

#define CHUNK 256
/* A loaded machine or an emulated UART tears frames apart; that is not the master's fault. */
#define GAP_SLACK_NS (500 * SIM_MS)
/* A master that writes faster than the wire is held back, as by a UART's buffer. */
#define BACKLOG_NS (5 * SIM_SECOND)

static uint64_t monotonic_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * SIM_SECOND + now.tv_nsec;
}

static uint64_t earlier(uint64_t a_ns, uint64_t b_ns)
{
	return a_ns < b_ns ? a_ns : b_ns;
}

static int deliver(struct sim_bus *bus, struct sim_port *port, uint64_t now_ns)
{
	struct sim_char chars[CHUNK];
	size_t count = 0;

	while (count < CHUNK && sim_bus_receive(bus, now_ns, &chars[count]))
		count++;
	return count ? port->write(port, chars, count) : 0;
}

static int take(struct sim_bus *bus, struct sim_port *port,
		struct sim_line *line)
{
	uint8_t data[CHUNK];
	ssize_t len = port->read(port, data, sizeof(data), line);
	uint64_t now_ns = monotonic_ns();

	if (len < 0)
		return (int)len;
	if (!line->baud)
		return 0;
	sim_bus_advance(bus, now_ns);
	if (line->baud != bus->wire.baud)
		sim_bus_set_baud(bus, line->baud);
	/* One character more, for the time that each written character will take. */
	if (port->paced)
		now_ns -=
			earlier(now_ns - bus->origin_ns,
				sim_bits_ns((uint64_t)(len + 1) * SIM_BITS_8E1,
					    line->baud));
	sim_bus_send(bus, now_ns, line->baud, line->parity, data, len);
	return 0;
}

static int wait_until(struct pollfd *fds, nfds_t count, uint64_t deadline_ns)
{
	uint64_t left_ns = deadline_ns - earlier(deadline_ns, monotonic_ns());
	struct timespec timeout = {
		.tv_sec = (time_t)(left_ns / SIM_SECOND),
		.tv_nsec = (long)(left_ns % SIM_SECOND),
	};

	if (ppoll(fds, count, deadline_ns == SIM_NEVER ? NULL : &timeout,
		  NULL) < 0 &&
	    errno != EINTR)
		return -errno;
	return 0;
}

int sim_serve(struct sim_bus *bus, struct sim_port *port, int stop_fd)
{
	struct sim_line line = { .baud = bus->wire.baud, .parity = true };
	int err = 0;

	bus->tx.hides_parity = port->hides_parity;
	bus->tx.gap_slack_ns = GAP_SLACK_NS;
	while (!err) {
		struct pollfd fds[] = { { -1, POLLIN, 0 },
					{ stop_fd, POLLIN, 0 } };
		uint64_t now_ns = monotonic_ns();
		uint64_t deadline_ns;

		err = deliver(bus, port, now_ns);
		if (err)
			break;
		deadline_ns = port->tick ? port->tick(port, now_ns) : SIM_NEVER;
		deadline_ns = earlier(deadline_ns, sim_bus_next(bus));
		if (sim_bus_sent_ns(bus) > now_ns + BACKLOG_NS)
			deadline_ns = earlier(
				deadline_ns, sim_bus_sent_ns(bus) - BACKLOG_NS);
		else
			fds[0].fd = port->fd;
		err = wait_until(fds, ARRAY_SIZE(fds), deadline_ns);
		if (fds[0].revents)
			err = take(bus, port, &line);
		if (fds[1].revents)
			break;
	}
	return err;
}
