/* SPDX-License-Identifier: MIT */
/* The conditions of the alerts. Its user says what time it is. */
#ifndef GATEWAY_ALERTS_WATCH_H
#define GATEWAY_ALERTS_WATCH_H

#include "gateway/local-time.h"
#include "gateway/snapshot.h"
#include "leak.h"
#include "tracker.h"

#define MESSAGE_TEXT 1024
#define ID_TEXT 9

/* What must be remembered of a meter, beyond what the poller knows. */
struct watched_meter {
	const char *name; /* first, for the tree */
	struct watched_meter *next;
	int64_t since_ms; /* when it was first waited for */
	bool was_read; /* in this run */
	bool unread; /* it fails, and has no reading at all */
	char id[ID_TEXT]; /* of its last reading, or empty */
	struct leak leak;
};

struct watched_output {
	uint64_t delivered, refused; /* when it last took a reading */
	int64_t stalled_ms; /* since when it has not, or 0 */
};

struct watch {
	struct tracker tracker; /* first, for its callback to cast */
	struct poller *poller;
	struct meterbus_readout *readout; /* room to decode in */
	struct watched_meter *meters;
	void *meter_tree;
	struct watched_output outputs[SINK_KINDS];
	bool unread_changed; /* for the user to reset */

	struct config *config;
	int64_t now_ms; /* by monotonic_ms() */
	int64_t wall_ms; /* the same moment, since 1970 */
};

/* watch.c: judges a reading that has values. */
void watch_reading(struct watch *watch, const struct reading *reading);
/* Judges what shows only with time, and ends the alerts of what was removed. */
void watch_state(struct watch *watch, const struct snapshot *shot);
/* Makes it if there is none. */
struct watched_meter *watch_meter(struct watch *watch, const char *name);
void watch_free(struct watch *watch);

/* silence.c: the meters of one bus that give no readings, and the bus itself. */
void watch_bus(struct watch *watch, const struct bus_state *bus,
	       const struct meter *meters);

/* For both. The message goes on from "Meter NAME (ID 12345678) " or "Bus NAME ". */
PRINTF_LIKE(5, 6)
void watch_holds(struct watch *watch, enum alert_kind kind, const char *name,
		 const char *detail, const char *format, ...);
/* @alert may be NULL. */
PRINTF_LIKE(3, 4)
void watch_over(struct watch *watch, struct alert *alert, const char *format,
		...);

#endif
