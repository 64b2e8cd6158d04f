// SPDX-License-Identifier: MIT
/* Gives the readings of a name to another one. */

#include <stdlib.h>
#include <string.h>

#include "calendar.h"
#include "marks.h"
#include "upkeep.h"

#define TRUSTED " FROM readings WHERE meter = ? AND doubtful = 0"

/* Empty, with its start after its end, if the meter has no readings. */
static struct marks_range span_of(struct history *history, int64_t meter)
{
	static const char first[] = "SELECT min(time_ms)" TRUSTED;
	static const char last[] = "SELECT max(time_ms)" TRUSTED;

	return (struct marks_range){
		.meter = meter,
		.from_ms = store_number(history,
					store_query(history, first, meter),
					ALL_TIME_MS),
		.to_ms = store_number(history,
				      store_query(history, last, meter),
				      -ALL_TIME_MS),
	};
}

static bool is_given_up(const char *name, const struct renaming *renamings,
			size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (!strcmp(renamings[i].old_name, name))
			return true;
	return false;
}

static int check_periods(struct history *history,
			 const struct renaming *renaming)
{
	struct marks_range a = span_of(
		history, store_meter(history, renaming->old_name, false));
	struct marks_range b = span_of(
		history, store_meter(history, renaming->new_name, false));
	int64_t from_ms = a.from_ms > b.from_ms ? a.from_ms : b.from_ms;
	int64_t to_ms = sooner_ms(a.to_ms, b.to_ms);
	char from[CALENDAR_TEXT], to[CALENDAR_TEXT];

	if (from_ms > to_ms)
		return STATUS_OK;
	return store_wrong(
		history,
		"'%s' and '%s' both have readings in the period from %s to %s, and one name cannot have two meters at a time; choose another name, or delete the readings of one",
		renaming->old_name, renaming->new_name,
		local_time_text(from_ms, from), local_time_text(to_ms, to));
}

static void merge(struct history *history, int64_t meter, int64_t into)
{
	struct marks_range span = span_of(history, meter), range;

	store_run(history, "UPDATE readings SET meter = ? WHERE meter = ?",
		  into, meter);
	if (marks_missing(history, meter, &range))
		marks_postpone(history, into, range.from_ms, range.to_ms);
	if (span.from_ms <= span.to_ms) {
		marks_update(history, into, span.from_ms);
		marks_update(history, into, span.to_ms);
	}
	history_drop_unused_meter(history, meter);
}

static void give_name(struct history *history, int64_t meter, const char *name)
{
	int64_t other = store_meter(history, name, false);
	sqlite3_stmt *statement;

	if (other) {
		merge(history, meter, other);
		return;
	}
	statement = store_query(
		history, "UPDATE meters SET name = ?2 WHERE id = ?1", meter);
	store_step(history, store_text(statement, 2, name));
}

int history_rename(struct history *history, const struct renaming *renamings,
		   size_t count)
{
	int status = STATUS_OK;
	int64_t *meters;

	for (size_t i = 0; i < count && !status; i++)
		if (!is_given_up(renamings[i].new_name, renamings, count))
			status = check_periods(history, &renamings[i]);
	if (status)
		return status;

	meters = output_need(calloc(count + 1, sizeof(*meters)));
	/* No name has a control character, so these are free for the time being. */
	for (size_t i = 0; i < count; i++) {
		meters[i] = store_meter(history, renamings[i].old_name, false);
		store_run(history,
			  "UPDATE meters SET name = char(1) || id WHERE id = ?",
			  meters[i]);
	}
	for (size_t i = 0; i < count; i++)
		if (meters[i])
			give_name(history, meters[i], renamings[i].new_name);
	free(meters);
	return history->failure ? STATUS_FAILED : STATUS_OK;
}

static void move_reading(struct history *history, const struct entry *entry,
			 int64_t from, int64_t to)
{
	store_run(history, "UPDATE readings SET meter = ? WHERE id = ?", to,
		  entry->place.id);
	marks_update(history, from, entry->place.time_ms);
	marks_update(history, to, entry->place.time_ms);
}

/* After a swap the old name is in use again, so the meter's address must tell. */
static void move_late(struct history *history, const struct renaming *renaming,
		      int64_t first_id)
{
	static const char next[] = ENTRIES
		"WHERE r.id > ? AND +meter = ? ORDER BY r.id LIMIT 1";
	static const char last[] = ENTRIES
		"WHERE meter = ? AND doubtful = 0 AND +r.id < ? ORDER BY time_ms DESC LIMIT 1";
	int64_t from = store_meter(history, renaming->old_name, false);
	int64_t to = store_meter(history, renaming->new_name, true);
	bool in_use = config_meter(history->config, renaming->old_name);
	struct entry entry = { .place.id = first_id - 1 }, own = { 0 };
	bool known = entry_next(history,
				store_query(history, last, to, first_id), &own);

	while (entry_next(history,
			  store_query(history, next, entry.place.id, from),
			  &entry))
		if (!in_use || (known && entry_same_meter(&entry, &own)))
			move_reading(history, &entry, from, to);
	history_drop_unused_meter(history, from);
	history_drop_unused_meter(history, to);
	entry_release(&entry);
	entry_release(&own);
}

int history_rename_late(struct history *history,
			const struct renaming *renamings, size_t count,
			int64_t first_id)
{
	store_begin(history);
	for (size_t i = 0; i < count; i++)
		move_late(history, &renamings[i], first_id);
	return store_end(history);
}
