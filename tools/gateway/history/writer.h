/* SPDX-License-Identifier: MIT */
/* Adding readings to the history, and thinning out the old ones. */
#ifndef GATEWAY_HISTORY_WRITER_H
#define GATEWAY_HISTORY_WRITER_H

#include "dating.h"
#include "marks.h"

/* How long what the poller has committed may wait to reach the disk. */
#define SYNC_MS (30 * SECOND_MS)

/* In "state": up to when the meter ?1 has no gap that its logger is to fill. */
#define STATE_OF_GAPS "'logger ' || ?1"

/*
 * One source of readings, in the order in which they were taken. Any but the
 * poller leaves their marks to marks_catch_up().
 */
struct writer_state {
	enum origin origin;
	int64_t first_id; /* of an import's readings; 0 before the first */
	int64_t order_ms; /* where the last one stands in the order; 0 if unknown */

	bool doubtful; /* the time of the last reading is */
	int64_t moved_ms; /* what a step of the clock has added to earlier times */
};

/*
 * Within a transaction. With @json, that is kept in place of the telegrams.
 * Returns the row's ID, or 0 for one that is not the poller's and was there.
 */
int64_t writer_add(struct history *history, struct writer_state *state,
		   const struct reading *reading, const char *json,
		   bool queued);
/* Within a transaction: takes note of the clocks, as each reading does. */
struct clock writer_see_clocks(struct history *history,
			       struct writer_state *state,
			       const struct clocks *now);
/* The reading with the meter and the counters of @entry at its time, or 0. */
int64_t writer_find_twin(struct history *history, int64_t meter,
			 const struct entry *entry);
int64_t writer_next_id(struct history *history);
/* Whether a poller could have given a meter this name. */
bool writer_takes_name(const char *name);

/* thin.c: before when readings may be thinned, if it is @now_ms. */
int64_t thin_limit_ms(struct history *history, int64_t now_ms);
/* Does a little of it, in its own transaction. False once all is done. */
bool thin_some(struct history *history, int64_t limit_ms);

/*
 * import.c: the JSON lines of @path; with a @name, those of that meter's logger.
 * Prints what it did, and returns an exit status.
 */
int import_file(struct history *history, const char *path, const char *name);

/* rebuild.c: telegrams that decode to @json, as a reading; or NULL. */
struct reading *rebuild_reading(struct json_object *json,
				const struct meter_config *meter,
				int64_t time_ms,
				struct meterbus_readout *readout);

#endif
