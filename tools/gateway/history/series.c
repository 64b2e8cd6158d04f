// SPDX-License-Identifier: MIT
/* One value of a meter over time, with few enough points to plot. */

#include <string.h>

#include "entry.h"
#include "gateway/decimal.h"

struct point {
	int64_t time_ms;
	struct meterbus_number number;
	char unit[VALUE_TEXT];
};

/* The part of the range that is being read. */
struct part {
	const struct history_series *series;
	int64_t time_ms; /* of the current reading */
	bool has_points;
	struct point least, greatest;
};

static void set_point(struct point *point, int64_t time_ms,
		      const struct meterbus_record *record)
{
	point->time_ms = time_ms;
	point->number = record->number;
	snprintf(point->unit, sizeof(point->unit), "%s", record->unit);
}

static void take_record(const struct meterbus_record *record, void *context)
{
	struct part *part = context;

	if (strcmp(record->key, part->series->key) != 0)
		return;
	if (!part->has_points ||
	    decimal_compare(record->number, part->least.number) < 0)
		set_point(&part->least, part->time_ms, record);
	if (!part->has_points ||
	    decimal_compare(record->number, part->greatest.number) > 0)
		set_point(&part->greatest, part->time_ms, record);
	part->has_points = true;
}

static void end_part(struct part *part)
{
	const struct history_series *series = part->series;
	bool falls = part->greatest.time_ms < part->least.time_ms;
	const struct point *first = falls ? &part->greatest : &part->least;
	const struct point *second = falls ? &part->least : &part->greatest;

	if (!part->has_points)
		return;
	series->point(first->time_ms, &first->number, first->unit,
		      series->context);
	if (decimal_compare(first->number, second->number))
		series->point(second->time_ms, &second->number, second->unit,
			      series->context);
	part->has_points = false;
}

int history_series(struct history *history, const struct history_series *series)
{
	static const char sql[] = ENTRIES
		"WHERE meter = ? AND doubtful = 0 AND time_ms BETWEEN ? AND ? ORDER BY time_ms";
	int64_t from_ms = series->from_ms > 0 ? series->from_ms : 0;
	int64_t to_ms = sooner_ms(series->to_ms, ALL_TIME_MS);
	struct part part = { .series = series };
	int64_t meter, part_ms, end_ms = from_ms;
	sqlite3_stmt *rows;

	if (to_ms < from_ms || !series->points_max)
		return store_wrong(history, "the range is empty");
	part_ms = (to_ms - from_ms) / (int64_t)series->points_max + 1;
	store_begin(history);
	meter = store_meter(history, series->name, false);
	rows = store_query(history, sql, meter, from_ms, to_ms);
	while (store_step(history, rows)) {
		struct json_object *json;

		part.time_ms = sqlite3_column_int64(rows, COLUMN_TIME);
		if (part.time_ms >= end_ms) {
			end_part(&part);
			end_ms += ((part.time_ms - end_ms) / part_ms + 1) *
				  part_ms;
		}
		json = entry_decode(history, rows);
		if (!history->failure)
			entry_numbers(history, json, take_record, &part);
		json_object_put(json);
		if (!series->extremes)
			rows = store_query(history, sql, meter, end_ms, to_ms);
	}
	end_part(&part);
	return store_end(history);
}
