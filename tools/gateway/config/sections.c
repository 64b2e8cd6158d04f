// SPDX-License-Identifier: MIT
/* From a header to its section, and from a key to the function that sets it. */

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "keys.h"
#include "labels.h"

#define SHORT_LINE_MAX 255
#define EXTENSION_MAX 5

#define SECTION_ROW(name, built) \
	{ #name, #built, (built) ? &name##_section : NULL },

const struct section_row section_rows[SECTION_COUNT] = { SECTIONS(
	SECTION_ROW) };

const void *config_settings(const struct config *config,
			    const struct section *section)
{
	for (size_t i = 0; i < SECTION_COUNT; i++)
		if (section_rows[i].section == section)
			return config->sections[i].settings;
	return NULL;
}

static void unknown_section(struct loader *loader)
{
	char kinds[256] = "[bus NAME], [meter NAME]", header[32];

	for (size_t i = 0; i < SECTION_COUNT; i++) {
		snprintf(header, sizeof(header), "[%s]", section_rows[i].kind);
		append_item(kinds, sizeof(kinds), header);
	}
	mistake(loader, "expected %s", kinds);
}

static void open_listed(struct loader *loader, size_t index, const char *name)
{
	const struct section_row *row = &section_rows[index];
	struct config *config = loader->config;

	if (!row->section) {
		mistake(loader,
			"expected no [%s]: this mbusctl was built without it (%s=0)",
			row->kind, row->feature);
	} else if (*name) {
		mistake(loader, "expected no name in the header [%s]",
			row->kind);
	} else if (config->sections[index].settings) {
		config_repeated(loader, config->sections[index].line);
	} else {
		loader->kind = row->kind;
		if (row->section->for_readers || !loader->options.to_read)
			loader->keys = row->section->keys;
		loader->settings = output_need(calloc(1, row->section->size));
		config->sections[index].line = loader->file.line;
		config->sections[index].settings = loader->settings;
	}
}

void config_open_section(struct loader *loader, const char *kind,
			 const char *name)
{
	size_t index = 0;

	loader->keys_seen = 0;
	loader->keys = NULL;
	if (!kind)
		return;
	while (index < SECTION_COUNT &&
	       strcasecmp(kind, section_rows[index].kind) != 0)
		index++;

	if (index < SECTION_COUNT)
		open_listed(loader, index, name);
	else if (!strcasecmp(kind, "bus"))
		loader->keys = config_add_bus(loader, name) ? bus_keys : NULL;
	else if (!strcasecmp(kind, "meter"))
		loader->keys = config_add_meter(loader, name) ? meter_keys :
								NULL;
	else
		unknown_section(loader);
}

static void unknown_key(struct loader *loader, const char *key)
{
	char names[512] = "";

	for (const struct key *row = loader->keys; row->name; row++)
		append_item(names, sizeof(names), row->name);
	if (loader->keys == meter_keys)
		append_item(names, sizeof(names), "label_NAME");
	if (*names)
		mistake(loader, "unknown key '%s'; expected one of: %s", key,
			names);
	else
		mistake(loader,
			"expected a header such as [bus main] or [meter kitchen] before '%s'",
			key);
}

static bool ends_as_file_name(const char *text)
{
	const char *dot = strrchr(text, '.');
	size_t len = 0;

	while (dot && isalpha((unsigned char)dot[1 + len]))
		len++;
	return len && len <= EXTENSION_MAX && !dot[1 + len];
}

/*
 * "log.csv #new" and "mbus # as before" have comments. "Block #2", "Block # 2"
 * and "Block # north.csv" may not.
 */
static bool is_surely_comment(const char *value, const char *remark)
{
	const char *words = remark + strspn(remark, " #");
	bool one_word = !strchr(words, ' ');

	if (!*words || !strcmp(value, "-") || means_yes(value) ||
	    means_no(value))
		return true;
	if (ends_as_file_name(value))
		return !ends_as_file_name(words) ||
		       !(one_word || isdigit((unsigned char)*remark));
	return words > remark && !ends_as_file_name(words) &&
	       !(one_word && isdigit((unsigned char)*words));
}

/* As in "Block ;2.csv". */
static bool completes_file_name(const char *value, const char *comment)
{
	const char *words = comment + strspn(comment, " ");

	return strcmp(value, "-") != 0 && !ends_as_file_name(value) &&
	       !strchr(words, ' ') && ends_as_file_name(words);
}

void config_take_key(struct loader *loader, const char *key, char *value)
{
	const char *remark = loader->file.remark;
	const char *comment = loader->file.comment;
	const struct key *row = loader->keys;
	uint64_t bit;

	if (!row)
		return;
	if (row == meter_keys && label_of_key(key)) {
		config_take_label(loader, key, value);
		return;
	}
	while (row->name && strcmp(row->name, key) != 0)
		row++;
	if (!row->name) {
		unknown_key(loader, key);
		return;
	}
	if (row->kind == KEY_NAME)
		ini_keep_remark(&loader->file, value);

	bit = 1ULL << (row - loader->keys);
	loader->key = row->name;
	if (loader->keys_seen & bit)
		mistake(loader, "%s: expected only once in a section", key);
	else if (!*value)
		mistake(loader, "%s: expected a value after the =", key);
	else if (row->kind != KEY_LIST &&
		 strlen(key) + 1 + strlen(value) > SHORT_LINE_MAX)
		mistake(loader, "expected a line of at most %d bytes",
			SHORT_LINE_MAX);
	else if (row->kind == KEY_TEXT && remark &&
		 !is_surely_comment(value, remark))
		mistake(loader,
			"%s: '#%.40s' may be a comment or a part of the value; put the whole value in quotes, or start the comment with ;",
			key, remark);
	else if (row->kind == KEY_TEXT && comment && !remark &&
		 completes_file_name(value, comment))
		mistake(loader,
			"%s: ';%.40s' may be a comment or a part of the value; put the whole value in quotes",
			key, comment);
	else
		row->set(loader, value);
	loader->keys_seen |= bit;
}
