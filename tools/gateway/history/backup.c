// SPDX-License-Identifier: MIT
/*
 * The copy is made from one snapshot, in one go. A copy in steps, as sqlite3's
 * .backup makes it, starts over at each reading that the poller stores.
 */

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/text/new-file.h"
#include "common/text/replace-file.h"
#include "upkeep.h"

/* Places in the header of an SQLite file. */
#define HEADER_JOURNAL 18
#define HEADER_APPLICATION 68

static bool is_part_of(const char *path, const char *history_path)
{
	static const char *const endings[] = { "", "-wal", "-shm", "-lock" };
	char *real = realpath(history_path, NULL);
	struct stat target, own;
	bool found = false;

	for (size_t i = 0; i < ARRAY_SIZE(endings) && !found; i++) {
		char *part = new_text("%s%s", real ?: history_path, endings[i]);

		found = !stat(path, &target) && !stat(part, &own) &&
			target.st_dev == own.st_dev &&
			target.st_ino == own.st_ino;
		free(part);
	}
	free(real);
	return found;
}

static bool is_history(const char *path)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	char id[4] = "";
	bool found = fd >= 0 &&
		     pread(fd, id, sizeof(id), HEADER_APPLICATION) ==
			     sizeof(id) &&
		     !memcmp(id, "MBus", sizeof(id));

	if (fd >= 0)
		close(fd);
	return found;
}

/* NULL if @path may be written. */
static const char *objection(const struct history *history, const char *path)
{
	char *log = new_text("%s-wal", path);
	bool has_log = !access(log, F_OK);
	struct stat status;

	free(log);
	if (is_part_of(path, history->path))
		return "is a part of the history itself";
	if (has_log)
		return "has a -wal file, so it is a history of its own";
	if (stat(path, &status))
		return NULL;
	if (!S_ISREG(status.st_mode))
		return "is not a regular file";
	return status.st_size && !is_history(path) ?
		       "exists, and is no backup" :
		       NULL;
}

static void fail_to_write(struct history *history, const char *path,
			  const char *cause)
{
	store_fail(history, SQLITE_IOERR, "cannot write %s: %s", path, cause);
}

static int note_verdict(void *sound, int count, char **values, char **names)
{
	(void)names;
	*(bool *)sound = count && same_text(values[0], "ok");
	return 0;
}

static void copy_pages(struct history *history, const char *draft,
		       const char *path)
{
	sqlite3_backup *backup = NULL;
	sqlite3 *db;
	int code =
		sqlite3_open_v2(draft, &db, SQLITE_OPEN_READWRITE, NULL) ?:
			sqlite3_exec(
				db,
				"PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF",
				NULL, NULL, NULL);

	if (!code)
		backup = sqlite3_backup_init(db, "main", history->db, "main");
	if (backup) {
		code = sqlite3_backup_step(backup, -1);
		sqlite3_backup_finish(backup);
	}
	if (code == SQLITE_CORRUPT)
		store_damaged(history);
	else if (code != SQLITE_DONE)
		fail_to_write(history, path,
			      sqlite3_errstr(code ?: sqlite3_errcode(db)));
	sqlite3_close(db);
}

/* A copy of a damaged history must not replace the last good backup. */
static void check_copy(struct history *history, const char *draft)
{
	bool sound = false;
	sqlite3 *db;

	if (!sqlite3_open_v2(draft, &db, SQLITE_OPEN_READONLY, NULL))
		sqlite3_exec(db, "PRAGMA quick_check", note_verdict, &sound,
			     NULL);
	sqlite3_close(db);
	if (!sound)
		store_damaged(history);
}

static void sync_folder(char *path)
{
	int fd = open(dirname(path), O_RDONLY | O_CLOEXEC);

	if (fd >= 0) {
		fsync(fd);
		close(fd);
	}
}

static void write_copy(struct history *history, const char *path)
{
	/* Without a log it is one file, which can be read on a read-only medium. */
	static const uint8_t no_log[] = { 1, 1 };
	char *draft = new_text("%s.%d.new", path, (int)getpid());
	int fd;

	remove_drafts(path);
	fd = open_new_file(draft, 0600);
	if (fd < 0)
		fail_to_write(history, path, strerror(errno));
	if (!history->failure)
		copy_pages(history, draft, path);
	if (!history->failure &&
	    (pwrite(fd, no_log, sizeof(no_log), HEADER_JOURNAL) < 0 ||
	     fsync(fd)))
		fail_to_write(history, path, strerror(errno));
	if (!history->failure)
		check_copy(history, draft);
	if (!history->failure && rename(draft, path))
		fail_to_write(history, path, strerror(errno));
	if (fd >= 0) {
		close(fd);
		unlink(draft);
		sync_folder(draft);
	}
	free(draft);
}

int history_backup(struct history *history, const char *path)
{
	const char *wrong = history->failure ? NULL : objection(history, path);
	char *real;

	if (history->failure || wrong)
		return store_wrong(history,
				   "%s %s; choose another name for the backup",
				   path, wrong ?: "");
	real = realpath(path, NULL);
	write_copy(history, real ?: path);
	free(real);
	return store_end(history);
}
