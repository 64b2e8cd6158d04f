/* SPDX-License-Identifier: MIT */
/* What alerts/ hands to the other outputs: the open alerts, and events to send. */
#ifndef GATEWAY_ALERT_FEED_H
#define GATEWAY_ALERT_FEED_H

#include "task.h"

struct open_alert {
	const char *kind;
	char *name;
	char *word; /* of a status alert, else NULL */
	char *event; /* JSON */
};

/* The alerts that hold at one moment, oldest first. Threads share the list. */
struct open_alerts {
	atomic_uint users;
	struct open_alert *at;
	size_t count;
};

/* Both take NULL. */
struct open_alerts *open_alerts_get(struct open_alerts *alerts);
void open_alerts_put(struct open_alerts *alerts);

#define EVENTS_MAX 1000

/*
 * Events that wait for one receiver, as lines of JSON. They are numbered from 0
 * and stay until they are settled. It starts as zeros; any thread may use it.
 */
struct event_queue {
	char *lines[EVENTS_MAX];
	atomic_ullong first, end;
};

/* Returns false if the oldest event had to give way. */
bool event_queue_add(struct event_queue *queue, const char *line);
/* A copy of the oldest event from *@number on, whose number that becomes; or NULL. */
char *event_queue_copy(struct event_queue *queue, uint64_t *number);
/* Removes the events whose numbers are below @end. */
void event_queue_settle(struct event_queue *queue, uint64_t end);

static inline bool event_queue_is_empty(const struct event_queue *queue)
{
	return queue->first == queue->end;
}

#endif
