// SPDX-License-Identifier: MIT
/* The simulator's meters and cables at other baud rates. */
#include "support/sim-talk.h"

#define METER "[meter m]\naddress = 1\nrecords = 01 13 05\n"

static bool telegram_is_whole(void)
{
	uint8_t sum = 0;

	read_fresh();
	assert_int_equal(heard_count, 24);
	for (size_t i = 4; i < 22; i++)
		sum += heard[i].byte;
	return sum == heard[22].byte;
}

TEST(lacking_rate_is_acknowledged_and_not_taken)
{
	start(METER "rates = 300, 2400 9600");
	expect("53 01 BC", "E5");
	assert_int_equal(first_meter().baud, 2400);
	expect("53 01 BD", "E5");
	assert_int_equal(first_meter().baud, 9600);
	assert_int_equal(sim_bus_set(bus, "meter m", "rates", "2400, 96000"),
			 -1);
	assert_int_equal(sim_bus_set(bus, "meter m", "rates", ""), -1);
}

TEST(cable_passes_e5_but_no_telegram_above_its_rate)
{
	start(METER "baud = auto\ncable_baud = 4800");
	baud = 4800;
	assert_true(telegram_is_whole());
	baud = 9600;
	expect("40 01", "E5");
	assert_false(telegram_is_whole());
}

TEST(marginal_cable_damages_every_fourth_telegram)
{
	start(METER "cable_baud = 1200\ncable_fault = some");
	for (int i = 1; i <= 8; i++)
		assert_int_equal(telegram_is_whole(), i % 4 != 0);
}

TEST(cable_may_lose_all_of_either_direction)
{
	start(METER "cable_baud = 1200\ncable_fault = answers");
	expect("40 01", "");
	assert_int_equal(first_meter().requests, 1);
	start(METER "cable_baud = 1200\ncable_fault = requests");
	expect("40 01", "");
	assert_int_equal(first_meter().requests, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		CASE(lacking_rate_is_acknowledged_and_not_taken),
		CASE(cable_passes_e5_but_no_telegram_above_its_rate),
		CASE(marginal_cable_damages_every_fourth_telegram),
		CASE(cable_may_lose_all_of_either_direction),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
