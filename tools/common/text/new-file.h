/* SPDX-License-Identifier: MIT */
/* Makes a file that the folder's owner can use, also when root makes it. */
#ifndef COMMON_NEW_FILE_H
#define COMMON_NEW_FILE_H

#include <limits.h>
#include <sys/types.h>

/* As dirname(), but @path stays as it is. Use the result, not @room. */
const char *folder_of(const char *path, char room[PATH_MAX]);

/*
 * As open() for writing with O_CREAT and O_EXCL. A file of root's would lock a
 * service out of its own folder after one command with sudo, so the file gets the
 * folder's owner and group instead.
 */
int open_new_file(const char *path, mode_t mode);
/* Opens a file to append to, which is made in that way if it is not there. */
int open_to_append(const char *path);

#endif
