/* SPDX-License-Identifier: MIT */
/*
 * Labels say what the user knows of a meter, such as its flat. They are
 * personal data: reports, alerts and the page show them, and no other output.
 */
#ifndef GATEWAY_CONFIG_LABELS_H
#define GATEWAY_CONFIG_LABELS_H

#include "config.h"

#define LABELS_MAX 256
#define LABELS_TEXT 512

struct meter_list;

/* Letter case does not count, and a space, - and _ are the same. */
bool label_is_same(const char *a, const char *b);
int label_compare(const char *a, const char *b);
/* The label for which a key such as label_flat stands, or NULL. */
const char *label_of_key(const char *key);
/* Says which labels there are, for an error. Returns @text. */
char *labels_text(const struct config *config, char text[LABELS_TEXT]);
/* Its place in config->labels, or config->label_count if there is none. */
size_t label_find(const struct config *config, const char *name);
/* NULL if the meter lacks that label, or if @meter is NULL. */
const char *label_value(const struct meter_config *meter, size_t label);
/* A new object, which is empty if @meter is NULL. */
struct json_object *labels_to_json(const struct config *config,
				   const struct meter_config *meter);
/*
 * A copy of @columns, to free(), that has a column for each label in place of
 * the one with the key "labels". Rows have labels_to_json() under that key.
 */
struct column *labels_in_columns(const struct config *config,
				 const struct column *columns);
/* Changes a label in a meter list, and adds its column if there is none. */
void label_set_in_list(struct meter_list *list, size_t meter, const char *name,
		       const char *value);

#endif
