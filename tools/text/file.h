/* SPDX-License-Identifier: MIT */
/* A whole file in memory. */
#ifndef TEXT_FILE_H
#define TEXT_FILE_H

#include <stddef.h>

/* Its bytes and a zero, to free(); or NULL with errno set, to EFBIG beyond @max. */
char *read_whole_file(const char *path, size_t max, size_t *len);

#endif
