// SPDX-License-Identifier: MIT
/* [meters]: each row of the list is taken as a [meter] section would be. */

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "common/list/meter-list.h"
#include "common/list/words.h"
#include "keys.h"
#include "labels.h"
#include "list.h"
#include "paths.h"

struct list_config {
	const char *path;
	const char *tenancies;
};

/*
 * The keys that lists could have when they came. A column with the name of any
 * other key may be older than that key, and mean something else.
 */
static const char *const first_keys[] = {
	"address",  "secondary",       "bus",		"interval",
	"baud",	    "window",	       "wakeup",	"key",
	"key_file", "profile",	       "max_telegrams", "application_reset",
	"subcode",  "broadcast_reset", "modbus_keys",	"modbus_unit",
};

/* Headings under which lists give the ratio of a transformer. */
static const char *const ratio_headings[] = {
	"wandlerfaktor", "faktor",  "factor",
	"ratio",	 "ctratio", "wandlerverhaeltnis",
};

static bool is_among(const char *word, const char *const *words, size_t count)
{
	while (count && strcmp(word, words[count - 1]) != 0)
		count--;
	return count;
}

static const char *key_of_heading(const char *heading)
{
	static const char *const own_keys[] = { "name", "id" };
	char folded[WORD_MAX], word[WORD_MAX];
	const char *meant = words_key(words_fold(heading, folded));

	for (size_t i = 0; i < ARRAY_SIZE(own_keys); i++)
		if (!strcmp(meant, own_keys[i]))
			return own_keys[i];
	for (const struct key *key = meter_keys; key->name; key++)
		if (!strcmp(meant, words_fold(key->name, word)))
			return key->name;
	return NULL;
}

bool config_is_list_heading(const char *heading)
{
	return key_of_heading(heading);
}

const char *config_list_key(const struct meter_list *list, size_t column)
{
	char title[METER_LIST_CELL];

	return key_of_heading(meter_list_title(list, column, title));
}

const char *config_tenancies_path(const struct config *config)
{
	const struct list_config *list = config_settings(config,
							 &meters_section);

	return list ? list->tenancies : NULL;
}

const char *config_list_path(const struct config *config)
{
	const struct list_config *list = config_settings(config,
							 &meters_section);

	return list ? list->path : NULL;
}

struct list_column {
	char title[METER_LIST_CELL];
	const char *key; /* NULL if it is a label's */
	bool unused; /* its key has not taken the cell of this row */
	bool has_label;
	size_t label;
	/* The rows in which it looks like a ratio that nothing applies. */
	bool is_ratio;
	unsigned int first_ratio_row, ratio_rows;
};

struct listed {
	struct loader *loader;
	const struct meter_list *list;
	size_t meter;
	struct list_column *columns;
};

/* Makes the row's cells for @key labels. */
static void leave_unused(const struct listed *row, const char *key)
{
	for (size_t i = 0; i < meter_list_width(row->list); i++)
		if (same_text(row->columns[i].key, key))
			row->columns[i].unused = true;
}

/* Returns whether the cell has a value that can be used. */
static bool get(const struct listed *row, const char *key,
		char value[METER_LIST_CELL])
{
	const char *wrong = meter_list_get(row->list, row->meter, key, value);
	char safe[METER_LIST_CELL];

	if (!wrong && strcmp(safe_text(value, safe, sizeof(safe)), value) != 0)
		wrong = "expected text without control characters";
	if (wrong)
		mistake(row->loader, "%s%s%s: %s", key, *value ? " " : "",
			value, wrong);
	return !wrong && *value;
}

/*
 * Beside a secondary address, a "Zählernummer" is the number on the housing,
 * which need not be the ID.
 */
static void take_identity(const struct listed *row)
{
	char id[METER_LIST_CELL], secondary[METER_LIST_CELL];
	bool has_secondary = get(row, "secondary", secondary);
	struct meterbus_address address;

	if (has_secondary)
		config_take_key(row->loader, "secondary", secondary);
	if (has_secondary &&
	    !same_text(meter_list_heading(row->list, "id"), "id")) {
		leave_unused(row, "id");
		return;
	}
	if (!get(row, "id", id))
		return;
	if (meterbus_address_parse(id, &address) || strlen(id) < ID_DIGITS)
		mistake(row->loader,
			"id: expected an ID of 8 digits or a secondary address of 16, not '%s'",
			id);
	else if (!has_secondary)
		config_take_key(row->loader, "secondary", id);
	else if (strncasecmp(id, secondary, ID_DIGITS) != 0)
		mistake(row->loader,
			"expected id and secondary to name one meter, but %s cannot be %s",
			id, secondary);
}

static void take_cell(const struct listed *row, const char *key)
{
	struct loader *loader = row->loader;
	const struct meter_config before = *last_meter(loader);
	unsigned int warnings = loader->warnings;
	char value[METER_LIST_CELL];

	loader->lenient = !is_among(key, first_keys, ARRAY_SIZE(first_keys));
	if (get(row, key, value))
		config_take_key(loader, key, value);
	if (loader->lenient && loader->warnings != warnings) {
		*last_meter(loader) = before;
		leave_unused(row, key);
	}
	loader->lenient = false;
}

/* Two columns with one heading are two labels, as in "Note" and "Note 2". */
static void add_label(const struct listed *row, struct list_column *column)
{
	const struct config *config = row->loader->config;
	const char *title = label_of_key(column->title) ?: column->title;
	char name[METER_LIST_CELL + 16];
	unsigned int number = 1;

	snprintf(name, sizeof(name), "%s", title);
	for (size_t i = 0; i < meter_list_width(row->list); i++) {
		const struct list_column *other = &row->columns[i];

		if (other->has_label &&
		    label_is_same(config->labels[other->label], name))
			snprintf(name, sizeof(name), "%s %u", title, ++number);
	}
	column->label = config_add_label(row->loader, name);
	column->has_label = true;
}

static void take_label(size_t index, const char *value, void *context)
{
	const struct listed *row = context;
	struct list_column *column = &row->columns[index];
	struct loader *loader = row->loader;
	struct meterbus_number ratio;

	if (!*column->title || (column->key && !column->unused))
		return;
	if (!column->has_label)
		add_label(row, column);
	config_set_label(loader, column->label, value);

	if (!column->is_ratio ||
	    last_meter(loader)->decoding.factor.magnitude ||
	    (text_to_factor(value, &ratio) && ratio.magnitude == 1 &&
	     !ratio.exponent))
		return;
	if (!column->ratio_rows++)
		column->first_ratio_row = loader->file.line;
}

static void take_row(const struct listed *row)
{
	struct loader *loader = row->loader;
	unsigned int mistakes = loader->mistakes;
	const struct meter_config *twin;
	char value[METER_LIST_CELL];
	struct meter_config *meter;

	/* Without a name, a wrong ID is reported by take_identity(). */
	if (!get(row, "name", value) && loader->mistakes == mistakes &&
	    meter_list_name(row->list, row->meter, value))
		snprintf(value, sizeof(value), "row %u", loader->file.line);
	if (loader->mistakes != mistakes)
		return;
	twin = config_meter(loader->config, value);
	if (twin) {
		mistake(loader,
			"expected a name of its own, but '%s' is in %s %u%s too",
			value, twin->listed ? "row" : "line", twin->line,
			twin->listed ? "" : " of the configuration");
		return;
	}
	config_open_section(loader, "meter", value);
	if (!loader->keys)
		return;

	meter = last_meter(loader);
	meter->listed = true;
	meter->decoding.profile = "auto";
	for (size_t i = 0; i < meter_list_width(row->list); i++)
		row->columns[i].unused = false;
	take_identity(row);
	for (const struct key *key = meter_keys; key->name; key++)
		if (strcmp(key->name, "secondary") != 0)
			take_cell(row, key->name);
	meter_list_cells(row->list, row->meter, take_label, (void *)row);

	/* Lists give 0 for every meter that still has the address from its maker. */
	if (meter->has_secondary && !meter->decoding.address.primary)
		meter->has_address = false;
}

static void set_list(struct loader *loader, const char *value)
{
	struct list_config *list = loader->settings;

	list->path = value_path(loader, value);
}

static void set_tenancies(struct loader *loader, const char *value)
{
	struct list_config *list = loader->settings;

	list->tenancies = value_path(loader, value);
}

static void take_columns(const struct listed *row)
{
	for (size_t i = 0; i < meter_list_width(row->list); i++) {
		struct list_column *column = &row->columns[i];
		char word[WORD_MAX];

		meter_list_title(row->list, i, column->title);
		column->key = key_of_heading(column->title);
		column->is_ratio = is_among(words_fold(column->title, word),
					    ratio_headings,
					    ARRAY_SIZE(ratio_headings));
		if (!column->key && *column->title)
			add_label(row, column);
	}
}

/* The ratio cannot simply be applied, since the meter may know it. */
static void warn_of_ratio(struct loader *loader,
			  const struct list_column *column)
{
	char *text = new_text("the column '%s' is not applied to %u meter%s",
			      column->title, column->ratio_rows,
			      column->ratio_rows == 1 ? "" : "s");

	config_warn(
		loader, column->first_ratio_row, text,
		". If a meter does not know the ratio of its transformer, put that into a column multiply_by; if it does, put 1 there");
	free(text);
}

static void take_list(struct loader *loader, const struct meter_list *list)
{
	size_t width = meter_list_width(list);
	struct listed row = {
		.loader = loader,
		.list = list,
		.columns = output_need(calloc(width, sizeof(*row.columns))),
	};

	loader->file.remark = NULL;
	take_columns(&row);
	for (; row.meter < meter_list_count(list) && !loader->file.stop;
	     row.meter++) {
		loader->file.line = meter_list_row(list, row.meter);
		take_row(&row);
	}
	/* However many cells did not fit, this must be seen. */
	loader->warnings = 0;
	for (size_t i = 0; i < width && !loader->options.to_read; i++)
		if (row.columns[i].ratio_rows)
			warn_of_ratio(loader, &row.columns[i]);
	free(row.columns);
}

static void finish(struct loader *loader)
{
	const char *path = loader->options.list ?:
				   config_list_path(loader->config);
	const struct meter_list *draft = loader->options.draft;
	struct meter_list *list = NULL;
	char error[METER_LIST_ERROR];

	if (!path) {
		if (!config_tenancies_path(loader->config))
			mistake(loader, "expected 'list = FILE' in [meters]");
		return;
	}
	if (!draft)
		list = meter_list_read(path, error);
	if (!draft && !list && errno == ENOENT && config_has_folder(path) &&
	    loader->config->sections[SECTION_OF_web].settings) {
		if (!loader->options.to_read)
			complain(
				"%s does not exist yet; the page makes it when a meter is added",
				path);
		return;
	}
	config_speak_of_list(loader, true);
	if (draft || list)
		take_list(loader, draft ?: list);
	else
		config_mistake(loader, 0, "%s", error);
	config_blame_file(loader, path);
	config_speak_of_list(loader, false);
	meter_list_free(list);
}

static const struct key keys[] = {
	{ "list", set_list, KEY_TEXT },
	{ "tenancies", set_tenancies, KEY_TEXT },
	{ 0 },
};

const struct section meters_section = {
	.keys = keys,
	.size = sizeof(struct list_config),
	.finish = finish,
	.for_readers = true,
};
