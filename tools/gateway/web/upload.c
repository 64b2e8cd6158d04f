// SPDX-License-Identifier: MIT
/* A whole new meter list, and what it would change. */

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "gateway/config/keys.h"
#include "handlers.h"
#include "list.h"

#define VERSION_TEXT 20

struct row {
	char *name;
	char *meter; /* its bus, and its ID or else its address */
	uint32_t name_hash, meter_hash;
	struct json_object *cells; /* by key, or by a label's heading */
	struct row *partner; /* the same row in the other list, or NULL */
};

struct table {
	const struct meter_list *list;
	struct row *rows;
	size_t count;
	char **columns;
};

/* The columns with which a list names a file, or has more sent than a request. */
static const char *const guarded[] = { "key_file", "profile",
				       "application_reset", "subcode",
				       "broadcast_reset" };

static void take_cell(size_t column, const char *value, void *context)
{
	const struct table *table = context;

	if (*table->columns[column])
		row_add_optional(table->rows[table->count].cells,
				 table->columns[column], value);
}

/* Cells are compared as the gateway reads them, so that 4711 is 00004711. */
static const char *tidy_cell(const struct table *table, const char *key,
			     char value[METER_LIST_CELL])
{
	if (!meter_list_get(table->list, table->count, key, value))
		row_add_optional(table->rows[table->count].cells, key, value);
	return *value ? value : NULL;
}

static void take_row(struct table *table)
{
	char name[METER_LIST_CELL], cells[4][METER_LIST_CELL];
	struct row *row = &table->rows[table->count];
	const char *bus, *secondary, *id, *address;

	row->cells = json_object_new_object();
	meter_list_cells(table->list, table->count, take_cell, table);
	bus = tidy_cell(table, "bus", cells[0]);
	secondary = tidy_cell(table, "secondary", cells[1]);
	id = tidy_cell(table, "id", cells[2]);
	address = tidy_cell(table, "address", cells[3]);
	meter_list_name(table->list, table->count, name);
	row->name = new_text("%s", name);
	row->meter = new_text("%s/%s", bus ?: "",
			      secondary	      ?:
				      id      ?:
				      address ?:
						"");
	row->name_hash = hash_text(HASH_START, row->name);
	row->meter_hash = hash_text(HASH_START, row->meter);
	row_add_optional(row->cells, "name", name);
}

static struct table read_table(const struct meter_list *list)
{
	size_t width = meter_list_width(list);
	struct table table = {
		.list = list,
		.rows = output_need(
			calloc(meter_list_count(list) + 1, sizeof(struct row))),
		.columns = output_need(calloc(width + 1, sizeof(char *))),
	};
	char title[METER_LIST_CELL];

	for (size_t i = 0; i < width; i++)
		table.columns[i] = new_text(
			"%s", config_list_key(list, i) ?:
				      meter_list_title(list, i, title));
	for (; table.count < meter_list_count(list); table.count++)
		take_row(&table);
	return table;
}

static void free_table(struct table *table)
{
	for (size_t i = 0; i < table->count; i++) {
		free(table->rows[i].name);
		free(table->rows[i].meter);
		json_object_put(table->rows[i].cells);
	}
	for (char **column = table->columns; *column; column++)
		free(*column);
	free(table->columns);
	free(table->rows);
}

static void pair_rows(struct table *old, struct table *next, bool by_name,
		      bool by_meter)
{
	for (struct row *a = next->rows; a < next->rows + next->count; a++) {
		for (struct row *b = old->rows;
		     !a->partner && b < old->rows + old->count; b++) {
			if (b->partner ||
			    (by_name && (a->name_hash != b->name_hash ||
					 strcmp(a->name, b->name) != 0)) ||
			    (by_meter && (a->meter_hash != b->meter_hash ||
					  strcmp(a->meter, b->meter) != 0)))
				continue;
			a->partner = b;
			b->partner = a;
		}
	}
}

static void add_difference(struct json_object *cells, const char *column,
			   const char *old, const char *next)
{
	bool secret = !strcmp(column, "key");
	struct json_object *cell;

	if (same_text(old, next))
		return;
	cell = json_object_new_object();
	row_add_optional(cell, "column", column);
	row_add_optional(cell, "old", old && secret ? "(secret)" : old);
	row_add_optional(cell, "new", next && secret ? "(secret)" : next);
	json_object_array_add(cells, cell);
}

static void add_cleared(struct json_object *cells, struct json_object *old,
			struct json_object *next)
{
	json_object_object_foreach(old, column, value)
		if (!web_member(next, column))
			add_difference(cells, column,
				       json_object_get_string(value), NULL);
}

/* A new array. @old may be NULL. */
static struct json_object *differences(struct json_object *old,
				       struct json_object *next)
{
	struct json_object *cells = json_object_new_array();

	json_object_object_foreach(next, column, value)
		if (old || strcmp(column, "name") != 0)
			add_difference(cells, column, web_member(old, column),
				       json_object_get_string(value));
	if (old)
		add_cleared(cells, old, next);
	return cells;
}

/* Takes over @cells. */
static void add_change(struct json_object *changes, const char *name,
		       const char *kind, struct json_object *cells)
{
	struct json_object *change = json_object_new_object();

	row_add_optional(change, "name", name);
	row_add_optional(change, "change", kind);
	json_object_object_add(change, "cells", cells);
	json_object_array_add(changes, change);
}

static void describe(struct json_object *answer, const struct table *old,
		     const struct table *next)
{
	struct json_object *changes = json_object_new_array();
	size_t unchanged = 0;

	for (struct row *row = next->rows; row < next->rows + next->count;
	     row++) {
		const struct row *was = row->partner;
		struct json_object *cells = differences(was ? was->cells : NULL,
							row->cells);

		if (was && !json_object_array_length(cells)) {
			unchanged++;
			json_object_put(cells);
			continue;
		}
		add_change(changes, row->name,
			   !was				? "added" :
			   strcmp(was->name, row->name) ? "renamed" :
							  "changed",
			   cells);
	}
	for (struct row *row = old->rows; row < old->rows + old->count; row++)
		if (!row->partner)
			add_change(changes, row->name, "removed",
				   json_object_new_array());
	json_object_object_add(answer, "changes", changes);
	row_add_number(answer, "unchanged", (int64_t)unchanged);
}

static bool is_harmless(const char *key, const char *value)
{
	if (!strcmp(key, "profile"))
		return !strpbrk(value, "/.");
	return strstr(key, "_reset") && means_no(value);
}

static bool check_row(struct web_request *request, const struct row *row)
{
	struct json_object *old = row->partner ? row->partner->cells : NULL;

	for (size_t i = 0; i < ARRAY_SIZE(guarded); i++) {
		const char *value = web_member(row->cells, guarded[i]);

		if (value && !is_harmless(guarded[i], value) &&
		    !same_text(value, web_member(old, guarded[i])))
			return web_refuse_row(
				request, MHD_HTTP_FORBIDDEN, row->name,
				"nothing was saved: the page may not set %s, as the list does for '%s'; set it in the file on the gateway",
				guarded[i], row->name);
	}
	/* The configuration has the words for a row without a name. */
	return !*row->name || web_check_name(request, row->name);
}

static struct meter_list *read_upload(struct web_request *request)
{
	char path[32], error[METER_LIST_ERROR] = "the file is empty";
	struct meter_list *list = NULL;

	snprintf(path, sizeof(path), "/proc/self/fd/%d",
		 fileno(request->upload));
	if (fflush(request->upload) || ferror(request->upload))
		snprintf(error, sizeof(error),
			 "there is no room for it in /tmp");
	else if (ftell(request->upload) > 0)
		list = meter_list_read(path, error);
	if (!list)
		web_refuse(request, MHD_HTTP_BAD_REQUEST,
			   "nothing was saved: %s", error);
	return list;
}

static bool replace_list(struct web_request *request, struct web_edit *edit)
{
	const char *shown = web_argument(request, "version");
	struct meter_list *list;
	char version[VERSION_TEXT];
	struct table old, next;
	bool good = true;

	snprintf(version, sizeof(version), "%016" PRIx64, edit->version);
	if (shown && strcmp(shown, version) != 0)
		return web_refuse(
			request, MHD_HTTP_CONFLICT,
			"nothing was saved: the list has changed since the preview; choose the file again");
	list = read_upload(request);
	if (!list)
		return false;

	old = read_table(edit->list);
	next = read_table(list);
	/* A meter that keeps its ID is renamed; a name that gets another is replaced. */
	pair_rows(&old, &next, true, true);
	pair_rows(&old, &next, false, true);
	pair_rows(&old, &next, true, false);
	for (struct row *row = next.rows; good && row < next.rows + next.count;
	     row++) {
		good = check_row(request, row);
		if (row->partner && strcmp(row->partner->name, row->name) != 0)
			web_edit_rename(edit, row->partner->name, row->name);
	}
	row_add_optional(edit->context, "version", version);
	describe(edit->context, &old, &next);
	free_table(&old);
	free_table(&next);
	meter_list_free(edit->list);
	edit->list = list;
	return good;
}

static struct json_object *lines_to_json(char *text)
{
	struct json_object *lines = json_object_new_array();

	for (const char *line; (line = strsep(&text, "\n")) && *line;)
		json_object_array_add(lines, text_to_json(line));
	return lines;
}

void web_put_list(struct web_request *request)
{
	const char *preview = web_argument(request, "preview");
	struct json_object *answer = json_object_new_object();
	char *warnings;
	size_t size;
	struct web_edit edit = {
		.make = replace_list,
		.context = answer,
		.only_check = preview && !means_no(preview),
		.warnings = output_need(open_memstream(&warnings, &size)),
	};
	bool done;

	pthread_mutex_lock(&request->web->editing);
	done = web_edit_list(request, &edit);
	pthread_mutex_unlock(&request->web->editing);
	fclose(edit.warnings);
	json_object_object_add(answer, "warnings", lines_to_json(warnings));
	free(warnings);
	row_add_optional(answer, "result",
			 edit.only_check ? "preview" : "saved");
	if (done)
		web_put(request, answer);
	else
		json_object_put(answer);
}
