// SPDX-License-Identifier: MIT
/* From the wire to the master: its UART's FIFO, and the converter's delay. */
#include "bus.h"

#define BABBLE_CHARS 32
#define BABBLE_BACKLOG_NS (10 * SIM_SECOND)

static void babble(struct sim_bus *bus)
{
	struct sim_receiver *rx = &bus->rx;
	uint16_t levels[BABBLE_CHARS];

	for (size_t i = 0; i < BABBLE_CHARS; i++)
		levels[i] = sim_levels(sim_random(&rx->babble_random, 256),
				       true) ^
			    sim_random(&rx->babble_random, 2) << 9;
	rx->babble_end_ns = sim_wire_add(&bus->wire, rx->babble_end_ns,
					 bus->wire.baud, true, levels,
					 BABBLE_CHARS);
}

/* Babble has no end, so it is made as far as it is needed. */
static void look_ahead(struct sim_bus *bus, uint64_t *cursor_ns,
		       struct sim_char *c)
{
	uint64_t from_ns = *cursor_ns;

	for (;;) {
		*cursor_ns = from_ns;
		if (!sim_wire_sample(&bus->wire, cursor_ns, c))
			c->time_ns = SIM_NEVER;
		if (!bus->config.babble || c->time_ns <= bus->rx.babble_end_ns)
			return;
		babble(bus);
	}
}

static const struct sim_char *peek(struct sim_bus *bus)
{
	struct sim_receiver *rx = &bus->rx;

	if (!rx->peeked) {
		rx->next_cursor_ns = bus->wire.cursor_ns;
		look_ahead(bus, &rx->next_cursor_ns, &rx->next);
		rx->peeked = true;
	}
	return &rx->next;
}

static struct sim_char *queued(struct sim_receiver *rx, size_t index)
{
	return &rx->queue[(rx->head + index) % SIM_QUEUE_CHARS];
}

static uint64_t fifo_timeout_ns(const struct sim_bus *bus, uint64_t last_ns)
{
	return last_ns + sim_bits_ns(bus->config.idle_bits, bus->wire.baud);
}

static void release(struct sim_bus *bus, uint64_t time_ns)
{
	struct sim_receiver *rx = &bus->rx;
	uint8_t errors = 0;

	for (size_t i = rx->count - rx->held; i < rx->count; i++)
		errors |= queued(rx, i)->errors & (SIM_PARITY | SIM_FRAMING);
	for (; rx->held; rx->held--) {
		struct sim_char *c = queued(rx, rx->count - rx->held);

		c->time_ns = time_ns + bus->config.converter_delay_ns;
		if (bus->config.flags == SIM_FLAGS_BURST)
			c->errors |= errors;
		else if (bus->config.flags == SIM_FLAGS_NONE)
			c->errors = 0;
	}
}

static void take_in(struct sim_bus *bus, struct sim_char c)
{
	struct sim_receiver *rx = &bus->rx;

	if (rx->held && c.time_ns > fifo_timeout_ns(bus, rx->last_ns))
		release(bus, fifo_timeout_ns(bus, rx->last_ns));
	if (rx->count == SIM_QUEUE_CHARS) {
		rx->overrun = true;
		return;
	}
	if (rx->overrun)
		c.errors |= SIM_OVERRUN;
	rx->overrun = false;
	rx->last_ns = c.time_ns;
	*queued(rx, rx->count++) = c;
	if (++rx->held >= bus->config.burst)
		release(bus, c.time_ns);
}

void sim_bus_advance(struct sim_bus *bus, uint64_t now_ns)
{
	struct sim_receiver *rx = &bus->rx;

	if (!bus->started)
		bus->origin_ns = now_ns;
	bus->started = true;
	if (now_ns > bus->now_ns)
		bus->now_ns = now_ns;
	if (rx->babble_end_ns < now_ns &&
	    (!bus->config.babble ||
	     now_ns - rx->babble_end_ns > BABBLE_BACKLOG_NS))
		rx->babble_end_ns = now_ns;

	while (peek(bus)->time_ns <= now_ns && rx->next.time_ns != SIM_NEVER) {
		take_in(bus, rx->next);
		sim_wire_consume(&bus->wire, rx->next_cursor_ns);
		rx->peeked = false;
	}
	if (rx->held && fifo_timeout_ns(bus, rx->last_ns) <= now_ns)
		release(bus, fifo_timeout_ns(bus, rx->last_ns));
}

uint64_t sim_bus_next(struct sim_bus *bus)
{
	struct sim_receiver *rx = &bus->rx;
	uint64_t last_ns = rx->last_ns;
	uint64_t cursor_ns;
	struct sim_char c;

	if (rx->count > rx->held)
		return queued(rx, 0)->time_ns;
	c = *peek(bus);
	cursor_ns = rx->next_cursor_ns;
	if (!rx->held && c.time_ns == SIM_NEVER)
		return SIM_NEVER;
	for (size_t held = rx->held;; look_ahead(bus, &cursor_ns, &c)) {
		if (held && c.time_ns > fifo_timeout_ns(bus, last_ns))
			return fifo_timeout_ns(bus, last_ns) +
			       bus->config.converter_delay_ns;
		if (++held >= bus->config.burst)
			return c.time_ns + bus->config.converter_delay_ns;
		last_ns = c.time_ns;
	}
}

bool sim_bus_receive(struct sim_bus *bus, uint64_t now_ns, struct sim_char *c)
{
	struct sim_receiver *rx = &bus->rx;

	sim_bus_advance(bus, now_ns);
	if (rx->count == rx->held || queued(rx, 0)->time_ns > now_ns)
		return false;
	*c = *queued(rx, 0);
	rx->head++;
	rx->count--;
	return true;
}

void sim_bus_set_baud(struct sim_bus *bus, unsigned int baud)
{
	struct sim_wire *wire = &bus->wire;

	if (!baud)
		return;
	/* A UART that is set anew does not hear the past again. */
	if (baud != wire->baud && bus->now_ns > wire->cursor_ns + 1)
		sim_wire_consume(wire, bus->now_ns - 1);
	wire->baud = baud;
	wire->parity = true;
	bus->rx.peeked = false;
}
