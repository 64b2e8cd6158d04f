// SPDX-License-Identifier: MIT
/*
 * Only one poller may use a history: its MQTT queue is in there, and two would
 * send each other's readings. That one holds a lock on the file PATH-lock, which
 * the kernel releases however the process ends.
 */

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "claim.h"
#include "common/text/new-file.h"
#include "settings.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int held_fd = -1;

/* As SQLite does for its log, this follows a link to the history. */
static char *lock_path(const char *path)
{
	char *real = realpath(path, NULL);
	char *text = new_text("%s-lock", real ?: path);

	free(real);
	return text;
}

/* Opening and closing the file a second time would release the lock. */
static bool is_held(const char *path)
{
	struct stat named, held;

	return held_fd >= 0 && !stat(path, &named) && !fstat(held_fd, &held) &&
	       named.st_dev == held.st_dev && named.st_ino == held.st_ino;
}

static pid_t take(const char *path)
{
	struct flock range = { .l_type = F_WRLCK, .l_whence = SEEK_SET };
	int fd = open_new_file(path, 0660);

	if (fd < 0)
		fd = open(path, O_WRONLY | O_CLOEXEC | O_NOFOLLOW);
	if (held_fd >= 0)
		close(held_fd);
	held_fd = -1;
	/* Where no lock can be had, opening the history tells the cause. */
	if (fd < 0)
		return 0;
	if (!fcntl(fd, F_SETLK, &range) ||
	    (errno != EAGAIN && errno != EACCES)) {
		held_fd = fd;
		return 0;
	}
	fcntl(fd, F_GETLK, &range);
	close(fd);
	return range.l_pid > 0 ? range.l_pid : -1;
}

pid_t claim_file(const char *history_path)
{
	char *path = lock_path(history_path);
	pid_t other;

	pthread_mutex_lock(&lock);
	other = is_held(path) ? 0 : take(path);
	pthread_mutex_unlock(&lock);
	free(path);
	return other;
}

bool history_claim(const struct config *config)
{
	const char *path = history_settings(config)->path;

	return path && !claim_file(path);
}
