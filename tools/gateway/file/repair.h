/* SPDX-License-Identifier: MIT */
/* Makes a file that is already there fit to be added to. Nothing is erased. */
#ifndef GATEWAY_REPAIR_H
#define GATEWAY_REPAIR_H

#include <sys/types.h>

#include "common/base.h"

/* Each returns 0 or a negative errno. */
int write_rest(int fd, const char *text, size_t len, size_t *written);
/* Renames the file if it has other columns than our CSV, and says so. */
int move_foreign_csv(const char *path);
/* Sees to it that the file, which is open as @fd, ends with a whole line. */
int repair_last_line(const char *path, int fd, off_t size);

#endif
