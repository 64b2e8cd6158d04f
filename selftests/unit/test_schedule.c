// SPDX-License-Identifier: MIT
/* The poller's schedule, in virtual time. */

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include <cmocka.h>

#include "gateway/schedule/schedule.h"

#define METERS_MAX 250
#define TURNS_KEPT 200

static struct fake {
	int64_t cost_ms;
	bool dead;
	bool refuses; /* with "too many readouts" */
	unsigned int turns;
	int64_t last_ms;
	int64_t worst_delay_ms; /* from the beat to its turn */
} fakes[METERS_MAX];

static struct slot slots[METERS_MAX];
static struct schedule schedule;
static int64_t now_ms;
static int64_t clock_ms; /* from @now_ms to the time since 1970 */
static bool pestered; /* an extra turn of the first meter is always wanted */
static int64_t job_step_ms, job_had_ms;

/* Of the first meter, since 1970. */
static int64_t turns_ms[TURNS_KEPT];
static size_t turn_count;

static int setup(void **state)
{
	(void)state;
	memset(fakes, 0, sizeof(fakes));
	schedule = (struct schedule){ .slots = slots };
	now_ms = 0;
	clock_ms = 0;
	turn_count = 0;
	pestered = false;
	job_step_ms = 0;
	job_had_ms = 0;
	return 0;
}

static void add(size_t count, int64_t interval_ms, int64_t cost_ms, bool dead)
{
	for (; count; count--, schedule.count++) {
		slot_init(&slots[schedule.count], interval_ms, now_ms);
		fakes[schedule.count] = (struct fake){ cost_ms, .dead = dead };
	}
}

static void run_until(int64_t end_ms)
{
	schedule_set_clock(&schedule, clock_ms, now_ms);
	while (now_ms < end_ms) {
		int64_t wake_ms = 0, start_ms = now_ms;
		struct slot *slot = schedule_next(&schedule, now_ms, &wake_ms);
		struct fake *fake;

		if (job_step_ms &&
		    (!slot || schedule_lends(&schedule, slot, now_ms))) {
			now_ms += job_step_ms;
			job_had_ms += job_step_ms;
			schedule_lent(&schedule, start_ms, now_ms);
			continue;
		}
		if (!slot) {
			assert_true(wake_ms > now_ms);
			/* A timer is never quite on time. */
			now_ms = sooner_ms(wake_ms + 3, end_ms);
			continue;
		}
		fake = &fakes[slot - slots];
		fake->turns++;
		fake->last_ms = now_ms;
		if (now_ms % slot->interval_ms > fake->worst_delay_ms)
			fake->worst_delay_ms = now_ms % slot->interval_ms;
		if (slot == slots && turn_count < TURNS_KEPT)
			turns_ms[turn_count++] = now_ms + clock_ms;
		now_ms += fake->cost_ms;
		if (fake->refuses)
			schedule_refused(&schedule, slot, start_ms, now_ms);
		else
			schedule_done(&schedule, slot, !fake->dead, start_ms,
				      now_ms);
		if (pestered && !slots[0].wanted_ms)
			slots[0].wanted_ms = now_ms;
	}
}

static void intervals_do_not_drift_in_a_year(void **state)
{
	(void)state;
	add(1, MINUTE_MS, 777, false);
	add(1, 15 * MINUTE_MS, 1234, false);
	run_until(365 * DAY_MS);

	assert_int_equal(fakes[0].turns, 365 * 24 * 60);
	assert_int_equal(fakes[1].turns, 365 * 24 * 4);
	assert_int_equal(fakes[0].worst_delay_ms, 3);
	assert_int_equal(fakes[1].worst_delay_ms, 3 + 777);
	assert_int_equal(schedule.skipped, 0);
}

static void dead_meter_waits_twice_as_long_up_to_16_intervals(void **state)
{
	static const int minutes[] = { 0, 1, 3, 7, 15, 31, 47, 63 };

	(void)state;
	add(1, MINUTE_MS, 1000, true);
	for (size_t i = 0; i < ARRAY_SIZE(minutes); i++) {
		run_until(minutes[i] * MINUTE_MS + 2000);
		assert_int_equal(fakes[0].turns, i + 1);
		assert_int_equal(fakes[0].last_ms / MINUTE_MS, minutes[i]);
	}
}

static void dead_meter_is_still_tried_every_hour(void **state)
{
	(void)state;
	add(1, 15 * MINUTE_MS, 1000, true);
	run_until(DAY_MS);
	fakes[0].turns = 0;
	run_until(2 * DAY_MS);
	assert_int_equal(fakes[0].turns, 24);
}

static void meter_that_is_back_has_its_old_beat(void **state)
{
	(void)state;
	add(1, MINUTE_MS, 1000, true);
	run_until(HOUR_MS);
	fakes[0].dead = false;
	run_until(2 * HOUR_MS);
	fakes[0].turns = 0;
	run_until(3 * HOUR_MS);
	assert_int_equal(fakes[0].turns, 60);
	assert_int_equal(fakes[0].worst_delay_ms, 3);
}

static void missed_daily_reading_is_tried_once_more(void **state)
{
	(void)state;
	add(2, DAY_MS, 1000, true);
	run_until(30 * SECOND_MS);
	fakes[0].dead = false;
	run_until(DAY_MS);
	assert_int_equal(fakes[0].turns, 2);
	assert_int_equal(fakes[0].last_ms, 1000 + MINUTE_MS + 3);
	assert_int_equal(fakes[1].turns, 2);
	run_until(DAY_MS + 1);
	assert_int_equal(fakes[0].last_ms, DAY_MS);
}

static void dead_meters_use_the_gaps_and_cost_no_reading(void **state)
{
	(void)state;
	add(10, 10 * SECOND_MS, 500, false);
	add(240, 10 * SECOND_MS, 2000, true);
	run_until(HOUR_MS);
	schedule.skipped = 0;
	for (size_t i = 0; i < schedule.count; i++)
		fakes[i].turns = 0;
	run_until(2 * HOUR_MS);

	assert_int_equal(schedule.skipped, 0);
	for (size_t i = 0; i < 10; i++)
		assert_int_equal(fakes[i].turns, 360);
	for (size_t i = 10; i < schedule.count; i++)
		assert_true(fakes[i].turns >= 1);
}

static void dead_meters_get_a_tenth_of_a_full_bus(void **state)
{
	unsigned int dead_turns = 0;

	(void)state;
	add(10, SECOND_MS, 500, false);
	add(10, SECOND_MS, 3000, true);
	run_until(HOUR_MS);
	for (size_t i = 10; i < schedule.count; i++)
		dead_turns += fakes[i].turns;
	/* 360 s at 3 s each, and the first turn of each. */
	assert_in_range(dead_turns, 115, 120 + 10);
}

static void overload_is_shared_evenly_and_measured(void **state)
{
	struct demand demand;

	(void)state;
	add(250, MINUTE_MS, 600, false);
	run_until(MINUTE_MS);
	assert_false(schedule_demand(&schedule).complete);
	run_until(100 * 150 * SECOND_MS);

	demand = schedule_demand(&schedule);
	assert_true(demand.complete);
	assert_int_equal(demand.meters, 250);
	assert_int_equal(demand.round_ms, 150 * SECOND_MS);
	assert_in_range(demand.load * 1000, 2499, 2500);
	for (size_t i = 0; i < schedule.count; i++)
		assert_in_range(fakes[i].turns, 83, 125);
	/* 250 minutes ask for 62500 readings, of which 25000 fit. */
	assert_in_range(schedule.skipped, 37500 - 3 * 250, 37500);
}

static void all_are_tried_when_a_silent_bus_speaks_again(void **state)
{
	int64_t back_ms;

	(void)state;
	add(1, MINUTE_MS, 500, true);
	add(9, HOUR_MS, 500, true);
	run_until(DAY_MS + MINUTE_MS);
	for (size_t i = 0; i < schedule.count; i++)
		fakes[i].dead = false;
	back_ms = now_ms;
	run_until(back_ms + 17 * MINUTE_MS);
	for (size_t i = 0; i < schedule.count; i++)
		assert_true(fakes[i].last_ms > back_ms);
}

static void outage_of_the_bus_is_no_overload_and_no_burst(void **state)
{
	(void)state;
	add(1, MINUTE_MS, 500, false);
	add(1, DAY_MS, 500, false);
	run_until(SECOND_MS);
	now_ms = HOUR_MS + 30 * SECOND_MS;
	schedule_resume(&schedule, now_ms);
	run_until(HOUR_MS + MINUTE_MS);

	assert_int_equal(fakes[0].turns, 2);
	assert_int_equal(fakes[1].turns, 1);
	assert_int_equal(schedule.skipped, 0);
}

static void new_interval_counts_from_the_last_reading(void **state)
{
	struct slot next;

	(void)state;
	add(1, HOUR_MS, 500, false);
	run_until(10 * MINUTE_MS);

	slot_init(&next, 15 * MINUTE_MS, now_ms);
	slot_continue(&next, &slots[0], now_ms);
	assert_int_equal(next.due_ms, 15 * MINUTE_MS);

	slot_init(&next, MINUTE_MS, now_ms);
	slot_continue(&next, &slots[0], now_ms);
	assert_int_equal(next.due_ms, now_ms);
}

static void extra_turn_comes_at_once_and_keeps_the_beat(void **state)
{
	(void)state;
	add(2, HOUR_MS, 1000, false);
	run_until(MINUTE_MS);
	slots[1].wanted_ms = now_ms;
	run_until(HOUR_MS);
	assert_int_equal(fakes[1].turns, 2);
	assert_int_equal(fakes[1].last_ms, MINUTE_MS);
	assert_int_equal(slots[1].due_ms, HOUR_MS);
}

static void extra_turns_do_not_put_off_a_silent_meter(void **state)
{
	(void)state;
	add(1, MINUTE_MS, 1000, true);
	pestered = true;
	run_until(30 * SECOND_MS);
	assert_int_equal(fakes[0].turns, 30);
	assert_int_equal(slots[0].due_ms, MINUTE_MS);
}

static void extra_turns_lengthen_a_round_by_a_hundredth(void **state)
{
	(void)state;
	add(250, 15 * MINUTE_MS, 800, false);
	pestered = true;
	run_until(DAY_MS);
	assert_int_equal(fakes[249].turns, 96);
	/* After 249 others, three that were extra, and a late timer. */
	assert_in_range(fakes[249].worst_delay_ms, 249 * 800, 252 * 800 + 3);
	assert_true(fakes[0].turns > 96 * 800);
}

static void job_has_the_idle_time_and_delays_by_one_step(void **state)
{
	(void)state;
	add(30, MINUTE_MS, 1000, false);
	job_step_ms = 130;
	run_until(HOUR_MS);
	assert_int_equal(fakes[29].turns, 60);
	assert_in_range(fakes[29].worst_delay_ms, 29000, 29000 + 130);
	assert_in_range(job_had_ms, HOUR_MS / 2, HOUR_MS / 2 + 130);
}

static void job_gets_a_quarter_of_a_full_bus(void **state)
{
	(void)state;
	add(30, SECOND_MS, 1000, false);
	job_step_ms = 130;
	run_until(HOUR_MS);
	assert_in_range(job_had_ms, HOUR_MS / 4 - 2000, HOUR_MS / 4 + 2000);
}

/* Central Europe: summer time in 2026 is from 29 March to 25 October. */
#define BERLIN "CET-1CEST,M3.5.0,M10.5.0/3"

static int64_t utc_ms(int month, int day, int hour, int minute)
{
	struct tm tm = { .tm_year = 2026 - 1900,
			 .tm_mon = month - 1,
			 .tm_mday = day,
			 .tm_hour = hour,
			 .tm_min = minute };

	return timegm(&tm) * SECOND_MS;
}

static void add_aligned(const char *zone, int64_t start_ms, int64_t interval_ms)
{
	setenv("TZ", zone, 1);
	tzset();
	clock_ms = start_ms - now_ms;
	add(1, interval_ms, 700, false);
	slots[0].aligned = true;
}

/* Those after the one at the start. */
static void assert_turns(const int64_t *expected_ms, size_t count)
{
	assert_int_equal(turn_count, 1 + count);
	for (size_t i = 0; i < count; i++)
		assert_in_range(turns_ms[1 + i], expected_ms[i],
				expected_ms[i] + 10);
}

#define ASSERT_TURNS(...)                              \
	assert_turns((const int64_t[]){ __VA_ARGS__ }, \
		     ARRAY_SIZE(((const int64_t[]){ __VA_ARGS__ })))

static void aligned_meter_is_read_by_the_local_clock(void **state)
{
	(void)state;
	add_aligned("NPT-5:45", utc_ms(1, 5, 10, 7), HOUR_MS);
	run_until(2 * HOUR_MS);
	ASSERT_TURNS(utc_ms(1, 5, 10, 15), utc_ms(1, 5, 11, 15));
}

static void odd_interval_starts_over_at_midnight(void **state)
{
	(void)state;
	add_aligned("UTC0", utc_ms(1, 5, 13, 0), 7 * HOUR_MS);
	run_until(19 * HOUR_MS);
	ASSERT_TURNS(utc_ms(1, 5, 14, 0), utc_ms(1, 5, 21, 0),
		     utc_ms(1, 6, 0, 0), utc_ms(1, 6, 7, 0));
}

static void daily_reading_stays_at_midnight_in_summer_time(void **state)
{
	(void)state;
	add_aligned(BERLIN, utc_ms(3, 28, 12, 0), DAY_MS);
	run_until(3 * DAY_MS);
	ASSERT_TURNS(utc_ms(3, 28, 23, 0), utc_ms(3, 29, 22, 0),
		     utc_ms(3, 30, 22, 0));
}

static void hourly_readings_go_on_through_the_repeated_hour(void **state)
{
	(void)state;
	add_aligned(BERLIN, utc_ms(10, 24, 23, 30), HOUR_MS);
	run_until(3 * HOUR_MS);
	ASSERT_TURNS(utc_ms(10, 25, 0, 0), utc_ms(10, 25, 1, 0),
		     utc_ms(10, 25, 2, 0));
}

static void two_o_clock_is_read_once_though_it_comes_twice(void **state)
{
	(void)state;
	add_aligned(BERLIN, utc_ms(10, 24, 23, 30), 2 * HOUR_MS);
	run_until(6 * HOUR_MS);
	ASSERT_TURNS(utc_ms(10, 25, 0, 0), utc_ms(10, 25, 3, 0),
		     utc_ms(10, 25, 5, 0));
}

/* As in Chile, the clock goes from 24:00 on 5 September to 01:00. */
static void skipped_midnight_is_read_at_the_jump(void **state)
{
	(void)state;
	add_aligned("CLT4CLST,M9.1.6/24,M4.1.6/24", utc_ms(9, 5, 12, 0),
		    DAY_MS);
	run_until(2 * DAY_MS);
	ASSERT_TURNS(utc_ms(9, 6, 4, 0), utc_ms(9, 7, 3, 0));
}

static void clock_that_is_set_ahead_costs_one_reading(void **state)
{
	(void)state;
	add_aligned("UTC0", utc_ms(1, 5, 10, 1), 15 * MINUTE_MS);
	run_until(MINUTE_MS);
	clock_ms += 12 * DAY_MS + 3 * MINUTE_MS;
	run_until(20 * MINUTE_MS);
	ASSERT_TURNS(utc_ms(1, 17, 10, 5), utc_ms(1, 17, 10, 15));
	assert_int_equal(schedule.skipped, 0);
}

static void
clock_that_is_set_back_repeats_no_time_and_leaves_no_gap(void **state)
{
	(void)state;
	add_aligned("UTC0", utc_ms(1, 5, 10, 14), 15 * MINUTE_MS);
	run_until(2 * MINUTE_MS);
	clock_ms -= 2 * MINUTE_MS;
	run_until(20 * MINUTE_MS);
	clock_ms -= DAY_MS;
	run_until(40 * MINUTE_MS);
	ASSERT_TURNS(utc_ms(1, 5, 10, 15), utc_ms(1, 5, 10, 30),
		     utc_ms(1, 4, 10, 45));
}

static void start_reads_only_what_the_history_lacks(void **state)
{
	(void)state;
	add_aligned("UTC0", utc_ms(1, 5, 10, 20), HOUR_MS);
	slot_align(slots, utc_ms(1, 5, 10, 0), now_ms, clock_ms);
	assert_in_range(slots[0].due_ms, 40 * MINUTE_MS, 40 * MINUTE_MS + 10);
	slot_align(slots, utc_ms(1, 5, 9, 59), now_ms, clock_ms);
	assert_int_equal(slots[0].due_ms, now_ms);
}

static void too_many_readouts_double_the_wait_up_to_a_day(void **state)
{
	(void)state;
	add(1, SECOND_MS, 100, false);
	fakes[0].refuses = true;
	run_until(4 * DAY_MS);
	/* 2^17 s is more than a day. */
	assert_int_equal(turn_count, 1 + 16 + 2);
	for (size_t i = 1; i < turn_count; i++)
		assert_int_equal((turns_ms[i] - turns_ms[i - 1]) / 10 * 10,
				 sooner_ms(SECOND_MS << i, DAY_MS));

	fakes[0].refuses = false;
	run_until(slots[0].due_ms + 2500);
	assert_int_equal(turn_count, 19 + 3);
}

#define TEST(name) cmocka_unit_test_setup(name, setup)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(intervals_do_not_drift_in_a_year),
		TEST(dead_meter_waits_twice_as_long_up_to_16_intervals),
		TEST(dead_meter_is_still_tried_every_hour),
		TEST(meter_that_is_back_has_its_old_beat),
		TEST(missed_daily_reading_is_tried_once_more),
		TEST(dead_meters_use_the_gaps_and_cost_no_reading),
		TEST(dead_meters_get_a_tenth_of_a_full_bus),
		TEST(overload_is_shared_evenly_and_measured),
		TEST(all_are_tried_when_a_silent_bus_speaks_again),
		TEST(outage_of_the_bus_is_no_overload_and_no_burst),
		TEST(new_interval_counts_from_the_last_reading),
		TEST(extra_turn_comes_at_once_and_keeps_the_beat),
		TEST(extra_turns_do_not_put_off_a_silent_meter),
		TEST(extra_turns_lengthen_a_round_by_a_hundredth),
		TEST(job_has_the_idle_time_and_delays_by_one_step),
		TEST(job_gets_a_quarter_of_a_full_bus),
		TEST(aligned_meter_is_read_by_the_local_clock),
		TEST(odd_interval_starts_over_at_midnight),
		TEST(daily_reading_stays_at_midnight_in_summer_time),
		TEST(hourly_readings_go_on_through_the_repeated_hour),
		TEST(two_o_clock_is_read_once_though_it_comes_twice),
		TEST(skipped_midnight_is_read_at_the_jump),
		TEST(clock_that_is_set_ahead_costs_one_reading),
		TEST(clock_that_is_set_back_repeats_no_time_and_leaves_no_gap),
		TEST(start_reads_only_what_the_history_lacks),
		TEST(too_many_readouts_double_the_wait_up_to_a_day),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
