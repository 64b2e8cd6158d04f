// SPDX-License-Identifier: MIT
/* Whole telegrams, and sequences of them. */
#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "support/telegram.h"

#include <cmocka.h>

/* The gas meter of OMS volume 2, annex N. */
#define GAS_METER "78 56 34 12 93 15 33 03 "
#define CIPHERTEXT                                         \
	"59 23 C9 5A AA 26 D1 B2 E7 49 3B 01 3E C4 A6 F6 " \
	"D3 52 9B 52 0E DF F0 EA 6D EF C9 9D 6D 69 EB F3 "

static const uint8_t gas_key[METERBUS_KEY_SIZE] = {
	1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 17,
};

static struct meterbus_readout *readout;
static const struct meterbus_header *header;

static int setup(void **state)
{
	(void)state;
	readout = meterbus_readout_new();
	header = meterbus_readout_header(readout);
	return 0;
}

static int teardown(void **state)
{
	const char *broken = test_check_readout(readout);

	(void)state;
	meterbus_readout_free(readout);
	return broken ? -1 : 0;
}

static void expect_records(const char *expected)
{
	const struct meterbus_record *record;
	char text[1024] = "";
	size_t len = 0;

	for (size_t i = 0; (record = meterbus_readout_record(readout, i)); i++)
		len += snprintf(text + len, sizeof(text) - len, "%s%s=%s",
				i ? " " : "", record->key, test_value(record));
	assert_string_equal(text, expected);
}

static void expect(const char *body, const char *records)
{
	meterbus_readout_clear(readout);
	assert_int_equal(test_add(readout, body), 0);
	expect_records(records);
}

static void long_header_is_the_same_in_both_byte_orders(void **state)
{
	static const char *const bodies[] = {
		"72 7E 56 34 12 2D 2C 08 16 09 25 00 00 0B 13 56 34 12",
		"76 12 34 56 7E 2C 2D 08 16 09 25 00 00 0B 13 12 34 56",
	};

	(void)state;
	for (size_t i = 0; i < 2; i++) {
		expect(bodies[i], "volume=123.456");
		assert_string_equal(header->id, "1234567E");
		assert_string_equal(header->manufacturer, "KAM");
		assert_string_equal(header->medium, "cold water");
		assert_memory_equal(header->secondary,
				    "\x7E\x56\x34\x12\x2D\x2C\x08\x16", 8);
		assert_int_equal(header->access_number, 9);
		assert_string_equal(header->status_words[0],
				    "application busy");
		assert_string_equal(header->status_words[1], "power low");
		assert_string_equal(header->status_words[2],
				    "manufacturer bit 5");
		assert_null(header->status_words[3]);
	}
}

static void records_need_no_long_header(void **state)
{
	(void)state;
	expect("78 01 13 05", "volume=0.005");
	assert_false(header->has_id || header->has_status);
	expect("7A 2A 00 00 00 01 13 05", "volume=0.005");
	assert_int_equal(header->access_number, 42);
}

static void fixed_structure_gives_two_records(void **state)
{
	(void)state;
	expect("73 78 56 34 12 0A 00 E9 7E 01 00 00 00 35 01 00 00",
	       "volume=0.001 volume_s1=0.135");
	assert_string_equal(header->medium, "water");
	expect("77 12 34 56 78 0A 03 0D 55 00 00 00 10 FF FF FF FF",
	       "energy_j_s1=1600000 power_s1=-10");
	assert_string_equal(header->id, "12345678");
	assert_null(header->status_words[0]);
}

static void telegrams_without_records_pass_their_bytes_up(void **state)
{
	(void)state;
	expect("70 08", "");
	assert_int_equal(header->problem, METERBUS_PROBLEM_APPLICATION);
	assert_string_equal(header->error,
			    "application error 08: application busy");
	expect("70", "");
	assert_string_equal(header->error, "application error 00: unspecified");
	expect("71 05", "");
	assert_string_equal(header->status_words[0], "alarm");
	assert_int_equal(header->payload[0], 5);

	meterbus_readout_clear(readout);
	assert_int_equal(test_add(readout, HEAT_METER "01 13 05 1F"), 1);
	assert_int_equal(test_add(readout, "B7 01 13 06"), 0);
	expect_records("volume=0.005");
	assert_int_equal(header->payload_ci, 0xB7);
	assert_int_equal(header->payload_len, 3);
	assert_null(header->error);
}

static void manufacturer_data_is_not_parsed(void **state)
{
	(void)state;
	expect(HEAT_METER "0F 00 1F", "");
	assert_int_equal(header->manufacturer_data_len, 2);
	assert_memory_equal(header->manufacturer_data, "\x00\x1F", 2);
}

static void invalid_bcd_shows_its_digits(void **state)
{
	(void)state;
	expect(HEAT_METER "0C 13 21 B4 00 00", "volume=null");
	assert_string_equal(meterbus_readout_record(readout, 0)->error,
			    "invalid BCD digits 0000B421");
}

static void damage_keeps_the_records_before_it(void **state)
{
	(void)state;
	expect(HEAT_METER "01 13 05 04 03 01", "volume=0.005 energy=null");
	assert_int_equal(header->problem, METERBUS_PROBLEM_DAMAGED);
	expect(HEAT_METER "01 13 05 3F 01 03 01", "volume=0.005 unknown=null");
	assert_int_equal(meterbus_readout_record(readout, 1)->data_len, 3);
	expect(HEAT_METER "01 13 05 0D 03 F7 01 03 01",
	       "volume=0.005 energy=null");
}

static void length_fields_of_68_are_framed_and_below_3_refused(void **state)
{
	static const uint8_t too_short[] = { 0x68, 2, 2, 0x68, 8, 5, 13, 0x16 };
	uint8_t body[0x68 - 2] = { 0x78, 0x01, 0x13, 0x05, 0x0F };
	struct test_frame frame = test_frame(body, sizeof(body));

	(void)state;
	assert_int_equal(meterbus_readout_add(readout, too_short, 8), -EBADMSG);
	assert_int_equal(test_add(readout, "72 78 56 34 12"), -EBADMSG);
	assert_int_equal(meterbus_readout_add(readout, frame.bytes, frame.len),
			 0);
	expect_records("volume=0.005");
}

static void unit_text_may_have_128_bytes(void **state)
{
	uint8_t body[4 + 128 + 1] = { 0x78, 0x01, 0x7C, 128 };
	struct test_frame frame;

	(void)state;
	memset(body + 4, 'u', 128);
	body[4 + 128] = 7;
	frame = test_frame(body, sizeof(body));
	meterbus_readout_add(readout, frame.bytes, frame.len);
	assert_int_equal(strlen(meterbus_readout_record(readout, 0)->unit),
			 128);
	assert_string_equal(test_value(meterbus_readout_record(readout, 0)),
			    "7");
}

static void
deviant_unit_text_is_found_though_the_standard_order_fits(void **state)
{
	char body[512] = HEAT_METER "02 FC 03 48 52 25 74 D4 11";
	size_t len = strlen(body);

	(void)state;
	for (int i = 0; i < 90; i++)
		len += snprintf(body + len, sizeof(body) - len, " 2F");
	expect(body, "custom_percent_rh=45.64");
}

static void keys_are_unique_and_outlast_scale_and_neighbours(void **state)
{
	(void)state;
	expect(ELECTRICITY_METER "81 10 83 3B 05", "active_energy_import_t1=5");
	expect(ELECTRICITY_METER
	       "01 03 01 01 03 02 8A 10 86 3B 05 00 81 40 03 03",
	       "active_energy=1 active_energy_2=2 active_energy_import_t1=5000 energy_u1=3");
}

static void mode_5_is_read_only_with_its_key(void **state)
{
	static const uint8_t wrong[METERBUS_KEY_SIZE];
	static const char body[] = "72" GAS_METER "2A 00 20 05" CIPHERTEXT
				   "01 67 15";
	uint8_t secondary[8];

	(void)state;
	expect(body, "external_temperature=21");
	assert_int_equal(header->problem, METERBUS_PROBLEM_ENCRYPTED);
	if (meterbus_readout_set_key(readout, wrong) == -EOPNOTSUPP)
		skip();
	assert_string_equal(header->error,
			    "encrypted, and the key does not fit");
	meterbus_readout_set_key(readout, gas_key);
	expect(body,
	       "volume=28504.27 date_time=2008-05-31T23:50 error_flags=0 external_temperature=21");
	assert_null(header->error);

	expect("7A 2A 00 20 05" CIPHERTEXT, "");
	test_hex(GAS_METER, secondary, sizeof(secondary));
	meterbus_readout_set_secondary(readout, secondary);
	assert_int_equal(meterbus_readout_count(readout), 3);
}

static void other_configuration_words_never_show_ciphertext(void **state)
{
	(void)state;
	expect("72" GAS_METER "2A 00 20 07 01 13 05", "");
	assert_int_equal(header->problem, METERBUS_PROBLEM_ENCRYPTED);
	expect("72" GAS_METER "2A 00 30 05" CIPHERTEXT, "");
	assert_int_equal(header->problem, METERBUS_PROBLEM_DAMAGED);
	expect("72" GAS_METER "2A 00 00 05 01 13 05", "volume=0.005");
	expect("72" GAS_METER "2A 00 FF FF 01 13 05", "volume=0.005");
	assert_non_null(header->warnings[0]);
	expect("72" GAS_METER
	       "2A 00 10 05 2F 2F 01 13 05 2F 2F 2F 2F 2F 2F 2F 2F 2F 2F 2F",
	       "volume=0.005");
	assert_non_null(header->warnings[0]);
}

static void sequence_stops_where_it_repeats(void **state)
{
	(void)state;
	assert_int_equal(test_add(readout, HEAT_METER "01 13 05 01 2B 01 1F"),
			 1);
	assert_int_equal(test_add(readout, HEAT_METER "01 03 07 1F"), 1);
	assert_int_equal(test_add(readout, HEAT_METER "01 03 07 1F"), -ELOOP);
	assert_int_equal(test_add(readout, HEAT_METER "01 13 05 01 2B 02 1F"),
			 -ELOOP);
	assert_int_equal(test_add(readout, ELECTRICITY_METER), -ESTALE);
	expect_records("volume=0.005 power=1 energy=7");
	assert_non_null(strstr(header->warnings[0], "repeats"));
}

static void history_with_equal_headers_is_kept_up_to_the_cap(void **state)
{
	char body[128];

	(void)state;
	for (int i = 0; i <= METERBUS_TELEGRAMS_MAX; i++) {
		snprintf(body, sizeof(body),
			 HEAT_METER "41 13 05 41 03 %02X 1F", i);
		assert_int_equal(test_add(readout, body),
				 i < METERBUS_TELEGRAMS_MAX ? 1 : -ENOSPC);
	}
	assert_int_equal(meterbus_readout_count(readout), 128);
	assert_non_null(strstr(header->warnings[0], "64"));
}

static void frames_are_described_in_a_line(void **state)
{
	static const char *const lines[][2] = {
		{ "E5", "ACK" },
		{ "10 40 05 45 16", "SND_NKE to 5" },
		{ "10 7B 05 80 16", "REQ_UD2 to 5" },
		{ "68 03 03 68 53 05 BD 15 16",
		  "SND_UD to 5: set baud rate 9600" },
		{ "68 0B 0B 68 53 FD 52 FF FF 34 12 FF FF FF FF E2 16",
		  "SND_UD to 253: select 1234FFFFFFFFFFFF" },
		{ "68 04 04 68 08 05 70 08 85 16",
		  "RSP_UD from 5: application error (CI 70)" },
	};
	uint8_t frame[32];
	char text[128];

	(void)state;
	for (size_t i = 0; i < sizeof(lines) / sizeof(*lines); i++) {
		size_t len = test_hex(lines[i][0], frame, sizeof(frame));

		meterbus_frame_describe(frame, len, text, sizeof(text));
		assert_string_equal(text, lines[i][1]);
	}
}

#define RUN(name) cmocka_unit_test_setup_teardown(name, setup, teardown)

int main(void)
{
	const struct CMUnitTest tests[] = {
		RUN(long_header_is_the_same_in_both_byte_orders),
		RUN(records_need_no_long_header),
		RUN(fixed_structure_gives_two_records),
		RUN(telegrams_without_records_pass_their_bytes_up),
		RUN(manufacturer_data_is_not_parsed),
		RUN(invalid_bcd_shows_its_digits),
		RUN(damage_keeps_the_records_before_it),
		RUN(length_fields_of_68_are_framed_and_below_3_refused),
		RUN(unit_text_may_have_128_bytes),
		RUN(deviant_unit_text_is_found_though_the_standard_order_fits),
		RUN(keys_are_unique_and_outlast_scale_and_neighbours),
		RUN(mode_5_is_read_only_with_its_key),
		RUN(other_configuration_words_never_show_ciphertext),
		RUN(sequence_stops_where_it_repeats),
		RUN(history_with_equal_headers_is_kept_up_to_the_cap),
		RUN(frames_are_described_in_a_line),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
