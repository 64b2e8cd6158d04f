/* SPDX-License-Identifier: MIT */
/* The file that a logger is fetched into. It is only ever added to. */
#ifndef MBUSCTL_LOG_FILE_H
#define MBUSCTL_LOG_FILE_H

#include <sys/types.h>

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
	/* Its entries, and the meter of the last. */
	struct meterbus_log_mark *marks;
	size_t count;
	char secondary[SECONDARY_TEXT];
	/* Where the NUL bytes begin that a power cut left at its end, or -1. */
	off_t zeros_at;
};

/* Each of these gives 0, or an exit status after saying why. */

/* Reads the file if it exists. It is made by the first log_file_add(). */
int log_file_open(struct log_file *file, const char *path,
		  const struct cli *cli);
/*
 * Whether rows with these columns may follow those that it has. If so, the
 * NUL bytes at its end are cut off.
 */
int log_file_check(struct log_file *file, const struct column *columns,
		   struct json_object *row);
/* Whether @row goes on from half a last line, or there is none. No status. */
bool log_file_continues(const struct log_file *file,
			const struct column *columns, struct json_object *row);
int log_file_add(struct log_file *file, const struct column *columns,
		 struct json_object *row);
int log_file_close(struct log_file *file);

#endif
