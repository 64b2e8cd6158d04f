// SPDX-License-Identifier: MIT
/*
 * Bills from seeded histories. The expected amounts are calculated here from what
 * was truly consumed, by going through every reading, with the C library's
 * calendar.
 */
#include "gateway/history/logger/logger.h"
#include "support/history-rig.h"

/* From 1 November 2024, in Berlin. The bill is for 2025. */
#define FIRST_S 1730415600
#define HOURS (16 * 31 * 24)
#define READINGS_MAX 400
#define MOVES 4
#define MONTHS_KEPT 3
/* SEEDS in the environment asks for more. */
#define SEEDS 40

enum kind {
	KEEPS_NOTHING,
	KEEPS_YEAR,
	KEEPS_MONTHS,
	ALLOCATOR,
	KINDS,
};

static struct {
	enum kind kind;
	bool dates_first; /* and not the last day of the month before */
	int factor;
	uint32_t consumed[HOURS]; /* until the start of each hour */
	int read[READINGS_MAX]; /* in which hours */
	size_t count;
	int wrong; /* the hour of a stored value that is far too high, or 0 */
	int moves[MOVES]; /* two tenancies, each from one hour to the next */
} past;

static long between(long low, long high)
{
	return low + random() % (high - low + 1);
}

/* Months count from January 2025, and days from 1; both may overflow. */
static int hour_of(int month, int day)
{
	struct tm tm = {
		.tm_year = 125, .tm_mon = month, .tm_mday = day, .tm_isdst = -1
	};

	return (int)((mktime(&tm) - FIRST_S) / 3600);
}

static struct tm date_of(int hour)
{
	time_t time = FIRST_S + (time_t)hour * 3600;

	return *localtime(&time);
}

/* The hour of the meter's stored value number @n at that hour; below 0 for none. */
static int stored_at(int hour, int n)
{
	struct tm now = date_of(hour);
	int month = 12 * (now.tm_year - 125) + now.tm_mon;

	if (past.kind == KEEPS_MONTHS && n < MONTHS_KEPT)
		return hour_of(month - n, 1);
	if (past.kind == KEEPS_NOTHING || n)
		return -1;
	return hour_of(month - now.tm_mon, 1);
}

/* An allocator shows what it has counted since its last due date. */
static uint32_t shown(int hour, int since)
{
	return past.consumed[hour] -
	       (past.kind == ALLOCATOR && since > 0 ? past.consumed[since] : 0);
}

static void invent(void)
{
	int step = (int)between(30, 120), day = 0;

	past.kind = random() % KINDS;
	past.dates_first = random() % 2;
	past.factor = past.kind == ALLOCATOR || random() % 2 ? 1 : 60;
	past.consumed[0] = past.kind == ALLOCATOR ? 0 : between(0, 1000000);
	for (int i = 1; i < HOURS; i++)
		past.consumed[i] = past.consumed[i - 1] + between(1, 9);
	past.count = 0;
	for (int hour = 1; hour < HOURS;) {
		past.read[past.count++] = hour;
		hour += (int)(random() % 25 ? between(step, 2 * step) :
					      between(240, 1200));
	}
	past.wrong = past.kind == KEEPS_MONTHS && random() % 2 ?
			     hour_of((int)between(1, 11), 1) :
			     0;
	for (int i = 0; i < MOVES; i++) {
		/* The second tenant may follow at once. */
		day += i == 2 && random() % 2 ? 0 : (int)between(1, 110);
		past.moves[i] = hour_of(0, day);
	}
}

static uint8_t *put(uint8_t *at, uint32_t value, int size)
{
	for (int i = 0; i < size; i++)
		*at++ = value >> 8 * i;
	return at;
}

static uint8_t *put_head(uint8_t *at, int storage, uint8_t coding, uint8_t vif)
{
	*at++ = 0x80 | (storage & 1) << 6 | coding;
	*at++ = storage >> 1;
	*at++ = vif;
	return at;
}

static void store_reading(const char *name, int hour)
{
	uint8_t vif = past.kind == ALLOCATOR ? 0x6e : 0x03, body[128];
	uint8_t *at = body + test_hex(HEAT_METER, body, sizeof(body));
	const struct meter_config meter = { .name = name };
	struct writer_state state = { .origin = ORIGIN_POLLER };
	struct test_frame frame;
	struct reading *reading;

	at = put(put_head(at, 0, 4, vif), shown(hour, stored_at(hour, 0)), 4);
	for (int n = 0, then; (then = stored_at(hour, n)) >= 0; n++) {
		struct tm date = date_of(then - !past.dates_first);
		int year = date.tm_year - 100;

		at = put(put_head(at, n + 1, 4, vif),
			 shown(then, stored_at(then - 1, 0)) +
				 (then && then == past.wrong ? 1000000 : 0),
			 4);
		at = put(put_head(at, n + 1, 2, 0x6c),
			 date.tm_mday | (year & 7) << 5 |
				 (date.tm_mon + 1) << 8 | year >> 3 << 12,
			 2);
	}
	frame = test_frame(body, at - body);
	reading = reading_new_frames(&meter, frame.bytes, frame.len,
				     (FIRST_S + hour * INT64_C(3600)) * 1000);
	writer_add(history, &state, reading, NULL, false);
	reading_put(reading);
}

static void write_files(const char *name)
{
	const struct config_options options = { .to_read = true };
	static const struct cli cli;
	FILE *file = fopen("poll.ini", "w");

	fprintf(file,
		"[history]\npath = db\ntimezone = Europe/Berlin\n"
		"[meter %s]\naddress = 1\nlabel_flat = 1\nmultiply_by = %d\n",
		name, past.factor);
	fclose(file);
	config_put(history->config);
	history->config = config_load_with("poll.ini", &cli, &options);

	file = fopen("tenants.csv", "w");
	fputs("flat;tenant;from;to\n", file);
	for (int i = 0; i < MOVES; i += 2) {
		struct tm in = date_of(past.moves[i]);
		struct tm out = date_of(past.moves[i + 1] - 1);

		fprintf(file, "1;%d;%d.%d.%d;%d-%02d-%02d\n", i, in.tm_mday,
			in.tm_mon + 1, in.tm_year + 1900, out.tm_year + 1900,
			out.tm_mon + 1, out.tm_mday);
	}
	fclose(file);
}

static bool is_sent(int hour)
{
	for (size_t i = 0; i < past.count; i++)
		for (int n = 0; n < MONTHS_KEPT; n++)
			if (stored_at(past.read[i], n) == hour)
				return true;
	return false;
}

/* The hour whose value stands for a boundary. @stored has each month's, or 0. */
static int hour_taken(int boundary, const int stored[13])
{
	int nearest = past.read[0];

	for (size_t i = 1; i < past.count; i++)
		if (abs(past.read[i] - boundary) < abs(nearest - boundary))
			nearest = past.read[i];
	for (int month = 0; month <= 12; month++)
		if (stored[month] &&
		    (stored[month] - boundary) * (nearest - stored[month]) >= 0)
			nearest = stored[month];
	return nearest;
}

static char *report(void)
{
	char *name = (char *)history->config->meters->name;
	const struct history_query query = { &name, 1, .from = "2025",
					     .to = "2025", .by = "month" };
	const struct report_options options = { .stored = true,
						.tenancies = "tenants.csv" };

	return report_lines(&query, &options);
}

static void check_row(const char *line, int from, int to, const int stored[13])
{
	struct json_object *row = json_tokener_parse(line);
	int64_t amount = past.consumed[hour_taken(to, stored)] -
			 past.consumed[hour_taken(from, stored)];
	const char *tenant = from >= past.moves[0] && to <= past.moves[1] ?
				     "0" :
			     from >= past.moves[2] && to <= past.moves[3] ?
				     "2" :
				     "";
	char expected[24];

	snprintf(expected, sizeof(expected), "%lld",
		 (long long)amount * past.factor);
	if (strcmp(member_text(row, "consumption"), expected) != 0)
		fail_msg("expected %s in %s", expected, line);
	assert_string_equal(member_text(row, "tenant"), tenant);
	assert_int_equal(!!strstr(line, "is not used"),
			 (from == past.wrong || to == past.wrong) &&
				 is_sent(past.wrong));
	json_object_put(row);
}

/* Returns how many boundaries had a stored value. */
static int check_bill(void)
{
	char *text = report(), *rest = text;
	int stored[13], count = 0;

	for (int month = 0; month <= 12; month++) {
		int hour = hour_of(month, 1);

		stored[month] = hour != past.wrong && is_sent(hour) ? hour : 0;
		count += !!stored[month];
	}
	for (int from = hour_of(0, 1), month = 1, to; month <= 12; from = to) {
		to = hour_of(month, 1);
		for (int i = 0; i < MOVES; i++)
			if (past.moves[i] > from && past.moves[i] < to)
				to = past.moves[i];
		month += to == hour_of(month, 1);
		check_row(strsep(&rest, "\n"), from, to, stored);
	}
	assert_string_equal(rest, "");
	free(text);
	return count;
}

static void each_tenants_amount_is_what_was_consumed(void **state)
{
	const char *asked = getenv("SEEDS");
	int seeds = asked ? (int)strtol(asked, NULL, 10) : SEEDS;
	int stored = 0;

	(void)state;
	calendar_use("Europe/Berlin");
	for (int seed = 1; seed <= seeds; seed++) {
		char name[24];

		snprintf(name, sizeof(name), "seed %d", seed);
		srandom(seed);
		invent();
		write_files(name);
		store_begin(history);
		for (size_t i = 0; i < past.count; i++)
			store_reading(name, past.read[i]);
		assert_int_equal(store_end(history), STATUS_OK);
		stored += check_bill();
	}
	assert_true(stored > seeds);
	unlink("tenants.csv");
}

static void clock_is_told_by_the_newest_entry_to_an_interval(void **state)
{
	const int64_t quarter_ms = 15 * MINUTE_MS;

	(void)state;
	calendar_use("UTC");
	for (int quarters = -200; quarters <= 200; quarters++)
		for (int minute = 3; minute <= 12; minute++)
			assert_int_equal(
				logger_guess_ahead_ms(
					START_MS + quarters * quarter_ms,
					START_MS + minute * MINUTE_MS,
					quarter_ms),
				quarters * quarter_ms);
	/* A clock that is a minute ahead has just written its entry. */
	assert_int_equal(logger_guess_ahead_ms(START_MS, START_MS - MINUTE_MS,
					       quarter_ms),
			 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(each_tenants_amount_is_what_was_consumed),
		cmocka_unit_test(
			clock_is_told_by_the_newest_entry_to_an_interval),
	};

	return cmocka_run_group_tests(tests, open_history, remove_history);
}
