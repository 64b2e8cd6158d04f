// SPDX-License-Identifier: MIT
/*
 * A report must not read a year of readings, so those are marked that do not
 * plainly follow the one before. Marks are no facts: they can be made anew at
 * any time. The table "unmarked" says for each meter where that is still to be
 * done, after an upgrade or an import, and a report judges that range itself.
 */

#include "marks.h"

#define READINGS_AT_ONCE 2000

/* The bytes of its telegrams, or the objects in its JSON. */
#define SIZE \
	"length(data) - iif(typeof(data) = 'text', length(replace(data, '{', '')), 0)"
#define OF_METER " FROM readings WHERE meter = ?1 AND doubtful = 0 AND "

/* Up to the first reading after the range. Returns where it has stopped. */
static struct place compare_sizes(struct history *history,
				  const struct marks_range *range,
				  void (*visit)(struct place place, bool longer,
						bool stored, void *context),
				  void *context)
{
	static const char last[] =
		"SELECT " SIZE OF_METER
		"time_ms < ?2 ORDER BY time_ms DESC, id DESC LIMIT 1";
	static const char all[] = "SELECT time_ms, id, longer, " SIZE OF_METER
				  "time_ms >= ?2 ORDER BY time_ms, id";
	int64_t before = store_number(
		history,
		store_query(history, last, range->meter, range->from_ms), -1);
	sqlite3_stmt *rows = store_query(history, all, range->meter,
					 range->from_ms);
	struct place place = { range->from_ms, 0 };

	while (place.time_ms <= range->to_ms && store_step(history, rows)) {
		int64_t size = sqlite3_column_int64(rows, 3);

		place.time_ms = sqlite3_column_int64(rows, 0);
		place.id = sqlite3_column_int64(rows, 1);
		visit(place, size > before, sqlite3_column_int(rows, 2),
		      context);
		before = size;
	}
	sqlite3_reset(rows);
	return place;
}

static void set_longer(struct place place, bool longer, bool stored,
		       void *history)
{
	if (longer != stored)
		store_run(history,
			  "UPDATE readings SET longer = ? WHERE id = ?", longer,
			  place.id);
}

static void set_step(const struct entry *entry, enum step step, void *history)
{
	if (step != entry->step || entry->stale)
		store_run(
			history,
			"UPDATE readings SET step = ?, counters = ? WHERE id = ?",
			step, entry->count, entry->place.id);
}

static void renew(struct history *history, const struct marks_range *range)
{
	marks_walk(history, range, set_step, history);
	compare_sizes(history, range, set_longer, history);
}

static void thin_again(struct history *history, int64_t meter, int64_t from_ms)
{
	store_run(
		history,
		"UPDATE meters SET thinned_ms = ?2 WHERE id = ?1 AND thinned_ms > ?2",
		meter, from_ms);
}

void marks_update(struct history *history, int64_t meter, int64_t time_ms)
{
	/* A meter's first step is judged again once there is a second. */
	static const char from[] = "SELECT iif(step = ?3, time_ms, ?2)" OF_METER
				   "time_ms < ?2 ORDER BY time_ms DESC LIMIT 1";
	struct marks_range range = { .meter = meter, .to_ms = time_ms };

	range.from_ms = store_number(
		history, store_query(history, from, meter, time_ms, STEP_LEAP),
		time_ms);
	renew(history, &range);
	thin_again(history, meter, time_ms);
}

void marks_postpone(struct history *history, int64_t meter, int64_t from_ms,
		    int64_t to_ms)
{
	store_run(
		history,
		"INSERT INTO unmarked VALUES (?1, ?2, ?3, 0) ON CONFLICT (meter) DO UPDATE"
		" SET from_ms = min(from_ms, ?2), to_ms = max(to_ms, ?3), has_falls = 0",
		meter, from_ms, to_ms);
	thin_again(history, meter, from_ms);
}

bool marks_missing(struct history *history, int64_t meter,
		   struct marks_range *range)
{
	sqlite3_stmt *row = store_query(
		history,
		"SELECT from_ms, to_ms, has_falls FROM unmarked WHERE meter = ?",
		meter);

	if (!store_step(history, row))
		return false;
	*range = (struct marks_range){ meter, sqlite3_column_int64(row, 0),
				       sqlite3_column_int64(row, 1),
				       sqlite3_column_int(row, 2) };
	sqlite3_reset(row);
	return true;
}

static int64_t next_meter(struct history *history)
{
	return store_number(
		history,
		store_query(history, "SELECT min(meter) FROM unmarked"), 0);
}

bool marks_are_behind(struct history *history)
{
	return next_meter(history);
}

bool marks_catch_up(struct history *history)
{
	static const char limit[] =
		"SELECT time_ms" OF_METER
		"time_ms BETWEEN ?2 AND ?3 ORDER BY time_ms LIMIT 1 OFFSET ?4";
	struct marks_range range;
	bool found;

	store_begin(history);
	found = marks_missing(history, next_meter(history), &range);
	if (found) {
		range.to_ms = store_number(
			history,
			store_query(history, limit, range.meter, range.from_ms,
				    range.to_ms, READINGS_AT_ONCE),
			range.to_ms);
		renew(history, &range);
		store_run(history,
			  "UPDATE unmarked SET from_ms = ? WHERE meter = ?",
			  range.to_ms + 1, range.meter);
		store_run(history,
			  "DELETE FROM unmarked WHERE from_ms > to_ms");
	}
	return !store_end(history) && found;
}

struct visitor {
	void (*visit)(struct place place, void *context);
	void *context;
};

static void visit_if_longer(struct place place, bool longer, bool stored,
			    void *context)
{
	const struct visitor *visitor = context;

	(void)stored;
	if (longer)
		visitor->visit(place, visitor->context);
}

static void visit_stored(struct history *history, int64_t meter,
			 struct place after, int64_t end_ms,
			 const struct visitor *visitor)
{
	static const char sql[] =
		"SELECT time_ms, id" OF_METER
		"longer > 0 AND (time_ms, id) > (?2, ?3) AND time_ms < ?4 ORDER BY time_ms, id";
	sqlite3_stmt *rows = store_query(history, sql, meter, after.time_ms,
					 after.id, end_ms);

	while (store_step(history, rows))
		visitor->visit((struct place){ sqlite3_column_int64(rows, 0),
					       sqlite3_column_int64(rows, 1) },
			       visitor->context);
}

void marks_each_longer(struct history *history, int64_t meter,
		       void (*visit)(struct place place, void *context),
		       void *context)
{
	struct visitor visitor = { visit, context };
	struct place done = { -ALL_TIME_MS, 0 };
	struct marks_range range;

	if (marks_missing(history, meter, &range)) {
		visit_stored(history, meter, done, range.from_ms, &visitor);
		done = compare_sizes(history, &range, visit_if_longer,
				     &visitor);
	}
	visit_stored(history, meter, done, ALL_TIME_MS, &visitor);
}
