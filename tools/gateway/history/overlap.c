// SPDX-License-Identifier: MIT
/*
 * Counters only rise, so a reading that has counted more than one with a later
 * time shows that a clock was wrong. A confirmed time prevails. Imports and
 * gateways without NTP have none: there the new readings are doubtful, and
 * reports pass over them, until they have covered more time than the old ones.
 */

#include "gateway/decimal.h"
#include "marks.h"
#include "overlap.h"

/* A little short, so that each daily reading is on a day of its own. */
#define SHORT_DAY_MS (23 * HOUR_MS)
/* Readings this close together leave no gap for another file to fill. */
#define DENSE_MS (2 * DAY_MS)

struct scene {
	const struct entry *entry;
	struct entry before, after, newest;
	bool has_before;
};

/* After a step of the clock, the counters go on from the newest reading. */
static bool goes_on_from(const struct entry *newest, const struct entry *entry)
{
	for (size_t i = 0, hint = 0; i < entry->count; i++) {
		const struct counter *now = &entry->counters[i];
		const struct counter *old = entry_counter(newest, now->key,
							  &hint);

		if (old && decimal_roughly(now->number) >
				   2 * decimal_roughly(old->number))
			return false;
	}
	return entry_step(newest, entry) == STEP_PLAIN;
}

static bool contradicts_later(const struct scene *scene, int64_t first_id)
{
	const struct entry *before = &scene->before, *after = &scene->after;
	const struct entry *entry = scene->entry;
	bool dense = scene->has_before &&
		     entry_step(before, after) == STEP_PLAIN &&
		     after->place.time_ms - before->place.time_ms <= DENSE_MS;

	if (!dense &&
	    (after->origin != entry->origin || after->place.id < first_id))
		return false;
	/* It is the newest meter, at a time when another one had the name. */
	if (!entry_same_meter(entry, after))
		return entry_same_meter(&scene->newest, entry) &&
		       !(scene->has_before && entry_same_meter(before, entry));
	if (!entry_exceeds(entry, after))
		return false;
	/* An import may go on with an older file, from before a reset. */
	return dense || entry->origin == ORIGIN_POLLER ||
	       (goes_on_from(&scene->newest, entry) &&
		!(scene->has_before && before->place.id > after->place.id));
}

/*
 * Days with readings count, and not the time between them, as a wrong clock
 * leaps. For each day of the new readings, a day of the old ones is struck off.
 */
static bool outlasts(struct history *history, int64_t meter,
		     const struct scene *scene, int64_t *from_ms)
{
	static const char next_old[] =
		"SELECT min(time_ms) FROM readings"
		" WHERE meter = ? AND doubtful = 0 AND time_ms >= ?";
	const struct place *newest = &scene->newest.place;
	int64_t time_ms = scene->entry->place.time_ms;
	int64_t new_day_ms = time_ms, old_day_ms = scene->after.place.time_ms;
	sqlite3_stmt *row = store_query(
		history,
		"SELECT from_ms, new_day_ms, old_day_ms FROM overlaps"
		" WHERE meter = ? AND newest = ? AND from_ms <= ?",
		meter, newest->id, time_ms);

	if (store_step(history, row)) {
		*from_ms = sqlite3_column_int64(row, 0);
		new_day_ms = sqlite3_column_int64(row, 1);
		old_day_ms = sqlite3_column_int64(row, 2);
	}
	sqlite3_reset(row);
	if (time_ms - new_day_ms >= SHORT_DAY_MS) {
		new_day_ms = time_ms;
		old_day_ms =
			store_number(history,
				     store_query(history, next_old, meter,
						 old_day_ms + SHORT_DAY_MS),
				     ALL_TIME_MS);
	}
	store_run(history, "REPLACE INTO overlaps VALUES (?, ?, ?, ?, ?)",
		  meter, newest->id, *from_ms, new_day_ms, old_day_ms);
	return time_ms - new_day_ms > newest->time_ms - old_day_ms;
}

static void exchange(struct history *history, int64_t meter, int64_t from_ms,
		     const struct scene *scene)
{
	store_run(
		history,
		"UPDATE readings SET doubtful = 1,"
		" behind_ms = iif(imported, ?2 - time_ms, behind_ms)"
		" WHERE meter = ?1 AND doubtful = 0 AND time_ms > ?2 AND imported != ?3"
		" AND NOT EXISTS (SELECT 1 FROM clocks WHERE id = clock AND confirmed)",
		meter, from_ms, ORIGIN_LOGGER);
	store_run(
		history,
		"UPDATE readings SET doubtful = 0, behind_ms = iif(imported, 0, behind_ms)"
		" WHERE meter = ? AND doubtful = 1 AND time_ms BETWEEN ? AND ? AND id > ?",
		meter, from_ms, scene->entry->place.time_ms,
		scene->newest.place.id);
	marks_postpone(history, meter, from_ms, scene->newest.place.time_ms);
}

/* Returns whether it is the new reading whose time is doubtful. */
static bool settle(struct history *history, int64_t meter,
		   const struct scene *scene)
{
	bool confirmed = scene->entry->dating == DATING_CONFIRMED;
	int64_t from_ms = scene->entry->place.time_ms;

	if (scene->after.dating == DATING_CONFIRMED)
		return !confirmed;
	if (!confirmed && !outlasts(history, meter, scene, &from_ms))
		return true;
	exchange(history, meter, from_ms, scene);
	return false;
}

bool overlap_is_doubtful(struct history *history, int64_t meter,
			 const struct entry *entry, int64_t first_id)
{
	const struct place end = { ALL_TIME_MS, 0 };
	bool doubtful = false;
	struct scene scene = { .entry = entry };

	if (entry_after(history, meter, entry->place, &scene.after) &&
	    entry_before(history, meter, end, &scene.newest)) {
		scene.has_before = entry_before(history, meter, entry->place,
						&scene.before);
		doubtful = contradicts_later(&scene, first_id) &&
			   settle(history, meter, &scene);
	}
	entry_release(&scene.before);
	entry_release(&scene.after);
	entry_release(&scene.newest);
	return doubtful;
}
