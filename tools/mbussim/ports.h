/* SPDX-License-Identifier: MIT */
/* The ports that the program offers. */
#ifndef MBUSSIM_PORTS_H
#define MBUSSIM_PORTS_H

#include <limits.h>

#include "serve.h"

struct sim_endpoint {
	struct sim_port port; /* first, so that a port is its endpoint */
	struct sim_bus *bus;
	/* What a master is told to open; after a failure, the reason. */
	char name[PATH_MAX];
	/* A pty's own end of the slave side, or the listening socket. */
	int held_fd;

	/* TCP only. A client that has ended its sending still gets its answer. */
	int client_fd;
	bool active;
	uint64_t active_ns;
	uint64_t stall_at_frame;
	uint64_t stalled_until_ns;
};

/* Each returns 0, or -1 with the reason in @endpoint->name. */
int sim_open_pty(struct sim_endpoint *endpoint, struct sim_bus *bus);
int sim_open_serial(struct sim_endpoint *endpoint, struct sim_bus *bus,
		    const char *device);
int sim_open_tcp(struct sim_endpoint *endpoint, struct sim_bus *bus,
		 const char *address);

/* Writes the bytes alone, and drops those that nobody is there to take. */
int sim_write_bytes(int fd, const struct sim_char *chars, size_t count);

#endif
