/* SPDX-License-Identifier: MIT */
/*
 * Which alerts are open, and when an event is due. It has no clock and no I/O.
 *
 * An alert is raised as soon as its condition holds, and cleared as soon as it
 * is over. But if it comes back, its next end is only believed after a hold time
 * that is longer than the pause was. So a fault that comes and goes stays one
 * alert, whether it does so every second or every night.
 */
#ifndef GATEWAY_ALERTS_TRACKER_H
#define GATEWAY_ALERTS_TRACKER_H

#include "common/base.h"

enum alert_kind {
	ALERT_SILENT,
	ALERT_STATUS,
	ALERT_REPLACED,
	ALERT_LEAK,
	ALERT_BUS,
	ALERT_OUTPUT,
	ALERT_TEST,
	ALERT_KINDS,
};

extern const char *const alert_kinds[ALERT_KINDS];

static inline bool alert_is_of_meter(enum alert_kind kind)
{
	return kind < ALERT_BUS;
}

/* Kind and name tell alerts apart, and for a status also the detail. */
struct alert_facts {
	enum alert_kind kind;
	const char *name; /* of a meter, a bus or an output */
	const char *detail;
	const char *id; /* the meter's, or NULL */
	const char *message;
};

struct alert {
	struct alert_facts facts; /* first, for the tree; it owns the texts */
	struct alert *next;
	bool holds; /* its condition, as far as is known */
	bool raised; /* that is its last event */
	int64_t raised_at_ms; /* since 1970; for the user to fill in */
	int64_t over_ms; /* when the condition last ended */
	int64_t hold_ms;
};

struct tracker {
	/* @alert has just been raised or cleared. */
	void (*tell)(struct tracker *tracker, struct alert *alert);
	struct alert *first, *last;
	void *tree;
	bool changed; /* in any way; for the user to reset */
};

/* An alert that is open or was so lately; or NULL. */
struct alert *tracker_find(const struct tracker *tracker, enum alert_kind kind,
			   const char *name, const char *detail);
/* Finds it or makes it, with these facts, and tells nobody. */
struct alert *tracker_add(struct tracker *tracker,
			  const struct alert_facts *facts);
void tracker_holds(struct tracker *tracker, const struct alert_facts *facts,
		   int64_t now_ms);
void tracker_over(struct tracker *tracker, struct alert *alert,
		  const char *message, int64_t now_ms);
/* The same without a hold time, for what is no longer watched. */
void tracker_drop(struct tracker *tracker, struct alert *alert,
		  const char *message, int64_t now_ms);
/* Clears those whose hold time has passed, and forgets old ones. */
void tracker_advance(struct tracker *tracker, int64_t now_ms);
void tracker_free(struct tracker *tracker);

#endif
