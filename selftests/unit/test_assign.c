// SPDX-License-Identifier: MIT
/* The plan of mbusctl assign and its execution, in virtual time. */

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include "common/output/survey.h"
#include "support/virtual-bus.h"

#include <cmocka.h>

#define METER(name, id, address) \
	"[meter " name "]\nid = " id "\naddress = " address "\n"
/* clang-format off */
#define MIXED \
	METER("a", "10000001", "0") METER("b", "10000002", "0") \
	METER("c", "10000003", "2") METER("d", "10000004", "2") \
	METER("e", "10000005", "3")

/* clang-format on */

static struct virtual_bus *bus;
static struct survey survey;

/* Only the meters that need a new address. */
static struct {
	struct meterbus_move moves[8];
	size_t count;
} plan;

static int forget_plan(void **state)
{
	(void)state;
	plan.count = 0;
	survey_free(&survey);
	return 0;
}

static int tear_down(void **state)
{
	virtual_bus_close(bus);
	survey.options.all_bauds = false;
	return forget_plan(state);
}

static void make_plan(unsigned int first)
{
	forget_plan(NULL);
	assert_int_equal(survey_run(&survey, bus->bus), 0);
	survey_sort(&survey);
	for (size_t i = 0; i < survey.count; i++)
		plan.moves[i].meter = survey.meters[i].found;
	assert_int_equal(meterbus_plan_addresses(bus->bus, plan.moves,
						 survey.count, first),
			 0);
	for (size_t i = 0; i < survey.count; i++) {
		if (plan.moves[i].to >= 0 || plan.moves[i].obstacle)
			plan.moves[plan.count++] = plan.moves[i];
	}
}

static int carry_out(void)
{
	int err = 0;

	for (size_t i = 0; !err && i < plan.count; i++)
		if (!plan.moves[i].obstacle)
			err = meterbus_move_meter(bus->bus, &plan.moves[i]);
	return err;
}

static unsigned int address_of(const char *name)
{
	return sim_meter_state(sim_bus_meter(bus->sim, name)).address;
}

static void assert_mixed_is_assigned(void)
{
	assert_int_equal(address_of("a"), 1);
	assert_int_equal(address_of("b"), 4);
	assert_int_equal(address_of("c"), 2);
	assert_int_equal(address_of("d"), 5);
	assert_int_equal(address_of("e"), 3);
}

static void only_meters_at_0_and_extra_ones_on_an_address_move(void **state)
{
	(void)state;
	bus = virtual_bus_open(MIXED);
	make_plan(1);
	assert_int_equal(plan.count, 3);
	assert_int_equal(sim_bus_counters(bus->sim)->snd_ud, 0);
	assert_int_equal(carry_out(), 0);
	assert_mixed_is_assigned();
	make_plan(1);
	assert_int_equal(plan.count, 0);
}

static void second_run_finishes_what_an_interruption_left(void **state)
{
	unsigned int interrupted = 0;

	for (unsigned int ms = 1; ms < 6000; ms += 97) {
		if (ms > 1)
			tear_down(state);
		bus = virtual_bus_open(MIXED);
		make_plan(1);
		bus->interrupt_ns = bus->now_ns + ms * NS_PER_MS;
		interrupted += carry_out() == -EINTR;
		bus->interrupt_ns = 0;
		make_plan(1);
		assert_int_equal(carry_out(), 0);
		assert_mixed_is_assigned();
	}
	assert_true(interrupted > 20);
}

static void address_of_a_meter_without_selection_is_not_given(void **state)
{
	(void)state;
	bus = virtual_bus_open(METER("a", "10000001", "0") METER(
		"old", "10000002", "1") "no_selection = yes\n");
	make_plan(1);
	assert_int_equal(plan.moves[0].to, 2);
}

static void meters_beyond_address_250_stay(void **state)
{
	(void)state;
	bus = virtual_bus_open(MIXED);
	make_plan(249);
	assert_int_equal(carry_out(), 0);
	assert_int_equal(address_of("a"), 249);
	assert_int_equal(address_of("b"), 250);
	assert_int_equal(address_of("d"), 2);
	assert_non_null(plan.moves[2].obstacle);
}

static void meters_with_one_secondary_address_are_left_alone(void **state)
{
	(void)state;
	bus = virtual_bus_open(METER("a", "10000001", "0")
				       METER("b", "10000001", "7"));
	make_plan(1);
	assert_int_equal(plan.count, 1);
	assert_non_null(plan.moves[0].obstacle);
}

static void meter_that_ignores_the_change_is_a_failure(void **state)
{
	(void)state;
	bus = virtual_bus_open(
		METER("a", "10000001", "0") "ignores_changes = yes\n");
	make_plan(1);
	assert_int_equal(carry_out(), -EREMOTEIO);
}

static void each_meter_is_changed_at_its_own_rate_and_pace(void **state)
{
	(void)state;
	bus = virtual_bus_open(
		"[meter a]\nid = 10000001\nbaud = 300\nloses_ack = yes\n"
		"[meter b]\nid = 10000002\ndelay_ms = 900\n"
		"[meter c]\nid = 10000003\nignores_full_address = yes\n"
		"[meter d]\nid = 10000004\ndrops_selection = yes\n");
	survey.options.all_bauds = true;
	make_plan(1);
	assert_int_equal(carry_out(), 0);
	assert_int_equal(address_of("a"), 1);
	assert_int_equal(address_of("b"), 2);
	assert_int_equal(address_of("c"), 3);
	assert_int_equal(address_of("d"), 4);
}

#define TEST(name) cmocka_unit_test_teardown(name, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(only_meters_at_0_and_extra_ones_on_an_address_move),
		TEST(second_run_finishes_what_an_interruption_left),
		TEST(address_of_a_meter_without_selection_is_not_given),
		TEST(meters_beyond_address_250_stay),
		TEST(meters_with_one_secondary_address_are_left_alone),
		TEST(meter_that_ignores_the_change_is_a_failure),
		TEST(each_meter_is_changed_at_its_own_rate_and_pace),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
