// SPDX-License-Identifier: MIT
/* Makes a file that the folder's owner can use, also when root makes it. */

#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "new-file.h"

const char *folder_of(const char *path, char room[PATH_MAX])
{
	snprintf(room, PATH_MAX, "%s", path);
	return dirname(room);
}

static void hand_over(int fd, const struct stat *folder, mode_t mode)
{
	struct stat file;

	/* A file system without owners, such as FAT, refuses, and locks nobody out. */
	if (fchown(fd, folder->st_uid, folder->st_gid) || fstat(fd, &file))
		return;
	/* In a folder of root's, a service can only work as a member of its group. */
	if (!folder->st_uid && folder->st_gid && folder->st_mode & S_IWGRP)
		fchmod(fd, file.st_mode | (mode & S_IRWXG));
}

int open_new_file(const char *path, mode_t mode)
{
	/* O_EXCL follows no link, so root never gives away a file that was there. */
	int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
	struct stat folder;
	char room[PATH_MAX];

	if (fd >= 0 && !geteuid() && !stat(folder_of(path, room), &folder))
		hand_over(fd, &folder, mode);
	return fd;
}

int open_to_append(const char *path)
{
	int fd = open_new_file(path, 0666);

	if (fd >= 0)
		close(fd);
	return open(path, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC | O_NOCTTY,
		    0666);
}
