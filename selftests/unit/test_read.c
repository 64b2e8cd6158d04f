// SPDX-License-Identifier: MIT
/* Whole, fresh readouts from simulated meters and their quirks, in virtual time. */

#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>

#include <cmocka.h>
#include <meterbus.h>

#include "support/virtual-bus.h"

#define FULL_ADDRESS "12345678B5150107"
#define THREE_TELEGRAMS "records = 01 13 01 | 41 13 02 | 81 01 13 03\n"

static struct virtual_bus *v;
static struct meterbus_readout *readout;
static struct meterbus_read_options options;

static void bus_with(const char *keys)
{
	char ini[1024];

	snprintf(
		ini, sizeof(ini),
		"[meter m]\naddress = 5\nid = 12345678\nmanufacturer = EMU\nversion = 1\nmedium = 7\n%s",
		keys);
	v = virtual_bus_open(ini);
	readout = meterbus_readout_new();
	memset(&options, 0, sizeof(options));
}

static void set(const char *key, const char *value)
{
	assert_int_equal(sim_bus_set(v->sim, "meter m", key, value), 0);
}

static int teardown(void **state)
{
	(void)state;
	virtual_bus_close(v);
	meterbus_readout_free(readout);
	return 0;
}

static int read_meter(const char *text)
{
	struct meterbus_address address;

	assert_int_equal(meterbus_address_parse(text, &address), 0);
	return meterbus_read(v->bus, &address, &options, readout);
}

static void use(struct n_mbus_settings settings)
{
	assert_int_equal(meterbus_set_settings(v->bus, &settings), 0);
}

static const struct meterbus_header *header(void)
{
	return meterbus_readout_header(readout);
}

static void assert_whole(const char *address)
{
	assert_int_equal(read_meter(address), 0);
	assert_int_equal(meterbus_readout_count(readout), 3);
	for (size_t i = 0; i < 3; i++)
		assert_int_equal(
			meterbus_readout_record(readout, i)->number.magnitude,
			i + 1);
}

/* The simulated meter counts its access number up for each fresh telegram. */
static void assert_fresh_each_time(const char *address)
{
	int last = -1;

	for (int i = 0; i < 4; i++) {
		assert_int_equal(read_meter(address), 0);
		assert_int_not_equal(header()->access_number, last);
		last = header()->access_number;
	}
}

static void assert_sent(uint64_t index, const char *bytes, size_t len)
{
	const struct sim_frame *frame = sim_bus_frame(v->sim, index);

	assert_non_null(frame);
	assert_int_equal(frame->len, len);
	assert_memory_equal(frame->data, bytes, len);
}

static void primary_readout_is_nke_then_alternating_fcb(void **state)
{
	(void)state;
	bus_with(THREE_TELEGRAMS);
	assert_whole("5");
	assert_sent(0, "\x10\x40\x05\x45\x16", 5);
	assert_sent(1, "\x10\x7b\x05\x80\x16", 5);
	assert_sent(2, "\x10\x5b\x05\x60\x16", 5);
	assert_sent(3, "\x10\x7b\x05\x80\x16", 5);
	assert_int_equal(sim_bus_counters(v->sim)->frames, 4);
}

static void only_the_first_secondary_readout_sends_nke(void **state)
{
	(void)state;
	bus_with(THREE_TELEGRAMS);
	set("manufacturer", "PAD");
	assert_whole("1234567824400107");
	assert_sent(
		0,
		"\x68\x0b\x0b\x68\x53\xfd\x52\x78\x56\x34\x12\x24\x40\x01\x07\x22\x16",
		17);
	assert_sent(1, "\x10\x40\xfd\x3d\x16", 5);
	assert_sent(3, "\x10\x7b\xfd\x78\x16", 5);
	assert_whole("1234567824400107");
	assert_int_equal(sim_bus_counters(v->sim)->snd_nke, 1);
}

static void wildcards_hex_digits_and_the_test_address_work(void **state)
{
	(void)state;
	bus_with(THREE_TELEGRAMS);
	set("id", "0500023E");
	assert_whole("0500023e");
	assert_whole("05ffffff");
	assert_whole("254");
}

static void every_readout_is_fresh(void **state)
{
	(void)state;
	bus_with("needs_nke = yes\n");
	assert_fresh_each_time("5");
	assert_fresh_each_time(FULL_ADDRESS);
}

static void meter_that_keeps_its_fcb_is_still_read_afresh(void **state)
{
	(void)state;
	bus_with("keeps_fcb = yes\n");
	assert_fresh_each_time("5");
	assert_fresh_each_time(FULL_ADDRESS);
}

static void meter_that_does_not_acknowledge_nke_is_read(void **state)
{
	(void)state;
	bus_with("no_nke_ack = yes\nkeeps_fcb = yes\n");
	assert_fresh_each_time("5");
}

static void readout_starts_from_the_first_telegram(void **state)
{
	(void)state;
	bus_with(THREE_TELEGRAMS "start_telegram = 2\n");
	assert_whole("5");
}

static void application_reset_rewinds_a_meter_that_needs_it(void **state)
{
	(void)state;
	bus_with(
		THREE_TELEGRAMS
		"start_telegram = 2\nrewinds_on_reset = yes\ndrops_selection = yes\n");
	options.application_reset = true;
	assert_whole(FULL_ADDRESS);
}

static void subcode_reaches_the_meter(void **state)
{
	(void)state;
	bus_with(THREE_TELEGRAMS "needs_reset = 10\n");
	assert_true(read_meter("5") || meterbus_readout_count(readout) != 3);
	options = (struct meterbus_read_options){ true, true, .subcode = 0x10 };
	assert_whole("5");
}

static void repeating_sequence_stops_with_a_warning(void **state)
{
	(void)state;
	bus_with(THREE_TELEGRAMS "endless = repeat\n");
	assert_whole("5");
	assert_non_null(header()->warnings[0]);
}

static void endless_sequence_stops_at_the_cap(void **state)
{
	(void)state;
	bus_with("endless = new\n");
	assert_int_equal(read_meter("5"), 0);
	assert_int_equal(header()->telegrams, 64);
	assert_non_null(header()->warnings[0]);
}

static void makers_telegram_keeps_the_earlier_ones(void **state)
{
	(void)state;
	bus_with(THREE_TELEGRAMS "maker_telegram = 01 02\n");
	assert_whole("5");
	assert_int_equal(header()->payload_ci, 0xb7);
	assert_memory_equal(header()->payload, "\x01\x02", 2);
}

static void meter_that_ignores_its_full_address_is_selected_by_id(void **state)
{
	(void)state;
	bus_with(THREE_TELEGRAMS "ignores_full_address = yes\n");
	assert_whole(FULL_ADDRESS);
}

static void namesake_of_another_maker_is_not_passed_off(void **state)
{
	(void)state;
	bus_with("");
	assert_int_equal(read_meter("1234567824400107"), -EPROTO);
	assert_int_equal(header()->telegrams, 0);
	assert_non_null(strstr(meterbus_error(v->bus), FULL_ADDRESS));
}

static void damaged_telegram_is_asked_for_again_with_the_same_fcb(void **state)
{
	(void)state;
	bus_with(THREE_TELEGRAMS
		 "fault = checksum\nfault_skip = 2\nfault_first = 1\n");
	assert_whole("5");
	assert_int_equal(sim_meter_state(sim_bus_meter(v->sim, "m")).repeats,
			 1);
}

static void broken_sequence_starts_again(void **state)
{
	(void)state;
	bus_with(THREE_TELEGRAMS
		 "fault = drop\nfault_skip = 2\nfault_first = 4\n");
	assert_whole("5");
	assert_int_equal(sim_bus_counters(v->sim)->snd_nke, 2);
}

static void dropped_selection_is_made_again(void **state)
{
	(void)state;
	bus_with(
		"drops_selection = yes\nfault = truncate\nfault_skip = 1\nfault_first = 1\n");
	assert_int_equal(read_meter(FULL_ADDRESS), 0);
	assert_string_equal(header()->id, "12345678");
}

static void error_for_an_earlier_command_is_not_the_readout(void **state)
{
	struct n_mbus_request request;
	struct n_mbus_result result;

	(void)state;
	bus_with("[meter emu]\nmodel = emu-professional\naddress = 6\n");
	meterbus_request_init(&request, 0x53, 6,
			      (uint8_t[]){ 0x51, 0x04, 0x13 }, 3);
	assert_int_equal(meterbus_exchange(v->bus, &request, &result), 0);
	assert_int_equal(read_meter("6"), 0);
	assert_int_equal(header()->problem, METERBUS_PROBLEM_NONE);
	assert_int_equal(sim_bus_counters(v->sim)->req_ud2, 2);
}

static void absent_meter_times_out(void **state)
{
	(void)state;
	bus_with("");
	assert_int_equal(read_meter("6"), -ETIMEDOUT);
	assert_int_equal(read_meter("87654321"), -ETIMEDOUT);
}

static void two_meters_on_one_address_give_no_reading(void **state)
{
	(void)state;
	bus_with("[meter n]\naddress = 5\nid = 87654321\ndelay_ms = 51\n");
	assert_int_equal(read_meter("5"), -EBADMSG);
	assert_int_equal(read_meter("87654321"), 0);
}

static void meters_at_different_rates_share_a_bus(void **state)
{
	(void)state;
	bus_with("[meter n]\naddress = 6\nid = 87654321\nbaud = 300\n");
	assert_int_equal(read_meter("6"), -ETIMEDOUT);
	use((struct n_mbus_settings){ N_MBUS_SET_BAUD, .baud = 300 });
	assert_int_equal(read_meter("6"), 0);
	use((struct n_mbus_settings){ 0 });
	assert_int_equal(read_meter("5"), 0);
}

static void late_answers_name_a_window_that_works(void **state)
{
	struct meterbus_status status;

	(void)state;
	bus_with(THREE_TELEGRAMS "[bus]\nconverter_delay_ms = 1000\n");
	assert_int_not_equal(read_meter("5"), 0);
	assert_int_equal(bus_pause(v->bus, 3000), 0);
	assert_int_equal(meterbus_get_status(v->bus, &status), 0);
	assert_in_range(status.late_us, 1050000, 1060000);
	use((struct n_mbus_settings){ N_MBUS_SET_WINDOW,
				      .window_us = status.late_us });
	assert_whole("5");
}

static void slow_meter_is_never_credited_to_its_neighbour(void **state)
{
	char delay[16];

	(void)state;
	bus_with("[meter n]\naddress = 6\nid = 87654321\n");
	for (int ms = 200; ms <= 2000; ms += 25) {
		snprintf(delay, sizeof(delay), "%d", ms);
		set("delay_ms", delay);
		if (!read_meter(ms % 50 ? "5" : "12345678"))
			assert_string_equal(header()->id, "12345678");
		if (!read_meter(ms % 100 < 50 ? "6" : "87654321"))
			assert_string_equal(header()->id, "87654321");
		assert_int_equal(bus_pause(v->bus, 5000), 0);
	}
	assert_int_equal(read_meter("6"), 0);
}

static void echo_bursts_and_stray_bytes_cost_no_retry(void **state)
{
	(void)state;
	bus_with(THREE_TELEGRAMS
		 "[bus]\necho = exact\nburst = 16\nstray_byte = FF\n");
	assert_whole("5");
	assert_int_equal(sim_bus_counters(v->sim)->frames, 4);
}

static void sleeping_meter_needs_the_preamble(void **state)
{
	(void)state;
	bus_with(THREE_TELEGRAMS "sleeps = yes\n[bus]\necho = exact\n");
	assert_int_equal(read_meter("254"), -ETIMEDOUT);
	use((struct n_mbus_settings){ N_MBUS_SET_WAKEUP,
				      .wakeup_us = 2200000 });
	assert_whole("254");
	assert_int_equal(sim_bus_counters(v->sim)->wakeups, 1);
}

static void
steady_polling_saves_the_nke_until_something_else_is_sent(void **state)
{
	struct n_mbus_request request;
	struct n_mbus_result result;

	(void)state;
	bus_with("");
	options.keep_link = true;
	assert_fresh_each_time("5");
	assert_int_equal(sim_bus_counters(v->sim)->frames, 5);

	meterbus_request_init(&request, 0x7b, 254, NULL, 0);
	assert_int_equal(meterbus_exchange(v->bus, &request, &result), 0);
	assert_int_equal(read_meter("5"), 0);
	assert_int_equal(sim_bus_counters(v->sim)->snd_nke, 2);
	assert_int_equal(sim_meter_state(sim_bus_meter(v->sim, "m")).repeats,
			 0);
}

static void interrupted_readout_leaves_the_bus_usable(void **state)
{
	(void)state;
	bus_with(THREE_TELEGRAMS);
	for (uint64_t ms = 1; ms < 500; ms += 7) {
		v->interrupt_ns = v->now_ns + ms * NS_PER_MS;
		assert_int_equal(read_meter("5"), -EINTR);
		assert_whole("5");
	}
}

static void new_start_keeps_a_first_telegram_that_is_repeated(void **state)
{
	(void)state;
	bus_with(THREE_TELEGRAMS "keeps_fcb = yes\n");
	/* 36 characters, two delays of 50 ms and two pauses of 11 bits: 274.2 ms. */
	v->interrupt_ns = v->now_ns + 272 * NS_PER_MS;
	assert_int_equal(read_meter("5"), -EINTR);
	assert_int_equal(header()->telegrams, 1);
	assert_int_equal(sim_bus_counters(v->sim)->req_ud2, 1);
	assert_whole("5");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_teardown(
			primary_readout_is_nke_then_alternating_fcb, teardown),
		cmocka_unit_test_teardown(
			only_the_first_secondary_readout_sends_nke, teardown),
		cmocka_unit_test_teardown(
			wildcards_hex_digits_and_the_test_address_work,
			teardown),
		cmocka_unit_test_teardown(every_readout_is_fresh, teardown),
		cmocka_unit_test_teardown(
			meter_that_keeps_its_fcb_is_still_read_afresh,
			teardown),
		cmocka_unit_test_teardown(
			meter_that_does_not_acknowledge_nke_is_read, teardown),
		cmocka_unit_test_teardown(
			readout_starts_from_the_first_telegram, teardown),
		cmocka_unit_test_teardown(
			application_reset_rewinds_a_meter_that_needs_it,
			teardown),
		cmocka_unit_test_teardown(subcode_reaches_the_meter, teardown),
		cmocka_unit_test_teardown(
			repeating_sequence_stops_with_a_warning, teardown),
		cmocka_unit_test_teardown(endless_sequence_stops_at_the_cap,
					  teardown),
		cmocka_unit_test_teardown(
			makers_telegram_keeps_the_earlier_ones, teardown),
		cmocka_unit_test_teardown(
			meter_that_ignores_its_full_address_is_selected_by_id,
			teardown),
		cmocka_unit_test_teardown(
			namesake_of_another_maker_is_not_passed_off, teardown),
		cmocka_unit_test_teardown(
			damaged_telegram_is_asked_for_again_with_the_same_fcb,
			teardown),
		cmocka_unit_test_teardown(broken_sequence_starts_again,
					  teardown),
		cmocka_unit_test_teardown(dropped_selection_is_made_again,
					  teardown),
		cmocka_unit_test_teardown(
			error_for_an_earlier_command_is_not_the_readout,
			teardown),
		cmocka_unit_test_teardown(absent_meter_times_out, teardown),
		cmocka_unit_test_teardown(
			two_meters_on_one_address_give_no_reading, teardown),
		cmocka_unit_test_teardown(meters_at_different_rates_share_a_bus,
					  teardown),
		cmocka_unit_test_teardown(late_answers_name_a_window_that_works,
					  teardown),
		cmocka_unit_test_teardown(
			slow_meter_is_never_credited_to_its_neighbour,
			teardown),
		cmocka_unit_test_teardown(
			echo_bursts_and_stray_bytes_cost_no_retry, teardown),
		cmocka_unit_test_teardown(sleeping_meter_needs_the_preamble,
					  teardown),
		cmocka_unit_test_teardown(
			steady_polling_saves_the_nke_until_something_else_is_sent,
			teardown),
		cmocka_unit_test_teardown(
			interrupted_readout_leaves_the_bus_usable, teardown),
		cmocka_unit_test_teardown(
			new_start_keeps_a_first_telegram_that_is_repeated,
			teardown),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
