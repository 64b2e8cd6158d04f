// SPDX-License-Identifier: MIT
/* Commands that once reached a meter that was not named, or erased unasked. */

#include <errno.h>

#include "master/reading.h"
#include "support/meter-rig.h"

#define EMU "emu-professional"
#define OTHER(model) "[meter other]\nmodel = " model "\nid = 12349999\n"
#define ECS_ENERGY "12030600"
#define PARTIAL "active_energy_import_t1_partial"

static uint64_t writes(void)
{
	return sim_bus_counters(rig.v->sim)->snd_ud;
}

static struct sim_meter_state other(void)
{
	return sim_meter_state(sim_bus_meter(rig.v->sim, "other"));
}

static int open_and_change(const char *address, const char *words, bool yes)
{
	return rig_open(address) ?: rig_change(words, yes);
}

static int read_with_subcode(const char *text, uint8_t subcode)
{
	struct meterbus_read_options options = { true, true,
						 .subcode = subcode };
	struct meterbus_readout *readout = meterbus_readout_new();
	struct meterbus_address address;
	int err;

	meterbus_address_parse(text, &address);
	err = meterbus_read(rig.v->bus, &address, &options, readout);
	meterbus_readout_free(readout);
	return err;
}

static void second_meter_is_seen_whichever_answers_it_drops(void **state)
{
	static const char *const addresses[] = { "5", "254", "1234FFFF" };
	char more[160];

	(void)state;
	for (int every = 2; every <= 5; every++) {
		for (int i = 0; i < 3 * every; i++) {
			snprintf(
				more, sizeof(more),
				OTHER("ecs") "address = 5\nfault = drop\nfault_every = %d\nfault_skip = %d",
				every, i / 3);
			rig_start(EMU, more);
			assert_int_equal(open_and_change(addresses[i % 3],
							 "set tariff 1", true),
					 -EBADMSG);
			assert_int_equal(writes(), 0);
		}
	}
}

static void meter_that_is_never_heard_gets_nothing(void **state)
{
	(void)state;
	rig_start(EMU, OTHER("ecs") "address = 5\nfault = drop");
	assert_int_equal(open_and_change("5", "set tariff 1", false), 0);
	assert_int_equal(read_with_subcode("5", 0x10), -ETIMEDOUT);
	assert_int_equal(rig_change("set address 9", false), 1);
	assert_int_equal(other().address, 5);
	sim_bus_set(rig.v->sim, "meter other", "fault", "no");
	assert_string_equal(rig_value("5", "active_energy_import_t1"),
			    ECS_ENERGY);
}

static void meters_with_one_id_are_changed_by_primary_address(void **state)
{
	(void)state;
	rig_ready("eltako",
		  "[meter other]\nmodel = eltako\nid = 12345678\naddress = 6");
	assert_int_equal(rig_change("reset partial-t1", true), 1);
	assert_string_equal(rig_value("6", PARTIAL), "123400");
}

static void subcode_goes_to_no_meter_but_the_named_one(void **state)
{
	(void)state;
	rig_start("eltako", OTHER("eltako"));
	assert_int_equal(read_with_subcode("1234567824400107", 1), -ESTALE);
	assert_int_equal(read_with_subcode("254", 1), -EBADMSG);
	assert_int_equal(read_with_subcode("1234FFFF", 1), -EBADMSG);
	assert_int_equal(read_with_subcode("1234FFFF", 0x10), -EBADMSG);
	assert_int_equal(writes(), 0);
	assert_int_equal(read_with_subcode("12345678", 1), 0);
	assert_string_equal(rig_value("5", PARTIAL), "0");
	assert_string_equal(rig_value("0", PARTIAL), "123400");
}

static void harmless_subcode_costs_further_readouts_only_once(void **state)
{
	uint32_t readouts;

	(void)state;
	rig_start("generic", "needs_reset = 10\n" OTHER(
				     "generic") "address = 5\npresent = no");
	assert_int_equal(read_with_subcode("5", 0x10), 0);
	readouts = rig_state().readouts;
	assert_int_equal(read_with_subcode("5", 0x10), 0);
	assert_int_equal(rig_state().readouts, readouts + 1);
	assert_int_equal(rig_state().resets, 2);

	rig_set("address", "6");
	sim_bus_set(rig.v->sim, "meter other", "present", "yes");
	assert_int_equal(read_with_subcode("5", 0x10), -ESTALE);
	assert_int_equal(read_with_subcode("5", 0x10), 0);
	assert_int_equal(other().resets, 1);
}

static void meter_that_is_deaf_after_a_proof_is_waited_for(void **state)
{
	(void)state;
	rig_start("generic", "deaf_after_readout_ms = 2000");
	assert_int_equal(read_with_subcode("5", 0x10), 0);
	assert_int_equal(rig_state().subcode, 0x10);
	rig_start("generic", "deaf_after_readout_ms = 2000");
	assert_int_equal(open_and_change("5", "set address 9", false), 1);
}

static void meter_that_missed_its_deselection_gets_nothing(void **state)
{
	const struct n_mbus_settings fast = {
		.mask = N_MBUS_SET_BAUD,
		.baud = 9600,
	};
	char more[160];
	int done = 0;

	(void)state;
	for (int deaf_ms = 200; deaf_ms <= 2000; deaf_ms += 30) {
		snprintf(
			more, sizeof(more),
			"baud = 9600\n" OTHER(
				"generic") "baud = 9600\ndeaf_after_readout_ms = %d",
			deaf_ms);
		rig_start("generic", more);
		meterbus_set_settings(rig.v->bus, &fast);
		assert_int_equal(rig_open("12349999"), 0);
		done += !open_and_change("123456782D4D0107",
					 "reset application", false);
		assert_int_equal(other().commands, 0);
	}
	assert_true(done > 30);
}

static void records_count_more_than_a_makers_code(void **state)
{
	(void)state;
	rig_ready("ecs", "manufacturer = EMU\nversion = 0x10");
	assert_int_equal(rig_change("set tariff 1", true), -EOPNOTSUPP);
	rig.options.profile = EMU;
	assert_int_equal(rig_open("5"), -EMEDIUMTYPE);
	rig_set("manufacturer", "ABC");
	assert_int_equal(rig_open("5"), -EMEDIUMTYPE);
	assert_int_equal(writes(), 0);

	rig_ready(EMU, "manufacturer = ECS");
	assert_int_equal(rig_change("reset energy", true), -EOPNOTSUPP);
}

static void loss_on_any_family_that_it_might_be_is_asked_about(void **state)
{
	static const char *const makers[] = { "ABC", "TIP", "ECS", "EMU" };

	(void)state;
	rig_ready("ecs",
		  "manufacturer = EMU\nparameter_set = 00 08 00 00 00 00");
	assert_int_equal(rig_change("set tariff 1", false), -EACCES);
	rig_assert_error("active energy registers of an ECS");

	for (size_t i = 0; i < ROWS(makers); i++) {
		rig_start("eltako", "");
		rig_set("manufacturer", makers[i]);
		rig.options.profile = i ? NULL : "tip-sinus";
		assert_int_equal(
			open_and_change("5", "reset application 1", false),
			-EACCES);
		rig_assert_error("partial counter T1");
		assert_int_equal(writes(), 0);
	}
}

static void clock_of_a_family_reaches_no_other_makers_meter(void **state)
{
	static const int64_t year_2030_s = 1893456000;

	(void)state;
	rig_start(EMU, OTHER("generic") "medium = water");
	/* It would take the inline address for data. */
	assert_int_equal(rig_open("12349999"), 0);
	assert_int_equal(
		meterbus_broadcast_time(rig.v->bus, "2030-01-01T00:00", EMU),
		0);
	assert_in_range(rig_state().clock_s, year_2030_s, year_2030_s + 5);
	assert_true(other().clock_s < year_2030_s);
	assert_int_equal(meterbus_broadcast_time(rig.v->bus, "now", "eltako"),
			 -EOPNOTSUPP);
}

static void request_within_a_readout_may_only_ask(void **state)
{
	static const struct {
		const char *hex;
		int err;
	} rows[] = {
		{ "B1", 0 },	      { "51 C8 01 FD 17 08 7E", 0 },
		{ "50 10", 0 },	      { "50 01", -EACCES },
		{ "51 7F", -EACCES }, { "51 08 7E 01 7A 09", -EACCES },
		{ "BD", -EACCES },
	};
	const struct meterbus_address address = { .primary = 5 };
	struct reading reading;

	(void)state;
	rig_ready("generic", "");
	master_reading_init(&reading, rig.v->bus, &address, EXCHANGE_READ,
			    rig.meter->readout);
	for (size_t i = 0; i < ROWS(rows); i++) {
		uint8_t body[16];
		struct master_frame frame = { .c = METERBUS_C_SND_UD,
					      .body = body,
					      .len = test_hex(rows[i].hex, body,
							      sizeof(body)) };

		assert_int_equal(master_gate_query(&reading, &frame),
				 rows[i].err);
	}
	assert_int_equal(writes(), 3);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		METER_TEST(second_meter_is_seen_whichever_answers_it_drops),
		METER_TEST(meter_that_is_never_heard_gets_nothing),
		METER_TEST(meters_with_one_id_are_changed_by_primary_address),
		METER_TEST(subcode_goes_to_no_meter_but_the_named_one),
		METER_TEST(harmless_subcode_costs_further_readouts_only_once),
		METER_TEST(meter_that_is_deaf_after_a_proof_is_waited_for),
		METER_TEST(meter_that_missed_its_deselection_gets_nothing),
		METER_TEST(records_count_more_than_a_makers_code),
		METER_TEST(loss_on_any_family_that_it_might_be_is_asked_about),
		METER_TEST(clock_of_a_family_reaches_no_other_makers_meter),
		METER_TEST(request_within_a_readout_may_only_ask),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
