/* SPDX-License-Identifier: MIT */
/* The file that a logger is fetched into. It is only ever added to. */
#ifndef MBUSCTL_LOG_FILE_H
#define MBUSCTL_LOG_FILE_H

#include "mbusctl/support/meter.h"

#define LOG_LINE_MAX 2048

struct log_file {
	const char *path;
	int fd;
	enum format format;
	bool bare_lf; /* its lines end without the CR that CSV has */
	/* Its first and its last whole line, without their ends, or empty. */
	char first[LOG_LINE_MAX];
	char last[LOG_LINE_MAX];
	/* What follows those: the start of the line that is due next. */
	char fragment[LOG_LINE_MAX];
	/* Of its last entry, if it has one. */
	bool has_entry;
	char secondary[SECONDARY_TEXT];
	char time[METERBUS_LOG_TIME];
	uint32_t index;
};

/* Each of these gives 0, or an exit status after saying why. */

/* Looks at the file if it exists. It is made by the first log_file_add(). */
int log_file_open(struct log_file *file, const char *path,
		  const struct cli *cli);
/* Whether rows with these columns may follow those that it has. */
int log_file_check(const struct log_file *file, const struct column *columns,
		   struct json_object *row);
int log_file_add(struct log_file *file, const struct column *columns,
		 struct json_object *row);
int log_file_close(struct log_file *file);

#endif
