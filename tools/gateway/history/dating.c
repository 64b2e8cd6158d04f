// SPDX-License-Identifier: MIT
/*
 * A gateway without a clock battery starts with a wrong time, which is set
 * later. The uptime runs on through that step, so the time less the uptime, the
 * offset, changes by just as much as the clock was wrong.
 *
 * Each reading refers to a row of "clocks" with its boot and its offset. When
 * another offset is seen in that boot, the earlier readings are shifted by the
 * difference, unless their clock is confirmed: the kernel has called it
 * synchronised at some time. The row keeps the shift, so no fact is lost.
 */

#include <stdlib.h>

#include "dating.h"
#include "marks.h"
#include "writer.h"

/* Less than this is a leap second, or the time between asking the two clocks. */
#define STEP_MS_MIN (2 * SECOND_MS)
/* No running clock is off by more than one part in so many. */
#define DRIFT_PARTS 500
/* A clock that has drifted by no more is confirmed by its correction. */
#define DRIFT_MS_HARMLESS MINUTE_MS

#define CLOCKS \
	"SELECT id, since_ms, offset_ms, shift_ms, confirmed, first_id FROM clocks "

static bool next_clock(struct history *history, sqlite3_stmt *row,
		       struct clock *clock)
{
	if (!store_step(history, row))
		return false;
	*clock = (struct clock){
		.id = sqlite3_column_int64(row, 0),
		.since_ms = sqlite3_column_int64(row, 1),
		.offset_ms = sqlite3_column_int64(row, 2),
		.shift_ms = sqlite3_column_int64(row, 3),
		.confirmed = sqlite3_column_int(row, 4),
		.first_id = sqlite3_column_int64(row, 5),
	};
	sqlite3_reset(row);
	return true;
}

/* The last one that had begun by @now. */
static bool find_clock(struct history *history, const struct clocks *now,
		       struct clock *clock)
{
	static const char sql[] = CLOCKS
		"WHERE boot = ? AND since_ms <= ? ORDER BY since_ms DESC, id DESC LIMIT 1";

	return next_clock(history,
			  store_query(history, sql, now->boot, now->uptime_ms),
			  clock);
}

static bool has_stepped(const struct clock *clock, const struct clocks *now)
{
	return llabs(now->offset_ms - clock->offset_ms) >= STEP_MS_MIN;
}

bool dating_has_news(struct history *history, const struct clocks *now)
{
	struct clock clock;

	return find_clock(history, now, &clock) &&
	       (has_stepped(&clock, now) ||
		(now->synchronised && !clock.confirmed));
}

/* The readings of @clock leave a gap among the others, or have filled one. */
static void postpone_marks(struct history *history, const struct clock *clock)
{
	sqlite3_stmt *rows = store_query(
		history,
		"SELECT meter, min(time_ms), max(time_ms) FROM readings"
		" WHERE id >= ? AND clock = ? AND NOT doubtful GROUP BY +meter",
		clock->first_id, clock->id);

	while (store_step(history, rows))
		marks_postpone(history, sqlite3_column_int64(rows, 0),
			       sqlite3_column_int64(rows, 1),
			       sqlite3_column_int64(rows, 2));
}

/* Readings that those of @clock have outlasted were not the wrong ones after all. */
static void trust_outlasted(struct history *history, const struct clock *clock,
			    int64_t by_ms)
{
	store_run(
		history,
		"UPDATE readings SET doubtful = 0, behind_ms = iif(imported, 0, behind_ms)"
		" WHERE id IN (SELECT old.id FROM overlaps o"
		" CROSS JOIN readings last ON last.id = newest AND last.doubtful"
		" CROSS JOIN readings own ON (own.meter, own.doubtful, own.time_ms, own.clock)"
		"  = (o.meter, 0, from_ms, ?1) AND from_ms + ?2 > last.time_ms"
		" CROSS JOIN readings old ON (old.meter, old.doubtful) = (o.meter, 1)"
		"  AND old.time_ms BETWEEN from_ms AND last.time_ms AND +old.id <= newest)",
		clock->id, by_ms);
}

static void shift(struct history *history, const struct clock *clock,
		  int64_t by_ms)
{
	postpone_marks(history, clock);
	trust_outlasted(history, clock, by_ms);
	store_run(history,
		  "UPDATE readings SET time_ms = time_ms + ?3, behind_ms = 0,"
		  " doubtful = time_ms + ?3 < ?4 WHERE id >= ?1 AND clock = ?2",
		  clock->first_id, clock->id, by_ms, CLOCK_SET_MS);
	store_run(history,
		  "UPDATE clocks SET shift_ms = shift_ms + ? WHERE id = ?",
		  by_ms, clock->id);
	postpone_marks(history, clock);
}

/* A step that puts a boot before the one that preceded it is itself wrong. */
static bool is_possible(struct history *history, const struct clock *old,
			const struct clock *new)
{
	static const char sql[] =
		"SELECT time_ms FROM readings WHERE id < ?1 AND NOT imported AND NOT doubtful"
		" AND (clock IS NULL OR clock NOT IN (SELECT id FROM clocks WHERE NOT confirmed"
		"  AND boot = (SELECT boot FROM clocks WHERE id = ?2)))"
		" ORDER BY id DESC LIMIT 1";

	return new->offset_ms > old->offset_ms + old->shift_ms ||
	       new->offset_ms + old->since_ms >=
		       store_number(history,
				    store_query(history, sql, old->first_id,
						old->id),
				    CLOCK_SET_MS);
}

static void confirm(struct history *history, const struct clock *clock)
{
	store_run(history, "UPDATE clocks SET confirmed = 1 WHERE id = ?",
		  clock->id);
}

static int64_t correct_earlier(struct history *history, int64_t boot,
			       const struct clock *new)
{
	static const char sql[] = CLOCKS
		"WHERE boot = ? AND since_ms <= ? AND NOT confirmed AND id > ?"
		" ORDER BY id LIMIT 1";
	struct clock old = { 0 };
	int64_t moved_ms = 0;

	while (next_clock(
		history, store_query(history, sql, boot, new->since_ms, old.id),
		&old)) {
		int64_t off_ms = new->offset_ms - old.offset_ms - old.shift_ms;
		int64_t drift_ms = (new->since_ms - old.since_ms) / DRIFT_PARTS;

		if (llabs(off_ms) >= STEP_MS_MIN && llabs(off_ms) > drift_ms &&
		    (new->confirmed || is_possible(history, &old, new))) {
			shift(history, &old, off_ms);
			moved_ms = off_ms;
			off_ms = 0;
		}
		if (new->confirmed && llabs(off_ms) <= DRIFT_MS_HARMLESS)
			confirm(history, &old);
	}
	return moved_ms;
}

int64_t dating_enter(struct history *history, const struct clocks *now,
		     struct clock *clock)
{
	if (!find_clock(history, now, clock) || has_stepped(clock, now)) {
		*clock = (struct clock){
			.since_ms = now->uptime_ms,
			.offset_ms = now->offset_ms,
			.first_id = writer_next_id(history),
		};
		clock->id = store_insert(
			history,
			store_query(
				history,
				"INSERT INTO clocks VALUES (NULL, ?, ?, ?, 0, 0, ?)",
				now->boot, clock->since_ms, clock->offset_ms,
				clock->first_id));
	} else if (clock->confirmed || !now->synchronised) {
		return 0;
	}
	clock->confirmed = now->synchronised;
	return correct_earlier(history, now->boot, clock);
}
