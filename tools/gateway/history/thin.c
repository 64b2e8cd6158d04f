// SPDX-License-Identifier: MIT
/*
 * Beyond "keep", just those readings stay that a report by day, month or year
 * can use: the one nearest to each midnight, the first and the last, and those
 * around a mark. The marks stay as they are, since they were judged from all
 * readings. Readings whose time is in doubt stay too.
 */

#include <stdlib.h>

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

struct row {
	struct place place;
	enum step step;
	bool longer;
};

/* The readings of a day, with as many on either side as a mark can reach. */
struct day {
	struct row *rows;
	size_t count;
};

static void load_day(struct history *history, int64_t meter, int64_t start_ms,
		     int64_t end_ms, struct day *day)
{
	static const char sql[] =
		"SELECT time_ms, id, step, longer FROM readings WHERE meter = ?1 AND doubtful = 0"
		" AND time_ms >= ifnull((SELECT time_ms FROM readings WHERE meter = ?1"
		"  AND doubtful = 0 AND time_ms < ?2 ORDER BY time_ms DESC LIMIT 1 OFFSET ?3), 0)"
		" ORDER BY time_ms, id";
	sqlite3_stmt *rows = store_query(history, sql, meter, start_ms,
					 MARKS_REACH_MAX);

	for (int later = 0;
	     later < MARKS_REACH_MAX && store_step(history, rows);) {
		struct row row = {
			{ sqlite3_column_int64(rows, 0),
			  sqlite3_column_int64(rows, 1) },
			sqlite3_column_int(rows, 2),
			sqlite3_column_int(rows, 3),
		};

		day->rows = grow_array(day->rows, &day->count, sizeof(row));
		day->rows[day->count - 1] = row;
		later += row.place.time_ms >= end_ms;
	}
	sqlite3_reset(rows);
}

static bool is_near_mark(const struct day *day, size_t i)
{
	size_t at = i > MARKS_REACH_MAX ? i - MARKS_REACH_MAX : 0;

	for (; at < day->count && at <= i + MARKS_REACH_MAX; at++) {
		size_t reach = marks_reach(day->rows[at].step);

		if (at > i ? at - i <= reach : i - at < reach)
			return true;
	}
	return false;
}

/* Of two that are equally near, a report takes the earlier. */
static bool is_nearest_to_a_midnight(const struct row *row, int64_t start_ms,
				     int64_t end_ms)
{
	int64_t before_ms = row[-1].place.time_ms,
		after_ms = row[1].place.time_ms;
	int64_t time_ms = row->place.time_ms;

	return (before_ms < start_ms &&
		time_ms - start_ms < start_ms - before_ms) ||
	       (after_ms >= end_ms && end_ms - time_ms <= after_ms - end_ms);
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
	struct day day = { 0 };

	if (time_ms >= limit_ms)
		return limit_ms;
	start_ms = calendar_start(time_ms, PERIOD_DAY);
	end_ms = calendar_next(time_ms, PERIOD_DAY);
	load_day(history, meter, start_ms, end_ms, &day);
	for (size_t i = 1; i + 1 < day.count; i++) {
		const struct row *row = &day.rows[i];

		if (row->place.time_ms >= start_ms &&
		    row->place.time_ms < end_ms && !row->longer &&
		    !is_near_mark(&day, i) &&
		    !is_nearest_to_a_midnight(row, start_ms, end_ms))
			store_run(history, "DELETE FROM readings WHERE id = ?",
				  row->place.id);
	}
	free(day.rows);
	return end_ms;
}

bool thin_some(struct history *history, int64_t limit_ms)
{
	sqlite3_stmt *next;
	bool found;

	if (limit_ms < CLOCK_SET_MS)
		return false;
	if (marks_are_behind(history))
		return marks_catch_up(history);
	limit_ms = calendar_start(limit_ms, PERIOD_DAY);
	store_begin(history);
	next = store_query(history,
			   "SELECT id, ifnull(thinned_ms, 0) FROM meters"
			   " WHERE ifnull(thinned_ms, 0) < ? AND id NOT IN"
			   " (SELECT meter FROM unmarked) LIMIT 1",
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
