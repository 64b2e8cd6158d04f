// SPDX-License-Identifier: MIT
/* The direct transport: runs the link engine on a port, while it is called. */

#include <stdio.h>
#include <stdlib.h>

#include "clock.h"
#include "port.h"

/* One read can complete a piece with each character, and one before them. */
#define TRAFFIC_MAX (PORT_READ_MAX + 2)

/* A peer that sends without pause cannot put a deadline off for longer. */
#define OVERDUE_READS_MAX 32

struct direct {
	struct meterbus bus;
	struct port *port;
	struct n_mbus_link link;
	struct n_mbus_line line; /* what the port was last set to */
	bool line_ok;
	unsigned int overdue_reads;

	/* A ring, from the first meterbus_listen() on. */
	struct meterbus_traffic *traffic;
	unsigned int first;
	unsigned int count;
	uint32_t missed;
};

static struct direct *to_direct(struct meterbus *bus)
{
	return container_of(bus, struct direct, bus);
}

static uint64_t direct_now_ns(struct meterbus *bus)
{
	struct port *port = to_direct(bus)->port;

	return port->ops->now_ns ? port->ops->now_ns(port) : transport_now_ns();
}

/* What came before the port was opened is not known. */
static uint64_t direct_heard_ns(struct meterbus *bus)
{
	return to_direct(bus)->link.heard_ns ?: UINT64_MAX;
}

static void observe(struct n_mbus_link *link, enum n_mbus_traffic kind,
		    const struct n_mbus_piece *piece)
{
	struct direct *direct = container_of(link, struct direct, link);
	struct meterbus_traffic *traffic;

	if (!direct->traffic)
		return;
	if (direct->count == TRAFFIC_MAX) {
		direct->missed++;
		return;
	}

	traffic = &direct->traffic[(direct->first + direct->count++) %
				   TRAFFIC_MAX];
	*traffic = (struct meterbus_traffic){
		.first_byte_ns = piece->first_ns,
		.last_byte_ns = piece->last_ns,
		.kind = kind,
		.fault = piece->fault,
		.missed = direct->missed,
		.baud = link->line.baud,
		.len = piece->len,
	};
	memcpy(traffic->data, piece->data, piece->len);
	direct->missed = 0;
}

static void set_line(struct direct *direct)
{
	struct n_mbus_line line = direct->link.line;

	if (line.baud == direct->line.baud &&
	    line.parity == direct->line.parity)
		return;
	direct->line = line;
	direct->line_ok = direct->port->ops->set_line(direct->port, line);
}

/* Returns 1 if the port has no room for the rest, 0, or an error. */
static int send_pending(struct direct *direct)
{
	struct port *port = direct->port;
	const uint8_t *data;
	size_t len;

	set_line(direct);
	while ((len = n_mbus_link_output(&direct->link, &data))) {
		int count;

		if (!direct->line_ok) {
			n_mbus_link_port_failed(&direct->link);
			break;
		}
		count = port->ops->write(port, data, len);
		if (count < 0) {
			n_mbus_link_port_failed(&direct->link);
			return count;
		}
		n_mbus_link_wrote(&direct->link, count,
				  direct_now_ns(&direct->bus));
		if (!count)
			return 1;
	}
	return 0;
}

/* Waits once for the port, and hands the engine what came. Returns how much. */
static int receive(struct direct *direct, uint64_t deadline_ns, bool writing)
{
	struct port_char chars[PORT_READ_MAX];
	struct port *port = direct->port;
	int count = port->ops->read(port, chars, deadline_ns, writing);
	uint64_t now_ns = direct_now_ns(&direct->bus);

	for (int i = 0; i < count; i++)
		n_mbus_link_receive(&direct->link, chars[i].byte, chars[i].flag,
				    now_ns);
	n_mbus_link_count_errors(&direct->link, port->counted.parity,
				 port->counted.framing, port->counted.breaks);
	return count;
}

/*
 * The program can be held up at any point, while bytes arrive. So a deadline has
 * passed only once a read that began after it, at @read_ns, has found nothing.
 */
static void step(struct direct *direct, uint64_t read_ns, int count)
{
	uint64_t deadline_ns = n_mbus_link_deadline(&direct->link);

	if (deadline_ns &&
	    (read_ns < deadline_ns ||
	     (count && ++direct->overdue_reads < OVERDUE_READS_MAX)))
		return;
	direct->overdue_reads = 0;
	n_mbus_link_step(&direct->link, read_ns);
}

/* Sends, waits no longer than @limit_ns, and lets the engine take a step. */
static int turn(struct direct *direct, uint64_t limit_ns)
{
	int full = send_pending(direct);
	uint64_t deadline_ns = n_mbus_link_deadline(&direct->link);
	uint64_t read_ns = direct_now_ns(&direct->bus);
	int count = full;

	if (full >= 0)
		count = receive(direct,
				deadline_ns < limit_ns ? deadline_ns : limit_ns,
				full);
	if (count < 0) {
		n_mbus_link_cancel(&direct->link);
		return count;
	}
	step(direct, read_ns, count);
	return 0;
}

static int run_until_idle(struct direct *direct)
{
	int err = 0;

	while (!err && !n_mbus_link_idle(&direct->link))
		err = turn(direct, N_MBUS_NEVER);
	return err;
}

static int direct_exchange(struct meterbus *bus,
			   const struct n_mbus_request *request,
			   struct n_mbus_result *result)
{
	struct direct *direct = to_direct(bus);
	/* A request that was interrupted still has its window. */
	int err = run_until_idle(direct);

	if (err)
		return err;
	/* A port that refused its settings is asked again. */
	if (!direct->line_ok)
		direct->line.baud = 0;
	*direct->port->fault = '\0';
	n_mbus_link_submit(&direct->link, request, direct_now_ns(bus));
	err = run_until_idle(direct);
	if (*direct->port->fault && (err == -ENODEV || !direct->line_ok))
		return bus_fail(bus, -ECOMM, "%s", direct->port->fault);
	if (err)
		return err;

	*result = direct->link.result;
	if (result->outcome == N_MBUS_OUTCOME_STALLED ||
	    (result->outcome == N_MBUS_OUTCOME_SILENCE && result->attempts > 1))
		direct->port->ops->recover(direct->port);
	return 0;
}

static int direct_sleep(struct meterbus *bus, uint64_t deadline_ns)
{
	int err = 0;

	while (!err && direct_now_ns(bus) < deadline_ns)
		err = turn(to_direct(bus), deadline_ns);
	return err;
}

static int direct_listen(struct meterbus *bus, struct meterbus_traffic *traffic,
			 uint64_t deadline_ns)
{
	struct direct *direct = to_direct(bus);
	struct n_mbus_settings settings = direct->link.settings;
	struct port *port = direct->port;

	if (!direct->traffic)
		direct->traffic = calloc(TRAFFIC_MAX, sizeof(*traffic));
	if (!direct->traffic)
		return -ENOMEM;

	/* With no request to carry them, the handle's settings apply until the next. */
	n_mbus_link_configure(&direct->link, &bus->own);
	direct->link.settings = settings;
	while (!direct->count) {
		int err = port->ops->resume ? port->ops->resume(port) : 0;

		if (!err)
			err = turn(direct, deadline_ns);
		if (err)
			return err;
		if (!direct->count && direct_now_ns(bus) >= deadline_ns)
			return -ETIMEDOUT;
	}

	*traffic = direct->traffic[direct->first];
	direct->first = (direct->first + 1) % TRAFFIC_MAX;
	direct->count--;
	return 0;
}

static int direct_status(struct meterbus *bus, struct meterbus_status *status)
{
	const struct n_mbus_link *link = &to_direct(bus)->link;
	struct port *port = to_direct(bus)->port;

	status->clients = 1;
	status->late_us = link->late_us;
	status->settings = link->settings;
	memcpy(status->counters, link->counters, sizeof(link->counters));
	return port->ops->is_gone && port->ops->is_gone(port) ? -ENODEV : 0;
}

static int direct_burst(struct meterbus *bus, bool *fifo)
{
	const struct n_mbus_burst *burst = &to_direct(bus)->link.burst;

	*fifo = burst->fifo;
	return burst->size;
}

static void direct_close(struct meterbus *bus)
{
	struct direct *direct = to_direct(bus);

	direct->port->ops->close(direct->port);
	free(direct->traffic);
	free(direct);
}

static const struct transport_ops direct_ops = {
	.exchange = direct_exchange,
	.status = direct_status,
	.burst = direct_burst,
	.listen = direct_listen,
	.now_ns = direct_now_ns,
	.heard_ns = direct_heard_ns,
	.sleep = direct_sleep,
	.close = direct_close,
};

int transport_open_direct(const char *name, struct port *port,
			  struct meterbus **bus)
{
	struct direct *direct = calloc(1, sizeof(*direct));

	if (!direct) {
		port->ops->close(port);
		return -ENOMEM;
	}
	direct->bus.ops = &direct_ops;
	direct->bus.transport = port->transport;
	snprintf(direct->bus.name, sizeof(direct->bus.name), "%s", name);
	direct->port = port;

	n_mbus_link_init(&direct->link, 0, observe);
	n_mbus_link_configure(&direct->link, &port->settings);
	direct->link.send_delay_us = port->send_delay_us;
	set_line(direct);
	*bus = &direct->bus;
	return 0;
}
