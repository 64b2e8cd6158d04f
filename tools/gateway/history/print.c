// SPDX-License-Identifier: MIT
/* Stored readings as they are. */

#include <string.h>

#include "entry.h"
#include "query.h"

/* clang-format off */
static const struct column json_columns[] = {
	{ "key", "KEY", 32 },
	{ "value", "VALUE", -16 },
	{ "unit", "UNIT", 0 },
	{ 0 },
};

/* clang-format on */

/* What was imported and could not be made into telegrams again. */
static void print_json(struct output *out, struct json_object *json)
{
	struct json_object *records = json_object_object_get(json, "records");
	char name[VALUE_TEXT], time[VALUE_TEXT];

	if (out->writer == &json_writer) {
		output_row(out, NULL, json);
		return;
	}
	if (out->writer == &csv_writer) {
		csv_readout_of_json(out, json);
		return;
	}
	fprintf(out->file, "%s%s: imported\ntime: %s\n",
		out->started ? "\n" : "",
		safe_text(member_text(json, "name"), name, sizeof(name)),
		safe_text(member_text(json, "time"), time, sizeof(time)));
	out->started = true;
	for (size_t i = 0; i < json_object_array_length(records); i++) {
		fputs("  ", out->file);
		output_row(out, json_columns,
			   json_object_array_get_idx(records, i));
	}
}

/*
 * The order is settled first, in a table of our own. A reader who stops for a
 * day then holds no snapshot that would make the poller's log grow.
 */
static void choose(struct history *history, const struct selection *selection)
{
	store_run(history, "DROP TABLE IF EXISTS temp.chosen");
	store_run(history, "DROP TABLE IF EXISTS temp.named");
	store_run(history, "CREATE TEMP TABLE named (meter INTEGER)");
	store_run(history, "CREATE TEMP TABLE chosen (reading INTEGER)");
	store_begin(history);
	for (size_t i = 0; i < selection->count; i++)
		store_run(history, "INSERT INTO named VALUES (?)",
			  store_meter(history, selection->names[i], false));
	store_run(
		history,
		"INSERT INTO chosen SELECT id FROM readings WHERE meter IN named"
		" AND doubtful IN (0, 1) AND time_ms >= ? AND time_ms < ?"
		" ORDER BY time_ms + behind_ms, id",
		selection->from_ms,
		selection->to_ms + selection->to_is_instant);
	store_end(history);
}

static void print_chosen(struct history *history, struct output *out)
{
	static const char sql[] = ENTRIES
		"WHERE r.id = (SELECT reading FROM chosen WHERE rowid = ?)";
	int64_t count = store_number(
		history, store_query(history, "SELECT count(*) FROM chosen"),
		0);

	for (int64_t i = 1; i <= count && !history->failure && !out->error;
	     i++) {
		sqlite3_stmt *row = store_query(history, sql, i);
		struct json_object *json;
		struct reading *reading;

		/* It may have been thinned out meanwhile. */
		if (!store_step(history, row))
			continue;
		reading = entry_reading(history, row);
		json = reading ? NULL : entry_decode(history, row);
		sqlite3_reset(row);
		if (reading)
			output_named_readout(out, reading->name,
					     history->readout);
		else if (json)
			print_json(out, json);
		reading_put(reading);
		json_object_put(json);
	}
}

int history_print(struct history *history, const struct history_query *query,
		  struct output *out)
{
	struct selection selection;
	int status = query_select(history, query, &selection);

	if (!status) {
		choose(history, &selection);
		print_chosen(history, out);
		status = store_end(history);
	}
	query_release(&selection);
	return status;
}
