// SPDX-License-Identifier: MIT
/* Long calls that share their handle with readouts, in virtual time. */

#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <string.h>

#include "support/virtual-bus.h"

#include <cmocka.h>

#define BUS                                                        \
	"[meter flat]\ncount = 5\naddress = 1\nid = 31415900\n"    \
	"[meter quick]\naddress = 9\nid = 27182818\nbaud = 9600\n" \
	"telegrams = 2\n"

struct rig {
	struct virtual_bus *v;
	struct meterbus_readout *readout;
	unsigned int yields, found, stop_at;
};

/* By selection and at another rate: all that could upset the long call. */
static bool read_another(void *context)
{
	const struct n_mbus_settings quick = { .mask = N_MBUS_SET_BAUD,
					       .baud = 9600 };
	struct meterbus_address address;
	struct rig *rig = context;

	if (++rig->yields == rig->stop_at)
		return false;
	meterbus_address_parse("27182818", &address);
	meterbus_set_settings(rig->v->bus, &quick);
	assert_int_equal(
		meterbus_read(rig->v->bus, &address, NULL, rig->readout), 0);
	assert_int_equal(meterbus_readout_header(rig->readout)->telegrams, 2);
	return true;
}

static int start(void **state)
{
	static struct rig rig;

	rig = (struct rig){ .v = virtual_bus_open(BUS),
			    .readout = meterbus_readout_new() };
	meterbus_set_yield(rig.v->bus, read_another, &rig);
	*state = &rig;
	return 0;
}

static int stop(void **state)
{
	struct rig *rig = *state;

	meterbus_readout_free(rig->readout);
	virtual_bus_close(rig->v);
	return 0;
}

static void on_found(const struct meterbus_found *found, void *context)
{
	struct rig *rig = context;

	assert_int_equal(found->kind, METERBUS_FOUND_METER);
	assert_int_equal(found->baud, 2400);
	rig->found |= 1U << found->primary;
}

static int scan(struct rig *rig)
{
	const struct meterbus_scan_options options = { .found = on_found,
						       .context = rig };

	return meterbus_scan(rig->v->bus, &options);
}

static void scan_finds_all_with_a_readout_at_every_turn(void **state)
{
	struct rig *rig = *state;

	assert_int_equal(scan(rig), 0);
	assert_int_equal(rig->found, 0x3e);
	assert_true(rig->yields > 10);
}

static void refusal_interrupts_the_call(void **state)
{
	struct rig *rig = *state;

	rig->stop_at = 3;
	assert_int_equal(scan(rig), -EINTR);
	assert_int_equal(rig->yields, 3);
}

static void nothing_comes_between_selection_and_readout(void **state)
{
	struct meterbus_readout *readout = meterbus_readout_new();
	struct meterbus_address address;
	struct rig *rig = *state;

	meterbus_address_parse("31415902", &address);
	assert_int_equal(meterbus_read(rig->v->bus, &address, NULL, readout),
			 0);
	assert_string_equal(meterbus_readout_header(readout)->id, "31415902");
	assert_int_equal(rig->yields, 1);
	meterbus_readout_free(readout);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, start, stop)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(scan_finds_all_with_a_readout_at_every_turn),
		TEST(refusal_interrupts_the_call),
		TEST(nothing_comes_between_selection_and_readout),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
