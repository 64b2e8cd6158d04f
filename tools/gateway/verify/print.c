// SPDX-License-Identifier: MIT
/* The record of a check as a table, JSON, CSV or a spreadsheet. */

#include <stdlib.h>
#include <string.h>

#include "gateway/config/labels.h"
#include "gateway/decimal.h"
#include "gateway/history/calendar.h"
#include "gateway/history/settings.h"
#include "gateway/local-time.h"
#include "verify.h"

/* A cell that is longer makes only its own row wider. */
#define WIDTH_MAX 40

/* clang-format off */
static const struct column table_columns[] = {
	{ "result", "RESULT", 1 },
	{ "name", "NAME", 1 },
	{ "id", "ID", 1 },
	{ "labels", "", 1 },
	{ "bus", "BUS", 1 },
	{ "model", "MODEL", 1 },
	{ "address", "ADDRESS", -1 },
	{ "baud", "BAUD", -1 },
	{ "value", "VALUE", -1 },
	{ "unit", "UNIT", 1 },
	{ "time", "TIME", 1 },
	{ "status", "STATUS", 1 },
	{ "note", "NOTE", 0 },
	{ 0 },
};

static const struct column csv_columns[] = {
	{ .key = "name" }, { .key = "id" }, { .key = "labels" }, { .key = "bus" },
	{ .key = "manufacturer" }, { .key = "medium" }, { .key = "model" },
	{ .key = "address" }, { .key = "baud" },
	{ .key = "key" }, { .key = "value" }, { .key = "unit" },
	{ .key = "status" }, { .key = "time" }, { .key = "result" },
	{ .key = "similar" }, { .key = "other" }, { .key = "note" },
	{ 0 },
};

/* clang-format on */

static const char *text_of(struct json_object *object, const char *key)
{
	return json_object_get_string(json_object_object_get(object, key));
}

static void add_main_value(struct json_object *row, bool for_people)
{
	struct json_object *record = json_object_object_get(row, "main");
	const char *unit = text_of(record, "unit");
	struct meterbus_number number;

	if (!decimal_parse(text_of(record, "value") ?: "", &number))
		return;
	/* JSON has 8745 kWh as 8745000, and those zeros are no decimals. */
	for (; number.exponent >= 0 && number.magnitude &&
	       !(number.magnitude % 10);
	     number.exponent++)
		number.magnitude /= 10;
	if (for_people && unit)
		number.exponent -= decimal_unit_for_people(&unit);
	row_add_text(row, "key", text_of(record, "key"));
	json_object_object_add(row, "value", number_to_json(&number));
	row_add_text(row, "unit", unit);
}

/* Few meters have a model that is known, and a table has no room for more. */
static void fill_in_model(struct json_object *row)
{
	const char *maker = text_of(row, "manufacturer");
	char *text;

	if (text_of(row, "model"))
		return;
	text = new_text("%s%s%s", maker ?: "", maker ? " " : "",
			text_of(row, "medium") ?: "");
	row_add_text(row, "model", text);
	free(text);
}

static struct json_object *row_for(const struct output *out,
				   const struct verify_row *source)
{
	struct json_object *row = output_need(json_tokener_parse(source->json));
	bool for_people = out->spreadsheet || out->writer == &table_writer;
	char time[LOCAL_TIME_TEXT];

	add_main_value(row, for_people);
	if (for_people)
		row_add_text(row, "time",
			     local_time_text(source->time_ms, time));
	if (out->writer == &table_writer)
		fill_in_model(row);
	return row;
}

static void widen(struct column *column, const char *text)
{
	int width = (int)sooner_ms(text_width(text), WIDTH_MAX);

	if (column->width && width > abs(column->width))
		column->width = column->width < 0 ? -width : width;
}

static void fit_columns(struct column *columns, const struct output *out,
			const struct verify_record *record)
{
	char text[VALUE_TEXT];

	for (struct column *c = columns; c->key; c++) {
		c->width = c->width ?: column_label(c) != NULL;
		widen(c, c->title);
	}
	for (size_t i = 0; i < record->count; i++) {
		struct json_object *row = row_for(out, &record->rows[i]);

		for (struct column *c = columns; c->key; c++)
			widen(c, cell_text(column_value(c, row), text));
		json_object_put(row);
	}
}

static void remove_column(struct column *columns, const char *key)
{
	while (strcmp(columns->key, key) != 0)
		columns++;
	for (; columns->key; columns++)
		columns[0] = columns[1];
}

void verify_print(struct output *out, const struct config *config,
		  const struct verify_record *record)
{
	bool is_table = out->writer == &table_writer;
	struct column *columns = labels_in_columns(
		config, is_table ? table_columns : csv_columns);

	if (WITH_HISTORY)
		calendar_use(history_settings(config)->timezone);
	if (is_table && config->bus_count == 1)
		remove_column(columns, "bus");
	if (is_table)
		fit_columns(columns, out, record);
	for (size_t i = 0; i < record->count; i++) {
		struct json_object *row = row_for(out, &record->rows[i]);

		output_put_row(out, columns, row);
	}
	free(columns);
}
