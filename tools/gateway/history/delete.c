// SPDX-License-Identifier: MIT
/* Erases readings so that nothing of them stays in the file or in its log. */

#include <stdlib.h>

#include "upkeep.h"
#include "writer.h"

#define SELECTED \
	" FROM readings WHERE meter = ?1 AND doubtful IN (0, 1) AND time_ms >= ?2 AND time_ms < ?3"

static sqlite3_stmt *on_selected(struct history *history, const char *sql,
				 int64_t meter,
				 const struct selection *selection)
{
	return store_query(history, sql, meter, selection->from_ms,
			   selection->to_ms + selection->to_is_instant);
}

int64_t history_count(struct history *history,
		      const struct selection *selection)
{
	static const char sql[] = "SELECT count(*)" SELECTED;
	int64_t count = 0;

	for (size_t i = 0; i < selection->count; i++) {
		int64_t meter = store_meter(history, selection->names[i],
					    false);

		count += store_number(
			history, on_selected(history, sql, meter, selection),
			0);
	}
	return count;
}

void history_drop_unused_meter(struct history *history, int64_t meter)
{
	store_run(history, "DELETE FROM overlaps WHERE meter = ?", meter);
	store_run(history,
		  "DELETE FROM meters WHERE id = ?1"
		  " AND NOT EXISTS (SELECT 1 FROM readings WHERE meter = ?1)",
		  meter);
	store_run(
		history,
		"DELETE FROM unmarked WHERE meter NOT IN (SELECT id FROM meters)");
	store_run(history,
		  "DELETE FROM state WHERE name = " STATE_OF_GAPS
		  " AND ?1 NOT IN (SELECT id FROM meters)",
		  meter);
}

/* Or the meter's logger would bring the readings back. */
static void close_gap(struct history *history, int64_t meter, int64_t to_ms)
{
	store_run(history,
		  "INSERT INTO state VALUES (" STATE_OF_GAPS ", ?2)"
		  " ON CONFLICT (name) DO UPDATE SET value = max(value, ?2)",
		  meter, sooner_ms(to_ms, wall_clock_ms()));
}

/* @item is an object, or one as text. */
static bool is_about(struct json_object *item, const char *name)
{
	struct json_object *object =
		json_tokener_parse(json_object_get_string(item) ?: "");
	bool found = same_text(
		json_object_get_string(json_object_object_get(object, "name")),
		name);

	json_object_put(object);
	return found;
}

static void forget_in(struct json_object *part, const char *name)
{
	if (json_object_is_type(part, json_type_object))
		json_object_object_del(part, name);
	if (!json_object_is_type(part, json_type_array))
		return;
	for (size_t i = json_object_array_length(part); i--;)
		if (is_about(json_object_array_get_idx(part, i), name))
			json_object_array_del_idx(part, i, 1);
}

/* Alerts quote readings. Their state has lists of them, and tables by name. */
static void forget_alerts(struct history *history, const char *name)
{
	sqlite3_stmt *row = store_query(
		history, "SELECT value FROM state WHERE name = 'alerts'");
	const unsigned char *text = store_step(history, row) ?
					    sqlite3_column_text(row, 0) :
					    NULL;
	struct json_object *state = json_tokener_parse((const char *)text ?:
									    "");

	sqlite3_reset(row);
	if (json_object_is_type(state, json_type_object)) {
		struct json_object_iter member;

		json_object_object_foreachC(state, member)
			forget_in(member.val, name);
		row = store_query(
			history,
			"UPDATE state SET value = ? WHERE name = 'alerts'");
		store_step(history,
			   store_text(row, 1, json_object_get_string(state)));
	}
	json_object_put(state);
}

/*
 * Earlier changes have left copies of rows in free parts of the file, so it is
 * written anew. The log, which has old pages, is emptied after that.
 */
static void remove_traces(struct history *history)
{
	char *cause;

	store_execute(history, "VACUUM");
	if (!history->failure &&
	    sqlite3_wal_checkpoint_v2(history->db, NULL,
				      SQLITE_CHECKPOINT_TRUNCATE, NULL, NULL))
		store_fail(history, SQLITE_BUSY, "%s is in use: %s",
			   history->path, sqlite3_errmsg(history->db));
	if (!history->failure || store_is_refused(history))
		return;
	cause = new_text("%s", history_error(history));
	store_forgive(history);
	store_fail(
		history, SQLITE_IOERR,
		"the readings are deleted, but traces may remain: %s. Removing them takes a file that nobody is reading, and room for two more copies of it; then run the same command with --yes",
		cause);
	free(cause);
}

int history_delete(struct history *history, const struct selection *selection,
		   int64_t *deleted)
{
	static const char sql[] = "DELETE" SELECTED;

	store_execute(history, "PRAGMA secure_delete = ON");
	store_begin(history);
	*deleted = history_count(history, selection);
	store_run(history, "REPLACE INTO state VALUES ('last id', ?)",
		  writer_next_id(history) - 1);
	for (size_t i = 0; i < selection->count; i++) {
		int64_t meter = store_meter(history, selection->names[i],
					    false);

		store_step(history,
			   on_selected(history, sql, meter, selection));
		marks_update(history, meter, selection->from_ms);
		close_gap(history, meter, selection->to_ms);
		history_drop_unused_meter(history, meter);
		if (!store_meter(history, selection->names[i], false))
			forget_alerts(history, selection->names[i]);
	}
	/* A decoding has the meter's address and its key. */
	store_execute(
		history,
		"DELETE FROM decodings WHERE id NOT IN (SELECT decoding FROM readings);"
		"DELETE FROM warnings WHERE id NOT IN"
		" (SELECT warning FROM readings WHERE warning NOT NULL);"
		"DELETE FROM refused WHERE id NOT IN (SELECT id FROM readings);");
	if (store_end(history))
		return STATUS_FAILED;
	remove_traces(history);
	return store_end(history);
}
