// SPDX-License-Identifier: MIT
/* Records that only their company can name, status bits, and who is recognised. */

#include <stdlib.h>

#include "support/meter-rig.h"

#define HEAD(address, status) "72 78 56 34 12 " address " 01 " status " 00 00 "
#define EMU HEAD("B5 15 10 02", "00")
#define TIP_2 HEAD("30 51 02 02", "00")
#define TIP HEAD("30 51 03 02", "00")
#define ECS HEAD("73 14 12 02", "00")
#define ZERO " 00 00 00 00 "
#define PLUS " 05 00 00 00 "
#define MINUS " FB FF FF FF "

static struct meterbus_readout *readout;

static void add(char *text, const char *a, const char *b)
{
	size_t len = strlen(text);

	snprintf(text + len, 1024 - len, "%s%s%s%s", len ? " " : "", a,
		 b ? "=" : "", b ?: "");
}

static const struct meterbus_header *decode(const char *body)
{
	meterbus_readout_clear(readout);
	assert_int_equal(test_add(readout, body), 0);
	return meterbus_readout_header(readout);
}

static void assert_values(const char *body, const char *expected)
{
	char text[1024] = "";

	assert_null(decode(body)->error);
	for (size_t i = 0; i < meterbus_readout_count(readout); i++)
		add(text, meterbus_readout_record(readout, i)->key,
		    test_value(meterbus_readout_record(readout, i)));
	assert_string_equal(text, expected);
}

static void assert_status(const char *body, const char *expected)
{
	char text[1024] = "";

	for (const char *const *word = decode(body)->status_words; *word;
	     word++)
		add(text, *word, "");
	assert_string_equal(text, expected);
}

static void export_keeps_its_key_when_it_leaves_zero(void **state)
{
	(void)state;
	assert_values(EMU "04 03" ZERO "04 03" ZERO,
		      "active_energy_import=0 active_energy_export=0");
	assert_values(EMU "04 03" ZERO "04 03" MINUS,
		      "active_energy_import=0 active_energy_export=5");
	assert_values(TIP_2 "84 20 05" ZERO "84 20 05" ZERO,
		      "active_energy_import_t2=0 active_energy_export_t2=0");
}

static void order_names_a_lone_export_counter_at_zero(void **state)
{
	(void)state;
	assert_values(EMU "84 20 03" PLUS "84 10 03" ZERO,
		      "active_energy_import_t2=5 active_energy_export_t1=0");
	assert_values(EMU "84 10 03" MINUS "84 20 03" ZERO,
		      "active_energy_export_t1=5 active_energy_export_t2=0");
	assert_values(EMU "84 10 03" PLUS "84 20 03" ZERO,
		      "active_energy_import_t1=5 active_energy_import_t2=0");
}

static void ecs_may_send_reactive_export_first(void **state)
{
	(void)state;
	assert_values(
		ECS "84 90 40 03" ZERO "84 90 40 03" PLUS,
		"reactive_energy_export_t1=0 reactive_energy_import_t1=5");
	assert_values(
		ECS "84 90 40 03" MINUS "84 90 40 03" ZERO,
		"reactive_energy_export_t1=5 reactive_energy_import_t1=0");
	assert_values(
		ECS "06 FD 0B 31 00 08 08 00 00 84 90 40 03" MINUS
		    "84 90 40 03" MINUS,
		"parameter_set=310008080000 reactive_energy_export_t1=5 reactive_energy_import_t1=4294967291");
}

static void import_counts_on_past_its_sign_bit(void **state)
{
	(void)state;
	assert_values(EMU "04 03 01 00 00 80 04 03" MINUS,
		      "active_energy_import=2147483649 active_energy_export=5");
	assert_values(
		ECS "84 10 03 01 00 00 80 84 20 03" PLUS,
		"active_energy_import_t1=2147483649 active_energy_import_t2=5");
	assert_values(
		EMU "84 10 03" MINUS "84 20 03" MINUS "84 20 03" ZERO,
		"active_energy_import_t1=4294967291 active_energy_import_t2=4294967291 active_energy_export_t2=0");
	assert_values(
		EMU "0D FF 0B 12 21" ZERO ZERO ZERO ZERO "00 04 03" MINUS,
		"parameter_set=210000000000000000000000000000000000 active_energy_import=4294967291");
}

static void lone_counter_that_may_be_either_gets_a_warning(void **state)
{
	(void)state;
	assert_values(EMU "04 03 01 00 00 80",
		      "active_energy_export=2147483647");
	assert_non_null(
		strstr(meterbus_readout_header(readout)->warnings[0] ?: "",
		       "past 2^31"));
	assert_null(decode(EMU "04 03" MINUS)->warnings[0]);
}

static void parameter_set_names_a_lone_export_counter_at_zero(void **state)
{
	(void)state;
	assert_values(
		EMU "0D FF 0B 12 41" ZERO ZERO ZERO ZERO "00 04 03" ZERO,
		"parameter_set=410000000000000000000000000000000000 active_energy_export=0");
	assert_values(ECS "06 FD 0B 11 00 08 00 00 00 84 90 40 03" ZERO,
		      "parameter_set=110008000000 reactive_energy_export_t1=0");
	assert_values(ECS "06 FD 0B 09 00 08 00 00 00 84 90 40 03" ZERO,
		      "parameter_set=090008000000 reactive_energy_import_t1=0");
}

static void emu_tariff_4_may_also_be_coded_by_the_standard(void **state)
{
	(void)state;
	assert_values(EMU "84 80 10 03" PLUS "84 80 50 03" MINUS,
		      "active_energy_import_t4=5 reactive_energy_export_t4=5");
}

static void ecs_line_voltages_may_have_the_codes_of_phases(void **state)
{
	(void)state;
	assert_values(
		ECS
		"02 FD C8 FF 03 FC 08 02 FD C8 FF 01 A0 0F 02 FD C8 FF 03 A1 0F",
		"voltage_l3=230.0 voltage_l1_l2=400.0 voltage_l3_l1=400.1");
	assert_values(ECS "06 FD 0B 01 00 00 00 10 00 02 FD C8 FF 02 A0 0F",
		      "parameter_set=010000001000 voltage_l2_l3=400.0");
}

static void
ecs_total_power_factor_of_minus_one_percent_is_no_phase(void **state)
{
	(void)state;
	assert_values(ECS "01 FF E1 FF 01 FD 17 00",
		      "power_factor=-0.01 error_flags=0");
	assert_values(ECS "01 FF E1 FF 02 FF 52 F4 01",
		      "power_factor=-0.01 frequency=50.0");
	assert_values(ECS "01 FF E1 FF 03 FF 01 FF E1 FF",
		      "power_factor_l3=-0.01 power_factor=-0.01");
}

static void tip_tariff_is_told_from_a_frequency_of_zero(void **state)
{
	(void)state;
	assert_values(TIP "02 FB 2E 00 00 02 FB 2E 01 00",
		      "frequency=0.0 active_tariff=1");
}

static void tariff_that_is_none_has_no_value(void **state)
{
	(void)state;
	assert_values(ECS "01 FF 13 00", "active_tariff=null");
}

static void unknown_makers_code_is_not_guessed_at(void **state)
{
	(void)state;
	assert_values(EMU "01 FF 77 05 04 AB FF 09" PLUS,
		      "manufacturer_specific_x77=5 active_power_x09=5");
}

static void status_bits_have_the_makers_words(void **state)
{
	(void)state;
	assert_status(
		HEAD("B5 15 10 02", "E4"),
		"power failure= stack overflow= RAM defective= EEPROM or hardware defective=");
	assert_status(HEAD("73 14 12 02", "01"),
		      "processor or hardware error=");
	assert_status(ECS "01 FD 17 02", "range overflow=");
	assert_status(HEAD("B5 15 16 02", "00") "01 FF 54 21",
		      "time changed= power failure=");
}

static void emu_error_code_follows_an_inline_address(void **state)
{
	(void)state;
	assert_non_null(strstr(decode("70 78 56 34 12 B5 15 10 02 01")->error,
			       "error 01"));
}

static void logger_page_is_not_taken_for_records(void **state)
{
	static const char *const headers[] = { "72",
					       "72 78 56 34 12 B5 15 10 02",
					       EMU };
	char page[256];

	(void)state;
	for (size_t i = 0; i < ROWS(headers); i++) {
		snprintf(page, sizeof(page),
			 "%s 0D FF 50 04 01 10 01 20 02 10 02 20", headers[i]);
		assert_int_equal(decode(page)->payload_ci, 0x72);
		assert_int_equal(meterbus_readout_count(readout), 0);
	}
}

static void other_meters_are_not_taken_for_a_family(void **state)
{
	(void)state;
	assert_null(decode(HEAD("B5 15 10 07", "00") "04 13" PLUS)->model);
	assert_null(decode(HEAD("00 00 01 02", "00") "04 03" PLUS)->model);
	assert_null(decode(ELECTRICITY_METER "8C 10 04" PLUS "8C 11 04" PLUS)
			    ->model);
}

static void records_tell_the_two_emus_apart_before_the_version(void **state)
{
	(void)state;
	assert_string_equal(decode(EMU "04 03" PLUS "04 03" PLUS)->model,
			    "EMU Professional II");
	assert_string_equal(
		decode(HEAD("B5 15 20 02", "00") "03 FD 59 00 00 00")->model,
		"EMU Professional");
	assert_values(
		HEAD("B5 15 17 02",
		     "00") "84 10 03 80 84 1E 00 84 10 03 44 79 FE FF",
		"active_energy_import_t1=2000000 active_energy_export_t1=100028");
	assert_null(meterbus_readout_header(readout)->warnings[0]);
	assert_string_equal(decode(EMU "04 03" PLUS "04 03" ZERO "04 2B" PLUS
				       "04 AB FF 01" PLUS)
				    ->model,
			    "EMU Professional II");
}

static void emu_that_the_records_leave_open_gets_a_warning(void **state)
{
	(void)state;
	assert_non_null(
		strstr(decode(EMU "04 03" PLUS "04 03" ZERO)->warnings[0] ?: "",
		       "--profile emu-professional-2"));
	assert_non_null(strstr(
		decode(HEAD("B5 15 17 02", "00") "04 03" MINUS)->warnings[0] ?:
									       "",
		"--profile emu-professional"));
	meterbus_readout_set_profile(readout, "emu-professional");
	assert_null(decode(EMU "04 03" PLUS "04 03" ZERO)->warnings[0]);
	meterbus_readout_set_profile(readout, NULL);
}

static void
profile_names_a_rebranded_meter_and_none_turns_naming_off(void **state)
{
	(void)state;
	meterbus_readout_set_profile(readout, "tip-sinus");
	assert_values(ELECTRICITY_METER "0C FC 20 34 12 00 00 01 FF 61 63",
		      "eeprom_write_count=1234 power_factor=0.99");
	meterbus_readout_set_profile(readout, "none");
	assert_values(EMU "02 FF 52 F4 01", "manufacturer_specific_x52=500");
	meterbus_readout_set_profile(readout, NULL);
}

static void random_records_keep_every_promise_under_each_profile(void **state)
{
	static const uint8_t common[] = { 0x01, 0x02, 0x03, 0x04, 0x06, 0x0b,
					  0x0c, 0x0d, 0x13, 0x20, 0x2e, 0x40,
					  0x84, 0xc8, 0xe1, 0xed, 0xfb, 0xfc,
					  0xfd, 0xff, 0xff, 0x83, 0x00, 0x07 };
	unsigned int seed = 1;
	uint8_t body[64];

	(void)state;
	for (size_t profile = 0; meterbus_profile_name(profile); profile++) {
		meterbus_readout_set_profile(readout,
					     meterbus_profile_name(profile));
		for (int round = 0; round < 3000; round++) {
			size_t len = test_hex(ELECTRICITY_METER, body,
					      sizeof(body));
			struct test_frame frame;

			for (int n = rand_r(&seed) % 40; n; n--)
				body[len++] =
					common[rand_r(&seed) % ROWS(common)];
			frame = test_frame(body, len);
			meterbus_readout_clear(readout);
			meterbus_readout_add(readout, frame.bytes, frame.len);
			assert_string_equal(test_check_readout(readout) ?: "",
					    "");
		}
	}
	meterbus_readout_set_profile(readout, NULL);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(export_keeps_its_key_when_it_leaves_zero),
		cmocka_unit_test(order_names_a_lone_export_counter_at_zero),
		cmocka_unit_test(ecs_may_send_reactive_export_first),
		cmocka_unit_test(import_counts_on_past_its_sign_bit),
		cmocka_unit_test(
			lone_counter_that_may_be_either_gets_a_warning),
		cmocka_unit_test(
			emu_that_the_records_leave_open_gets_a_warning),
		cmocka_unit_test(
			parameter_set_names_a_lone_export_counter_at_zero),
		cmocka_unit_test(
			emu_tariff_4_may_also_be_coded_by_the_standard),
		cmocka_unit_test(
			ecs_line_voltages_may_have_the_codes_of_phases),
		cmocka_unit_test(
			ecs_total_power_factor_of_minus_one_percent_is_no_phase),
		cmocka_unit_test(tip_tariff_is_told_from_a_frequency_of_zero),
		cmocka_unit_test(tariff_that_is_none_has_no_value),
		cmocka_unit_test(unknown_makers_code_is_not_guessed_at),
		cmocka_unit_test(status_bits_have_the_makers_words),
		cmocka_unit_test(emu_error_code_follows_an_inline_address),
		cmocka_unit_test(logger_page_is_not_taken_for_records),
		cmocka_unit_test(other_meters_are_not_taken_for_a_family),
		cmocka_unit_test(
			records_tell_the_two_emus_apart_before_the_version),
		cmocka_unit_test(
			profile_names_a_rebranded_meter_and_none_turns_naming_off),
		cmocka_unit_test(
			random_records_keep_every_promise_under_each_profile),
	};
	int failed;

	readout = meterbus_readout_new();
	failed = cmocka_run_group_tests(tests, NULL, NULL);
	meterbus_readout_free(readout);
	return failed;
}
