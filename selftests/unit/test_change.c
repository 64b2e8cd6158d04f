// SPDX-License-Identifier: MIT
/* Changing simulated meters: who gets a command, and what counts as done. */

#include <errno.h>

#include "support/meter-rig.h"

#define EMU "emu-professional"
#define AN_ECS "[meter other]\nmodel = ecs\nid = 12345679\n"
#define ECS_ENERGY "12030600"

static uint64_t writes(void)
{
	return sim_bus_counters(rig.v->sim)->snd_ud;
}

static int set_address(const char *text, uint8_t new_address)
{
	struct meterbus_address address;

	meterbus_address_parse(text, &address);
	return meterbus_set_address(rig.v->bus, &address, new_address);
}

static void address_changes_despite_each_quirk(void **state)
{
	static const char *const quirks[] = {
		"",
		"loses_ack = yes",
		"no_nke_ack = yes",
		"drops_selection = yes",
		"ignores_full_address = yes",
		"needs_nke = yes",
		"telegrams = 3",
		"fault = drop\nfault_every = 3",
	};
	static const char *const addresses[] = { "5", "254", "12345678",
						 "FFFFFFFF" };

	(void)state;
	for (size_t i = 0; i < ROWS(quirks); i++) {
		for (size_t j = 0; j < ROWS(addresses); j++) {
			/* Such a meter does not answer at 254 at all. */
			if (strstr(quirks[i], "needs_nke") && j == 1)
				continue;
			rig_start("generic", quirks[i]);
			if (set_address(addresses[j], 9))
				fail_msg("%s at %s: %s", quirks[i],
					 addresses[j],
					 meterbus_error(rig.v->bus));
			assert_int_equal(rig_state().address, 9);
		}
	}
}

static void address_in_use_is_refused_before_any_write(void **state)
{
	(void)state;
	rig_start(
		"generic",
		"[meter mute]\naddress = 6\nno_nke_ack = yes\n[meter twin]\naddress = 7\nid = 12345678\n[meter crowd]\ncount = 2");
	assert_int_equal(set_address("5", 6), -EADDRINUSE);
	assert_int_equal(set_address("5", 7), -EADDRINUSE);
	assert_int_equal(set_address("5", 0), -EADDRINUSE);
	assert_int_equal(set_address("5", 251), -EINVAL);
	assert_int_equal(set_address("5", 5), 0);
	assert_int_equal(writes(), 0);
}

static void id_in_use_is_refused(void **state)
{
	(void)state;
	rig_ready("generic", "[meter other]\nid = 87654321");
	assert_int_equal(rig_change("set id 87654321", false), -EADDRINUSE);
	assert_int_equal(writes(), 0);
}

static void lost_acknowledgement_is_made_up_for_by_reading_back(void **state)
{
	(void)state;
	rig_start(EMU, "loses_ack = yes");
	assert_int_equal(rig_open("12345678"), 0);
	assert_int_equal(rig_change("set id 00000042", false), 1);
	assert_int_equal(rig_change("set baud 9600", false), 1);
	assert_int_equal(rig_change("set manufacturer abc", false), 1);
	assert_int_equal(rig_state().id, 0x42);
	assert_int_equal(rig_state().baud, 9600);
	assert_int_equal(rig_state().manufacturer, 0x0443);
}

static void acknowledged_change_without_effect_is_a_failure(void **state)
{
	static const char *const changes[] = {
		"set address 9",
		"set id 87654321",
		"set manufacturer ABC",
		"set baud 9600",
		"set time 2030-01-01T00:00",
	};

	(void)state;
	rig_ready("generic", "ignores_changes = yes");
	for (size_t i = 0; i < ROWS(changes); i++) {
		assert_int_equal(rig_change(changes[i], false), -EREMOTEIO);
		rig_assert_error("acknowledged, but");
	}
}

static void new_baud_rate_outlasts_the_fallback(void **state)
{
	(void)state;
	rig_ready("ecs", "");
	assert_int_equal(rig_change("set baud 19200", false), -EINVAL);
	assert_int_equal(rig_change("set baud 300", false), 1);
	rig.v->now_ns += 60000000000;
	assert_string_equal(rig_value("5", "frequency"), "49.9");
	assert_int_equal(rig_state().baud, 300);
}

static void emu_settings_are_read_back_where_the_readout_has_them(void **state)
{
	(void)state;
	rig_ready(EMU, "");
	assert_int_equal(rig_change("set tariff 3", false), 0);
	assert_int_equal(
		rig_choose("date_time customer active_tariff active_power_max"),
		0);
	assert_int_equal(rig_change("set tariff 2", false), 1);
	assert_int_equal(rig_change("set customer 99", false), 1);
	assert_int_equal(rig_change("set time 2028-02-29T23:59", false), 1);
	assert_int_equal(rig_change("reset max-power", true), 1);
	assert_string_equal(rig_value("5", "active_tariff"), "2");
	assert_string_equal(rig_value("5", "customer"), "99");
	assert_string_equal(rig_value("5", "active_power_max"), "0");
}

static void locked_meter_is_a_failure_that_names_the_lock(void **state)
{
	(void)state;
	rig_ready(EMU, "certified = yes\nswitches = 1");
	assert_int_equal(rig_change("set tariff 2", false), -EREMOTEIO);
	rig_assert_error("official calibration");
	assert_int_equal(rig_change("set s0 2=on", false), -EREMOTEIO);
	rig_assert_error("set up as a switch");

	rig_ready("ecs", "certified = yes");
	assert_int_equal(rig_change("reset energy", true), -EREMOTEIO);
	rig_assert_error("still there");

	rig_ready(EMU "-2", "load_profile = yes");
	assert_int_equal(rig_change("set time now", false), 0);
	assert_int_equal(rig_change("set time now", false), -EREMOTEIO);
	rig_assert_error("once in 15 minutes");
}

static void erasing_needs_a_confirmation(void **state)
{
	static const char *const cases[][2] = {
		{ EMU, "reset max-power" },
		{ EMU, "reset min-max" },
		{ EMU, "reset logger" },
		{ EMU, "set logger 5,current,current,current,current" },
		{ "eltako", "reset partial-t1" },
		{ "eltako", "reset application 2" },
		{ "ecs", "reset energy" },
		{ "ecs", "reset active-energy" },
		{ "ecs", "reset reactive-energy" },
	};

	(void)state;
	for (size_t i = 0; i < ROWS(cases); i++) {
		rig_ready(cases[i][0], "");
		assert_int_equal(rig_change(cases[i][1], false), -EACCES);
		rig_assert_error("erases");
		assert_int_equal(writes(), 0);
	}
	rig_start("eltako", "");
	rig.options.profile = "none";
	assert_int_equal(rig_open("5"), 0);
	assert_int_equal(rig_change("reset application 1", false), -EACCES);
}

static void partial_reset_leaves_the_other_counters(void **state)
{
	(void)state;
	rig_ready("eltako", "");
	assert_int_equal(rig_change("reset partial-t2", true), 1);
	assert_string_equal(rig_value("5", "active_energy_import_t2_partial"),
			    "0");
	assert_string_equal(rig_value("5", "active_energy_import_t1_partial"),
			    "123400");
}

static void tariff_is_never_sent_to_an_ecs(void **state)
{
	(void)state;
	rig_ready("ecs", "");
	assert_int_equal(rig_change("set tariff 1", true), -EOPNOTSUPP);
	rig_assert_error("it has: set address, id, manufacturer, baud; reset");
	assert_int_equal(rig_change("set manufacturer EMU", true),
			 -EMEDIUMTYPE);
	rig.options.profile = EMU;
	assert_int_equal(rig_open("5"), -EMEDIUMTYPE);
	assert_int_equal(writes(), 0);
}

static void address_that_reaches_two_meters_is_refused(void **state)
{
	char more[128];

	(void)state;
	for (int delay_ms = 5; delay_ms <= 185; delay_ms += 3) {
		snprintf(more, sizeof(more),
			 AN_ECS "address = 5\ndelay_ms = %d", delay_ms);
		rig_start(EMU, more);
		assert_int_equal(rig_open("5"), -EBADMSG);
		assert_int_equal(rig_open("254"), -EBADMSG);
		assert_int_equal(rig_open("1234567F"), -EBADMSG);
		assert_int_equal(rig_open("255"), -EINVAL);
		assert_int_equal(rig_open("12345678"), 0);
		assert_int_equal(rig_change("set tariff 1", false), 0);
		assert_string_equal(
			rig_value("12345679", "active_energy_import_t1"),
			ECS_ENERGY);
	}
}

static void wildcard_and_254_become_the_meters_own_address(void **state)
{
	(void)state;
	rig_start(EMU, AN_ECS "address = 6\npresent = no");
	assert_int_equal(rig_open("254"), 0);
	sim_bus_set(rig.v->sim, "meter other", "present", "yes");
	assert_int_equal(rig_change("set tariff 1", false), 0);

	sim_bus_set(rig.v->sim, "meter other", "present", "no");
	assert_int_equal(rig_open("FFFFFFFF"), 0);
	sim_bus_set(rig.v->sim, "meter other", "present", "yes");
	assert_int_equal(rig_change("set tariff 1", false), 0);
	assert_string_equal(rig_value("6", "active_energy_import_t1"),
			    ECS_ENERGY);
}

static void meter_swapped_after_it_was_opened_gets_nothing(void **state)
{
	(void)state;
	rig_ready(EMU, AN_ECS "address = 5\npresent = no");
	rig_set("present", "no");
	sim_bus_set(rig.v->sim, "meter other", "present", "yes");
	assert_int_equal(rig_change("set tariff 1", true), -ESTALE);
	assert_int_equal(rig_choose("frequency"), -ESTALE);
	assert_int_equal(writes(), 0);
}

static void inline_address_that_two_meters_have_is_refused(void **state)
{
	(void)state;
	rig_start("ecs",
		  "[meter other]\nmodel = ecs\nid = 12345678\naddress = 6");
	rig.options.inline_address = true;
	assert_int_equal(rig_open("5"), 0);
	assert_int_equal(rig_change("reset energy", true), -ENOTUNIQ);
	assert_int_equal(writes(), 0);

	rig_start("eltako", "");
	rig.options.inline_address = true;
	assert_int_equal(rig_open("5"), -EOPNOTSUPP);
}

static void profile_of_a_rebranded_meter_must_be_confirmed(void **state)
{
	(void)state;
	rig_start(EMU, "manufacturer = ABC\n[meter water]\naddress = 6");
	rig.options.profile = EMU;
	assert_int_equal(rig_open("6"), -EMEDIUMTYPE);
	assert_int_equal(rig_open("5"), 0);
	assert_int_equal(rig_change("set tariff 2", false), -EACCES);
	assert_int_equal(rig_choose("frequency"), -EACCES);
	assert_int_equal(writes(), 0);
	assert_int_equal(rig_change("set address 9", false), 1);
	assert_int_equal(rig_change("set tariff 2", true), 0);
}

static void subcode_that_erases_is_confirmed_under_any_brand(void **state)
{
	(void)state;
	rig_ready("eltako", "manufacturer = ABC");
	assert_int_equal(rig_change("reset application 1", false), -EACCES);
	assert_int_equal(writes(), 0);
	assert_int_equal(rig_change("reset application 1", true), 0);
	rig_ready("generic", "medium = heat");
	assert_int_equal(rig_change("reset application 1", false), 0);
}

static void bytes_that_erase_are_known_by_family(void **state)
{
	static const struct {
		const char *hex, *profile, *erases;
	} rows[] = {
		{ "51 01 FF 13 01", EMU, NULL },
		{ "51 01 FF 13 01", "ecs-ir-module", "the active energy" },
		{ "51 01 FF 13 10", "ecs-ir-module", "the reactive energy" },
		{ "51 01 FF 13 10", EMU, "power maxima" },
		{ "51 01 FF 13 14", EMU, "power maxima" },
		{ "51 01 7A 05 01 FF 14 01", EMU, "minima and maxima" },
		{ "51 01 FF 13 02", NULL, NULL },
		{ "51 01 FF 13", NULL, NULL },
		{ "50 02", NULL, "partial counter T2" },
		{ "50 10", NULL, NULL },
		{ "50 78 56 34 12 B5 15 10 02", NULL, NULL },
	};

	(void)state;
	for (size_t i = 0; i < ROWS(rows); i++) {
		uint8_t body[16];
		size_t len = test_hex(rows[i].hex, body, sizeof(body));
		const char *destroys = meterbus_destroys(body, len,
							 rows[i].profile);

		if (rows[i].erases ? !strstr(destroys ?: "", rows[i].erases) :
				     !!destroys)
			fail_msg("%s: %s", rows[i].hex, destroys ?: "nothing");
	}
}

static void bad_values_are_refused_without_a_meter(void **state)
{
	static const char *const bad[][2] = {
		{ "address", "251" },
		{ "address", "-1" },
		{ "address", "" },
		{ "id", "1234567" },
		{ "id", "1234567F" },
		{ "manufacturer", "A1C" },
		{ "baud", "2401" },
		{ "tariff", "0" },
		{ "tariff", "0x10" },
		{ "customer", "123456789" },
		{ "s0", "5=on" },
		{ "s0", "1=on," },
		{ "s0", "1=on,1=off" },
		{ "s0", "" },
		{ "time", "2026-02-29T12:00" },
		{ "time", "2026-01-31T24:00" },
		{ "time", "2026-01-31" },
		{ "time", "2081-01-01T00:00" },
		{ "time", "2026-13-01T00:00" },
		{ "time", NULL },
		{ "logger", "15,current" },
		{ "logger", "10,current,current,current,current" },
		{ "logger", "15,voltage,current,current,current" },
		{ "logger", "15,energy3_l1,current,current,current" },
	};
	char why[512];

	(void)state;
	for (size_t i = 0; i < ROWS(bad); i++) {
		struct meterbus_change change = { METERBUS_SET, bad[i][0],
						  bad[i][1], false };

		if (meterbus_change_check(&change, why, sizeof(why)) != -EINVAL)
			fail_msg("%s %s", bad[i][0], bad[i][1]);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		METER_TEST(address_changes_despite_each_quirk),
		METER_TEST(address_in_use_is_refused_before_any_write),
		METER_TEST(id_in_use_is_refused),
		METER_TEST(lost_acknowledgement_is_made_up_for_by_reading_back),
		METER_TEST(acknowledged_change_without_effect_is_a_failure),
		METER_TEST(new_baud_rate_outlasts_the_fallback),
		METER_TEST(
			emu_settings_are_read_back_where_the_readout_has_them),
		METER_TEST(locked_meter_is_a_failure_that_names_the_lock),
		METER_TEST(erasing_needs_a_confirmation),
		METER_TEST(partial_reset_leaves_the_other_counters),
		METER_TEST(tariff_is_never_sent_to_an_ecs),
		METER_TEST(address_that_reaches_two_meters_is_refused),
		METER_TEST(wildcard_and_254_become_the_meters_own_address),
		METER_TEST(meter_swapped_after_it_was_opened_gets_nothing),
		METER_TEST(inline_address_that_two_meters_have_is_refused),
		METER_TEST(profile_of_a_rebranded_meter_must_be_confirmed),
		METER_TEST(subcode_that_erases_is_confirmed_under_any_brand),
		METER_TEST(bytes_that_erase_are_known_by_family),
		METER_TEST(bad_values_are_refused_without_a_meter),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
