// SPDX-License-Identifier: MIT
/* Labels, from the keys label_NAME and the meter list's own columns. */

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "common/list/meter-list.h"
#include "keys.h"
#include "labels.h"

#define PREFIX "label_"
#define DIAERESIS "\u0308"

/* The C library knows letter case only in a locale, and we set none. */
static uint32_t fold(uint32_t c)
{
	if (c == ' ' || c == '-')
		return '_';
	if (c < 0x80)
		return tolower((int)c);
	/* Latin-1, Greek and Cyrillic capitals */
	if ((c >= 0xC0 && c <= 0xDE && c != 0xD7) ||
	    (c >= 0x391 && c <= 0x3AB) || (c >= 0x410 && c <= 0x42F))
		return c + 0x20;
	/* In Latin Extended-A, each capital is followed by its small letter. */
	if ((c >= 0x139 && c <= 0x148) || (c >= 0x179 && c <= 0x17E))
		return c + c % 2;
	return c >= 0x100 && c <= 0x177 ? c | 1 : c;
}

/* Some programs write an umlaut as its vowel and a combining mark. */
static uint32_t next_folded(const char **text)
{
	static const char vowels[] = "aou";
	static const uint32_t umlauts[] = U"äöü";
	uint32_t c = fold(next_character(text));
	const char *vowel = c < 0x80 ? strchr(vowels, (int)c) : NULL;

	if (!vowel || strncmp(*text, DIAERESIS, strlen(DIAERESIS)) != 0)
		return c;
	*text += strlen(DIAERESIS);
	return umlauts[vowel - vowels];
}

int label_compare(const char *a, const char *b)
{
	while (*a && *b) {
		uint32_t x = next_folded(&a);
		uint32_t y = next_folded(&b);

		if (x != y)
			return x < y ? -1 : 1;
	}
	return !!*a - !!*b;
}

bool label_is_same(const char *a, const char *b)
{
	return !label_compare(a, b);
}

char *labels_text(const struct config *config, char text[LABELS_TEXT])
{
	char names[LABELS_TEXT - 80] = "";

	for (size_t i = 0; i < config->label_count; i++)
		append_item(names, sizeof(names), config->labels[i]);
	snprintf(
		text, LABELS_TEXT, "%s%s",
		*names ?
			"the labels are: " :
			"there are none: add a column to the meter list, or a key such as label_flat",
		names);
	return text;
}

size_t label_find(const struct config *config, const char *name)
{
	size_t label = 0;

	while (label < config->label_count &&
	       !label_is_same(config->labels[label], name))
		label++;
	return label;
}

const char *label_value(const struct meter_config *meter, size_t label)
{
	for (size_t i = 0; meter && i < meter->label_count; i++)
		if (meter->labels[i].label == label)
			return meter->labels[i].value;
	return NULL;
}

struct json_object *labels_to_json(const struct config *config,
				   const struct meter_config *meter)
{
	struct json_object *object = output_need(json_object_new_object());

	for (size_t i = 0; meter && i < meter->label_count; i++)
		row_add_text(object, config->labels[meter->labels[i].label],
			     meter->labels[i].value);
	return object;
}

static int label_width(const struct config *config, size_t label)
{
	int width = text_width(config->labels[label]);

	for (size_t i = 0; i < config->meter_count; i++) {
		const char *value = label_value(&config->meters[i], label);

		if (value && text_width(value) > width)
			width = text_width(value);
	}
	return width;
}

static bool has_column(const struct column *columns, const char *key)
{
	while (columns->key && !label_is_same(columns->key, key))
		columns++;
	return columns->key;
}

struct column *labels_in_columns(const struct config *config,
				 const struct column *columns)
{
	size_t count = config->label_count + 1, size = 0;
	struct column *all, *next;
	char *texts;

	for (const struct column *c = columns; c->key; c++)
		count++;
	for (size_t i = 0; i < config->label_count; i++)
		size += sizeof(COLUMN_OF_LABEL PREFIX) +
			2 * strlen(config->labels[i]) + 1;
	all = output_need(calloc(1, count * sizeof(*all) + size));
	texts = (char *)(all + count);
	next = all;
	for (const struct column *c = columns; c->key; c++) {
		bool is_labels = !strcmp(c->key, "labels");

		if (!is_labels)
			*next++ = *c;
		for (size_t i = 0; is_labels && i < config->label_count; i++) {
			const char *name = config->labels[i];

			next->key = texts;
			texts += sprintf(texts, COLUMN_OF_LABEL "%s", name) + 1;
			/* A list may well have a "unit" or a "tenant". */
			next->title = texts;
			texts += sprintf(texts, "%s%s",
					 has_column(columns, name) ? PREFIX :
								     "",
					 name) +
				 1;
			next->width = label_width(config, i);
			if (next->width < text_width(next->title))
				next->width = text_width(next->title);
			next++;
		}
	}
	return all;
}

const char *label_of_key(const char *key)
{
	size_t len = strlen(PREFIX);

	return !strncasecmp(key, PREFIX, len) && key[len] ? key + len : NULL;
}

void label_set_in_list(struct meter_list *list, size_t meter, const char *name,
		       const char *value)
{
	size_t width = meter_list_width(list), column;
	char title[METER_LIST_CELL];

	for (column = 0; column < width; column++) {
		meter_list_title(list, column, title);
		if (!config_list_key(list, column) &&
		    label_is_same(label_of_key(title) ?: title, name))
			break;
	}
	if (column == width && !*value)
		return;
	if (column == width) {
		bool is_key = config_is_list_heading(name) ||
			      label_of_key(name);

		snprintf(title, sizeof(title), "%s%s", is_key ? PREFIX : "",
			 name);
		meter_list_add_column(list, title);
	}
	meter_list_set_cell(list, meter, column, value);
}

size_t config_add_label(struct loader *loader, const char *name)
{
	struct config *config = loader->config;
	size_t label = label_find(config, name);

	if (label == LABELS_MAX) {
		mistake(loader, "expected at most %d kinds of label",
			LABELS_MAX);
		loader->file.stop = true;
		return 0;
	}
	if (label == config->label_count)
		config->labels = grow_array(config->labels,
					    &config->label_count,
					    sizeof(*config->labels));
	/* A key is in lower case, so the list's spelling is the better one. */
	if (!config->labels[label] || loader->in_list)
		config->labels[label] = value_copy(loader, name);
	return label;
}

void config_set_label(struct loader *loader, size_t label, const char *value)
{
	struct meter_config *meter = last_meter(loader);

	meter->labels = grow_array(meter->labels, &meter->label_count,
				   sizeof(*meter->labels));
	meter->labels[meter->label_count - 1] =
		(struct meter_label){ label, value_copy(loader, value) };
}

void config_take_label(struct loader *loader, const char *key, char *value)
{
	size_t label = config_add_label(loader, label_of_key(key));

	/* "Flat #3" is more likely than a comment. */
	if (loader->file.remark && isdigit((unsigned char)*loader->file.remark))
		ini_keep_remark(&loader->file, value);
	if (label_value(last_meter(loader), label))
		mistake(loader, "%s: expected only once in a section", key);
	else if (strlen(key) >= METER_LIST_CELL ||
		 strlen(value) >= METER_LIST_CELL)
		mistake(loader,
			"%.40s: expected less than %d bytes on each side of the =",
			key, METER_LIST_CELL);
	else if (*value)
		config_set_label(loader, label, value);
}
