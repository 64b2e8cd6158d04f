// SPDX-License-Identifier: MIT
#include "support/sim-talk.h"

#define METER "[meter a]\naddress = 1\nid = 1234567E\nmanufacturer = PAD\n"
#define THREE METER "records = 01 13 AA\nrecords = 01 13 BB | 01 13 CC\n"
#define SELECT "53 FD 52 7E 56 34 12 "

TEST(sequence_follows_the_fcb)
{
	start(THREE);
	expect("7B 01",
	       "68 13 13 68 08 01 72 7E 56 34 12 24 40 01 07 00 00 00 00 01 13 AA 1F DE 16");
	assert_has(ask("5B 01"), "07 01 00 00 00 01 13 BB 1F");
	assert_has(ask("5B 01"), "07 01 00 00 00 01 13 BB 1F");
	assert_has(ask("7B 01"), "07 02 00 00 00 01 13 CC E3 16");
	assert_has(ask("5B 01"), "13 AA");
	assert_has(read_fresh(), "13 AA");
	assert_int_equal(first_meter().readouts, 3);
	assert_int_equal(first_meter().repeats, 1);
}

TEST(stale_readout_shows_in_the_counter)
{
	start(METER "keeps_fcb = yes\n");
	assert_has(read_fresh(), "04 FD 61 01 00");
	assert_has(read_fresh(), "04 FD 61 01 00");
	assert_has(ask("5B 01"), "04 FD 61 02 00");
}

TEST(meters_are_particular_about_snd_nke)
{
	start(METER "needs_nke = yes\nno_nke_ack = yes\n");
	ask("40 FF");
	expect("7B 01", "");
	assert_has(read_fresh(), "08 01 72");
	expect("40 01", "");
}

TEST(meter_in_mid_sequence_may_need_an_application_reset)
{
	start(THREE "start_telegram = 2\nrewinds_on_reset = yes\n");
	assert_has(read_fresh(), "13 BB");
	expect("53 01 50", "E5");
	assert_has(read_fresh(), "13 AA");
	start(THREE "needs_reset = 10\n");
	ask("53 01 50 20");
	assert_has(read_fresh(), "68 0F 0F");
	ask("53 01 50 10");
	assert_has(read_fresh(), "13 AA");
}

TEST(sequences_end_oddly)
{
	start(METER "records = 01 13 AA\nendless = repeat\n");
	assert_has(ask("7B 01"), "13 AA 1F");
	assert_has(ask("5B 01"), "13 AA 1F");
	sim_bus_set(bus, "meter a", "endless", "new");
	ask("7B 01");
	assert_has(ask("5B 01"), "44 13 3A 30 00 00 1F");
	start(METER "records = 01 13 1F\nmaker_telegram = 01 02\n");
	assert_has(ask("7B 01"), "01 13 1F 1F");
	expect("5B 01", "68 05 05 68 08 01 B7 01 02 C3 16");
}

TEST(selection_knows_wildcards_and_can_be_lost)
{
	start(METER);
	expect(SELECT "24 40 01 07", "E5");
	expect(SELECT "FF 40 01 07", "");
	expect("7B FD", "");
	sim_bus_set(bus, "meter a", "ignores_full_address", "yes");
	expect(SELECT "24 40 01 07", "");
	expect("53 FD 52 FE FF F4 1F FF FF FF 07", "E5");
	expect("40 FD", "E5");
	expect("40 FD", "");
	sim_bus_set(bus, "meter a", "drops_selection", "yes");
	ask(SELECT "FF FF FF FF");
	assert_has(ask("7B FD"), "08 01 72");
	expect("5B FD", "");
}

TEST(standard_settings_are_taken_lost_or_ignored)
{
	start(METER);
	expect("53 01 51 04 6D 32 37 1F 15 0C 79 04 03 02 01", "E5");
	assert_has(read_fresh(), "72 04 03 02 01 24 40");
	assert_has(heard_hex, "04 6D 32 17 1F 15");
	sim_bus_set(bus, "meter a", "loses_ack", "yes");
	expect("53 01 51 01 7A 08", "");
	expect("40 08", "E5");
	start(METER "ignores_changes = yes\n");
	expect("53 01 51 01 7A 08", "E5");
	expect("40 08", "");
}

TEST(new_rate_holds_only_when_it_is_used)
{
	start(METER);
	expect("53 01 BD", "E5");
	expect("40 01", "");
	now_ns += 121000 * MS;
	expect("53 01 BD", "E5");
	baud = 9600;
	expect("40 01", "E5");
	now_ns += 121000 * MS;
	expect("40 01", "E5");
}

static void preamble(size_t len, bool parity)
{
	uint8_t data[528];

	memset(data, 0x55, len);
	sim_bus_send(bus, now_ns, baud, parity, data, len);
	listen_out();
}

TEST(sleeper_needs_a_whole_preamble_without_parity)
{
	start(METER "sleeps = yes\n");
	expect("40 01", "");
	preamble(400, false);
	expect("40 01", "");
	preamble(528, true);
	expect("40 01", "");
	preamble(528, false);
	expect("40 01", "E5");
	now_ns += 6000 * MS;
	expect("40 01", "");
}

TEST(alarm_and_spent_credit_are_reported)
{
	start(METER "max_readouts = 1\n");
	expect("7A 01", "E5");
	read_fresh();
	assert_has(read_fresh(), "08 01 70 09");
	sim_bus_set(bus, "meter a", "alarm", "80");
	expect("7A 01", "68 04 04 68 28 01 71 80 1A 16");
	sim_bus_set(bus, "meter a", "present", "no");
	expect("7A 01", "");
}

TEST(replayed_frame_brings_its_identity)
{
	start("[meter a]\naddress = 1\nframe = 680F0F6808057278563412244001070000000000 16\n");
	assert_int_equal(first_meter().id, 0x12345678);
	assert_has(ask("7B 01"), "08 05 72");
	start("[meter a]\naddress = 1\nframe = 680F0F68080572785634122440010700000000FF 16\n");
	expect("7B 01",
	       "68 0F 0F 68 08 01 72 78 56 34 12 24 40 01 07 00 00 00 00 FB 16");
}

TEST(count_numbers_meters_in_decimal)
{
	start("\xef\xbb\xbf  [meter a]\r\n  Count = 3 ; three\r\n  id = 00000099\r\n  address = 7\r\n[bus]\nbaud = 300");
	assert_int_equal(sim_meter_state(sim_bus_meter(bus, "a.3")).id, 0x101);
	assert_int_equal(sim_meter_state(sim_bus_meter(bus, "a.3")).address, 9);
	assert_int_equal(first_meter().baud, 300);
}

TEST(longest_telegram_fits_on_one_line)
{
	char ini[1024] = METER "records = 2F";
	size_t len = strlen(ini);
	char error[256];

	for (int i = 1; i < 240; i++)
		len += sprintf(ini + len, " %02X", i);
	start(ini);
	assert_has(ask("7B 01"), strstr(ini, "2F 01"));
	assert_int_equal(heard_count, 261);
	sprintf(ini + len, "00");
	assert_null(sim_bus_parse(ini, error, sizeof(error)));
}

TEST(mistakes_name_their_line_and_what_was_expected)
{
	static const char *const mistakes[][2] = {
		{ "seed = 1", "line 1: expected [bus] or [meter NAME] before" },
		{ "\n; c\n[bus]\nbaud 2400\nseed = 1",
		  "line 4: expected 'key = value'" },
		{ "[bus", "line 1: expected a header" },
		{ "[buss]",
		  "line 1: expected [bus] or [meter NAME], not [buss]" },
		{ "[bus]\nbaud = 2401", "line 2: baud: expected 300, 600" },
		{ "[meter a]\n[meter a]", "line 2: expected a name" },
		{ "[meter a]\nid = 1\n", "line 2: id: expected 8 digits" },
		{ "[meter a]\nsize = 30\nsize = 40",
		  "line 3: size: expected once" },
		{ "[meter a]\nmodel = x",
		  "line 2: model: expected one of generic, emu" },
		{ "[meter a]\nrecords = 00\nmodel = ecs",
		  "line 2: unknown key 'records'" },
		{ "[meter a]\naddress = 250\ncount = 2",
		  "line 3: count: expected at most 1," },
	};

	for (size_t i = 0; i < sizeof(mistakes) / sizeof(mistakes[0]); i++) {
		assert_null(sim_bus_parse(mistakes[i][0], heard_hex,
					  sizeof(heard_hex)));
		assert_has(heard_hex, mistakes[i][1]);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		CASE(sequence_follows_the_fcb),
		CASE(stale_readout_shows_in_the_counter),
		CASE(meters_are_particular_about_snd_nke),
		CASE(meter_in_mid_sequence_may_need_an_application_reset),
		CASE(sequences_end_oddly),
		CASE(selection_knows_wildcards_and_can_be_lost),
		CASE(standard_settings_are_taken_lost_or_ignored),
		CASE(new_rate_holds_only_when_it_is_used),
		CASE(sleeper_needs_a_whole_preamble_without_parity),
		CASE(alarm_and_spent_credit_are_reported),
		CASE(replayed_frame_brings_its_identity),
		CASE(count_numbers_meters_in_decimal),
		CASE(longest_telegram_fits_on_one_line),
		CASE(mistakes_name_their_line_and_what_was_expected),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
