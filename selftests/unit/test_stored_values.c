// SPDX-License-Identifier: MIT
/* The dates of stored values and the series of compact profiles, by the standard. */
#include <stdlib.h>
#include <time.h>

#include "decode/calendar.h"
#include "support/meter-rig.h"

#define CLOCK "04 6D 00 2C 4A 33 " /* 2026-03-10T12:00 */
#define APRIL "04 6D 00 2C 4A 34 " /* 2026-04-10T12:00 */
#define ENERGY "44 06 D2 04 00 00 "
#define MONTHLY "81 04 FD 28 01 "
#define THREE "82 04 13 E8 03  C2 04 13 B0 04  82 05 13 DC 05 "
#define JANUARY \
	"82 04 6C 41 31  84 04 06 88 13 00 00 " /* 5000 kWh on the 1st */

struct row {
	const char *records, *expected;
};

/* clang-format off */
/* The as_of of each record, or "-" */
static const struct row date_records[] = {
	{ ENERGY "42 6C 3F 3C", "2025-12-31 -" },
	{ "44 6D 3B 37 3F 3C " ENERGY, "- 2025-12-31T23:59" },
	{ CLOCK "04 06 01 00 00 00 " ENERGY, "- - -" },
	/* The next due date, and a forecast */
	{ "42 EC 7E 5F 3C " ENERGY, "- -" },
	{ "42 EC 7E 5F 3C  42 6C 3F 3C " ENERGY "42 86 7E 01 00", "- - 2025-12-31 -" },
	/* Extremes and events */
	{ "54 6D 00 2C 21 37  52 3B 01 00 " ENERGY, "- 2025-07-01T12:00 -" },
	{ "42 6C 3F 3C  52 3B 01 00  62 6C 21 37", "- 2025-12-31 -" },
	{ CLOCK "12 6C 21 37  12 3B 01 00  22 3B 01 00", "- - 2025-07-01 -" },
	{ "72 6C 3F 3C  42 EC 39 3F 3C  42 EC 6A 3F 3C " ENERGY, "- - - -" },
	/* Not set, invalid, a time alone, and in the future */
	{ ENERGY "42 6C 00 00", "- -" },
	{ ENERGY "42 6C FF FF", "- -" },
	{ ENERGY "44 6D 80 2C 3F 3C", "- -" },
	{ ENERGY "43 6D 00 00 0C", "- -" },
	{ ENERGY "42 6C 4B 33 " CLOCK, "- - -" },
	{ ENERGY "42 6C 4A 33 " CLOCK, "2026-03-10 - -" },
	{ ENERGY "42 6C 4B 33  02 6C 4A 33", "- - -" },
	/* A tariff's or a subunit's own date comes first, even if it is not set. */
	{ "42 6C 3F 3C  C2 10 6C 21 37  C2 10 06 01 00  C2 20 06 01 00", "- - 2025-07-01 2025-12-31" },
	{ "42 6C 3F 3C  C2 40 6C FF FF  C2 40 13 01 00 " ENERGY, "- - - 2025-12-31" },
	{ "C2 10 6C 21 37 " ENERGY, "- -" },
	{ "42 6C 3F 3C  C2 40 6C 21 37  C2 50 06 01 00  C2 10 06 01 00", "- - 2025-07-01 2025-12-31" },
	/* Two dates for one storage number */
	{ ENERGY "42 6C 3F 3C  42 6C 21 37", "- - -" },
	{ ENERGY "42 6C 3F 3C  42 6C 5F 3C " CLOCK, "2025-12-31 - - -" },
	{ ENERGY "42 6C 3F 3C  44 6D 3B 37 3F 3C", "2025-12-31T23:59 - -" },
	/* Set days */
	{ ENERGY "42 6C E1 F7 " CLOCK, "2025-07-01 - -" },
	{ ENERGY "42 6C EA F3 " CLOCK, "2026-03-10 - -" },
	{ ENERGY "44 6D 00 0D EA F3 " CLOCK, "2025-03-10T13:00 - -" },
	{ ENERGY "42 6C FD F2 " CLOCK, "2024-02-29 - -" },
	{ ENERGY "42 6C EF FF " CLOCK, "2026-02-15 - -" },
	{ ENERGY "42 6C E1 F7", "XXXX-07-01 -" },
	{ ENERGY "42 6C E1 F7  04 6D 80 2C 4A 33", "XXXX-07-01 - -" },
};

static const struct row blocks[] = {
	{ THREE "82 05 6C 5F 33  81 04 FD 22 03 " MONTHLY, "2026-01-31 2026-02-28 2026-03-31 - - -" },
	{ THREE "82 04 6C 5F 31  81 04 FD 22 02 " MONTHLY, "2026-01-31 2026-02-28 - - - -" },
	/* Each step is counted from the base, so the 30th comes back after February. */
	{ THREE "82 04 6C 5E 31 " MONTHLY APRIL, "2026-01-30 2026-02-28 2026-03-30 - - -" },
	/* Forwards would pass the clock. */
	{ THREE "82 04 6C 5C 32 " MONTHLY CLOCK, "2026-02-28 2026-01-31 2025-12-31 - - -" },
	{ THREE "82 04 6C 5C 32 " MONTHLY, "2026-02-28 - - - -" },
	/* A gap or another kind of record ends the run. */
	{ THREE "82 06 13 01 00  C2 05 3B 01 00  82 05 6C 5F 33 " MONTHLY,
	  "2026-01-31 2026-02-28 2026-03-31 - - - -" },
	{ THREE "82 05 6C 41 33  81 04 FD 25 0F", "2026-02-28T23:30 2026-02-28T23:45 2026-03-01 - -" },
	{ THREE "82 05 6C 41 33  81 04 FD 27 07", "2026-02-15 2026-02-22 2026-03-01 - -" },
	{ THREE "82 05 6C 3F 3C  81 04 FD 29 01", "2023-12-31 2024-12-31 2025-12-31 - -" },
	{ THREE "82 05 6C FF FF " MONTHLY, "- - - - -" },
	{ THREE "82 05 6C 5F 33  81 04 FD 28 00", "- - 2026-03-31 - -" },
	{ THREE "82 05 6C 5F 33  84 04 FD 29 FE FF FF FF", "- - 2026-03-31 - -" },
};

/* The first record's unit and series, or what is said in their place */
static const struct row profiles[] = {
	{ "8D 04 86 1F 08 72 FE 2C 01 FA 00 FF FF " JANUARY,
	  "Wh 2026-02-01=5300000 2026-03-01=5550000 2026-04-01=null" },
	{ "8D 04 EE 1E 06 32 FE 28 00 5A 00  82 04 6C 41 31", " 2026-02-01=40 2026-03-01=90" },
	{ "8D 04 93 13 06 7A FE 00 07 50 04  82 04 6C 5F 33  8C 04 13 00 25 01 00",
	  "m3 2026-01-31=11.350 2026-02-28=11.800" },
	/* Decrements and differences, both ways */
	{ "8D 04 86 1F 04 B1 01 C8 02 " JANUARY, "Wh 2026-01-02=4800000 2026-01-03=4798000" },
	{ "8D 04 86 13 04 B1 01 C8 02 " JANUARY, "Wh 2025-12-30=5202000 2025-12-31=5200000" },
	{ "8D 04 86 1F 04 F1 01 FF 03 " JANUARY, "Wh 2026-01-02=4999000 2026-01-03=5002000" },
	{ "8D 04 86 13 04 F1 01 FF 03 " JANUARY, "Wh 2025-12-30=4998000 2025-12-31=5001000" },
	/* What is built on an invalid element is unknown; absolute ones stand alone. */
	{ "8D 04 86 1F 05 F1 01 01 80 01 " JANUARY, "Wh 2026-01-02=5001000 2026-01-03=null 2026-01-04=null" },
	{ "8D 04 86 13 05 79 01 01 0A 01 " JANUARY, "Wh 2025-12-29=null 2025-12-30=null 2025-12-31=4999000" },
	{ "8D 04 86 1F 04 31 01 80 FF " JANUARY, "Wh 2026-01-02=null 2026-01-03=-1000" },
	/* Spacings */
	{ "8D 04 86 1F 03 01 1E 01 " JANUARY, "Wh 2026-01-01T00:00:30=1000" },
	{ "8D 04 86 13 03 11 0F 01 " JANUARY, "Wh 2025-12-31T23:45=1000" },
	{ "8D 04 86 1F 03 21 FA 01 " JANUARY, "Wh 2026-01-11T10:00=1000" },
	{ "8D 04 86 1F 03 21 FE 01 " JANUARY, "Wh 2026-04-01=1000" },
	{ "8D 04 86 13 03 11 FE 01 " JANUARY, "Wh 2025-07-01=1000" },
	{ "8D 04 86 1F 04 31 FD 01 02 " JANUARY, "Wh 2026-01-16=1000 2026-02-01=2000" },
	{ "8D 04 86 13 04 31 FD 01 02 " JANUARY, "Wh 2025-12-01=2000 2025-12-16=1000" },
	{ "8D 04 EE 13 05 31 FD 01 02 03  82 04 6C 4F 33", " 2026-01-31=3 2026-02-15=2 2026-02-28=1" },
	{ "8D 04 EE 1F 04 31 FD 01 02  82 04 6C 5F 31", " 2026-02-15=1 2026-02-28=2" },
	/* Reals, units that are converted, a scale after the profile, and storage 0 */
	{ "8D 04 86 1F 06 75 01 00 00 00 3F " JANUARY, "Wh 2026-01-02=5000500" },
	{ "8D 04 A2 1F 03 71 01 02  82 04 6C 41 31  81 04 22 01", "s 2026-01-02=10800" },
	{ "8D 04 93 9F 7D 03 31 01 02  82 04 6C 41 31", "m3 2026-01-02=2" },
	{ "0D 93 13 03 61 01 02  02 13 0A 00 " CLOCK, "m3 2026-03-10T11:00=0.008" },
	/* Elements after the clock */
	{ "8D 04 86 1F 06 71 FE 01 01 00 00 " JANUARY CLOCK, "Wh 2026-02-01=5001000 2026-03-01=5002000" },
	{ "8D 04 86 1F 02 71 FE " JANUARY, "Wh" },
	/* No base */
	{ "8D 04 86 1F 03 31 FE 01", "warning" },
	{ "8D 04 86 1F 03 31 FE 01  82 04 6C E1 F7", "warning" },
	{ "8D 04 85 1F 03 71 FE 01 " JANUARY, "warning" },
	{ "8D 14 86 1F 03 71 FE 01 " JANUARY, "warning" },
	{ "8D 04 86 1F 03 71 FE 01  82 04 6C 41 31  82 04 06 00 80", "warning" },
	/* An array without times, and faults */
	{ "8D 04 86 1F 03 31 00 01 " JANUARY, "bytes" },
	{ "8D 04 86 1F 03 31 FB 01 " JANUARY, "error" },
	{ "8D 04 86 1F 03 21 FD 01 " JANUARY, "error" },
	{ "8D 04 86 1F 03 01 FE 01 " JANUARY, "error" },
	{ "8D 04 86 1F 03 31 FD 01  82 04 6C 4A 33", "error" },
	{ "8D 04 86 1F 03 32 FE 01 " JANUARY, "error" },
	{ "8D 04 86 1F 03 3D FE 01 " JANUARY, "error" },
	{ "8D 04 86 1F 01 31 " JANUARY, "error" },
	{ "8D 04 86 1F 0A 77 FE FE FF FF FF FF FF FF FF " JANUARY, "error" },
	{ "8D 04 A3 1F 0A 37 FE FF FF FF FF FF FF FF 7F " JANUARY, "error" },
};

/* clang-format on */

static struct meterbus_readout *readout;

static void add(const char *records)
{
	char body[800];

	snprintf(body, sizeof(body), HEAT_METER "%s", records);
	assert_true(test_add(readout, body) >= 0);
	assert_null(meterbus_readout_header(readout)->error);
	assert_null(test_check_readout(readout));
}

static void decode(const char *records)
{
	meterbus_readout_clear(readout);
	add(records);
}

static const char *series_text(void)
{
	const struct meterbus_stored *stored = meterbus_readout_stored(readout,
								       0);
	const struct meterbus_record *record = meterbus_readout_record(readout,
								       0);
	char number[METERBUS_NUMBER_TEXT];
	static char text[4096];
	size_t len;

	assert_int_equal(record->type, METERBUS_VALUE_BYTES);
	if (stored->error)
		return "error";
	if (meterbus_readout_header(readout)->warnings[0])
		return stored->series ? "a warning and a series" : "warning";
	if (!stored->series)
		return "bytes";
	len = snprintf(text, sizeof(text), "%s", record->unit);
	for (size_t i = 0; i < stored->series_len; i++) {
		const struct meterbus_element *element = &stored->series[i];

		len += snprintf(text + len, sizeof(text) - len, " %s=%s",
				element->as_of,
				element->valid ?
					meterbus_number_format(&element->number,
							       number) :
					"null");
	}
	return text;
}

static const char *dates_text(void)
{
	return test_dates(readout);
}

static void check_rows(const struct row *rows, size_t count,
		       const char *(*text)(void))
{
	for (const struct row *row = rows; row < rows + count; row++) {
		decode(row->records);
		if (strcmp(text(), row->expected) != 0)
			fail_msg("%s gave '%s', not '%s'", row->records, text(),
				 row->expected);
	}
}

static void a_value_takes_the_date_of_its_storage_number(void **state)
{
	(void)state;
	check_rows(date_records, ROWS(date_records), dates_text);
}

static void a_block_is_dated_by_its_interval(void **state)
{
	(void)state;
	check_rows(blocks, ROWS(blocks), dates_text);
}

static void a_compact_profile_becomes_a_series(void **state)
{
	(void)state;
	check_rows(profiles, ROWS(profiles), series_text);
}

static void a_series_leaves_the_key_as_it_was(void **state)
{
	(void)state;
	decode("8D 04 8E 1F 03 31 FE 02  82 04 6C 41 31");
	assert_string_equal(series_text(), "J 2026-02-01=2000000");
	assert_string_equal(meterbus_readout_record(readout, 0)->key,
			    "energy_compact_profile_s8");
}

static void
dates_serve_other_telegrams_unless_those_have_their_own(void **state)
{
	(void)state;
	decode(CLOCK "42 6C 3F 3C " ENERGY "82 01 06 01 00 1F");
	add("42 6C 21 37 " ENERGY "82 01 6C 41 31 1F");
	add("42 6C FF FF " ENERGY);
	assert_string_equal(dates_text(),
			    "- - 2025-12-31 2026-01-01 - 2025-07-01 - - -");
}

static void a_profile_builds_on_the_base_of_its_own_telegram_first(void **state)
{
	(void)state;
	decode("8D 04 86 1F 03 71 FE 01  84 04 13 07 00 00 00 1F");
	add(JANUARY "1F");
	assert_string_equal(series_text(), "Wh 2026-02-01=5001000");
	add("8D 04 86 1F 03 71 FE 01  82 04 06 09 00");
	assert_string_equal(series_text(), "Wh 2026-02-01=5001000");
	assert_int_equal(
		meterbus_readout_stored(readout, 4)->series->number.magnitude,
		10);
}

static void without_a_clock_the_local_time_of_the_reading_counts(void **state)
{
	const int64_t new_year_ms = 1767225600000; /* 2026, in UTC */

	(void)state;
	setenv("TZ", "CET-1", 1);
	tzset();
	decode(ENERGY "42 6C E1 F1  82 01 06 01 00  82 01 6C 41 31");
	assert_string_equal(dates_text(), "XXXX-01-01 - 2026-01-01 -");
	meterbus_readout_set_time(readout, new_year_ms - 3601000);
	assert_string_equal(dates_text(), "2025-01-01 - - -");
	meterbus_readout_set_time(readout, new_year_ms - 3600000);
	assert_string_equal(dates_text(), "2026-01-01 - 2026-01-01 -");

	meterbus_readout_clear(readout);
	meterbus_readout_set_time(readout, new_year_ms);
	add(ENERGY "42 6C E1 F2 1F");
	assert_string_equal(dates_text(), "2025-02-01 -");
	add(CLOCK);
	assert_string_equal(dates_text(), "2026-02-01 - -");
}

/* Within the years that a time_t of 32 bits has. */
static void steps_of_seconds_agree_with_the_c_library(void **state)
{
	const time_t base = 1000000000;
	unsigned int seed = 1;

	(void)state;
	for (int i = 0; i < 20000; i++) {
		struct date_time date =
			decode_parse_date("2001-09-09T01:46:40");
		time_t time = rand_r(&seed);
		char ours[METERBUS_DATE_TEXT], theirs[METERBUS_DATE_TEXT];
		struct tm tm;

		assert_true(decode_shift_date(
			&date, (struct interval){ INTERVAL_SECONDS, 1 },
			time - base));
		decode_format_date(&date, ours);
		strftime(theirs, sizeof(theirs), "%Y-%m-%dT%H:%M:%S",
			 gmtime_r(&time, &tm));
		assert_string_equal(ours, theirs);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_value_takes_the_date_of_its_storage_number),
		cmocka_unit_test(a_block_is_dated_by_its_interval),
		cmocka_unit_test(a_compact_profile_becomes_a_series),
		cmocka_unit_test(a_series_leaves_the_key_as_it_was),
		cmocka_unit_test(
			dates_serve_other_telegrams_unless_those_have_their_own),
		cmocka_unit_test(
			a_profile_builds_on_the_base_of_its_own_telegram_first),
		cmocka_unit_test(
			without_a_clock_the_local_time_of_the_reading_counts),
		cmocka_unit_test(steps_of_seconds_agree_with_the_c_library),
	};
	int failed;

	readout = meterbus_readout_new();
	failed = cmocka_run_group_tests(tests, NULL, NULL);
	meterbus_readout_free(readout);
	return failed;
}
