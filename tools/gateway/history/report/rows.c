// SPDX-License-Identifier: MIT
/* The rows of a report, in each format. */

#include <stdlib.h>
#include <string.h>

#include "gateway/config/labels.h"
#include "gateway/decimal.h"
#include "rows.h"

/* clang-format off */
static const char *const source_words[] = {
	[SOURCE_READING] = "reading",
	[SOURCE_LOGGER] = "logger",
	[SOURCE_STORED] = "stored",
};

/* clang-format on */

static int widest(int width, const char *text)
{
	return text_width(text) > width ? text_width(text) : width;
}

void rows_begin(struct rows *rows, const struct selection *selection,
		const struct tenancies *tenancies)
{
	bool spreadsheet = rows->out->spreadsheet;
	bool stored = rows->options->stored;
	int name_width = 4, tenant_width = 6;

	for (size_t i = 0; i < selection->count; i++)
		name_width = widest(name_width, selection->names[i]);
	for (size_t i = 0; i < tenancies->count; i++)
		tenant_width = widest(tenant_width, tenancies->at[i].tenant);

	const struct {
		struct column column;
		bool shown;
	} all[] = {
		{ { "name", "NAME", name_width }, true },
		{ { .key = "id" }, spreadsheet },
		{ { .key = "labels" }, spreadsheet },
		{ { "tenant", "TENANT", tenant_width },
		  rows->options->tenancies },
		{ { "key", "KEY", 25 }, true },
		{ { "unit", "UNIT", 4 }, true },
		{ { "from", "FROM", 16 }, true },
		{ { "to", "TO", 16 }, true },
		{ { "start", "START", -12 }, true },
		{ { "end", "END", -12 }, true },
		{ { "start_time", "START TIME", 16 }, true },
		{ { "end_time", "END TIME", 16 }, true },
		{ { "start_source", "START SOURCE", 12 }, stored },
		{ { "end_source", "END SOURCE", 10 }, stored },
		{ { "consumption", "CONSUMPTION", -12 }, true },
		{ { "notes", "NOTES", 0 }, true },
	};
	struct column columns[ARRAY_SIZE(all) + 1] = { 0 }, *next = columns;

	for (size_t i = 0; i < ARRAY_SIZE(all); i++)
		if (all[i].shown)
			*next++ = all[i].column;
	rows->columns = labels_in_columns(rows->config, columns);
}

int rows_unit(const struct rows *rows, const char **unit)
{
	return rows->out->spreadsheet && *unit ? decimal_unit_for_people(unit) :
						 0;
}

static void add(struct json_object *object, const char *key,
		struct json_object *value)
{
	json_object_object_add_ex(object, key, value,
				  JSON_C_OBJECT_ADD_KEY_IS_NEW |
					  JSON_C_OBJECT_KEY_IS_CONSTANT);
}

static struct json_object *number(bool known, struct meterbus_number value,
				  int exponent)
{
	value.exponent -= exponent;
	return known ? number_to_json(&value) : NULL;
}

static bool is_for_people(const struct rows *rows)
{
	return rows->out->writer == &table_writer || rows->out->spreadsheet;
}

/* Programs get a reading's time as its JSON has it, so that they can find it. */
static struct json_object *time_of(const struct rows *rows,
				   const struct boundary_value *value)
{
	char text[CALENDAR_TEXT];

	if (!value->known)
		return NULL;
	return text_to_json(is_for_people(rows) ?
				    local_time_text(value->time_ms, text) :
				    iso_time_text(value->time_ms, text));
}

static struct json_object *source_of(const struct boundary_value *value)
{
	return value->known ? text_to_json(source_words[value->source]) : NULL;
}

void report_period_text(int64_t from_ms, int64_t to_ms,
			char from[CALENDAR_TEXT], char to[CALENDAR_TEXT])
{
	bool whole_days = calendar_start(from_ms, PERIOD_DAY) == from_ms &&
			  calendar_start(to_ms, PERIOD_DAY) == to_ms;

	local_time_text(from_ms, from);
	local_time_text(to_ms - whole_days, to);
	if (whole_days) {
		from[strcspn(from, " ")] = '\0';
		to[strcspn(to, " ")] = '\0';
	}
}

static void add_period(const struct rows *rows, struct json_object *object,
		       const struct amount *amount)
{
	char from[CALENDAR_TEXT], to[CALENDAR_TEXT];

	if (rows->out->spreadsheet) {
		report_period_text(amount->from_ms, amount->to_ms, from, to);
	} else if (is_for_people(rows)) {
		local_time_text(amount->from_ms, from);
		local_time_text(amount->to_ms, to);
	} else {
		calendar_text(amount->from_ms, from);
		calendar_text(amount->to_ms, to);
	}
	add(object, "from", text_to_json(from));
	add(object, "to", text_to_json(to));
}

void rows_print(const struct rows *rows, const struct row *row)
{
	struct json_object *object = output_need(json_object_new_object());
	const struct amount *amount = row->amount;
	const struct boundary_value *start = &amount->start;
	const struct boundary_value *end = &amount->end;
	const char *unit = row->unit;
	int exponent = rows_unit(rows, &unit);

	add(object, "name", text_to_json(row->name));
	add(object, "key", text_to_json(row->key));
	add(object, "unit", text_to_json(unit));
	add_period(rows, object, amount);
	add(object, "start", number(start->known, start->number, exponent));
	add(object, "end", number(end->known, end->number, exponent));
	add(object, "start_time", time_of(rows, start));
	add(object, "end_time", time_of(rows, end));
	add(object, "consumption",
	    number(amount->has_consumption, amount->consumption, exponent));
	add(object, "notes", json_object_get(amount->notes));
	add(object, "start_source", source_of(start));
	add(object, "end_source", source_of(end));
	add(object, "id", text_to_json(row->id));
	add(object, "labels",
	    labels_to_json(rows->config,
			   config_meter(rows->config, row->name)));
	if (rows->options->tenancies)
		add(object, "tenant", text_to_json(row->tenant));
	output_put_row(rows->out, rows->columns, object);
}
