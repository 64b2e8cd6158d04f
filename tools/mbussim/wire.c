// SPDX-License-Identifier: MIT
/*
 * Nothing is oversampled: edges are computed, and a sender at the receiver's
 * rate yields a whole character's samples in one step. That keeps a collision
 * of 250 telegrams cheap.
 */
#include <stdlib.h>
#include <string.h>

#include "wire.h"

#define ALL_MARKS 0x7ffU

struct sim_sender {
	uint64_t start_ns;
	uint64_t end_ns;
	unsigned int baud;
	unsigned int char_bits;
	unsigned int len;
	/* Most senders are one acknowledgement, which needs no allocation. */
	uint16_t only;
	uint16_t *levels;
};

void sim_wire_free(struct sim_wire *wire)
{
	sim_wire_consume(wire, SIM_NEVER);
	free(wire->senders);
}

uint64_t sim_wire_add(struct sim_wire *wire, uint64_t start_ns,
		      unsigned int baud, bool parity, const uint16_t *levels,
		      size_t len)
{
	unsigned int char_bits = parity ? SIM_BITS_8E1 : SIM_BITS_8N1;
	uint64_t end_ns = start_ns +
			  sim_bits_ns((uint64_t)len * char_bits, baud);
	uint16_t *copy = NULL;

	if (!len)
		return start_ns;
	if (wire->count == wire->capacity) {
		size_t capacity = wire->capacity * 2 + 8;
		struct sim_sender *grown = reallocarray(wire->senders, capacity,
							sizeof(*grown));

		if (!grown)
			return end_ns;
		wire->senders = grown;
		wire->capacity = capacity;
	}
	if (len > 1) {
		copy = malloc(len * sizeof(*copy));
		if (!copy)
			return end_ns;
		memcpy(copy, levels, len * sizeof(*copy));
	}
	wire->senders[wire->count++] = (struct sim_sender){
		.start_ns = start_ns,
		.end_ns = end_ns,
		.baud = baud,
		.char_bits = char_bits,
		.len = len,
		.only = levels[0],
		.levels = copy,
	};
	return end_ns;
}

void sim_wire_consume(struct sim_wire *wire, uint64_t cursor_ns)
{
	wire->cursor_ns = cursor_ns;
	for (size_t i = wire->count; i--;) {
		if (wire->senders[i].end_ns > cursor_ns)
			continue;
		free(wire->senders[i].levels);
		wire->senders[i] = wire->senders[--wire->count];
	}
}

static unsigned int character(const struct sim_sender *s, unsigned int index)
{
	if (index >= s->len)
		return ALL_MARKS;
	return s->levels ? s->levels[index] : s->only;
}

/* Eleven levels from bit number @bit on. */
static unsigned int levels_from(const struct sim_sender *s, unsigned int bit)
{
	unsigned int index = bit / s->char_bits;
	unsigned int first = character(s, index) & ((1U << s->char_bits) - 1);
	unsigned int both = first | character(s, index + 1) << s->char_bits;

	return both >> (bit % s->char_bits) & ALL_MARKS;
}

static unsigned int bit_at(const struct sim_sender *s, uint64_t time_ns)
{
	return (time_ns - s->start_ns) * s->baud / SIM_SECOND;
}

static bool sends_space(const struct sim_sender *s, uint64_t time_ns)
{
	return time_ns >= s->start_ns && time_ns < s->end_ns &&
	       !(levels_from(s, bit_at(s, time_ns)) & 1);
}

/* The first moment from @time_ns on at which nobody sends a space. */
static uint64_t next_mark(const struct sim_wire *wire, uint64_t time_ns)
{
	size_t marks = 0;

	for (size_t i = 0; marks < wire->count;
	     i = i + 1 < wire->count ? i + 1 : 0) {
		const struct sim_sender *s = &wire->senders[i];
		unsigned int bit;

		if (!sends_space(s, time_ns)) {
			marks++;
			continue;
		}
		bit = bit_at(s, time_ns);
		bit += __builtin_ctz(levels_from(s, bit) | (ALL_MARKS + 1));
		time_ns = s->start_ns + sim_bits_ns(bit, s->baud);
		marks = 0;
	}
	return time_ns;
}

/* The line is at mark at @time_ns. */
static uint64_t next_space(const struct sim_wire *wire, uint64_t time_ns)
{
	uint64_t first_ns = SIM_NEVER;

	for (size_t i = 0; i < wire->count; i++) {
		const struct sim_sender *s = &wire->senders[i];
		uint64_t edge_ns = s->start_ns;

		if (edge_ns >= first_ns || s->end_ns <= time_ns)
			continue;
		if (edge_ns <= time_ns) {
			unsigned int bit = bit_at(s, time_ns);
			unsigned int spaces = ~levels_from(s, bit) & ALL_MARKS;

			if (!spaces)
				continue;
			edge_ns += sim_bits_ns(bit + __builtin_ctz(spaces),
					       s->baud);
		}
		if (edge_ns < first_ns)
			first_ns = edge_ns;
	}
	return first_ns;
}

/* The line's levels at the eleven moments of @at_ns. */
static unsigned int sample(const struct sim_wire *wire, const uint64_t *at_ns)
{
	unsigned int levels = ALL_MARKS;

	for (size_t i = 0; i < wire->count && levels; i++) {
		const struct sim_sender *s = &wire->senders[i];

		if (s->start_ns > at_ns[SIM_BITS_8E1 - 1] ||
		    s->end_ns <= at_ns[0])
			continue;
		if (s->baud == wire->baud) {
			unsigned int before = 0;

			while (at_ns[before] < s->start_ns)
				before++;
			levels &= levels_from(s, bit_at(s, at_ns[before]))
					  << before |
				  ((1U << before) - 1);
			continue;
		}
		for (unsigned int bit = 0; bit < SIM_BITS_8E1; bit++)
			if (sends_space(s, at_ns[bit]))
				levels &= ~(1U << bit);
	}
	return levels;
}

bool sim_wire_sample(const struct sim_wire *wire, uint64_t *cursor_ns,
		     struct sim_char *c)
{
	unsigned int stop = (wire->parity ? SIM_BITS_8E1 : SIM_BITS_8N1) - 1;
	uint64_t bit_ns = SIM_SECOND / wire->baud;
	uint64_t at_ns[SIM_BITS_8E1];
	uint64_t from_ns = *cursor_ns;
	uint64_t edge_ns;
	unsigned int levels;

	/* A start bit that is over by its middle was a glitch. */
	do {
		/* Before time 0 the line was idle, so a space at 0 is an edge. */
		edge_ns = from_ns ? next_mark(wire, from_ns) : 0;
		if (from_ns || !next_mark(wire, 0))
			edge_ns = next_space(wire, edge_ns);
		if (edge_ns == SIM_NEVER)
			return false;
		for (unsigned int bit = 0; bit < SIM_BITS_8E1; bit++)
			at_ns[bit] = edge_ns + bit_ns / 2 + bit * bit_ns;
		levels = sample(wire, at_ns);
		from_ns = at_ns[0];
	} while (levels & 1);

	*cursor_ns = at_ns[stop];
	c->time_ns = edge_ns + sim_bits_ns(stop + 1, wire->baud);
	c->byte = levels >> 1;
	c->errors = 0;
	if (wire->parity && __builtin_parity(levels & 0x3fe))
		c->errors |= SIM_PARITY;
	if (!(levels >> stop & 1))
		c->errors |= SIM_FRAMING;
	if (!(levels & ((2U << stop) - 1)))
		c->errors = SIM_BREAK;
	return true;
}
