// SPDX-License-Identifier: MIT
/* A logger's entries as rows. */

#include <string.h>

#include "log-rows.h"

void log_columns(const struct meterbus_log_info *info, bool table,
		 struct column columns[LOG_COLUMNS])
{
	struct column *column = columns;

	if (!table)
		*column++ = (struct column){ .key = "secondary" };
	if (info->has_index)
		*column++ = (struct column){ "index", "index", -6 };
	*column++ = (struct column){ "time", "time",
				     info->has_index ? 16 : 19 };
	for (size_t i = 0; i < info->channels; i++) {
		int width = (int)strlen(info->keys[i]);

		*column++ = (struct column){ info->keys[i], info->keys[i],
					     width > 10 ? -width : -10 };
	}
	if (info->has_index)
		*column = (struct column){ "status", "status", 0 };
}

struct json_object *log_row(const struct meterbus_log_info *info,
			    const char *secondary,
			    const struct meterbus_log_entry *entry)
{
	struct json_object *row = json_object_new_object();

	row_add_text(row, "secondary", secondary);
	if (info->has_index)
		row_add_number(row, "index", entry->index);
	row_add_text(row, "time", *entry->time ? entry->time : NULL);
	for (size_t i = 0; i < info->channels; i++)
		json_object_object_add(
			row, info->keys[i],
			entry->invalid >> i & 1 ?
				NULL :
				number_to_json(&entry->values[i]));
	if (info->has_index)
		json_object_object_add(row, "status",
				       words_to_json(entry->status));
	return row;
}

void log_row_mark_summer(struct json_object *row, enum format format)
{
	if (format == FORMAT_JSON)
		row_add_flag(row, LOG_SUMMER_KEY, true);
	else
		json_object_array_add(json_object_object_get(row, "status"),
				      text_to_json("summer time"));
}
