// SPDX-License-Identifier: MIT
/*
 * Loggers whose clocks jump, in virtual time. Unless a key says otherwise, the
 * newest entry is of 2026-01-15T12:00, and they are 15 minutes apart.
 */

#include <errno.h>
#include <stdlib.h>

#include "support/meter-rig.h"

#define OLD "emu-professional"
#define NEW "emu-professional-2"
#define ENTRIES_MAX 400
#define MINUTE_NS 60000000000

/* What a user has after some runs of the same command. */
static struct {
	struct meterbus_log_mark marks[ENTRIES_MAX];
	unsigned int numbers[ENTRIES_MAX];
	size_t count, summers;
	uint32_t left_out;
	char gaps[1024];
} file;

static struct meterbus_log_range range;

static void start(const char *model, const char *keys)
{
	memset(&file, 0, sizeof(file));
	memset(&range, 0, sizeof(range));
	rig_ready(model, keys);
}

static void add_gap(const char *text)
{
	size_t len = strlen(file.gaps);

	snprintf(file.gaps + len, sizeof(file.gaps) - len, "%s\n", text);
}

/* The simulator's first channel counts its entries, from 1. */
static void run(size_t most)
{
	struct meterbus_log_entry entry;
	struct meterbus_log *log;
	int more = 0;

	if (meterbus_log_resume(rig.meter, &range, file.marks, file.count,
				false, &log))
		fail_msg("%s", meterbus_error(rig.v->bus));
	if (meterbus_log_info(log)->gap)
		add_gap("the last entry is gone");
	while (most-- && (more = meterbus_log_next(log, &entry)) > 0) {
		assert_true(file.count < ENTRIES_MAX);
		file.marks[file.count].index = entry.index;
		memcpy(file.marks[file.count].time, entry.time,
		       sizeof(entry.time));
		file.numbers[file.count++] =
			(entry.values[0].magnitude - 1000000) /
			(entry.index ? 10 : 1000);
		file.summers += meterbus_log_summer_time(log);
	}
	for (size_t i = 0; meterbus_log_gap(log, i); i++)
		add_gap(meterbus_log_gap(log, i));
	file.left_out += meterbus_log_left_out(log);
	meterbus_log_close(log);
	if (more < 0)
		fail_msg("%s", meterbus_error(rig.v->bus));
}

/* Such as "1-4 6 9-12" */
static const char *numbers(void)
{
	static char text[1024];
	size_t len = 0;

	text[0] = '\0';
	for (size_t i = 0, last; i < file.count; i = last + 1) {
		for (last = i;
		     last + 1 < file.count &&
		     file.numbers[last + 1] == file.numbers[last] + 1;)
			last++;
		len += snprintf(text + len, sizeof(text) - len, "%s%u",
				i ? " " : "", file.numbers[i]);
		if (last > i)
			len += snprintf(text + len, sizeof(text) - len, "-%u",
					file.numbers[last]);
	}
	return text;
}

static void assert_file(const char *expected, const char *gap)
{
	assert_string_equal(numbers(), expected);
	if (gap ? !strstr(file.gaps, gap) : *file.gaps)
		fail_msg("%s: gaps are '%s'", expected, file.gaps);
}

struct row {
	const char *keys, *from, *to, *entries, *gap;
};

/* clang-format off */
#define N20 "log_entries = 20\n"
#define RING "log_entries = 50\nlog_capacity = 20\n"
#define N46 "log_entries = 46\n"
#define TODAY "2026-01-15"

static const struct row by_index[] = {
	{ RING "log_invalid = 31",		NULL, NULL, "31-50", NULL },
	{ RING "log_invalid = 1-",		NULL, NULL, "31-50", NULL },
	{ RING "log_times = 47-=2000-01-01T00:00", NULL, NULL, "31-50", NULL },
	{ N20 "log_invalid = 11",		TODAY, NULL, "1-20", NULL },
	{ N20 "log_invalid = 1-3, 10-12, 20",	TODAY, TODAY, "1-20", NULL },
	{ N20 "log_invalid = 10",		TODAY "T11:00", NULL, "16-20", NULL },
	{ N20 "log_invalid = 10",		NULL, TODAY "T08:00", "1-4", NULL },
	{ N20 "log_times = 1-11=2000-01-01T00:00", TODAY, NULL, "12-20", NULL },
	{ N20 "log_times = 10=2027-01-01T00:00", TODAY, TODAY, "1-9 11-20", NULL },
	{ N20 "log_times = 13-=2026-01-15T09:15", TODAY "T09:45", TODAY "T10:00", "11-12 15-16", NULL },
	{ N20 "log_mute = 7",			NULL, NULL, "1-6 8-20", "entry 7:" },
	{ N20 "log_mute = 1",			NULL, NULL, "2-20", "entry 1:" },
	{ N20 "log_mute = 9-11",		TODAY "T08:00", NULL, "4-8 12-20", "entries 9 to 11:" },
	{ RING "log_mute = 31",			NULL, NULL, "32-50", "entry 11:" },
	{ RING "log_mute = 37",			NULL, NULL, "31-36 38-50", "entry 17:" },
	{ RING "log_mute = 40",			NULL, NULL, "31-39 41-50", "entry 20:" },
	{ RING "log_mute = 37\nlog_running_index = yes", NULL, NULL, "31-36 38-50", "entry 37:" },
};

static const struct row by_time[] = {
	{ N46 "log_times = 6=2027-01-15T02:00",	NULL, NULL, "1-46", NULL },
	{ N46 "log_times = 9=2027-01-15T02:00",	NULL, NULL, "1-46", NULL },
	{ N46 "log_times = 1=2027-01-15T02:00",	NULL, NULL, "1-46", NULL },
	{ N46 "log_times = 9=2027-01-15T02:00",	NULL, TODAY, "1-8 10-46", NULL },
	{ N46 "log_times = 20-24=2027-01-15T02:00", NULL, NULL, "1-46", NULL },
	{ "log_entries = 14\nlog_times = 1-6=2025-10-26T01:30, 7-=2025-10-26T02:00",
	  NULL, NULL, "1-14", NULL },
	{ "log_entries = 14\nlog_seeks = yes\nlog_times = 1-6=2025-10-26T01:30, 7-=2025-10-26T02:00",
	  NULL, NULL, "1-14", NULL },
	{ N20 "log_times = 1-10=2025-03-29T23:30, 11-=2025-03-30T03:00", NULL, NULL, "1-20", NULL },
	{ N20 "log_times = 1-3=2000-01-01T00:00", NULL, NULL, "1-20", NULL },
	{ N20 "log_seeks = yes\nlog_times = 9-11=2000-01-01T00:00", NULL, NULL, "1-20", NULL },
	/* Entry 8 is of 09:00, and 12 of 10:00. */
	{ N20 "log_times = 9-11=2000-01-01T00:00", NULL, NULL, "1-8 12-20",
	  "between the entries of 2026-01-15T09:00:00 and 2026-01-15T10:00:00" },
	/* Of the second hour from 02:00, only 02:35 on has fewer than six before it. */
	{ "log_entries = 30\nlog_interval_min = 5\nlog_times = 1-12=2025-10-26T02:00, 13-=2025-10-26T02:00",
	  NULL, NULL, "1-12 20-30", "02:55:00 and 2025-10-26T02:35:00: the clock was set back" },
	{ N20 "log_times = 7-13=2070-01-01T00:00", NULL, NULL, "1-13", "hide any newer ones" },
	{ N20 "log_seeks = yes\nlog_times = 7=2070-01-01T00:00", NULL, NULL, "1-12", "hide any newer ones" },
};

/* clang-format on */

/* At once, and in runs of three entries; the run after the last adds nothing. */
static void assert_rows(const char *model, const struct row *rows, size_t count)
{
	for (size_t i = 0; i < 2 * count; i++) {
		const struct row *row = &rows[i / 2];
		size_t had;

		start(model, row->keys);
		range.from = row->from;
		range.to = row->to;
		do {
			had = file.count;
			run(i % 2 ? 3 : SIZE_MAX);
		} while (file.count > had);
		/* Each run that ends at an entry dated ahead has to say so. */
		assert_file(row->entries, row->gap ?:
						  i % 2 && *file.gaps &&
							  !file.marks[0].index ?
						  "was set ahead" :
						  NULL);
	}
}

static void each_index_comes_once_whatever_its_time(void **state)
{
	(void)state;
	assert_rows(NEW, by_index, ROWS(by_index));
}

static void each_page_entry_comes_once_or_its_gap_is_named(void **state)
{
	(void)state;
	assert_rows(OLD, by_time, ROWS(by_time));
}

static void entries_dated_outside_the_range_are_counted(void **state)
{
	(void)state;
	start(NEW, N20 "log_times = 17-=2000-01-01T00:00");
	range.from = TODAY;
	run(SIZE_MAX);
	assert_file("1-16", NULL);
	assert_int_equal(file.left_out, 4);
	/* A file that is under way takes them. */
	run(SIZE_MAX);
	assert_file("1-20", NULL);

	start(NEW,
	      N20 "log_times = 1-2=2000-01-01T00:00, 17-=2000-01-01T00:00");
	range.from = TODAY;
	run(SIZE_MAX);
	assert_file("3-16", NULL);
}

static void range_in_a_full_ring_needs_few_requests_despite_jumps(void **state)
{
	(void)state;
	start(NEW,
	      "log_entries = 150000\nlog_invalid = 96817\nlog_times = 1-50000=2000-01-01T00:00, 149000-=2000-01-01T00:00");
	range.from = "2025-01-15T12:00";
	range.to = "2025-01-15T13:00";
	run(SIZE_MAX);
	/* 365 days of 96 entries before the newest */
	assert_file("114960-114964", NULL);
	assert_in_range(sim_bus_counters(rig.v->sim)->snd_ud, 20, 100);
}

static void summer_time_is_told_with_each_entry(void **state)
{
	(void)state;
	start(NEW, N20 "log_summer = 1-7");
	run(7);
	assert_int_equal(file.summers, 7);
	run(SIZE_MAX);
	assert_int_equal(file.summers, 7);
}

static void clock_that_is_set_between_runs_loses_nothing(void **state)
{
	(void)state;
	for (int i = 0; i < 2; i++) {
		start(i ? NEW : OLD, N20);
		run(SIZE_MAX);
		assert_true(rig_change("set time 2026-01-15T11:00", false) >=
			    0);
		for (int runs = 0; runs < 4; runs++) {
			rig.v->now_ns += 30 * MINUTE_NS;
			run(SIZE_MAX);
		}
		assert_string_equal(file.marks[20].time,
				    i ? "2026-01-15T11:15" :
					"2026-01-15T11:15:00");
		assert_file("1-28", NULL);
	}
}

static void clock_that_fell_behind_the_logger_is_reported(void **state)
{
	(void)state;
	start(OLD, N20 "clock = 2000-01-01T00:00");
	assert_int_equal(rig_choose("date_time"), 0);
	rig.v->now_ns += 60 * MINUTE_NS;
	run(SIZE_MAX);
	assert_file("1-20", "after the entry of 2026-01-15T12:00:00");

	memset(file.gaps, 0, sizeof(file.gaps));
	assert_int_equal(rig_change("reset logger", true), 1);
	rig.v->now_ns += 30 * MINUTE_NS;
	run(SIZE_MAX);
	assert_file("1-20 1-2", "the last entry is gone");
}

static void file_that_repeats_an_entry_dated_ahead_goes_on(void **state)
{
	(void)state;
	start(OLD, N46 "log_times = 6=2027-01-15T02:00");
	run(6);
	for (; file.count < 14; file.count++)
		file.marks[file.count] = file.marks[5];
	run(SIZE_MAX);
	assert_int_equal(file.count, 14 + 40);
	assert_int_equal(file.numbers[14], 7);
	assert_int_equal(file.numbers[53], 46);
}

static void gap_is_named_when_it_is_met_and_again_on_resuming(void **state)
{
	(void)state;
	/* Entry 20 is of 02:00. Of the second run from 22:15, 00:45 and before are hidden. */
	start(OLD, "log_entries = 60\nlog_times = 21-=2026-01-14T22:15");
	run(21);
	assert_file("1-20 32",
		    "02:00:00 and 2026-01-15T01:00:00: the clock was set back");
	for (int runs = 0; runs < 2; runs++) {
		*file.gaps = '\0';
		run(SIZE_MAX);
		assert_file(
			"1-20 32-60",
			"02:00:00 and 2026-01-15T01:00:00: the clock was set back");
	}

	start(NEW, N20 "log_mute = 7");
	run(8);
	assert_file("1-6 8-9", "entry 7:");
	*file.gaps = '\0';
	run(SIZE_MAX);
	assert_file("1-6 8-20", "between entries 6 and 8");
}

static void few_new_entries_in_a_wrapped_ring_come_quickly(void **state)
{
	(void)state;
	for (int i = 0; i < 2; i++) {
		uint64_t start_ns;

		start(NEW, i ? RING "log_running_index = yes" : RING);
		run(SIZE_MAX);
		start_ns = rig.v->now_ns;
		assert_int_equal(rig_open("5"), 0);
		run(SIZE_MAX);
		assert_file("31-50", NULL);
		assert_in_range((rig.v->now_ns - start_ns) / 1000000, 1, 5000);

		rig.v->now_ns += 15 * MINUTE_NS;
		start_ns = rig.v->now_ns;
		run(SIZE_MAX);
		assert_file("31-51", NULL);
		assert_in_range((rig.v->now_ns - start_ns) / 1000000, 1, 5000);
	}
}

static void wrong_generation_names_the_profile(void **state)
{
	struct meterbus_log *log;

	(void)state;
	start(NEW, N20 "version = 0x10\nshort_readout = yes\nexports = no");
	run(SIZE_MAX);
	assert_file("1-20", NULL);
	rig.options.profile = OLD;
	assert_int_equal(rig_open("5"), 0);
	assert_int_equal(meterbus_log_open(rig.meter, &range, false, &log),
			 -EREMOTEIO);
	rig_assert_error("--profile emu-professional-2");
}

#define RANDOM_ENTRIES 40

/* Stretches are moved by some quarters of an hour, or by days. */
static void random_clock(unsigned int *seed, int stretches,
			 int quarters[RANDOM_ENTRIES + 1], char *keys,
			 size_t size)
{
	size_t len = snprintf(
		keys, size, "log_entries = %d\nlog_times = 1-=2025-01-15T00:15",
		RANDOM_ENTRIES);

	for (int k = 1; k <= RANDOM_ENTRIES; k++)
		quarters[k] = 14 * 96 + k;
	for (int n = stretches; n; n--) {
		int first = 1 + rand_r(seed) % RANDOM_ENTRIES;
		int last = rand_r(seed) % 3 ? first + rand_r(seed) % 7 : 99;
		int shift = (rand_r(seed) % 17 - 8) *
			    (rand_r(seed) % 2 ? 1 : 96);
		int at = 14 * 96 + first + shift;

		len += snprintf(keys + len, size - len,
				", %d-%d=2025-01-%02dT%02d:%02d", first, last,
				1 + at / 96, at % 96 / 4, at % 4 * 15);
		for (int k = first; k <= last && k <= RANDOM_ENTRIES; k++)
			quarters[k] = at + k - first;
	}
}

/* A second jump can make the entries on both sides of one follow on. */
static bool is_covered(const int *quarters, const int *got, int before, int k)
{
	int after = k;

	while (after < RANDOM_ENTRIES && !got[after])
		after++;
	return after > k && quarters[k] < quarters[before] &&
	       quarters[after] == quarters[before] + 1;
}

static void random_clocks_give_each_entry_that_can_be_asked_for(void **state)
{
	(void)state;
	for (unsigned int round = 1; round <= 150; round++) {
		int quarters[RANDOM_ENTRIES + 1],
			got[RANDOM_ENTRIES + 1] = { 0 };
		unsigned int seed = round;
		int before = 0, stretches = 1 + (int)(round % 3);
		char keys[256];
		size_t had;

		random_clock(&seed, stretches, quarters, keys, sizeof(keys));
		start(OLD, keys);
		do {
			had = file.count;
			run(round % 2 ? SIZE_MAX : 1U + rand_r(&seed) % 15);
		} while (file.count > had);
		for (size_t i = 0; i < file.count; i++)
			got[file.numbers[i]]++;

		for (int k = 1; k <= RANDOM_ENTRIES; k++) {
			int as_late = 0;

			for (int j = 1; j < k; j++)
				as_late += quarters[j] >= quarters[k];
			if (got[k] != (as_late < 6) &&
			    !is_covered(quarters, got, before, k))
				fail_msg("%s: entry %d in %s", keys, k,
					 numbers());
			if (!got[k])
				continue;
			if (before < k - 1 && !*file.gaps && stretches == 1)
				fail_msg("%s: no gap for %s", keys, numbers());
			before = k;
		}
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		METER_TEST(each_index_comes_once_whatever_its_time),
		METER_TEST(each_page_entry_comes_once_or_its_gap_is_named),
		METER_TEST(entries_dated_outside_the_range_are_counted),
		METER_TEST(
			range_in_a_full_ring_needs_few_requests_despite_jumps),
		METER_TEST(summer_time_is_told_with_each_entry),
		METER_TEST(clock_that_is_set_between_runs_loses_nothing),
		METER_TEST(clock_that_fell_behind_the_logger_is_reported),
		METER_TEST(file_that_repeats_an_entry_dated_ahead_goes_on),
		METER_TEST(gap_is_named_when_it_is_met_and_again_on_resuming),
		METER_TEST(few_new_entries_in_a_wrapped_ring_come_quickly),
		METER_TEST(wrong_generation_names_the_profile),
		METER_TEST(random_clocks_give_each_entry_that_can_be_asked_for),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
