// SPDX-License-Identifier: MIT
/* What a poller recalls from its earlier runs. */

#include "entry.h"

int history_walk_back(struct history *history, const char *name,
		      bool (*take)(struct reading *reading, void *context),
		      void *context)
{
	static const char sql[] = ENTRIES
		"WHERE meter = ? AND doubtful = 0 AND imported != ?"
		" ORDER BY time_ms DESC, r.id DESC";
	sqlite3_stmt *rows;
	bool more = true;

	store_begin(history);
	rows = store_query(history, sql, store_meter(history, name, false),
			   ORIGIN_LOGGER);
	while (more && store_step(history, rows)) {
		struct reading *reading = entry_reading(history, rows);

		more = !reading || take(reading, context);
		reading_put(reading);
	}
	return store_end(history);
}

int history_load_state(struct config *config, const char *name, char **text)
{
	struct history *history = history_open(config);
	sqlite3_stmt *row =
		store_query(history, "SELECT value FROM state WHERE name = ?");
	int status;

	*text = NULL;
	if (store_step(history, store_text(row, 1, name)) &&
	    sqlite3_column_text(row, 0))
		*text = new_text("%s", sqlite3_column_text(row, 0));
	status = store_end(history);
	history_close(history);
	return status;
}

int history_save_state(struct config *config, const char *name,
		       const char *text)
{
	struct history *history = store_open(config, STORE_WRITE);
	sqlite3_stmt *row = store_query(history,
					"REPLACE INTO state VALUES (?, ?)");
	int status;

	store_step(history, store_text(store_text(row, 1, name), 2, text));
	store_sync(history);
	status = store_end(history);
	history_close(history);
	return status;
}
