// SPDX-License-Identifier: MIT
/* mbusctl tune, and the commands that have to find its meters, in virtual time. */
#include <setjmp.h>
#include <stdarg.h>

#include "mbusctl/commands.h"
#include "support/command-rig.h"

#include <cmocka.h>

#define TEST(name) static void name(void **state __attribute__((unused)))
#define CASE(name) cmocka_unit_test_teardown(name, rig_stop)

#define METER "[meter a]\naddress = 5\nid = 12345678\nsize = 153\n"
#define USUAL METER "rates = 300, 2400, 9600\n"
#define OTHER "[meter b]\nid = 87654321\n"

static void expect_run(const struct command *command, const char *arguments,
		       int status)
{
	int got = rig_run(command, arguments);

	if (got != status)
		fail_msg("%s %s gave %d: %s", command->name, arguments, got,
			 rig.err);
}

static void expect_text(const char *text, const char *part)
{
	if (!strstr(text, part))
		fail_msg("no '%s' in: %s", part, text);
}

static uint64_t commands_sent(void)
{
	return sim_bus_counters(rig.v->sim)->snd_ud;
}

/* 164 bytes of 11 bits take 752 ms at 2400 Bd and 188 at 9600; two delays, 100. */
TEST(plan_is_shown_and_nothing_is_sent_without_a_yes)
{
	rig_start(METER);
	expect_run(&tune_command, "--dry-run --to 9600 5", STATUS_OK);
	expect_text(rig.out, "2400   9600");
	expect_text(rig.err, "takes 0.9 s now, and at best 0.3 s");
	assert_non_null(freopen("/dev/null", "r", stdin));
	expect_run(&tune_command, "5", STATUS_USAGE);
	expect_text(rig.out, "planned");
	expect_text(rig.err, "add --yes");
	assert_int_equal(commands_sent(), 0);
}

TEST(rates_that_are_acknowledged_but_lacking_are_passed_over)
{
	rig_start(USUAL);
	expect_run(&tune_command, "--yes 5", STATUS_OK);
	expect_text(rig.err, "took 0.9 s before, and takes 0.3 s now");
	rig_wait(600 * NS_PER_S);
	assert_int_equal(rig_baud(0), 9600);
	expect_run(&tune_command, "--yes 5", STATUS_OK);
	expect_text(rig.out, "kept");
}

TEST(meter_is_tuned_in_15_s_and_24_telegrams)
{
	for (int by_id = 0; by_id < 2; by_id++) {
		rig_start(USUAL "delay_ms = 55");
		expect_run(&tune_command, by_id ? "--yes 12345678" : "--yes 5",
			   STATUS_OK);
		assert_int_equal(rig_baud(0), 9600);
		assert_in_range(rig.took_ns, 0, 15 * NS_PER_S);
		assert_in_range(sim_meter_state(sim_bus_meter_at(rig.v->sim, 0))
					.telegrams,
				8, 24);
	}
}

/* The plan for a primary address sends no selection but those of a search. */
TEST(unreadable_meters_share_one_search_for_their_rate)
{
	uint64_t selections[2];

	for (int both = 0; both < 2; both++) {
		rig_start(
			METER
			"baud = 9600\ncable_baud = 2400\n" OTHER
			"address = 6\nsize = 153\nbaud = 9600\ncable_baud = 2400");
		assert_non_null(freopen("/dev/null", "r", stdin));
		expect_run(&tune_command, both ? "5 6" : "5", STATUS_USAGE);
		selections[both] = sim_bus_counters(rig.v->sim)->selections;
	}
	assert_true(selections[0] > 0);
	assert_int_equal(selections[1], selections[0]);
}

TEST(cable_that_passes_only_e5_is_named)
{
	rig_start(USUAL "cable_baud = 4800\nfallback_ms = 0");
	expect_run(&tune_command, "--yes 5", STATUS_OK);
	expect_text(rig.out, "faults at 9600 Bd");
	assert_int_equal(rig_baud(0), 2400);
}

/* The window and the port's latency come to 124 ms at 9600 Bd, and 177 at 4800. */
TEST(meter_is_not_left_where_it_answers_too_late)
{
	rig_start(METER "delay_ms = 150\nfallback_ms = 0");
	expect_run(&tune_command, "--yes 5", STATUS_OK);
	assert_int_equal(rig_baud(0), 4800);
	expect_run(&read_command, "5", STATUS_OK);
}

TEST(meters_that_bend_the_standard_are_tuned_and_brought_back)
{
	static const char *const quirks[] = {
		"deaf_after_readout_ms = 1500",
		"deaf_after_ack_ms = 400",
		"only_request = 5B",
		"no_selection = yes",
	};
	char ini[256];

	for (size_t i = 0; i < ARRAY_SIZE(quirks); i++) {
		snprintf(ini, sizeof(ini), USUAL "fallback_ms = 0\n%s",
			 quirks[i]);
		rig_start(ini);
		expect_run(&tune_command, "--yes 5", STATUS_OK);
		assert_int_equal(rig_baud(0), 9600);
		expect_run(&read_command, "5", STATUS_OK);
		expect_run(&tune_command, "--yes --to 2400 5", STATUS_OK);
		assert_int_equal(rig_baud(0), 2400);
	}
}

TEST(meter_does_not_move_in_on_another_with_its_address)
{
	rig_start(USUAL OTHER "address = 5\nbaud = 9600");
	expect_run(&tune_command, "--yes 5", STATUS_OK);
	expect_text(rig.out, "another meter has its address at 9600 Bd");
	assert_int_equal(rig_baud(0), 2400);
	assert_int_equal(rig_baud(1), 9600);
}

/* With equal delays, their acknowledgements are one clean E5. */
TEST(meters_that_share_an_address_get_no_command)
{
	static const char *const names[] = { "5", "254", "FFFFFFFF" };
	char ini[256], arguments[32];

	for (size_t i = 0; i < 4 * ARRAY_SIZE(names); i++) {
		snprintf(ini, sizeof(ini),
			 "[bus]\nbaud = %d\n" USUAL OTHER
			 "address = 5\ndelay_ms = %d",
			 i & 1 ? 9600 : 2400, i & 2 ? 30 : 50);
		rig_start(ini);
		snprintf(arguments, sizeof(arguments), "--yes %s",
			 names[i / 4]);
		expect_run(&tune_command, arguments, STATUS_FAILED);
		assert_int_equal(commands_sent(), 0);
	}
}

TEST(another_makers_meter_with_the_id_is_not_called_back)
{
	rig_start(METER "baud = 9600\ncable_baud = 2400");
	expect_run(&tune_command, "--yes 1234567824400107", STATUS_FAILED);
	assert_int_equal(rig_baud(0), 9600);
}

/* Every fourth telegram is damaged; it gives two for each readout. */
TEST(meter_that_can_only_now_and_then_be_read_is_called_back)
{
	rig_start(
		USUAL
		"baud = 9600\ncable_baud = 2400\ncable_fault = some\nno_nke_ack = yes");
	expect_run(&tune_command, "--yes 5", STATUS_OK);
	assert_int_equal(rig_baud(0), 2400);
}

TEST(absent_meter_does_not_stop_the_rest)
{
	rig_start(USUAL);
	expect_run(&tune_command, "--yes 9 5", STATUS_FAILED);
	expect_text(rig.err, "meter 9: no answer at any baud rate");
	assert_int_equal(rig_baud(0), 9600);
}

TEST(slow_meter_is_called_back_to_the_rate_that_is_given)
{
	rig_start(METER "cable_baud = 300\nrates = 300, 2400\nfallback_ms = 0");
	expect_run(&tune_command, "--yes --baud 300 5", STATUS_OK);
	assert_int_equal(rig_baud(0), 300);
}

TEST(signal_leaves_no_meter_on_trial)
{
	for (uint64_t ms = 2000; ms < 16000; ms += 250) {
		rig_start(USUAL "cable_baud = 2400\nfallback_ms = 0");
		rig.v->interrupt_ns = rig.v->now_ns + ms * NS_PER_MS;
		rig_run(&tune_command, "--yes 5");
		assert_int_equal(rig_baud(0), 2400);
	}
}

TEST(read_finds_every_rate_and_says_which)
{
	char text[128];

	for (unsigned int baud = 300; baud <= 38400; baud *= 2) {
		snprintf(text, sizeof(text),
			 METER "no_nke_ack = yes\nbaud = %u", baud);
		rig_start(text);
		expect_run(&read_command, "5 12345678", STATUS_OK);
		snprintf(text, sizeof(text), "meter 12345678 answers at %u Bd",
			 baud);
		assert_int_equal(!strstr(rig.err, text), baud == 2400);
	}
	expect_run(&read_command, "--baud 2400 5", STATUS_FAILED);
}

TEST(read_does_not_dodge_a_collision_by_another_rate)
{
	rig_start(METER OTHER "address = 5\nbaud = auto");
	expect_run(&read_command, "5", STATUS_FAILED);
}

#define THREE METER "records = 01 13 01 | 01 2B 02 | 01 5B 03\n"

static unsigned int telegrams_sent(void)
{
	return sim_meter_state(sim_bus_meter_at(rig.v->sim, 0)).telegrams;
}

TEST(max_telegrams_asks_for_no_more_and_starts_at_the_top)
{
	static const char *const meters[] = { THREE,
					      THREE "keeps_place = yes" };

	for (size_t i = 0; i < ARRAY_SIZE(meters); i++) {
		rig_start(meters[i]);
		expect_run(&read_command,
			   "--max-telegrams 1 5 12345678 12345678 5",
			   STATUS_OK);
		assert_int_equal(telegrams_sent(), 4);
		expect_text(rig.out, "volume");
		assert_null(strstr(rig.out, "power"));
		expect_run(&read_command, "--max-telegrams 2 12345678",
			   STATUS_OK);
		assert_int_equal(telegrams_sent(), 6);
		expect_text(rig.out, "power");
	}
	expect_run(&read_command, "--max-telegrams 0 5", STATUS_USAGE);
}

TEST(max_telegrams_gives_the_first_of_a_meter_that_is_hard_to_rewind)
{
	static const char *const meters[] = {
		THREE "rewinds_on_reset = yes",
		THREE "keeps_fcb = yes",
		THREE "no_nke_ack = yes",
	};

	for (size_t i = 0; i < ARRAY_SIZE(meters); i++) {
		rig_start(meters[i]);
		expect_run(&read_command, "--max-telegrams 1 5 5 5 5",
			   STATUS_OK);
		assert_null(strstr(rig.out, "power"));
		assert_null(strstr(rig.out, "temperature"));
	}
}

TEST(commands_to_a_meter_find_its_rate)
{
	rig_start(METER "baud = 9600");
	expect_run(&set_command, "5 address 7", STATUS_OK);
	expect_text(rig.err, "answers at 9600 Bd");
	expect_run(&read_command, "--baud 9600 7", STATUS_OK);
}

TEST(scan_says_who_else_answers_faster)
{
	rig_start(METER OTHER "baud = 9600");
	expect_run(&scan_command, "", STATUS_OK);
	expect_text(rig.out, "12345678");
	assert_null(strstr(rig.out, "87654321"));
	expect_text(rig.err, "also answer at 9600 Bd:");
	expect_run(&scan_command, "--baud 2400", STATUS_OK);
	assert_null(strstr(rig.err, "9600"));

	rig_start(METER);
	expect_run(&scan_command, "", STATUS_OK);
	assert_null(strstr(rig.err, "also answer"));
}

TEST(scan_searches_faster_rates_if_nobody_is_at_its_own)
{
	rig_start(METER "baud = 38400\n" OTHER "address = 6\nbaud = 9600");
	for (int primary = 0; primary < 2; primary++) {
		expect_run(&scan_command, primary ? "--primary" : "",
			   STATUS_OK);
		expect_text(rig.out, "12345678");
		expect_text(rig.out, "87654321");
	}
}

TEST(assign_does_not_give_away_the_address_of_a_tuned_meter)
{
	rig_start(METER "baud = 9600\n" OTHER);
	expect_run(&assign_command, "--first 5", STATUS_OK);
	assert_int_equal(
		sim_meter_state(sim_bus_meter_at(rig.v->sim, 1)).address, 6);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		CASE(plan_is_shown_and_nothing_is_sent_without_a_yes),
		CASE(rates_that_are_acknowledged_but_lacking_are_passed_over),
		CASE(meter_is_tuned_in_15_s_and_24_telegrams),
		CASE(unreadable_meters_share_one_search_for_their_rate),
		CASE(cable_that_passes_only_e5_is_named),
		CASE(meter_is_not_left_where_it_answers_too_late),
		CASE(meters_that_bend_the_standard_are_tuned_and_brought_back),
		CASE(meter_does_not_move_in_on_another_with_its_address),
		CASE(meters_that_share_an_address_get_no_command),
		CASE(another_makers_meter_with_the_id_is_not_called_back),
		CASE(meter_that_can_only_now_and_then_be_read_is_called_back),
		CASE(absent_meter_does_not_stop_the_rest),
		CASE(slow_meter_is_called_back_to_the_rate_that_is_given),
		CASE(signal_leaves_no_meter_on_trial),
		CASE(read_finds_every_rate_and_says_which),
		CASE(read_does_not_dodge_a_collision_by_another_rate),
		CASE(max_telegrams_asks_for_no_more_and_starts_at_the_top),
		CASE(max_telegrams_gives_the_first_of_a_meter_that_is_hard_to_rewind),
		CASE(commands_to_a_meter_find_its_rate),
		CASE(scan_says_who_else_answers_faster),
		CASE(scan_searches_faster_rates_if_nobody_is_at_its_own),
		CASE(assign_does_not_give_away_the_address_of_a_tuned_meter),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
