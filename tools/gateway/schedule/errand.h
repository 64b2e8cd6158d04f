/* SPDX-License-Identifier: MIT */
/* What other threads may ask of a bus. Its schedule goes first. */
#ifndef GATEWAY_ERRAND_H
#define GATEWAY_ERRAND_H

#include "poller.h"

/* A bus's thread runs it, and reads meters wherever it lets go of the bus. */
struct errand {
	/* @bus fails with -EINTR once the errand or the poller is to stop. */
	void (*run)(struct errand *errand, struct meterbus *bus);
	/*
	 * The last that the poller does with it, under its lock. @error says why
	 * there is no bus for it, or is NULL. One that is stopped may not have run.
	 */
	void (*end)(struct errand *errand, const char *error);
	atomic_bool stop;
	atomic_bool waiting; /* for meters to be read */
};

/* Returns 0; -ENOENT if no such bus is in use, -EBUSY if it has an errand. */
int errand_start(struct poller *poller, const char *bus, struct errand *errand);

/*
 * Asks for a turn of a meter that begins at @since_ms or later. Returns 1 once
 * it has had one, else 0; -ENOENT for the name, -ENODEV if its bus is down.
 */
int errand_read(struct poller *poller, const char *name, int64_t since_ms);

#endif
