/* SPDX-License-Identifier: MIT */
/*
 * An output: a thread of its own behind a bounded queue, so that a disk or a
 * broker that stalls holds up neither a bus nor another output.
 */
#ifndef GATEWAY_SINK_H
#define GATEWAY_SINK_H

#include "reading.h"

#define TROUBLE_TEXT 512

struct poller;
struct sink;

struct sink_ops {
	const char *name;
	/* How many readings may wait. Without it, the output is handed none. */
	long (*room)(const struct config *config);
	/* Works until sink_ending(), and returns an exit status. */
	int (*run)(struct sink *sink);
	bool patient; /* with --once, waits for a slow reader without limit */
	bool stores; /* it gets each reading before the others, by poller_store() */
	/* It fetches stored readings from the history, so a full queue does not lose those. */
	bool has_backlog;
};

struct sink {
	const struct sink_ops *ops;
	struct poller *poller;
	struct task task;

	/* The thread's own. */
	struct config *config;
	struct meterbus_readout *readout;
	int status;

	/* Readings that wait beside the queue: in the thread's hands, and in the history. */
	atomic_llong in_hand;
	atomic_llong on_disk;
	/* The last stored reading that had to leave the queue. */
	atomic_llong spilled_id;
	atomic_ullong spilled_in;

	pthread_mutex_t lock; /* for the rest; none is taken inside it */
	int64_t end_ms;
	struct config *next_config;
	struct reading **ring;
	size_t room, first, count;
	char trouble[TROUBLE_TEXT]; /* as last reported; empty if all is well */
	uint64_t delivered;
	uint64_t dropped;
	uint64_t dropped_told;
	uint64_t refused;
	int64_t tell_ms;
};

struct queue_state {
	const char *name;
	size_t room;
	size_t waiting;
	uint64_t delivered; /* failed readouts do not count */
	uint64_t dropped;
	uint64_t refused;
	char trouble[TROUBLE_TEXT];
};

/* For the poller. */
struct sink *sink_start(const struct sink_ops *ops, struct poller *poller,
			struct config *config);
void sink_configure(struct sink *sink, struct config *config);
/* If the queue is full, the oldest reading gives way. */
void sink_push(struct sink *sink, struct reading *reading);
struct queue_state sink_queue(struct sink *sink);
void sink_end(struct sink *sink, int64_t end_ms);
/* Frees a sink whose task is reaped, and returns its exit status. */
int sink_free(struct sink *sink);

/* For the thread. After a reload, returns the old configuration, to be put. */
struct config *sink_update(struct sink *sink);
/* The oldest reading, or NULL. It counts as waiting until one of the next three. */
struct reading *sink_pop(struct sink *sink);
/* Each ends the life of a reading that was popped, and puts it. It has arrived: */
void sink_delivered(struct sink *sink, struct reading *reading);
/* The other end will not have it, which the caller has reported: */
void sink_refused(struct sink *sink, struct reading *reading);
/* There is no more time for it: */
void sink_abandon(struct sink *sink, struct reading *reading);
/* Reports it, unless that is what was reported last. */
PRINTF_LIKE(2, 3) void sink_trouble(struct sink *sink, const char *format, ...);
void sink_recovered(struct sink *sink);

/* By when it is to be done; NEVER_MS until sink_end(). */
int64_t sink_end_ms(struct sink *sink);

static inline bool sink_ending(struct sink *sink)
{
	return sink_end_ms(sink) != NEVER_MS;
}

static inline bool sink_overdue(struct sink *sink)
{
	return monotonic_ms() >= sink_end_ms(sink);
}

#endif
