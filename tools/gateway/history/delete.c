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
		history_drop_unused_meter(history, meter);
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
