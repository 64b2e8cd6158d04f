// SPDX-License-Identifier: MIT
/*
 * Both loggers of simulated EMUs, in virtual time. The simulator's newest entry
 * is of 2026-01-15T12:00, and they are 15 minutes apart.
 */

#include <errno.h>

#include "support/meter-rig.h"

#define OLD "emu-professional"
#define NEW "emu-professional-2"
#define RANGE(...) ((struct meterbus_log_range){ __VA_ARGS__ })
#define LOG_TEST(name) cmocka_unit_test_teardown(name, stop)
#define HOUR_NS 3600000000000

static struct meterbus_log *logger;
static struct meterbus_log_entry first, last;

static int stop(void **state)
{
	meterbus_log_close(logger);
	logger = NULL;
	return rig_stop(state);
}

static int open_log(struct meterbus_log_range range)
{
	meterbus_log_close(logger);
	return meterbus_log_open(rig.meter, &range, false, &logger);
}

/* The simulator's first channel counts its entries, from 1. */
static uint64_t number_of(const struct meterbus_log_entry *entry)
{
	return (entry->values[0].magnitude - 1000000) /
	       (meterbus_log_info(logger)->has_index ? 10 : 1000);
}

static void assert_walk(uint64_t from, uint64_t to)
{
	for (uint64_t k = from; k <= to; k++) {
		if (meterbus_log_next(logger, &last) != 1)
			fail_msg("entry %d: %s", (int)k,
				 meterbus_error(rig.v->bus));
		assert_int_equal(number_of(&last), k);
		if (k == from)
			first = last;
	}
}

static void assert_entries(struct meterbus_log_range range, uint64_t from,
			   uint64_t to)
{
	struct meterbus_log_entry entry;

	assert_int_equal(open_log(range), 0);
	assert_int_equal(meterbus_log_info(logger)->remaining, to + 1 - from);
	assert_walk(from, to);
	assert_int_equal(meterbus_log_next(logger, &entry), 0);
}

static void assert_number(const struct meterbus_number *number,
			  const char *expected)
{
	char text[METERBUS_NUMBER_TEXT];

	assert_string_equal(meterbus_number_format(number, text), expected);
}

static void old_logger_is_read_in_each_form_and_leaves_the_clock(void **state)
{
	static const char *const forms[] = { "", "log_header = yes",
					     "log_true_length = yes" };

	(void)state;
	for (size_t i = 0; i < 3 * ROWS(forms); i++) {
		int64_t clock_s;

		rig_start(OLD, forms[i / 3]);
		rig_set("clock", "2020-01-01T00:00");
		clock_s = rig_state().clock_s;
		rig.options.inline_address = i % 3 == 2;
		assert_int_equal(rig_open(i % 3 ? "12345678" : "5"), 0);
		assert_entries(RANGE(0), 1, 96);
		assert_string_equal(first.time, "2026-01-14T12:15:00");
		assert_string_equal(last.time, "2026-01-15T12:00:00");
		assert_in_range(rig_state().clock_s, clock_s, clock_s + 600);
	}
	assert_string_equal(meterbus_log_info(logger)->keys[3],
			    "active_energy_export_t2");
	assert_number(&first.values[3], "40040.00");
}

static void new_logger_has_eight_energies_and_a_status(void **state)
{
	const struct meterbus_log_info *info;

	(void)state;
	rig_ready(NEW, "log_entries = 1001\nas_printed = yes");
	assert_entries(RANGE(.from_index = 1000, .to_index = 5000), 1000, 1001);
	info = meterbus_log_info(logger);
	assert_int_equal(info->channels, 8);
	assert_string_equal(info->keys[2], "active_energy_export_t1");
	assert_string_equal(info->keys[7], "reactive_energy_export_t2");
	assert_string_equal(info->units[7], "varh");
	assert_number(&first.values[7], "8080000");
	assert_string_equal(first.status[0], "power failure");
	assert_null(last.status[0]);
	assert_string_equal(last.time, "2026-01-15T12:00");
}

static void time_range_includes_both_ends(void **state)
{
	(void)state;
	for (int i = 0; i < 2; i++) {
		rig_ready(i ? NEW : OLD, "");
		assert_entries(RANGE(.from = "2026-01-15T10:00",
				     .to = "2026-01-15T11:00"),
			       88, 92);
		assert_entries(
			RANGE(.from = "2026-01-14T23:31", .to = "2026-01-14"),
			47, 47);
		assert_entries(RANGE(.from = "2027-01-01"), 97, 96);
		assert_entries(RANGE(.to = "2020-01-01"), 1, 0);
		assert_int_equal(open_log(RANGE(.from = "yesterday")), -EINVAL);
		assert_int_equal(open_log(RANGE(.from = "2026-01-02",
						.to = "2026-01-01")),
				 -EINVAL);
		assert_int_equal(open_log(RANGE(.from_index = 97)), -EINVAL);
	}
}

static void start_in_a_full_ring_is_found_by_bisection(void **state)
{
	(void)state;
	rig_ready(NEW, "log_entries = 150000");
	/* 365 days of 96 entries before the newest */
	assert_int_equal(open_log(RANGE(.from = "2025-01-15T12:00")), 0);
	assert_in_range(sim_bus_counters(rig.v->sim)->snd_ud, 10, 25);
	assert_walk(150000 - 35040, 150000 - 35039);
	assert_int_equal(open_log(RANGE(0)), 0);
	assert_int_equal(meterbus_log_info(logger)->remaining, 106366);
	assert_walk(150000 - 106365, 150000 - 106364);
}

static void wrapped_ring_comes_oldest_first_however_it_counts(void **state)
{
	(void)state;
	rig_ready(NEW, "log_entries = 70\nlog_capacity = 30");
	assert_entries(RANGE(0), 41, 70);
	assert_int_equal(first.index, 11);
	assert_entries(RANGE(.from_index = 29, .to_index = 2), 59, 62);
	rig_ready(
		NEW,
		"log_entries = 70\nlog_capacity = 30\nlog_running_index = yes");
	assert_entries(RANGE(0), 41, 70);
	assert_int_equal(first.index, 41);
}

static void
oldest_entry_overwritten_at_the_start_is_not_out_of_order(void **state)
{
	(void)state;
	rig_ready(NEW, "log_entries = 70\nlog_capacity = 30");
	assert_int_equal(open_log(RANGE(0)), 0);
	rig.v->now_ns += HOUR_NS / 4;
	assert_walk(42, 70);
}

static void resuming_has_no_gap_and_no_duplicate(void **state)
{
	(void)state;
	for (int i = 0; i < 2; i++) {
		struct meterbus_log_entry had;

		rig_ready(i ? NEW : OLD, "log_entries = 70\nlog_capacity = 30");
		assert_int_equal(open_log(RANGE(0)), 0);
		assert_walk(41, 57);
		had = last;
		rig.v->now_ns += HOUR_NS;
		assert_entries(RANGE(.after = had.time,
				     .after_index = had.index,
				     .from = "2026-01-01"),
			       58, 74);
		assert_false(meterbus_log_info(logger)->gap);

		rig.v->now_ns += 10 * HOUR_NS;
		assert_entries(
			RANGE(.after = had.time, .after_index = had.index), 85,
			114);
		assert_true(meterbus_log_info(logger)->gap);
	}
}

static void lost_and_damaged_answers_lose_no_entry(void **state)
{
	struct n_mbus_settings once = { .mask = N_MBUS_SET_ATTEMPTS,
					.attempts = 1 };

	(void)state;
	for (int i = 0; i < 4; i++) {
		rig_ready(i % 2 ? NEW : OLD, "");
		assert_int_equal(open_log(RANGE(0)), 0);
		meterbus_set_settings(rig.v->bus, &once);
		rig_set("fault", i / 2 ? "drop" : "checksum");
		rig_set("fault_every", "7");
		assert_walk(1, 96);
	}
}

static void walk_goes_on_where_the_meter_fell_silent(void **state)
{
	uint64_t k = 0;
	int more;

	(void)state;
	rig_ready(NEW, "");
	assert_int_equal(open_log(RANGE(0)), 0);
	assert_walk(1, ++k);
	rig_set("present", "no");
	while ((more = meterbus_log_next(logger, &last)) > 0)
		k++;
	assert_int_equal(more, -ETIMEDOUT);
	rig_set("present", "yes");
	assert_walk(k + 1, 96);
}

static uint64_t held_since_ns;
static unsigned int holds;

/* Stands in for the kernel, where a hold keeps other programs out. */
static int note_hold(struct meterbus *bus, bool hold)
{
	(void)bus;
	assert_true(hold == !held_since_ns);
	if (!hold)
		assert_in_range(rig.v->now_ns - held_since_ns, 0, 6000000000);
	held_since_ns = hold ? rig.v->now_ns : 0;
	holds += hold;
	return 0;
}

static void no_call_keeps_the_bus_for_more_than_six_seconds(void **state)
{
	static struct transport_ops ops;

	(void)state;
	for (int i = 0; i < 2; i++) {
		rig_ready(i ? NEW : OLD, "");
		ops = *rig.v->bus->ops;
		ops.hold = note_hold;
		rig.v->bus->ops = &ops;
		holds = 0;
		assert_int_equal(open_log(RANGE(0)), 0);
		for (uint64_t k = 1; k <= 96; k++) {
			assert_int_equal(held_since_ns, 0);
			assert_walk(k, k);
		}
		assert_int_equal(held_since_ns, 0);
		assert_true(holds > 96 / 12);
	}
}

static void old_logger_is_set_up_and_keeps_that_over_a_reset(void **state)
{
	const struct meterbus_log_info *info;

	(void)state;
	rig_ready(OLD, "");
	assert_int_equal(
		rig_change(
			"set logger 5,energy1_l2,current_l3,voltage_l1,voltage_l1",
			true),
		1);
	rig.v->now_ns += HOUR_NS;
	assert_int_equal(rig_change("reset logger", true), 1);
	rig.v->now_ns += HOUR_NS;
	assert_int_equal(open_log(RANGE(0)), 0);
	info = meterbus_log_info(logger);
	assert_int_equal(info->remaining, 12);
	assert_string_equal(info->keys[0], "active_energy_import_l2");
	assert_string_equal(info->keys[1], "current_l3");
	assert_string_equal(info->keys[3], "voltage_l1_4");
	assert_int_equal(meterbus_log_next(logger, &first), 1);
	assert_number(&first.values[1], "5.0001");
	assert_number(&first.values[2], "230.1");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		LOG_TEST(old_logger_is_read_in_each_form_and_leaves_the_clock),
		LOG_TEST(new_logger_has_eight_energies_and_a_status),
		LOG_TEST(time_range_includes_both_ends),
		LOG_TEST(start_in_a_full_ring_is_found_by_bisection),
		LOG_TEST(wrapped_ring_comes_oldest_first_however_it_counts),
		LOG_TEST(
			oldest_entry_overwritten_at_the_start_is_not_out_of_order),
		LOG_TEST(resuming_has_no_gap_and_no_duplicate),
		LOG_TEST(lost_and_damaged_answers_lose_no_entry),
		LOG_TEST(walk_goes_on_where_the_meter_fell_silent),
		LOG_TEST(no_call_keeps_the_bus_for_more_than_six_seconds),
		LOG_TEST(old_logger_is_set_up_and_keeps_that_over_a_reset),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
