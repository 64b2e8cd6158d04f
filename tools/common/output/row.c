// SPDX-License-Identifier: MIT
/* A row is a JSON object, whatever the format that it is printed in. */

#include "output.h"

void row_add_text(struct json_object *row, const char *key, const char *text)
{
	json_object_object_add(row, key, text_to_json(text));
}

void row_add_optional(struct json_object *row, const char *key,
		      const char *text)
{
	if (text && *text)
		row_add_text(row, key, text);
}

void row_add_number(struct json_object *row, const char *key, int64_t number)
{
	json_object_object_add(row, key, json_object_new_int64(number));
}

void row_add_flag(struct json_object *row, const char *key, bool flag)
{
	json_object_object_add(row, key, json_object_new_boolean(flag));
}

void output_put_row(struct output *out, const struct column *columns,
		    struct json_object *row)
{
	output_row(out, columns, row);
	json_object_put(row);
}
