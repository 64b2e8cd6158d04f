// SPDX-License-Identifier: MIT
/*
 * The tables, which Documentation/history.md explains. A new file takes the
 * same steps as an old one. None of them rewrites the readings, so an upgrade
 * needs little time and room; marks.c brings their marks up to date afterwards.
 */

#include <stdlib.h>

#include "schema.h"

/* clang-format off */
static const char version_1[] =
	"CREATE TABLE meters (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE,"
	" thinned_ms INTEGER);"
	"CREATE TABLE decodings (id INTEGER PRIMARY KEY, address BLOB NOT NULL,"
	" named INTEGER NOT NULL, key BLOB NOT NULL, UNIQUE (address, named, key));"
	"CREATE TABLE readings (id INTEGER PRIMARY KEY, meter INTEGER NOT NULL,"
	" time_ms INTEGER NOT NULL, behind_ms INTEGER NOT NULL,"
	" doubtful INTEGER NOT NULL, imported INTEGER NOT NULL,"
	" queued INTEGER NOT NULL, step INTEGER NOT NULL, counters INTEGER NOT NULL,"
	" decoding INTEGER NOT NULL, data BLOB NOT NULL);"
	"CREATE INDEX by_time ON readings (meter, doubtful, time_ms);"
	"CREATE INDEX by_step ON readings (meter, doubtful, time_ms) WHERE step > 0;"
	"CREATE TABLE queue (delivered INTEGER NOT NULL);"
	"CREATE TABLE refused (id INTEGER PRIMARY KEY);"
	"INSERT INTO queue VALUES (0);";

/* @CREATE makes a table in the file, or one for this connection alone. */
#define TABLES_OF_VERSION_2(CREATE) \
	CREATE " clocks (id INTEGER PRIMARY KEY, boot INTEGER NOT NULL," \
	" since_ms INTEGER NOT NULL, offset_ms INTEGER NOT NULL," \
	" shift_ms INTEGER NOT NULL, confirmed INTEGER NOT NULL," \
	" first_id INTEGER NOT NULL);" \
	"CREATE INDEX by_boot ON clocks (boot, since_ms);" \
	CREATE " warnings (id INTEGER PRIMARY KEY, texts BLOB NOT NULL UNIQUE);" \
	CREATE " overlaps (meter INTEGER PRIMARY KEY, newest INTEGER NOT NULL," \
	" from_ms INTEGER NOT NULL, new_day_ms INTEGER NOT NULL," \
	" old_day_ms INTEGER NOT NULL);" \
	CREATE " state (name TEXT PRIMARY KEY, value NOT NULL);" \
	CREATE " unmarked (meter INTEGER PRIMARY KEY, from_ms INTEGER NOT NULL," \
	" to_ms INTEGER NOT NULL, has_falls INTEGER NOT NULL);" \
	"INSERT INTO unmarked SELECT id, -(1 << 60), 1 << 60, 1 FROM meters;"

static const char version_2[] =
	TABLES_OF_VERSION_2("CREATE TABLE")
	"ALTER TABLE readings ADD longer INTEGER NOT NULL DEFAULT 0;"
	"ALTER TABLE readings ADD clock INTEGER;"
	"ALTER TABLE readings ADD uptime_ms INTEGER;"
	"ALTER TABLE readings ADD synchronised INTEGER;"
	"ALTER TABLE readings ADD warning INTEGER;"
	"CREATE INDEX by_length ON readings (meter, doubtful, time_ms) WHERE longer > 0;";

/* A temporary view hides the table of its name. */
static const char version_1_as_2[] =
	TABLES_OF_VERSION_2("CREATE TEMP TABLE")
	"CREATE TEMP VIEW readings AS SELECT id, meter, time_ms, behind_ms, doubtful,"
	" imported, queued, step, counters, decoding, data, 0 AS longer, NULL AS clock,"
	" NULL AS uptime_ms, NULL AS synchronised, NULL AS warning FROM main.readings;";

/* clang-format on */

void schema_upgrade(struct history *history, int version)
{
	static const char *const steps[SCHEMA_VERSION] = { version_1,
							   version_2 };
	char *stamp;

	if (history->failure || version == SCHEMA_VERSION)
		return;
	for (; version < SCHEMA_VERSION; version++)
		store_execute(history, steps[version]);
	stamp = new_text("PRAGMA application_id = %d; PRAGMA user_version = %d",
			 APPLICATION_ID, SCHEMA_VERSION);
	store_execute(history, stamp);
	free(stamp);
}

void schema_present_as_current(struct history *history)
{
	store_execute(history, version_1_as_2);
}
