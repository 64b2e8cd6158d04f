/* SPDX-License-Identifier: MIT */
/* Runs a simulated bus in real time, behind any kind of port. */
#ifndef MBUSSIM_SERVE_H
#define MBUSSIM_SERVE_H

#include <sys/types.h>

#include "sim.h"

/* How the master's UART is set. */
struct sim_line {
	unsigned int baud;
	bool parity;
};

/* Embed this in the port's own structure. */
struct sim_port {
	/* Polled for input before each read(). The port may change it; -1 for none. */
	int fd;
	/* The port cannot show parity, so 55 outside a frame is taken for a preamble. */
	bool hides_parity;
	/* A real UART: bytes have had their wire time when read, and get it when written. */
	bool paced;

	/*
	 * Fetches bytes that the master has sent, without blocking. @line holds
	 * the previous setting, at first the rate of the bus with parity; the
	 * port updates what it knows, with or without bytes. Returns the number
	 * of bytes, which may be 0, or a negative errno to end sim_serve().
	 */
	ssize_t (*read)(struct sim_port *port, uint8_t *data, size_t size,
			struct sim_line *line);

	/* Hands over the characters that are due. Returns 0 or a negative errno. */
	int (*write)(struct sim_port *port, const struct sim_char *chars,
		     size_t count);

	/* Optional: called on every turn. Returns when it is due again, or SIM_NEVER. */
	uint64_t (*tick)(struct sim_port *port, uint64_t now_ns);
};

/*
 * Serves until @stop_fd (-1 for none) is readable, and returns 0, or until the
 * port fails, and returns its negative errno. It may be called again, for
 * example after sim_bus_set(). The bus's time is CLOCK_MONOTONIC.
 */
int sim_serve(struct sim_bus *bus, struct sim_port *port, int stop_fd);

/* sim_bus_parse() on a file. */
struct sim_bus *sim_bus_load(const char *path, char *error, size_t size);

#endif
