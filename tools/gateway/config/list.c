// SPDX-License-Identifier: MIT
/* [meters]: each row of the list is taken as a [meter] section would be. */

#include <errno.h>
#include <string.h>
#include <strings.h>

#include "common/list/meter-list.h"
#include "keys.h"
#include "list.h"

#define ID_DIGITS 8

struct list_config {
	const char *path;
};

const char *config_list_path(const struct config *config)
{
	const struct list_config *list = config_settings(config,
							 &meters_section);

	return list ? list->path : NULL;
}

struct listed {
	struct loader *loader;
	const struct meter_list *list;
	size_t meter;
};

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
	    !same_text(meter_list_heading(row->list, "id"), "id"))
		return;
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
	take_identity(row);
	for (const struct key *key = meter_keys; key->name; key++)
		if (strcmp(key->name, "secondary") != 0 &&
		    get(row, key->name, value))
			config_take_key(loader, key->name, value);

	/* Lists give 0 for every meter that still has the address from its maker. */
	if (meter->has_secondary && !meter->decoding.address.primary)
		meter->has_address = false;
}

static void set_list(struct loader *loader, const char *value)
{
	struct list_config *list = loader->settings;

	list->path = value_path(loader, value);
}

static void finish(struct loader *loader)
{
	const char *path = loader->options.list ?:
				   config_list_path(loader->config);
	struct listed row = { .loader = loader };
	char error[METER_LIST_ERROR];
	struct meter_list *list;

	if (!path) {
		mistake(loader, "expected 'list = FILE' in [meters]");
		return;
	}
	list = meter_list_read(path, error);
	if (!list && errno == ENOENT &&
	    loader->config->sections[SECTION_OF_web].settings) {
		if (!loader->options.to_read)
			complain(
				"%s does not exist yet; the page makes it when a meter is added",
				path);
		return;
	}
	config_speak_of_list(loader, true);
	if (!list)
		config_mistake(loader, 0, "%s", error);
	row.list = list;
	loader->file.remark = NULL;
	for (; list && row.meter < meter_list_count(list) && !loader->file.stop;
	     row.meter++) {
		loader->file.line = meter_list_row(list, row.meter);
		take_row(&row);
	}
	config_speak_of_list(loader, false);
	meter_list_free(list);
}

static const struct key keys[] = {
	{ "list", set_list, KEY_TEXT },
	{ 0 },
};

const struct section meters_section = {
	.keys = keys,
	.size = sizeof(struct list_config),
	.finish = finish,
	.for_readers = true,
};
