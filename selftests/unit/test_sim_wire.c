// SPDX-License-Identifier: MIT
#include "support/sim-talk.h"

#define ONE_METER "[meter a]\naddress = 1\n"

static uint64_t bits_ns(uint64_t bits)
{
	return bits * 1000 * MS / baud;
}

#define assert_near(time_ns, expected_ns) \
	assert_in_range(time_ns, (expected_ns)-3, (expected_ns) + 3)

TEST(two_acknowledgements_overlap_as_calculated)
{
	static const char *const received[] = {
		"E5",	"C0/P",	 "85",	     "21/P",	  "45/P",      "A5/F",
		"45/F", "A5 FE", "65/PF FE", "E5/P F9/P", "E5/F F9/P", "E5 E5",
	};

	for (unsigned int offset = 0; offset < 12; offset++) {
		char ini[128];

		snprintf(ini, sizeof(ini),
			 "[meter a]\n[meter b]\ndelay_ms = %f\n",
			 50 + offset / 2.4);
		start(ini);
		expect("40 00", received[offset]);
	}
}

TEST(every_character_takes_its_wire_time_at_every_rate)
{
	for (unsigned int rate = 300; rate <= 38400; rate *= 2) {
		start(ONE_METER "baud = auto\nsize = 153\n");
		baud = rate;
		ask("7B 01");
		assert_int_equal(heard_count, 153);
		for (size_t i = 0; i < heard_count; i++)
			assert_near(heard[i].time_ns,
				    50 * MS + bits_ns(11 * (5 + i + 1)));
	}
}

TEST(request_in_pieces_is_timed_like_a_whole_one)
{
	static const uint8_t request[] = { 0x10, 0x40, 0x01, 0x41, 0x16 };

	start("[bus]\necho = exact\n" ONE_METER);
	for (size_t i = 0; i < sizeof(request); i++)
		sim_bus_send(bus, i * MS, baud, true, request + i, 1);
	assert_string_equal(listen_out(), "10 40 01 41 16 E5");
	assert_near(heard[0].time_ns, bits_ns(11));
	assert_near(heard[5].time_ns, 50 * MS + bits_ns(66));
}

TEST(bad_or_cut_off_request_gets_silence_and_affects_nothing)
{
	static const char *const requests[] = { "10 40 01 42 16",
						"68 20 20 68 53",
						"68 03 04 68 53 01 50 A4 16" };

	start(ONE_METER);
	for (size_t i = 0; i < 3; i++) {
		uint8_t data[16];

		sim_bus_send(bus, now_ns, baud, true, data,
			     from_hex(requests[i], data));
		assert_string_equal(listen_out(), "");
		expect("40 01", "E5");
	}
	assert_int_equal(sim_bus_counters(bus)->bad_frames, 3);
	assert_int_equal(sim_bus_frame(bus, 2)->answers, 1);
	assert_null(sim_bus_frame(bus, 3));
}

TEST(wrong_rate_is_silence_one_way_and_garbage_the_other)
{
	start(ONE_METER "baud = 300\n");
	expect("40 01", "");
	baud = 300;
	send_body("40 01");
	sim_bus_set_baud(bus, 9600);
	/* E5 has three runs of spaces, each longer than a fast character. */
	assert_string_equal(listen_out(), "00/B 00/B 00/B");
}

TEST(crowd_of_telegrams_holds_the_line_at_space)
{
	start("[meter a]\ncount = 250\nsize = 153\ndelay_ms = 35-75\n");
	assert_has(ask("7B FE"), "00/B");
	assert_int_equal(sim_bus_counters(bus)->answers, 250);
	assert_int_equal(sim_bus_counters(bus)->collisions, 1);
}

TEST(fifo_delivers_when_full_or_idle)
{
	start("[bus]\nburst = 8\nconverter_delay_ms = 1000\n" ONE_METER
	      "records =\n");
	ask("7B 01");
	assert_int_equal(heard_count, 21);
	for (size_t i = 0; i < heard_count; i++)
		assert_near(heard[i].time_ns,
			    1050 * MS +
				    bits_ns(11 * (5 + (i < 16 ? i / 8 * 8 + 8 :
								25))));
}

TEST(answers_are_damaged_as_asked)
{
	static const char *const faults[][2] = {
		{ "drop", "" },
		{ "checksum", "68 04 04 68 08 01 70 08 82 16" },
		{ "length", "68 04 03 68 08 01 70 08 81 16" },
		{ "truncate", "68 04 04 68 08" },
		{ "parity", "68 04 04 68 08 01/P 70 08 81 16" },
	};

	start("[bus]\nfault_first = 1\nfault_every = 3\n" ONE_METER
	      "error = 08\n");
	for (size_t i = 0; i < 5; i++) {
		assert_int_equal(sim_bus_set(bus, "bus", "fault", faults[i][0]),
				 0);
		expect("7B 01", faults[i][1]);
		expect("7B 01", "68 04 04 68 08 01 70 08 81 16");
		expect("7B 01", faults[i][1]);
	}
}

TEST(noise_appears_where_it_is_configured)
{
	start("[bus]\nstray_byte = FF\n" ONE_METER);
	expect("40 01", "FF E5");
	expect("40 02", "");
	start("[bus]\nflip_percent = 100\n" ONE_METER);
	assert_has(ask("40 01"), "/P");
	start("[bus]\nstray_percent = 100\n");
	ask("40 01");
	assert_int_equal(heard_count, 1);
	start("[bus]\necho = distorted\n");
	ask("40 01");
	assert_int_equal(heard_count, 5);
	assert_int_not_equal(heard[0].byte, 0x10);
}

TEST(babble_lasts_until_it_is_switched_off)
{
	start("[bus]\nbabble = yes\n" ONE_METER);
	listen_out();
	assert_int_equal(heard_count, HEARD_MAX);
	sim_bus_set(bus, "bus", "babble", "no");
	listen_out();
	expect("40 01", "E5");
}

TEST(jitter_fills_its_range_and_stays_inside)
{
	uint64_t least_ns = SIM_NEVER, most_ns = 0;

	start(ONE_METER "delay_ms = 100\njitter = 15\n");
	for (int i = 0; i < 200; i++) {
		uint64_t delay_ns;

		ask("40 01");
		delay_ns = heard[0].time_ns - bits_ns(11) -
			   sim_bus_sent_ns(bus);
		least_ns = delay_ns < least_ns ? delay_ns : least_ns;
		most_ns = delay_ns > most_ns ? delay_ns : most_ns;
	}
	assert_in_range(least_ns, 85 * MS, 87 * MS);
	assert_in_range(most_ns, 113 * MS, 115 * MS);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		CASE(two_acknowledgements_overlap_as_calculated),
		CASE(every_character_takes_its_wire_time_at_every_rate),
		CASE(request_in_pieces_is_timed_like_a_whole_one),
		CASE(bad_or_cut_off_request_gets_silence_and_affects_nothing),
		CASE(wrong_rate_is_silence_one_way_and_garbage_the_other),
		CASE(crowd_of_telegrams_holds_the_line_at_space),
		CASE(fifo_delivers_when_full_or_idle),
		CASE(answers_are_damaged_as_asked),
		CASE(noise_appears_where_it_is_configured),
		CASE(babble_lasts_until_it_is_switched_off),
		CASE(jitter_fills_its_range_and_stays_inside),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
