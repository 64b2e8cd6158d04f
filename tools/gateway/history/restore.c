// SPDX-License-Identifier: MIT
/*
 * Takes a backup's readings into a history, with their facts and their marks.
 * It only adds, in small transactions, so it can be run again after
 * any failure. None is queued for MQTT.
 */

#include <stdlib.h>
#include <string.h>

#include "upkeep.h"
#include "writer.h"

#define BATCH 2000

/* A name of the backup. */
struct source_meter {
	int64_t id; /* there */
	int64_t own_id; /* here */
	int64_t from_ms, to_ms;
	bool overlaps; /* it has readings of that time here, so the marks do not hold */
};

/* A row of the backup and its counterpart here, as last looked up. */
struct link {
	int64_t id, own_id;
	int64_t shift_ms; /* of a clock: how much later its readings are here */
};

struct restore {
	struct history *history, *backup;
	struct restored *counts;
	struct source_meter *meters;
	size_t meter_count;
	struct link clock, decodings[256];
	int64_t next_id;
	struct entry entry;
};

static void add_meter(struct restore *restore, int64_t id, const char *name)
{
	static const char first[] =
		"SELECT min(time_ms) FROM readings WHERE meter = ? AND doubtful = 0";
	static const char last[] =
		"SELECT max(time_ms) FROM readings WHERE meter = ? AND doubtful = 0";
	static const char within[] =
		"SELECT 1 FROM readings WHERE meter = ? AND doubtful = 0"
		" AND time_ms BETWEEN ? AND ?";
	struct history *history = restore->history, *backup = restore->backup;
	struct source_meter meter = {
		.id = id,
		.own_id = store_meter(history, name, true),
		.from_ms = store_number(backup, store_query(backup, first, id),
					0),
		.to_ms = store_number(backup, store_query(backup, last, id), 0),
	};

	meter.overlaps = store_number(history,
				      store_query(history, within, meter.own_id,
						  meter.from_ms, meter.to_ms),
				      false);
	restore->meters = grow_array(restore->meters, &restore->meter_count,
				     sizeof(meter));
	restore->meters[restore->meter_count - 1] = meter;
}

static void add_meters(struct restore *restore)
{
	sqlite3_stmt *rows = store_query(
		restore->backup, "SELECT id, name FROM meters ORDER BY id");

	store_begin(restore->history);
	while (store_step(restore->backup, rows))
		add_meter(restore, sqlite3_column_int64(rows, 0),
			  (const char *)sqlite3_column_text(rows, 1) ?: "");
	store_end(restore->history);
}

static int compare_meter(const void *id, const void *meter)
{
	int64_t a = *(const int64_t *)id,
		b = ((const struct source_meter *)meter)->id;

	return (a > b) - (a < b);
}

/*
 * Runs @find and, without a result, @add here, each with the columns of the
 * backup's row @source as its parameters. Returns the row's ID here.
 */
static int64_t copy_row(struct restore *restore, sqlite3_stmt *source,
			const char *find, const char *add)
{
	const char *const sql[] = { find, add };
	struct history *history = restore->history;
	int64_t id = 0;

	if (!store_step(restore->backup, source))
		return 0;
	for (size_t i = 0; i < ARRAY_SIZE(sql) && !id && !history->failure;
	     i++) {
		sqlite3_stmt *statement = store_query(history, sql[i]);

		for (int k = 0; k < sqlite3_bind_parameter_count(statement);
		     k++)
			sqlite3_bind_value(statement, k + 1,
					   sqlite3_column_value(source, k));
		id = i ? store_insert(history, statement) :
			 store_number(history, statement, 0);
	}
	return id;
}

static int64_t own_decoding(struct restore *restore, int64_t id)
{
	struct link *link = &restore->decodings[(uint64_t)id %
						ARRAY_SIZE(restore->decodings)];

	if (link->id != id)
		link->own_id = copy_row(
			restore,
			store_query(
				restore->backup,
				"SELECT address, named, key FROM decodings WHERE id = ?",
				id),
			"SELECT id FROM decodings WHERE (address, named, key) = (?, ?, ?)",
			"INSERT INTO decodings VALUES (NULL, ?, ?, ?)");
	link->id = id;
	return link->own_id;
}

static int64_t own_warning(struct restore *restore, int64_t id)
{
	if (!id)
		return 0;
	return copy_row(restore,
			store_query(restore->backup,
				    "SELECT texts FROM warnings WHERE id = ?",
				    id),
			"SELECT id FROM warnings WHERE texts = ?",
			"INSERT INTO warnings VALUES (NULL, ?)");
}

/* The clock may have been corrected here since the backup was made. */
static void link_clock(struct restore *restore, int64_t id)
{
	static const char shift[] = "SELECT shift_ms FROM clocks WHERE id = ?";
	struct history *history = restore->history, *backup = restore->backup;
	struct link *link = &restore->clock;

	if (link->id == id)
		return;
	link->id = id;
	link->own_id = copy_row(
		restore,
		store_query(
			backup,
			"SELECT boot, since_ms, offset_ms, shift_ms, confirmed, ?"
			" FROM clocks WHERE id = ?",
			restore->next_id, id),
		"SELECT id FROM clocks WHERE (boot, since_ms, offset_ms) = (?, ?, ?)",
		"INSERT INTO clocks VALUES (NULL, ?, ?, ?, ?, ?, ?)");
	link->shift_ms =
		store_number(history, store_query(history, shift, link->own_id),
			     0) -
		store_number(backup, store_query(backup, shift, id), 0);
}

enum {
	ROW_ID,
	ROW_METER,
	ROW_TIME,
	ROW_CLOCK,
	ROW_DECODING,
	ROW_WARNING,
	ROW_DATA, /* from here on, the columns are copied as they are */
	ROW_COLUMNS = ROW_DATA + 9,
};

static bool is_there(struct restore *restore, sqlite3_stmt *row, int64_t meter,
		     int64_t time_ms)
{
	static const char by_id[] = ENTRIES "WHERE r.id = ?";
	struct history *history = restore->history;
	sqlite3_stmt *same = store_query(
		history,
		"SELECT max(data = ?3) FROM readings WHERE meter = ?1 AND doubtful IN (0, 1)"
		" AND time_ms = ?2",
		meter, time_ms);
	int64_t equal;

	sqlite3_bind_value(same, 3, sqlite3_column_value(row, ROW_DATA));
	equal = store_number(history, same, -1);
	if (equal)
		return equal > 0;
	/* An import has other bytes for the same reading. */
	if (!entry_next(restore->backup,
			store_query(restore->backup, by_id,
				    sqlite3_column_int64(row, ROW_ID)),
			&restore->entry))
		return true;
	restore->entry.place.time_ms = time_ms;
	return writer_find_twin(history, meter, &restore->entry);
}

static void add_reading(struct restore *restore, sqlite3_stmt *row)
{
	static const char sql[] =
		"INSERT INTO readings (id, meter, time_ms, clock, decoding, warning, data, behind_ms,"
		" doubtful, imported, step, counters, longer, uptime_ms, synchronised, queued)"
		" VALUES (?, ?, ?, nullif(?, 0), ?, nullif(?, 0), ?, ?, ?, ?, ?, ?, ?, ?, ?, 0)";
	struct history *history = restore->history;
	int64_t id = sqlite3_column_int64(row, ROW_METER), time_ms;
	const struct source_meter *meter =
		restore->meters ?
			bsearch(&id, restore->meters, restore->meter_count,
				sizeof(*meter), compare_meter) :
			NULL;
	sqlite3_stmt *statement;

	if (!meter) {
		store_damaged(restore->backup);
		return;
	}
	link_clock(restore, sqlite3_column_int64(row, ROW_CLOCK));
	time_ms = sqlite3_column_int64(row, ROW_TIME) + restore->clock.shift_ms;
	if (is_there(restore, row, meter->own_id, time_ms))
		return;
	statement = store_query(
		history, sql, restore->next_id++, meter->own_id, time_ms,
		restore->clock.own_id,
		own_decoding(restore, sqlite3_column_int64(row, ROW_DECODING)),
		own_warning(restore, sqlite3_column_int64(row, ROW_WARNING)));
	for (int i = ROW_DATA; i < ROW_COLUMNS; i++)
		sqlite3_bind_value(statement, i + 1,
				   sqlite3_column_value(row, i));
	store_step(history, statement);
	restore->counts->added++;
	if (meter->overlaps || restore->clock.shift_ms)
		marks_postpone(history, meter->own_id, time_ms, time_ms);
}

static void add_readings(struct restore *restore)
{
	struct history *history = restore->history;
	sqlite3_stmt *rows = store_query(
		restore->backup,
		"SELECT id, meter, time_ms, clock, decoding, warning, data, behind_ms, doubtful,"
		" iif(imported, imported, ?), step, counters, longer, uptime_ms, synchronised"
		" FROM readings ORDER BY id",
		ORIGIN_BACKUP);
	bool more = store_step(restore->backup, rows);

	while (more && !history->failure) {
		store_begin(history);
		restore->next_id = writer_next_id(history);
		for (int i = 0; more && i < BATCH; i++) {
			add_reading(restore, rows);
			restore->counts->readings++;
			more = store_step(restore->backup, rows);
		}
		store_end(history);
		store_pause();
	}
}

/* Where the backup's readings meet those that were here, and where it had no marks. */
static void complete_marks(struct restore *restore,
			   const struct source_meter *meter)
{
	struct history *history = restore->history;
	struct marks_range range;

	store_begin(history);
	marks_update(history, meter->own_id, meter->from_ms);
	marks_update(history, meter->own_id, meter->to_ms);
	if (marks_missing(restore->backup, meter->id, &range))
		marks_postpone(history, meter->own_id, range.from_ms,
			       range.to_ms);
	store_end(history);
}

int history_restore(struct history *history, struct history *backup,
		    struct restored *restored)
{
	struct restore restore = { history, backup, .counts = restored };

	*restored = (struct restored){ 0 };
	store_begin(backup);
	add_meters(&restore);
	add_readings(&restore);
	for (size_t i = 0; i < restore.meter_count; i++)
		complete_marks(&restore, &restore.meters[i]);
	if (store_end(backup))
		store_fail(
			history, SQLITE_IOERR,
			"%s is damaged; the readings before the damage are restored",
			backup->path);
	while (marks_catch_up(history))
		store_pause();
	store_sync(history);
	entry_release(&restore.entry);
	free(restore.meters);
	return store_end(history);
}
