/* SPDX-License-Identifier: MIT */
/* What other threads may ask of a bus. Its schedule goes first. */
#ifndef GATEWAY_BUS_JOB_H
#define GATEWAY_BUS_JOB_H

#include "poller.h"

/* A bus's thread runs it, and reads meters wherever it lets go of the bus. */
struct bus_job {
	/* @bus fails with -EINTR once the job or the poller is to stop. */
	void (*run)(struct bus_job *job, struct meterbus *bus);
	/*
	 * The last that the poller does with it, under its lock. @error says why
	 * there is no bus for it, or is NULL. One that is stopped may not have run.
	 */
	void (*end)(struct bus_job *job, const char *error);
	atomic_bool stop;
	atomic_bool waiting; /* for meters to be read */
};

/* Returns 0; -ENOENT if no such bus is in use, -EBUSY if it has a job. */
int bus_job_start(struct poller *poller, const char *bus, struct bus_job *job);

/*
 * Asks for a turn of a meter that begins at @since_ms or later. Returns 1 once
 * it has had one, else 0; -ENOENT for the name, -ENODEV if its bus is down.
 */
int poller_read_now(struct poller *poller, const char *name, int64_t since_ms);
/* Makes a meter due now, as if its time had come. */
void poller_read_early(struct poller *poller, const char *name);

#endif
