/* SPDX-License-Identifier: MIT */
/* Adding readings to the history, and thinning out the old ones. */
#ifndef GATEWAY_HISTORY_WRITER_H
#define GATEWAY_HISTORY_WRITER_H

#include "entry.h"

/* 2000-01-01. A clock that says less has not been set. */
#define CLOCK_SET_MS INT64_C(946684800000)

/* How long what the poller has committed may wait to reach the disk. */
#define SYNC_MS (30 * SECOND_MS)

/* One source of readings, in the order in which they were taken. */
struct writer_state {
	bool importing;
	int64_t first_id; /* of an import's readings; 0 before the first */
	int64_t order_ms; /* where the last one stands in the order; 0 if unknown */

	/* Of the last call. */
	bool doubtful;
};

/*
 * Within a transaction. With @json, that is kept in place of the telegrams.
 * Returns the row's ID, or 0 for an import that is there already.
 */
int64_t writer_add(struct history *history, struct writer_state *state,
		   const struct reading *reading, const char *json,
		   bool queued);
/* Brings the steps up to date after readings in that range came or went. */
void writer_mark(struct history *history, int64_t meter, int64_t from_ms,
		 int64_t to_ms);

/* thin.c: before when readings may be thinned, if it is @now_ms. */
int64_t thin_limit_ms(struct history *history, int64_t now_ms);
/* Does a little of it, in its own transaction. False once all is done. */
bool thin_some(struct history *history, int64_t limit_ms);

/* import.c: the JSON lines of @path. Prints what it did; returns an exit status. */
int import_file(struct history *history, const char *path);

/* rebuild.c: telegrams that decode to @json, as a reading; or NULL. */
struct reading *rebuild_reading(struct json_object *json,
				const struct meter_config *meter,
				int64_t time_ms,
				struct meterbus_readout *readout);

#endif
