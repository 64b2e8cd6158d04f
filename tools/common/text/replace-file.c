// SPDX-License-Identifier: MIT
/*
 * Replaces a user's file, so that a crash leaves either the old or the new, and
 * what the user has saved meanwhile is not overwritten. Editors take no locks,
 * so the new file and the old change places, and change back if the old one
 * then turns out to have been touched.
 */

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "common/base.h"
#include "new-file.h"
#include "replace-file.h"

#ifndef RENAME_EXCHANGE
#define RENAME_EXCHANGE 2
#endif

#define NO_FILE 1
#define FNV_START UINT64_C(14695981039346656037)
#define FNV_PRIME UINT64_C(1099511628211)

uint64_t file_version(const char *path)
{
	FILE *file = fopen(path, "re");
	uint64_t hash = FNV_START;

	if (!file)
		return NO_FILE;
	for (int byte; (byte = getc_unlocked(file)) != EOF;)
		hash = (hash ^ (unsigned int)byte) * FNV_PRIME;
	fclose(file);
	return hash | 2;
}

/* The kernel grants no lease then. Where it grants none at all, we cannot tell. */
static bool is_being_written(const char *path)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
	bool written;

	if (fd < 0)
		return false;
	/* The usual signal for a broken lease would end the process. */
	written = !fcntl(fd, F_SETSIG, SIGURG) &&
		  fcntl(fd, F_SETLEASE, F_RDLCK) && errno == EAGAIN;
	close(fd);
	return written;
}

static int check_version(const char *path, uint64_t version)
{
	if (!version)
		return 0;
	if (is_being_written(path))
		return -ETXTBSY;
	return file_version(path) == version ? 0 : -ESTALE;
}

/* The draft gets the owner and the mode of @path, as far as we may. */
static int fill_draft(const struct replacement *new, const char *path,
		      FILE *file)
{
	struct stat old;

	if (!stat(path, &old) &&
	    (fchmod(fileno(file), old.st_mode & 0777) ||
	     (fchown(fileno(file), geteuid() ? (uid_t)-1 : old.st_uid,
		     old.st_gid) &&
	      errno != EPERM)))
		return -errno;
	new->print(new->content, file);
	if (fflush(file) || ferror(file) || fsync(fileno(file)))
		return -errno;
	return 0;
}

/*
 * Where the file system allows, the draft gets its name only once it is whole.
 * That of a file which is new has it at once, to get its folder's owner.
 */
static int write_draft(const struct replacement *new, const char *path,
		       int folder, const char *draft)
{
	int unnamed = access(path, F_OK) || access("/proc/self/fd", F_OK) ?
			      -1 :
			      openat(folder, ".",
				     O_TMPFILE | O_WRONLY | O_CLOEXEC, 0600);
	int fd = unnamed < 0 ? open_new_file(draft, 0666) : unnamed;
	FILE *file = fd < 0 ? NULL : output_need(fdopen(fd, "w"));
	char own[32];
	int err;

	if (!file)
		return -errno;
	err = fill_draft(new, path, file);
	snprintf(own, sizeof(own), "/proc/self/fd/%d", fd);
	if (!err && unnamed >= 0 &&
	    linkat(AT_FDCWD, own, AT_FDCWD, draft, AT_SYMLINK_FOLLOW))
		err = -errno;
	if (fclose(file) && !err)
		err = -errno;
	return err;
}

static bool exchange(const char *a, const char *b)
{
	return !syscall(SYS_renameat2, AT_FDCWD, a, AT_FDCWD, b,
			RENAME_EXCHANGE);
}

static int put_in_place(const char *draft, const char *path, uint64_t version)
{
	int err = check_version(path, version);

	if (err)
		return err;
	if (!version || !exchange(draft, path))
		return rename(draft, path) ? -errno : 0;
	err = check_version(draft, version);
	if (err)
		exchange(draft, path);
	return err;
}

/* Whether @name is BASE.NUMBER.new. */
static bool is_draft(const char *name, const char *base)
{
	size_t len = strlen(base), digits;

	if (strncmp(name, base, len) != 0 || name[len] != '.')
		return false;
	digits = strspn(name + len + 1, "0123456789");
	return digits && !strcmp(name + len + 1 + digits, ".new");
}

/* The folder of @path, without drafts, and locked against our other writers. */
static DIR *take_folder(const char *path)
{
	char room[PATH_MAX];
	const char *base = strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
	DIR *folder = opendir(folder_of(path, room));
	const struct dirent *entry;

	if (!folder)
		return NULL;
	flock(dirfd(folder), LOCK_EX);
	while ((entry = readdir(folder)))
		if (is_draft(entry->d_name, base))
			unlinkat(dirfd(folder), entry->d_name, 0);
	return folder;
}

static char *real_path(const char *path)
{
	return output_need(realpath(path, NULL) ?: strdup(path));
}

void remove_drafts(const char *path)
{
	char *real = real_path(path);
	DIR *folder = take_folder(real);

	if (folder)
		closedir(folder);
	free(real);
}

int replace_whole_file(const char *path, const struct replacement *new)
{
	char *real = real_path(path);
	char *draft = new_text("%s.%d.new", real, (int)gettid());
	DIR *folder = take_folder(real);
	int err = -errno;

	if (folder) {
		err = write_draft(new, real, dirfd(folder), draft) ?:
			      put_in_place(draft, real, new->version);
		unlink(draft);
		fsync(dirfd(folder));
		closedir(folder);
	}
	free(draft);
	free(real);
	return err;
}
