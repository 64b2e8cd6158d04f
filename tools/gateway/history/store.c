// SPDX-License-Identifier: MIT
/* The database: its schema, its settings, and its failures in words. */

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "calendar.h"
#include "common/text/new-file.h"
#include "schema.h"
#include "store.h"

/* A larger file would hold up the start; its damage shows when it is met. */
#define CHECKED_BYTES_MAX (32 << 20)
#define BUSY_MS 10000
#define QUEUE_BUSY_MS 500
#define PAUSE_MS 2

/*
 * A commit appends its pages to the log, so small ones spare the card. It is
 * safe from a kill at once, and from a power cut after store_sync().
 */
static const char writer_settings[] = "PRAGMA page_size = 1024;"
				      "PRAGMA journal_mode = WAL;"
				      "PRAGMA wal_autocheckpoint = 4000;"
				      "PRAGMA journal_size_limit = 8388608;";

static const char settings[] = "PRAGMA synchronous = NORMAL;"
			       "PRAGMA cache_size = -256;"
			       "PRAGMA cell_size_check = ON;"
			       "PRAGMA secure_delete = FAST;"
			       "PRAGMA trusted_schema = OFF;"
			       "PRAGMA wal_autocheckpoint = 0;";

void store_fail(struct history *history, int code, const char *format, ...)
{
	va_list args;

	if (history->failure)
		return;
	history->failure = code;
	va_start(args, format);
	vsnprintf(history->error, sizeof(history->error), format, args);
	va_end(args);
}

int store_wrong(struct history *history, const char *format, ...)
{
	va_list args;

	if (history->failure)
		return STATUS_FAILED;
	va_start(args, format);
	vsnprintf(history->error, sizeof(history->error), format, args);
	va_end(args);
	return STATUS_USAGE;
}

void store_damaged(struct history *history)
{
	store_fail(
		history, SQLITE_CORRUPT,
		"%s is damaged, or no history, and is left as it is. Move it aside with its -wal file, and a new one is made; sqlite3's .recover may save its readings",
		history->path);
}

static bool check(struct history *history, int code)
{
	int system = sqlite3_system_errno(history->db);

	code &= 0xff;
	if (code == SQLITE_CORRUPT || code == SQLITE_NOTADB)
		store_damaged(history);
	else if (code != SQLITE_OK && code != SQLITE_ROW && code != SQLITE_DONE)
		store_fail(history, code, "cannot %s %s: %s",
			   history->mode == STORE_READ ? "read" : "write",
			   history->path,
			   system && (code == SQLITE_IOERR ||
				      code == SQLITE_CANTOPEN) ?
				   strerror(system) :
				   sqlite3_errmsg(history->db));
	return !history->failure;
}

void store_execute(struct history *history, const char *sql)
{
	if (!history->failure)
		check(history,
		      sqlite3_exec(history->db, sql, NULL, NULL, NULL));
}

sqlite3_stmt *store_prepare(struct history *history, const char *sql,
			    const int64_t *values, size_t count)
{
	sqlite3_stmt **prepared;
	size_t i = 0;

	if (history->failure)
		return NULL;
	while (i < STATEMENTS_MAX - 1 && history->statements[i].sql &&
	       history->statements[i].sql != sql)
		i++;
	prepared = &history->statements[i].prepared;
	if (history->statements[i].sql != sql) {
		sqlite3_finalize(*prepared);
		if (!check(history, sqlite3_prepare_v2(history->db, sql, -1,
						       prepared, NULL)))
			return NULL;
		history->statements[i].sql = sql;
	}
	sqlite3_reset(*prepared);
	for (i = 1; i < count; i++)
		sqlite3_bind_int64(*prepared, (int)i, values[i]);
	return *prepared;
}

bool store_step(struct history *history, sqlite3_stmt *statement)
{
	int code = history->failure ? SQLITE_DONE : sqlite3_step(statement);

	return check(history, code) && code == SQLITE_ROW;
}

int64_t store_number(struct history *history, sqlite3_stmt *statement,
		     int64_t otherwise)
{
	if (store_step(history, statement) &&
	    sqlite3_column_type(statement, 0) != SQLITE_NULL)
		otherwise = sqlite3_column_int64(statement, 0);
	sqlite3_reset(statement);
	return otherwise;
}

void store_begin(struct history *history)
{
	if (history->mode != STORE_READ)
		store_run(history, "BEGIN IMMEDIATE");
	else
		store_run(history, "BEGIN");
}

int store_end(struct history *history)
{
	for (size_t i = 0; i < STATEMENTS_MAX; i++)
		sqlite3_reset(history->statements[i].prepared);
	if (history->db && !sqlite3_get_autocommit(history->db))
		store_run(history, "COMMIT");
	if (history->db && !sqlite3_get_autocommit(history->db))
		sqlite3_exec(history->db, "ROLLBACK", NULL, NULL, NULL);
	return history->failure ? STATUS_FAILED : STATUS_OK;
}

void store_sync(struct history *history)
{
	sqlite3_file *log = NULL;

	if (history->failure)
		return;
	sqlite3_file_control(history->db, NULL, SQLITE_FCNTL_JOURNAL_POINTER,
			     &log);
	if (log && log->pMethods &&
	    log->pMethods->xSync(log, SQLITE_SYNC_NORMAL))
		store_fail(history, SQLITE_IOERR, "cannot write %s: %s",
			   history->path, strerror(errno));
}

int64_t store_insert(struct history *history, sqlite3_stmt *statement)
{
	store_step(history, statement);
	return history->failure ? 0 : sqlite3_last_insert_rowid(history->db);
}

sqlite3_stmt *store_text(sqlite3_stmt *statement, int index, const char *text)
{
	sqlite3_bind_text(statement, index, text, -1, SQLITE_TRANSIENT);
	return statement;
}

int64_t store_meter(struct history *history, const char *name, bool added)
{
	sqlite3_stmt *statement =
		store_query(history, "SELECT id FROM meters WHERE name = ?");
	int64_t meter = store_number(history, store_text(statement, 1, name),
				     0);

	if (meter || !added)
		return meter;
	statement = store_query(history,
				"INSERT INTO meters (name) VALUES (?)");
	return store_insert(history, store_text(statement, 1, name));
}

void store_pause(void)
{
	usleep(PAUSE_MS * 1000);
}

/* SQLite's own handler tries too seldom to hit another writer's short pauses. */
static int wait_for_turn(void *context, int tries)
{
	struct history *history = context;

	if (!tries)
		history->busy_since_ms = monotonic_ms();
	usleep(1000);
	return monotonic_ms() - history->busy_since_ms <
	       (history->mode == STORE_QUEUE ? QUEUE_BUSY_MS : BUSY_MS);
}

/*
 * The log of a file that was moved away belongs to that file, and SQLite would
 * erase it. The mode keeps out other users: readings are personal data.
 */
static void make_file(struct history *history)
{
	const char *path = history->path;
	char *log = new_text("%s-wal", path), *index = new_text("%s-shm", path);
	char *aside = new_text("%s.%lld", log, (long long)time(NULL));
	int fd = open_new_file(path, 0660);
	struct stat status;

	if (fd < 0 && errno != EEXIST)
		store_fail(history, SQLITE_CANTOPEN, "cannot make %s: %s", path,
			   strerror(errno));
	if (fd >= 0) {
		close(fd);
		if (!stat(log, &status) && status.st_size)
			rename(log, aside);
		else
			unlink(log);
		unlink(index);
	}
	free(aside);
	free(index);
	free(log);
}

/*
 * SQLite makes a log even to read a file. It cannot on a read-only medium, and
 * should not beside a backup. Without a log nobody is writing, so such a file is
 * opened as immutable. Returns its URI, to free(); NULL for any other file.
 */
static char *immutable_uri(const struct history *history)
{
	bool is_own = same_text(history->path,
				history_settings(history->config)->path);
	char *real = realpath(history->path, NULL), *log, *uri = NULL;
	size_t len;
	FILE *file;

	if (!real)
		return NULL;
	log = new_text("%s-wal", real);
	if (access(log, F_OK) && (!is_own || access(dirname(log), W_OK))) {
		file = output_need(open_memstream(&uri, &len));
		fputs("file:", file);
		for (const char *at = real; *at; at++)
			fprintf(file, "%%%02X", (unsigned char)*at);
		fputs("?immutable=1", file);
		fclose(file);
	}
	free(log);
	free(real);
	return uri;
}

static void connect_to_file(struct history *history)
{
	char *uri = history->mode == STORE_READ ? immutable_uri(history) : NULL;
	int flags = history->mode == STORE_READ ? SQLITE_OPEN_READONLY :
						  SQLITE_OPEN_READWRITE;
	int yes = 1;

	flags |= SQLITE_OPEN_NOMUTEX | (uri ? SQLITE_OPEN_URI : 0);
	check(history,
	      sqlite3_open_v2(uri ?: history->path, &history->db, flags, NULL));
	free(uri);
	if (history->failure)
		return;
	/* Closing must not write to a file that turns out not to be ours. */
	sqlite3_db_config(history->db, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1,
			  NULL);
	/* One who may not write to the folder can read only if these exist. */
	sqlite3_file_control(history->db, NULL, SQLITE_FCNTL_PERSIST_WAL, &yes);
	sqlite3_busy_handler(history->db, wait_for_turn, history);
	store_execute(history, settings);
}

/* Returns the schema's version, which is 0 while the file is empty. */
static int check_version(struct history *history)
{
	sqlite3_stmt *row = store_query(
		history,
		"SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema)"
		" FROM pragma_application_id, pragma_user_version");
	int application, version, tables;

	if (!store_step(history, row))
		return SCHEMA_VERSION;
	application = sqlite3_column_int(row, 0);
	version = sqlite3_column_int(row, 1);
	tables = sqlite3_column_int(row, 2);
	sqlite3_reset(row);
	if (version > SCHEMA_VERSION &&
	    (!application || application == APPLICATION_ID))
		store_fail(
			history, SQLITE_NOTADB,
			"%s is from a newer mbusctl: its schema has version %d, and this one knows %d. It is left as it is; upgrade, or choose another path",
			history->path, version, SCHEMA_VERSION);
	else if (application == APPLICATION_ID ?
			 version < 1 :
			 application || version || tables)
		store_fail(
			history, SQLITE_NOTADB,
			"%s is another program's database, and is left as it is; choose another path",
			history->path);
	return version;
}

static void check_pages(struct history *history, const struct stat *status)
{
	history->checked = status->st_mtim;
	if (status->st_size <= CHECKED_BYTES_MAX &&
	    !store_number(
		    history,
		    store_query(
			    history,
			    "SELECT quick_check = 'ok' FROM pragma_quick_check"),
		    false))
		store_damaged(history);
}

/* In one transaction, so that a kill or a full disk leaves the old version. */
static void upgrade(struct history *history)
{
	store_begin(history);
	schema_upgrade(history, check_version(history));
	store_end(history);
}

static void set_up(struct history *history, int version)
{
	if (history->mode == STORE_WRITE) {
		store_execute(history, writer_settings);
		upgrade(history);
	} else if (!version) {
		store_fail(history, SQLITE_CANTOPEN, "%s has no readings yet",
			   history->path);
	} else if (version < SCHEMA_VERSION && !history->failure) {
		if (history->mode == STORE_QUEUE)
			upgrade(history);
		if (history->mode == STORE_QUEUE && !history->failure)
			return;
		store_forgive(history);
		schema_present_as_current(history);
	}
}

struct history *store_open(struct config *config, enum store_mode mode)
{
	return store_open_file(config, history_settings(config)->path, mode);
}

struct history *store_open_file(struct config *config, const char *path,
				enum store_mode mode)
{
	struct history *history = output_need(calloc(1, sizeof(*history)));
	struct stat status = { 0 };
	int version;

	history->config = config_get(config);
	history->mode = mode;
	history->readout = output_need(meterbus_readout_new());
	if (!path) {
		store_fail(
			history, SQLITE_CANTOPEN,
			"no readings are kept; add [history] with 'path = history.db' to the configuration");
		return history;
	}
	history->path = new_text("%s", path);
	calendar_use(history_settings(config)->timezone);
	if (mode == STORE_QUEUE && !history_claim(config))
		store_fail(history, SQLITE_BUSY, "another poller has %s", path);
	if (mode == STORE_WRITE)
		make_file(history);
	if (stat(history->path, &status))
		store_fail(history, SQLITE_CANTOPEN, "cannot read %s: %s%s",
			   history->path, strerror(errno),
			   errno == ENOENT ? "; 'mbusctl poll' makes it" : "");
	history->inode = status.st_ino;
	/* SQLite takes a file of one byte for an empty one. */
	if (status.st_size == 1)
		store_damaged(history);
	if (!history->failure)
		connect_to_file(history);
	version = check_version(history);
	if (mode != STORE_READ)
		check_pages(history, &status);
	set_up(history, version);
	return history;
}

struct history *history_open(struct config *config)
{
	return store_open(config, STORE_READ);
}

bool store_is_refused(const struct history *history)
{
	return history->failure == SQLITE_CORRUPT ||
	       history->failure == SQLITE_NOTADB;
}

void store_forgive(struct history *history)
{
	if (store_is_refused(history))
		return;
	history->failure = 0;
	*history->error = '\0';
}

bool store_has_moved(const struct history *history)
{
	struct stat status;

	return stat(history->path, &status) || status.st_ino != history->inode;
}

/*
 * Commits go to the log, and what they need is cached, so they would not meet
 * the damage. Only a checkpoint has reason to change the file.
 */
void store_recheck(struct history *history)
{
	struct stat status;

	if (history->failure || stat(history->path, &status) ||
	    status.st_ino != history->inode ||
	    (status.st_mtim.tv_sec == history->checked.tv_sec &&
	     status.st_mtim.tv_nsec == history->checked.tv_nsec))
		return;
	sqlite3_db_release_memory(history->db);
	check_version(history);
	check_pages(history, &status);
}

const char *history_error(const struct history *history)
{
	return *history->error ? history->error : NULL;
}

void history_close(struct history *history)
{
	if (!history)
		return;
	if (history->mode == STORE_WRITE)
		store_recheck(history);
	for (size_t i = 0; i < STATEMENTS_MAX; i++)
		sqlite3_finalize(history->statements[i].prepared);
	/* So the file alone is whole, and a full disk gets the log's room back. */
	if (history->db && history->mode == STORE_WRITE &&
	    !store_is_refused(history)) {
		sqlite3_busy_timeout(history->db, QUEUE_BUSY_MS);
		sqlite3_wal_checkpoint_v2(history->db, NULL,
					  SQLITE_CHECKPOINT_TRUNCATE, NULL,
					  NULL);
	}
	sqlite3_close(history->db);
	meterbus_readout_free(history->readout);
	config_put(history->config);
	free(history->path);
	free(history);
}
