// SPDX-License-Identifier: MIT
/* Gateways whose clock starts wrong, steps and drifts, with 20 litres a day. */
#include "support/history-rig.h"

#define MARCH_MS (START_MS + 59 * DAY_MS)
#define APRIL_MS (MARCH_MS + 31 * DAY_MS)
#define MAY_MS (APRIL_MS + 30 * DAY_MS)

static struct {
	const char *name;
	int64_t boot, boot_ms;
	int64_t wrong_ms; /* how far its clock is ahead */
	bool synchronised;
} gateway;

static void boot(const char *name, int64_t true_ms, int64_t clock_ms,
		 bool synchronised)
{
	gateway.name = name;
	gateway.boot++;
	gateway.boot_ms = true_ms - MINUTE_MS;
	gateway.wrong_ms = clock_ms - true_ms;
	gateway.synchronised = synchronised;
}

static void set_clock(int64_t wrong_ms, bool synchronised)
{
	gateway.wrong_ms = wrong_ms;
	gateway.synchronised = synchronised;
}

static struct truth reading_at(int64_t true_ms)
{
	return (struct truth){
		.time_ms = true_ms + gateway.wrong_ms,
		.id = 1,
		.litres = 1000 + 20 * (true_ms - START_MS) / DAY_MS,
		.clocks = { gateway.boot, true_ms - gateway.boot_ms,
			    gateway.boot_ms + gateway.wrong_ms,
			    gateway.synchronised },
	};
}

static void read_daily(int64_t from_ms, int64_t to_ms)
{
	for (; from_ms <= to_ms; from_ms += DAY_MS) {
		struct truth truth = reading_at(from_ms);

		store(gateway.name, &truth, 1);
	}
}

static void read_at(int64_t true_ms)
{
	read_daily(true_ms, true_ms);
}

/* @note is a part of the last one, or NULL if there must be none. */
static void assert_amount(int64_t from_ms, int64_t to_ms, uint64_t litres,
			  const char *note)
{
	const int64_t boundaries_ms[] = { from_ms, to_ms };
	struct account account = { .from_ms = from_ms, .to_ms = to_ms };
	struct books books;

	gather_books(history, gateway.name, NULL, boundaries_ms, 2, &books);
	ledger_account(books.ledgers, &account);
	assert_true(account.has_consumption);
	assert_int_equal(account.consumption.magnitude, litres);
	assert_int_equal(!!account.note_count, !!note);
	if (note)
		assert_non_null(
			strstr(account.notes[account.note_count - 1], note));
	gather_release(&books);
}

static int64_t readings_at(int64_t time_ms)
{
	return store_number(
		history,
		store_query(
			history,
			"SELECT count(*) FROM readings WHERE meter = ? AND time_ms = ? AND NOT doubtful",
			store_meter(history, gateway.name, false), time_ms),
		0);
}

/* Off from 31 March until 12 April, and then on with the time at which it stopped. */
static void lose_power(const char *name, bool had_ntp)
{
	boot(name, MARCH_MS, MARCH_MS, had_ntp);
	read_daily(MARCH_MS, APRIL_MS - DAY_MS);
	read_at(APRIL_MS - 30 * MINUTE_MS);
	boot(name, APRIL_MS + 11 * DAY_MS, APRIL_MS - 10 * MINUTE_MS, false);
	read_at(APRIL_MS + 11 * DAY_MS);
}

static void gateway_without_ntp_follows_a_clock_that_is_set(void **state)
{
	(void)state;
	lose_power("no ntp", false);
	assert_amount(MARCH_MS, APRIL_MS, 42 * 20, "far beyond its usual pace");
	set_clock(0, false);
	read_at(APRIL_MS + 12 * DAY_MS);
	assert_amount(MARCH_MS, APRIL_MS, 619, NULL);
}

static void readings_before_ntp_get_their_true_time(void **state)
{
	struct truth as_published;

	(void)state;
	lose_power("ntp", true);
	as_published = reading_at(APRIL_MS + 11 * DAY_MS);
	assert_amount(MARCH_MS, APRIL_MS, 42 * 20, "not synchronised");
	set_clock(0, true);
	read_daily(APRIL_MS + 12 * DAY_MS, MAY_MS);
	assert_amount(MARCH_MS, APRIL_MS, 619, NULL);
	assert_amount(APRIL_MS + 11 * DAY_MS, MAY_MS, 19 * 20, NULL);

	/* A [file] output has it with the wrong time. */
	store_from(ORIGIN_IMPORT, "ntp", &as_published, 1);
	assert_amount(MARCH_MS, APRIL_MS, 619, NULL);
}

static void clock_that_starts_in_1970_or_ahead_loses_no_reading(void **state)
{
	const int64_t starts_ms[] = { MINUTE_MS, MARCH_MS + HOUR_MS,
				      MAY_MS + 3650 * DAY_MS };
	static const char *const names[] = { "1970", "behind", "ahead" };

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		boot(names[i], MARCH_MS, MARCH_MS, true);
		read_daily(MARCH_MS, APRIL_MS - 2 * DAY_MS);
		boot(names[i], APRIL_MS - DAY_MS, starts_ms[i], false);
		read_daily(APRIL_MS - DAY_MS, APRIL_MS + DAY_MS);
		set_clock(0, true);
		read_daily(APRIL_MS + 2 * DAY_MS, MAY_MS);
		assert_amount(MARCH_MS, APRIL_MS, 31 * 20, NULL);
		assert_amount(APRIL_MS, MAY_MS, 30 * 20, NULL);
	}
}

static void readings_that_a_slow_clock_has_outlasted_count_again_once_it_is_set(
	void **state)
{
	(void)state;
	boot("outlasted", MARCH_MS, MARCH_MS, false);
	read_daily(MARCH_MS, APRIL_MS + DAY_MS);
	boot("outlasted", APRIL_MS + 9 * DAY_MS, APRIL_MS - 36 * HOUR_MS,
	     false);
	read_daily(APRIL_MS + 9 * DAY_MS, APRIL_MS + 11 * DAY_MS);
	read_at(APRIL_MS + 11 * DAY_MS + 6 * HOUR_MS);
	assert_int_equal(readings_at(APRIL_MS), 0);
	set_clock(0, false);
	read_daily(APRIL_MS + 16 * DAY_MS, MAY_MS);
	assert_amount(MARCH_MS, APRIL_MS, 31 * 20, NULL);
	assert_amount(APRIL_MS, MAY_MS, 30 * 20, NULL);
}

static void confirmed_time_is_never_changed(void **state)
{
	(void)state;
	boot("confirmed", MARCH_MS, MARCH_MS, true);
	read_daily(MARCH_MS, APRIL_MS);
	set_clock(400 * DAY_MS, false);
	read_at(APRIL_MS + DAY_MS);
	assert_int_equal(readings_at(APRIL_MS), 1);
	set_clock(0, true);
	read_at(APRIL_MS + 2 * DAY_MS);
	assert_int_equal(readings_at(APRIL_MS), 1);
	assert_int_equal(readings_at(APRIL_MS + DAY_MS), 1);
}

static void
drift_that_is_corrected_after_months_does_not_shift_them(void **state)
{
	(void)state;
	boot("drift", START_MS, START_MS, false);
	read_daily(START_MS, APRIL_MS);
	set_clock(10 * MINUTE_MS, true);
	read_at(APRIL_MS + DAY_MS);
	assert_int_equal(readings_at(START_MS), 1);
	assert_int_equal(readings_at(MARCH_MS), 1);
}

static void
clock_that_is_set_to_before_the_last_boot_shifts_nothing(void **state)
{
	(void)state;
	boot("typo", MARCH_MS, MARCH_MS, false);
	read_daily(MARCH_MS, MARCH_MS + 5 * DAY_MS);
	boot("typo", APRIL_MS, APRIL_MS, false);
	read_daily(APRIL_MS, MAY_MS);
	set_clock(-365 * DAY_MS, false);
	read_at(MAY_MS + DAY_MS);
	assert_int_equal(readings_at(APRIL_MS), 1);
}

static void
synchronised_clock_prevails_over_an_earlier_boot_that_was_ahead(void **state)
{
	(void)state;
	boot("was ahead", MARCH_MS, MAY_MS, false);
	read_daily(MARCH_MS, MARCH_MS + 20 * DAY_MS);
	boot("was ahead", APRIL_MS, APRIL_MS, true);
	read_daily(APRIL_MS, APRIL_MS + DAY_MS);
	assert_amount(APRIL_MS, APRIL_MS + DAY_MS, 20, NULL);
	assert_int_equal(readings_at(MAY_MS), 0);
}

static bool keep_reading(struct reading *reading, void *kept)
{
	*(struct reading **)kept = reading_get(reading);
	return false;
}

static void warnings_of_a_readout_are_stored(void **state)
{
	const struct meter_config meter = { .name = "warned" };
	struct writer_state writer = { 0 };
	uint8_t body[32];
	struct test_frame frame = test_frame(
		body, test_hex(HEAT_METER "01 13 05", body, sizeof(body)));
	struct reading *reading = reading_new_stored(
		&meter, frame.bytes, frame.len, START_MS, "one\0two\0");
	const char *const *warnings;

	(void)state;
	writer_add(history, &writer, reading, NULL, false);
	reading_put(reading);
	assert_int_equal(
		history_walk_back(history, "warned", keep_reading, &reading),
		0);
	reading_decode(reading, history->readout);
	reading_put(reading);
	warnings = meterbus_readout_header(history->readout)->warnings;
	assert_string_equal(warnings[0], "one");
	assert_string_equal(warnings[1], "two");
	assert_null(warnings[2]);
}

int main(void)
{
	/* The first two need a history in which no time is confirmed. */
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(
			gateway_without_ntp_follows_a_clock_that_is_set),
		cmocka_unit_test(
			readings_that_a_slow_clock_has_outlasted_count_again_once_it_is_set),
		cmocka_unit_test(readings_before_ntp_get_their_true_time),
		cmocka_unit_test(
			clock_that_starts_in_1970_or_ahead_loses_no_reading),
		cmocka_unit_test(confirmed_time_is_never_changed),
		cmocka_unit_test(
			drift_that_is_corrected_after_months_does_not_shift_them),
		cmocka_unit_test(
			clock_that_is_set_to_before_the_last_boot_shifts_nothing),
		cmocka_unit_test(
			synchronised_clock_prevails_over_an_earlier_boot_that_was_ahead),
		cmocka_unit_test(warnings_of_a_readout_are_stored),
	};

	return cmocka_run_group_tests(tests, open_history, remove_history);
}
