// SPDX-License-Identifier: MIT
/* The upgrade of a history of version 1, killed at each of its writes. */
#include <signal.h>
#include <sys/wait.h>

#include "support/history-rig.h"

#define SAMPLE "selftests/samples/history-1.sql"
#define WRITES_MAX 1000

static char sample[16384];
static int writes_left;

/* As after a power cut, half of the last write has happened. */
static ssize_t fatal_write(int fd, const void *data, size_t size,
			   int64_t offset)
{
	ssize_t written = pwrite(fd, data, --writes_left ? size : size / 2,
				 offset);

	if (!writes_left)
		raise(SIGKILL);
	return written;
}

static void make_version_1(void)
{
	sqlite3 *db;

	assert_int_equal(sqlite3_open("old", &db), SQLITE_OK);
	assert_int_equal(
		sqlite3_exec(
			db,
			"PRAGMA synchronous = OFF; PRAGMA page_size = 1024; PRAGMA journal_mode = WAL",
			NULL, NULL, NULL),
		SQLITE_OK);
	assert_int_equal(sqlite3_exec(db, sample, NULL, NULL, NULL), SQLITE_OK);
	sqlite3_close(db);
}

static void remove_old(void)
{
	unlink("old");
	unlink("old-wal");
	unlink("old-shm");
}

static int upgrade(void)
{
	struct history *old = store_open_file(history->config, "old",
					      STORE_WRITE);
	int failure;

	while (marks_catch_up(old))
		;
	failure = old->failure;
	history_close(old);
	return failure;
}

/* Returns false if the upgrade was over before that write. */
static bool kill_upgrade_at(int write_number)
{
	sqlite3_vfs *vfs = sqlite3_vfs_find(NULL);
	pid_t child = fork();
	int status;

	if (!child) {
		writes_left = write_number;
		/* Its build decides which of the two SQLite calls. */
		vfs->xSetSystemCall(vfs, "pwrite",
				    (sqlite3_syscall_ptr)fatal_write);
		vfs->xSetSystemCall(vfs, "pwrite64",
				    (sqlite3_syscall_ptr)fatal_write);
		_exit(upgrade());
	}
	assert_int_equal(waitpid(child, &status, 0), child);
	assert_true(!status ||
		    (WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL));
	return status;
}

/* Returns the file's version. */
static int64_t assert_whole(void)
{
	struct history *own = history;
	int64_t version;
	char *report;

	history = store_open_file(own->config, "old", STORE_READ);
	report = report_text("water", NULL);
	assert_non_null(strstr(report, "\"consumption\":0.020,"));
	free(report);
	assert_true(store_number(
		history,
		store_query(
			history,
			"SELECT integrity_check = 'ok' FROM pragma_integrity_check"),
		false));
	version = store_number(history,
			       store_query(history, "PRAGMA user_version"), 0);
	history_close(history);
	history = own;
	return version;
}

static void killed_upgrade_leaves_one_version_whole_and_goes_on(void **state)
{
	size_t kills[3] = { 0 }; /* by the version that they left */
	bool killed = true;

	(void)state;
	for (int i = 1; killed; i++) {
		int64_t version;

		assert_in_range(i, 1, WRITES_MAX);
		make_version_1();
		killed = kill_upgrade_at(i);
		version = assert_whole();
		assert_in_range(version, 1, 2);
		kills[version] += killed;
		assert_int_equal(upgrade(), 0);
		assert_int_equal(assert_whole(), 2);
		remove_old();
	}
	assert_true(kills[1] && kills[2]);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(
			killed_upgrade_leaves_one_version_whole_and_goes_on),
	};
	FILE *file = fopen(SAMPLE, "re");

	if (!file || !fread(sample, 1, sizeof(sample) - 1, file))
		return 1;
	fclose(file);
	return cmocka_run_group_tests(tests, open_history, remove_history);
}
