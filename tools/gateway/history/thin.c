// SPDX-License-Identifier: MIT
/*
 * Beyond "keep", the first reading of each day stays. So do the two on either
 * side of a break, without which a replaced meter's share would change, and
 * those whose time is in doubt.
 */

#include "calendar.h"
#include "writer.h"

#define DAYS_AT_ONCE 8
/* A clock that is this far ahead of the last reading is more likely wrong. */
#define CLOCK_AHEAD_MS (DAY_MS * 366 * 5)

int64_t thin_limit_ms(struct history *history, int64_t now_ms)
{
	static const char last_polled[] =
		"SELECT time_ms FROM readings WHERE NOT imported AND NOT doubtful"
		" ORDER BY id DESC LIMIT 1";
	static const char oldest_queued[] =
		"SELECT min(time_ms) FROM readings"
		" WHERE id > (SELECT delivered FROM queue) AND queued";
	const struct config *config = history->config;
	int64_t keep_ms = history_settings(config)->keep_ms;
	int64_t limit_ms = now_ms - keep_ms;

	if (!keep_ms ||
	    now_ms - store_number(history, store_query(history, last_polled),
				  now_ms) >
		    CLOCK_AHEAD_MS)
		return 0;
	if (!history_is_queue(config))
		return limit_ms;
	return sooner_ms(limit_ms,
			 store_number(history,
				      store_query(history, oldest_queued),
				      limit_ms));
}

/* Returns up to when the meter is thinned by now. */
static int64_t thin_day(struct history *history, int64_t meter, int64_t from_ms,
			int64_t limit_ms)
{
	int64_t time_ms = store_number(
		history,
		store_query(
			history,
			"SELECT min(time_ms) FROM readings"
			" WHERE meter = ? AND doubtful = 0 AND time_ms >= ?",
			meter, from_ms),
		limit_ms);
	int64_t start_ms, end_ms;

	if (time_ms >= limit_ms)
		return limit_ms;
	start_ms = calendar_start(time_ms, PERIOD_DAY);
	end_ms = sooner_ms(calendar_next(time_ms, PERIOD_DAY), limit_ms);
	store_run(
		history,
		"DELETE FROM readings WHERE id IN (SELECT id FROM readings r"
		" WHERE meter = ?1 AND doubtful = 0 AND time_ms >= ?2 AND time_ms < ?3"
		" AND id != (SELECT id FROM readings WHERE meter = ?1 AND doubtful = 0"
		"  AND time_ms >= ?2 ORDER BY time_ms, id LIMIT 1)"
		" AND step != ?4 AND ?4 IS NOT (SELECT step FROM readings"
		"  WHERE meter = ?1 AND doubtful = 0 AND time_ms >= r.time_ms"
		"  AND (time_ms, id) > (r.time_ms, r.id) ORDER BY time_ms, id LIMIT 1))",
		meter, start_ms, end_ms, STEP_BREAK);
	writer_mark(history, meter, start_ms, end_ms);
	return end_ms;
}

bool thin_some(struct history *history, int64_t limit_ms)
{
	sqlite3_stmt *next;
	bool found;

	if (limit_ms < CLOCK_SET_MS)
		return false;
	store_begin(history);
	next = store_query(history,
			   "SELECT id, ifnull(thinned_ms, 0) FROM meters"
			   " WHERE ifnull(thinned_ms, 0) < ? LIMIT 1",
			   limit_ms);
	found = store_step(history, next);
	if (found) {
		int64_t meter = sqlite3_column_int64(next, 0);
		int64_t done_ms = sqlite3_column_int64(next, 1);

		for (int i = 0; i < DAYS_AT_ONCE && done_ms < limit_ms; i++)
			done_ms = thin_day(history, meter, done_ms, limit_ms);
		store_run(history,
			  "UPDATE meters SET thinned_ms = ? WHERE id = ?",
			  done_ms, meter);
	}
	return !store_end(history) && found;
}
