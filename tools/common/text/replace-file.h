/* SPDX-License-Identifier: MIT */
/* Replaces a user's file, so that a crash leaves either the old or the new. */
#ifndef COMMON_REPLACE_FILE_H
#define COMMON_REPLACE_FILE_H

#include <stdbool.h>
#include <stdio.h>

struct replacement {
	void (*print)(const void *content, FILE *file);
	const void *content;
	/* Optional: first sees the draft, which lies in the same folder. */
	bool (*accept)(const char *draft, void *context);
	void *context;
};

/*
 * Makes @path if there is none, and follows a link. Returns 0, -ECANCELED if the
 * draft was refused, or another negative errno.
 */
int replace_whole_file(const char *path, const struct replacement *new);

#endif
