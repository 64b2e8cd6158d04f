/* SPDX-License-Identifier: MIT */
/* Replaces a user's file, so that a crash leaves either the old or the new. */
#ifndef COMMON_REPLACE_FILE_H
#define COMMON_REPLACE_FILE_H

#include <stdint.h>
#include <stdio.h>

struct replacement {
	void (*print)(const void *content, FILE *file);
	const void *content;
	/* The file_version() that @content was made from; 0 to replace any. */
	uint64_t version;
};

/* A number that changes with the file's bytes, and is never 0. */
uint64_t file_version(const char *path);
/*
 * Makes @path if there is none, and follows a link. Returns 0 or a negative
 * errno: -ESTALE if the file is no longer of that version, and -ETXTBSY if
 * another program has it open for writing.
 */
int replace_whole_file(const char *path, const struct replacement *new);
/* Removes the drafts that a killed process has left beside @path. */
void remove_drafts(const char *path);

#endif
