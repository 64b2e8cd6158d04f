/* SPDX-License-Identifier: MIT */
/*
 * The database. Its first failure sticks: every later call does nothing and
 * finds nothing, so a caller checks once, at the end.
 */
#ifndef GATEWAY_HISTORY_STORE_H
#define GATEWAY_HISTORY_STORE_H

#include <sqlite3.h>
#include <sys/types.h>
#include <time.h>

#include "history.h"
#include "settings.h"

#define STATEMENTS_MAX 64
/* Beyond any time, and far enough from overflow to calculate with. */
#define ALL_TIME_MS (INT64_C(1) << 60)

enum store_mode {
	STORE_READ,
	STORE_QUEUE, /* only notes what was delivered */
	STORE_WRITE, /* makes the file if there is none */
};

struct history {
	struct config *config;
	char *path;
	enum store_mode mode;
	sqlite3 *db;
	int64_t busy_since_ms;
	ino_t inode;
	struct timespec checked; /* the file's mtime when it was last checked */
	struct meterbus_readout *readout;

	int failure; /* SQLite's code */
	char error[768];

	struct {
		const char *sql;
		sqlite3_stmt *prepared;
	} statements[STATEMENTS_MAX];
};

struct history *store_open(struct config *config, enum store_mode mode);
/* The same for another file than that of @config, such as a backup. */
struct history *store_open_file(struct config *config, const char *path,
				enum store_mode mode);
/* Whether the file is damaged, newer or foreign, so that retrying is no use. */
bool store_is_refused(const struct history *history);
/* Clears any other failure, for another try. */
void store_forgive(struct history *history);
/* Whether another file, or none, has its path by now. */
bool store_has_moved(const struct history *history);
/* Outside a transaction: checks the file as at its opening, if it has changed. */
void store_recheck(struct history *history);
/* Sets the error, unless there is a failure already. @code is SQLite's. */
PRINTF_LIKE(3, 4)
void store_fail(struct history *history, int code, const char *format, ...);
/* Sets the error, and returns STATUS_USAGE. */
PRINTF_LIKE(2, 3)
int store_wrong(struct history *history, const char *format, ...);
/* For what SQLite takes for sound, but we cannot have written. */
void store_damaged(struct history *history);

/* @sql is a constant. Its first parameters get the integers that follow. */
#define store_query(history, sql, ...)                                   \
	store_prepare(history, sql, (const int64_t[]){ 0, __VA_ARGS__ }, \
		      ARRAY_SIZE(((const int64_t[]){ 0, __VA_ARGS__ })))
#define store_run(history, ...) \
	store_step(history, store_query(history, __VA_ARGS__))

sqlite3_stmt *store_prepare(struct history *history, const char *sql,
			    const int64_t *values, size_t count);
/* Whether there is another row. */
bool store_step(struct history *history, sqlite3_stmt *statement);
/* The first column of the first row, or @otherwise for none and for NULL. */
int64_t store_number(struct history *history, sqlite3_stmt *statement,
		     int64_t otherwise);
/* Runs an INSERT, and returns the new row's ID. */
int64_t store_insert(struct history *history, sqlite3_stmt *statement);
/* Binds a text to a parameter, and returns @statement. */
sqlite3_stmt *store_text(sqlite3_stmt *statement, int index, const char *text);
/* Runs several statements that have no parameters. */
void store_execute(struct history *history, const char *sql);

void store_begin(struct history *history);
/* Commits, or after a failure rolls back. Returns an exit status. */
int store_end(struct history *history);
/* Between the transactions of a long job: lets another writer in. */
void store_pause(void);
/* Makes what was committed outlast a power cut. */
void store_sync(struct history *history);

/* The number of a name; 0 if it has none and is not to be @added. */
int64_t store_meter(struct history *history, const char *name, bool added);

#endif
