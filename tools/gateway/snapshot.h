/* SPDX-License-Identifier: MIT */
/* The state of the meters, buses and queues at one moment. */
#ifndef GATEWAY_SNAPSHOT_H
#define GATEWAY_SNAPSHOT_H

#include "gateway/schedule/poller.h"

struct bus_state {
	const char *name;
	const char *device;
	bool up;
	char error[512]; /* why it was last down */
	int64_t down_ms; /* when that began, or 0 */
	size_t meters; /* they follow those of the bus before it */
	int64_t round_ms;
	double load;
	uint64_t skipped;
	uint64_t counters[METERBUS_COUNTERS];
};

/* A copy, so that the buses need not wait for the disk. */
struct snapshot {
	struct config *config;
	struct meter *meters;
	size_t meter_count;
	struct bus_state *buses;
	size_t bus_count;
	struct queue_state queues[SINK_KINDS];
	struct open_alerts *alerts; /* or NULL */
};

/* Returns false before the buses have been started. */
bool snapshot_take(struct snapshot *shot, struct poller *poller);
void snapshot_free(struct snapshot *shot);

#endif
