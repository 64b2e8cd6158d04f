/* SPDX-License-Identifier: MIT */
/* For unit tests: a history in a folder of its own, and readings of a volume. */
#ifndef SUPPORT_HISTORY_RIG_H
#define SUPPORT_HISTORY_RIG_H

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "gateway/history/calendar.h"
#include "gateway/history/gather.h"
#include "gateway/history/report/report.h"
#include "gateway/history/writer.h"
#include "support/telegram.h"

#include <cmocka.h>

/* 2026-01-01, in UTC as the history's zone. */
#define START_MS INT64_C(1767225600000)

struct truth {
	int64_t time_ms;
	uint8_t id;
	uint32_t litres;
	bool lacks_value;
	struct clocks clocks;
};

static char *folder;
static struct history *history;

static inline void store_from(enum origin origin, const char *name,
			      const struct truth *truth, size_t count)
{
	const struct meter_config meter = { .name = name };
	struct writer_state state = { .origin = origin };

	store_begin(history);
	for (const struct truth *t = truth; t < truth + count; t++) {
		uint8_t body[32];
		size_t len = test_hex(HEAT_METER "04 13", body, sizeof(body));
		struct test_frame frame;
		struct reading *reading;

		body[1] = t->id;
		for (int i = 0; i < 4; i++)
			body[len++] = t->litres >> 8 * i;
		frame = test_frame(body, t->lacks_value ? len - 6 : len);
		reading = reading_new_frames(&meter, frame.bytes, frame.len,
					     t->time_ms);
		reading->clocks = t->clocks;
		writer_add(history, &state, reading, NULL, false);
		reading_put(reading);
	}
	assert_int_equal(store_end(history), STATUS_OK);
}

static inline void store(const char *name, const struct truth *truth,
			 size_t count)
{
	store_from(ORIGIN_POLLER, name, truth, count);
}

/* As JSON lines, to free(). */
static inline char *report_lines(const struct history_query *query,
				 const struct report_options *options)
{
	struct report_summary summary;
	char *text;
	size_t len;
	FILE *file = open_memstream(&text, &len);
	struct output *out = output_open(file, FORMAT_JSON);

	assert_int_equal(history_report(history, query, options, out, &summary),
			 STATUS_OK);
	output_close(out);
	fclose(file);
	return text;
}

static inline char *report_text(char *name, const char *by)
{
	const struct history_query query = { &name, .name_count = 1, .by = by };
	const struct report_options options = { 0 };

	return report_lines(&query, &options);
}

static inline int open_history(void **state)
{
	const struct config_options options = { .to_read = true };
	const struct cli cli = { 0 };
	struct config *config;
	FILE *file;

	(void)state;
	folder = new_text("/tmp/history-XXXXXX");
	if (!mkdtemp(folder) || chdir(folder))
		return -1;
	file = fopen("poll.ini", "w");
	fputs("[history]\npath = db\ntimezone = UTC\n", file);
	fclose(file);
	config = config_load_with("poll.ini", &cli, &options);
	history = store_open(config, STORE_WRITE);
	config_put(config);
	store_execute(history, "PRAGMA synchronous = OFF");
	return history->failure;
}

static inline int remove_history(void **state)
{
	int err;

	(void)state;
	history_close(history);
	err = unlink("db") | unlink("db-wal") | unlink("db-shm") |
	      unlink("poll.ini") | rmdir(folder);
	free(folder);
	return err;
}

#endif
