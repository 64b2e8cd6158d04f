/* SPDX-License-Identifier: MIT */
/* The line towards the master: the AND of all senders, sampled by a UART. */
#ifndef MBUSSIM_WIRE_H
#define MBUSSIM_WIRE_H

#include "sim.h"

#define SIM_MS UINT64_C(1000000)
#define SIM_SECOND UINT64_C(1000000000)
#define SIM_BITS_8E1 11
#define SIM_BITS_8N1 10

struct sim_sender;

struct sim_wire {
	struct sim_sender *senders;
	size_t count;
	size_t capacity;
	unsigned int baud;
	bool parity;
	/* The receiver looks for a start bit from here on. */
	uint64_t cursor_ns;
};

static inline uint64_t sim_bits_ns(uint64_t bits, unsigned int baud)
{
	return (bits * SIM_SECOND + baud - 1) / baud;
}

/* The levels of one character, with the start bit in bit 0. */
static inline uint16_t sim_levels(uint8_t byte, bool parity)
{
	return byte << 1 | (parity ? __builtin_parity(byte) : 1) << 9 | 1 << 10;
}

void sim_wire_free(struct sim_wire *wire);

/* Puts characters on the line back to back. Returns when they end. */
uint64_t sim_wire_add(struct sim_wire *wire, uint64_t start_ns,
		      unsigned int baud, bool parity, const uint16_t *levels,
		      size_t len);

/* Finds the first character after @cursor_ns, and moves @cursor_ns into its stop bit. */
bool sim_wire_sample(const struct sim_wire *wire, uint64_t *cursor_ns,
		     struct sim_char *c);

/* Moves the receiver on, and forgets the senders that have ended by then. */
void sim_wire_consume(struct sim_wire *wire, uint64_t cursor_ns);

#endif
