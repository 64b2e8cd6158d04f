/* SPDX-License-Identifier: MIT */
/* A logger's entries as rows, for mbusctl log and for the page. */
#ifndef COMMON_LOG_ROWS_H
#define COMMON_LOG_ROWS_H

#include "output.h"

#define LOG_COLUMNS (4 + METERBUS_LOG_CHANNELS + 1)
#define LOG_SUMMER_KEY "summer_time"

/* @columns start as zeros, and then point into @info. */
void log_columns(const struct meterbus_log_info *info, bool table,
		 struct column columns[LOG_COLUMNS]);
/* A new object. */
struct json_object *log_row(const struct meterbus_log_info *info,
			    const char *secondary,
			    const struct meterbus_log_entry *entry);
/* CSV and the table have it among the status, so that their columns stay. */
void log_row_mark_summer(struct json_object *row, enum format format);

#endif
