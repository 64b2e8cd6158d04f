// SPDX-License-Identifier: MIT
/*
 * history CONFIG FIRST_DAY DAYS [paced|version-1]
 *
 * Stores a reading of 153 bytes for each meter and each 15 minutes, counting
 * the days from 1 January 2026. With "paced" it writes as the poller does in
 * real time, and prints the bytes that it handed to the kernel and to the disk.
 * With "version-1" it adds them to a file of that schema, as its release did.
 */
#include <stdlib.h>
#include <string.h>

#include "gateway/history/writer.h"
#include "support/telegram.h"

#define START_MS INT64_C(1767225600000)
#define INTERVAL_MS (15 * MINUTE_MS)
/* On the wire at 2400 Bd. */
#define READOUT_MS 780
#define BODY_BYTES 145
#define COUNTERS 4

static uint8_t *put_record(uint8_t *at, const char *header, uint32_t value)
{
	at += test_hex(header, at, 4);
	for (int i = 0; i < 4; i++)
		*at++ = value >> 8 * i;
	return at;
}

static struct reading *make_reading(const struct meter_config *meter,
				    size_t index, int64_t round)
{
	static const char *const counters[COUNTERS] = { "04 06", "04 13",
							"84 10 06",
							"84 20 06" };
	uint8_t body[BODY_BYTES + 1], *at = body;
	int64_t uptime_ms = round * INTERVAL_MS + (int64_t)index * READOUT_MS;
	struct reading *reading;
	struct test_frame frame;

	at += test_hex(HEAT_METER, at, sizeof(body));
	body[1] = index;
	body[9] = round;
	for (size_t i = 0; i < COUNTERS - 1; i++)
		at = put_record(at, counters[i], 100000 + round * (i + 1));
	/* The last one rises unevenly, as a household's does. */
	at = put_record(at, counters[COUNTERS - 1],
			100000 + round * 200 + random() % 200);
	while (at + 6 <= body + BODY_BYTES)
		at = put_record(at, "04 2B", random());
	memset(at, 0x2f, body + BODY_BYTES - at);
	frame = test_frame(body, BODY_BYTES);
	if (frame.len != 153)
		abort();
	reading = reading_new_frames(meter, frame.bytes, frame.len,
				     START_MS + uptime_ms);
	reading->clocks = (struct clocks){ 1, uptime_ms, START_MS, true };
	return reading;
}

static int fill_version_1(const struct config *config, int64_t first,
			  int64_t end)
{
	sqlite3_stmt *insert = NULL;
	sqlite3 *db;
	int code =
		sqlite3_open(history_settings(config)->path, &db) ?:
			sqlite3_exec(db, "PRAGMA journal_mode = OFF; PRAGMA cache_size = -20000; BEGIN", NULL, NULL, NULL) ?:
			sqlite3_prepare_v2(
				db,
				"INSERT INTO readings VALUES (NULL, ?, ?, 0, 0, 0, 0, 0, ?, 1, ?)",
				-1, &insert, NULL);

	for (int64_t round = first; round < end; round++) {
		for (size_t i = 0; i < config->meter_count && !code; i++) {
			struct reading *reading =
				make_reading(&config->meters[i], i, round);

			sqlite3_bind_int64(insert, 1, (int64_t)i + 1);
			sqlite3_bind_int64(insert, 2, reading->time_ms);
			sqlite3_bind_int(insert, 3, COUNTERS);
			sqlite3_bind_blob(insert, 4, reading->frames,
					  (int)reading->frames_len,
					  SQLITE_STATIC);
			sqlite3_step(insert);
			code = sqlite3_reset(insert);
			reading_put(reading);
		}
	}
	sqlite3_finalize(insert);
	code = code  ?:
		       sqlite3_exec(db, "COMMIT; PRAGMA journal_mode = WAL",
				    NULL, NULL, NULL);
	if (code)
		complain("%s", sqlite3_errmsg(db));
	sqlite3_close(db);
	return code ? STATUS_FAILED : STATUS_OK;
}

/* Each reading is committed, and so is the broker's acknowledgement of it. */
static void store_paced(struct history *history, struct writer_state *state,
			const struct reading *reading, int64_t *sync_ms)
{
	int64_t id;

	if (reading->time_ms >= *sync_ms) {
		store_sync(history);
		*sync_ms = NEVER_MS;
	}
	store_begin(history);
	id = writer_add(history, state, reading, NULL, true);
	store_end(history);
	store_run(history, "UPDATE queue SET delivered = ?", id);
	*sync_ms = sooner_ms(*sync_ms, reading->time_ms + SYNC_MS);
}

static void print_written(void)
{
	FILE *file = fopen("/proc/self/io", "re");
	char line[80];

	while (file && fgets(line, sizeof(line), file))
		if (strstr(line, "wchar") == line ||
		    strstr(line, "write_bytes") == line)
			fputs(strchr(line, ' ') + 1, stdout);
	if (file)
		fclose(file);
}

int main(int argc, char **argv)
{
	const int64_t per_day = DAY_MS / INTERVAL_MS;
	struct writer_state state = { 0 };
	int64_t first, end, sync_ms = NEVER_MS;
	const struct cli cli = { 0 };
	struct history *history;
	struct config *config;
	bool paced = argc > 4 && !strcmp(argv[4], "paced");

	config = argc > 3 ? config_load(argv[1], &cli) : NULL;
	if (!config)
		return STATUS_USAGE;
	first = per_day * strtol(argv[2], NULL, 10);
	end = first + per_day * strtol(argv[3], NULL, 10);
	if (argc > 4 && !paced)
		return fill_version_1(config, first, end);
	history = store_open(config, STORE_WRITE);
	for (int64_t round = first; round < end; round++) {
		if (!paced && !(round % per_day))
			store_begin(history);
		for (size_t i = 0; i < config->meter_count; i++) {
			struct reading *reading =
				make_reading(&config->meters[i], i, round);

			if (paced)
				store_paced(history, &state, reading, &sync_ms);
			else
				writer_add(history, &state, reading, NULL,
					   false);
			reading_put(reading);
		}
		if (!((round + 1) % per_day))
			store_end(history);
	}
	if (history->failure) {
		complain("%s", history_error(history));
		return STATUS_FAILED;
	}
	history_close(history);
	config_put(config);
	if (paced)
		print_written();
	return STATUS_OK;
}
