// SPDX-License-Identifier: MIT
/* What the link engine makes of the things that happen on real lines. */

#include "support/link-test.h"

#define DELAY_NS (50 * RIG_MS)

static struct rig rig;
static u8 frame[N_MBUS_FRAME_MAX];
static size_t size;

static int setup(void **state)
{
	(void)state;
	rig_init(&rig, 2400, true);
	size = rig_telegram(frame, 5, 40, 1);
	return 0;
}

static const struct n_mbus_result *run_once(struct n_mbus_request request)
{
	request = once(request);
	return rig_run(&rig, &request);
}

static void frames_of_every_length_are_delivered(void **state)
{
	(void)state;
	for (size = 9; size <= N_MBUS_FRAME_MAX; size++) {
		rig_init(&rig, 2400, true);
		rig_telegram(frame, 5, size, size);
		rig_script(&rig, 0, DELAY_NS, frame, size, 8);
		assert_telegram(rig_run(&rig, &req_ud2), frame, size);
	}
}

static void echoed_request_is_not_a_reply(void **state)
{
	(void)state;
	rig_script(&rig, 0, 0, req_ud2.data, req_ud2.len, 1);
	assert_int_equal(run_once(req_ud2)->outcome, N_MBUS_OUTCOME_SILENCE);
	assert_int_equal(COUNTED(rig, ECHO), 1);
}

static void echo_in_one_piece_with_the_answer_is_dropped(void **state)
{
	u8 both[64];

	(void)state;
	memcpy(both, req_ud2.data, 5);
	memcpy(both + 5, frame, size);
	rig_script(&rig, 0, 0, both, 5 + size, 5 + size);
	assert_telegram(rig_run(&rig, &req_ud2), frame, size);
	assert_int_equal(rig.link.result.noise, 0);
}

static void distorted_echo_is_reported_with_its_bytes(void **state)
{
	(void)state;
	SCRIPT(0, 0, 0x77, 0x21, 0x7d, 0x3f, 0x3a);
	assert_garbled(run_once(snd_nke), N_MBUS_FAULT_NOISE);
	assert_int_equal(rig.link.result.len, 5);
	assert_int_equal(COUNTED(rig, NOISE), 5);
}

static void stray_byte_before_an_answer_is_counted_and_forgiven(void **state)
{
	(void)state;
	for (int stray = 0; stray < 256; stray++) {
		if (stray == 0x10 || stray == 0x68 || stray == 0xe5)
			continue;
		rig_init(&rig, 2400, true);
		SCRIPT(0, 0, stray);
		rig_script(&rig, 0, DELAY_NS, frame, size, 1);
		assert_telegram(rig_run(&rig, &req_ud2), frame, size);
		assert_int_equal(rig.link.result.noise, 1);
		assert_int_equal(rig.link.result.attempts, 1);
		assert_int_equal(COUNTED(rig, NOISE), 1);
	}
}

static void break_before_an_answer_is_forgiven(void **state)
{
	(void)state;
	SCRIPT(0, 0, 0)->flag = N_MBUS_FAULT_BREAK;
	SCRIPT(0, DELAY_NS, 0xe5);
	assert_int_equal(run_once(snd_nke)->outcome, N_MBUS_OUTCOME_ACK);
	assert_int_equal(COUNTED(rig, BREAK), 1);
	assert_int_equal(COUNTED(rig, NOISE), 1);
}

static void overrun_before_an_answer_is_not_forgiven(void **state)
{
	(void)state;
	SCRIPT(0, 0, 0)->flag = N_MBUS_FAULT_OVERRUN;
	rig_script(&rig, 0, DELAY_NS, frame, size, 1);
	assert_garbled(run_once(req_ud2), N_MBUS_FAULT_OVERRUN);
}

static void e5_inside_a_frame_without_its_start_is_no_ack(void **state)
{
	(void)state;
	SCRIPT(0, DELAY_NS, 0x69, 0xe5, 0xe5, 0x68, 0x08);
	assert_int_equal(run_once(snd_nke)->outcome, N_MBUS_OUTCOME_GARBLED);
}

static void wrong_byte_for_e5_is_something_there(void **state)
{
	(void)state;
	SCRIPT(0, DELAY_NS, 0xa5);
	assert_garbled(run_once(snd_nke), N_MBUS_FAULT_NOISE);
	assert_int_equal(rig.link.result.data[0], 0xa5);
}

static void each_flag_damages_the_frame_and_has_its_counter(void **state)
{
	static const u8 cases[][2] = {
		{ N_MBUS_FAULT_PARITY, N_MBUS_COUNTER_PARITY },
		{ N_MBUS_FAULT_FRAMING, N_MBUS_COUNTER_FRAMING },
		{ N_MBUS_FAULT_BREAK, N_MBUS_COUNTER_BREAK },
		{ N_MBUS_FAULT_OVERRUN, N_MBUS_COUNTER_OVERRUN },
	};

	(void)state;
	for (size_t i = 0; i < 4; i++) {
		rig_init(&rig, 2400, true);
		rig_script(&rig, 0, DELAY_NS, frame, size, 1)[20].flag =
			cases[i][0];
		assert_garbled(run_once(req_ud2), cases[i][0]);
		for (size_t j = 0; j < 4; j++)
			assert_int_equal(rig.link.counters[cases[j][1]],
					 i == j);
		assert_int_equal(COUNTED(rig, CHECKSUM), 0);
	}
}

static void each_kind_of_damage_is_named(void **state)
{
	static const u8 cases[][3] = {
		{ 2, N_MBUS_FAULT_LENGTH, N_MBUS_COUNTER_LENGTH },
		{ 3, N_MBUS_FAULT_LENGTH, N_MBUS_COUNTER_LENGTH },
		{ 20, N_MBUS_FAULT_CHECKSUM, N_MBUS_COUNTER_CHECKSUM },
		{ 39, N_MBUS_FAULT_STOP, N_MBUS_COUNTER_LENGTH },
	};

	(void)state;
	for (size_t i = 0; i < 4; i++) {
		rig_init(&rig, 2400, true);
		rig_script(&rig, 0, DELAY_NS, frame, size, 1)[cases[i][0]]
			.byte ^= 1;
		assert_garbled(run_once(req_ud2), cases[i][1]);
		assert_int_equal(rig.link.counters[cases[i][2]], 1);
		assert_int_equal(rig.link.result.len, 40);
		assert_int_equal(rig.link.result.expected_len, 40);
	}
}

static void length_below_three_is_refused(void **state)
{
	(void)state;
	SCRIPT(0, DELAY_NS, 0x68, 2, 2, 0x68, 8, 5, 13, 0x16);
	assert_garbled(run_once(req_ud2), N_MBUS_FAULT_LENGTH);
}

static void cut_frame_tells_bytes_received_and_expected(void **state)
{
	(void)state;
	SCRIPT(0, 0, 0xff);
	rig_script(&rig, 0, DELAY_NS, frame, 17, 1);
	assert_garbled(run_once(req_ud2), N_MBUS_FAULT_TRUNCATED);
	assert_int_equal(rig.link.result.len, 17);
	assert_int_equal(rig.link.result.expected_len, 40);
	assert_int_equal(COUNTED(rig, TRUNCATION), 1);
}

static void damage_is_retried_with_identical_bytes(void **state)
{
	(void)state;
	rig_script(&rig, 0, DELAY_NS, frame, 17, 1);
	rig_script(&rig, 1, DELAY_NS, frame, size, 1);
	assert_telegram(rig_run(&rig, &req_ud2), frame, size);
	assert_int_equal(rig.link.result.attempts, 2);
	assert_memory_equal(rig.sends[1].data, req_ud2.data, 5);
	assert_int_equal(COUNTED(rig, RETRIES), 1);
}

static void silence_takes_three_attempts(void **state)
{
	(void)state;
	assert_int_equal(rig_run(&rig, &snd_nke)->outcome,
			 N_MBUS_OUTCOME_SILENCE);
	assert_int_equal(rig.send_count, 3);
	assert_int_equal(COUNTED(rig, SILENCE), 3);
}

static void damage_is_not_forgotten_when_silence_follows(void **state)
{
	(void)state;
	rig_script(&rig, 0, DELAY_NS, frame, 17, 1);
	assert_garbled(rig_run(&rig, &req_ud2), N_MBUS_FAULT_TRUNCATED);
}

static void telegram_of_another_meter_is_not_the_answer(void **state)
{
	u8 other[16];

	(void)state;
	rig_script(&rig, 0, 0, other, rig_telegram(other, 4, 16, 2), 1);
	assert_garbled(run_once(req_ud2), N_MBUS_FAULT_ADDRESS);

	rig_script(&rig, 1, 0, other, 16, 1);
	rig_script(&rig, 1, 100 * RIG_MS, frame, size, 1);
	assert_telegram(run_once(req_ud2), frame, size);
}

static void telegram_is_no_acknowledgement(void **state)
{
	(void)state;
	rig_script(&rig, 0, DELAY_NS, frame, size, 1);
	assert_garbled(run_once(snd_nke), N_MBUS_FAULT_KIND);
}

static void
e5_to_a_request_means_no_data_unless_a_telegram_follows(void **state)
{
	(void)state;
	SCRIPT(0, DELAY_NS, 0xe5);
	assert_int_equal(rig_run(&rig, &req_ud2)->outcome, N_MBUS_OUTCOME_ACK);

	SCRIPT(1, 0, 0xe5);
	rig_script(&rig, 1, 150 * RIG_MS, frame, size, 1);
	assert_telegram(rig_run(&rig, &req_ud2), frame, size);
}

static void listening_out_the_window_hears_a_second_meter(void **state)
{
	struct n_mbus_request request = snd_nke;

	(void)state;
	request.flags = N_MBUS_REQUEST_LISTEN;
	SCRIPT(0, 10 * RIG_MS, 0xe5);
	SCRIPT(0, 185 * RIG_MS, 0xe5);
	assert_garbled(run_once(request), N_MBUS_FAULT_EXTRA);
	assert_int_equal(rig.link.result.len, 2);
}

static void late_answer_is_counted_with_its_delay(void **state)
{
	(void)state;
	SCRIPT(0, 1500 * RIG_MS, 0xe5);
	SCRIPT(1, 1500 * RIG_MS, 0xe5);
	assert_int_equal(rig_run(&rig, &snd_nke)->outcome,
			 N_MBUS_OUTCOME_SILENCE);
	rig_wait(&rig, 3000 * RIG_MS);
	assert_int_equal(COUNTED(rig, LATE), 2);
	/* 1.5 s and one character. */
	assert_int_equal(rig.link.late_us, 1504583);
}

static void wide_window_catches_a_slow_converter(void **state)
{
	struct n_mbus_request request = req_ud2;

	(void)state;
	request.settings.mask = N_MBUS_SET_WINDOW;
	request.settings.window_us = 10000000;
	rig_script(&rig, 0, 9999 * RIG_MS, frame, size, 1);
	assert_telegram(rig_run(&rig, &request), frame, size);
}

static void
answer_to_the_retry_is_not_credited_to_the_next_request(void **state)
{
	(void)state;
	/* The first answer falls into the second attempt; one more is due. */
	SCRIPT(0, 400 * RIG_MS, 0xe5);
	SCRIPT(1, 400 * RIG_MS, 0xe5);
	assert_int_equal(rig_run(&rig, &snd_nke)->outcome, N_MBUS_OUTCOME_ACK);
	assert_int_equal(run_once(snd_nke)->outcome, N_MBUS_OUTCOME_SILENCE);
	assert_int_equal(COUNTED(rig, LATE), 1);
}

static void e5_that_gives_way_to_the_answer_is_counted_late(void **state)
{
	(void)state;
	/* Silence takes 259 ms, and the next request 23. */
	SCRIPT(0, 265 * RIG_MS, 0xe5);
	SCRIPT(1, DELAY_NS, 0xe5);
	assert_int_equal(run_once(snd_nke)->outcome, N_MBUS_OUTCOME_SILENCE);
	assert_int_equal(run_once(snd_nke)->outcome, N_MBUS_OUTCOME_ACK);
	assert_int_equal(COUNTED(rig, LATE), 1);
}

static void request_waits_until_a_late_telegram_has_passed(void **state)
{
	(void)state;
	rig_script(&rig, 0, 400 * RIG_MS, frame, size, 8);
	run_once(req_ud2);
	rig_wait(&rig, 200 * RIG_MS);
	assert_int_equal(run_once(req_ud2)->outcome, N_MBUS_OUTCOME_SILENCE);
	assert_true(rig.sends[1].start_ns >
		    rig.sends[0].end_ns + 400 * RIG_MS +
			    rig_bits_ns(&rig, 11 * size + 33));
}

static void endless_babble_ends_the_request(void **state)
{
	static u8 babble[RIG_CHARS_MAX];

	(void)state;
	memset(babble, 0x55, sizeof(babble));
	rig_script(&rig, 0, 0, babble, sizeof(babble), 1);
	assert_int_equal(rig_run(&rig, &req_ud2)->outcome, N_MBUS_OUTCOME_BUSY);
	assert_int_equal(rig.send_count, 1);
	assert_true(rig.first_due < rig.char_count);
}

static void another_masters_traffic_is_seen_and_is_not_late(void **state)
{
	(void)state;
	SCRIPT(0, DELAY_NS, 0xe5);
	rig_script(&rig, 0, 500 * RIG_MS, req_ud2.data, 5, 1);
	rig_script(&rig, 0, 600 * RIG_MS, frame, size, 8);
	rig_run(&rig, &snd_nke);
	rig_wait(&rig, 2000 * RIG_MS);
	assert_int_equal(rig.heard, 3);
	assert_int_equal(rig.heard_fault, N_MBUS_FAULT_NONE);
	assert_int_equal(COUNTED(rig, LATE), 0);
}

static void broadcast_is_sent_once(void **state)
{
	const struct n_mbus_request request = {
		.expect = N_MBUS_EXPECT_NOTHING,
		.len = 5,
		.data = { 0x10, 0x40, 0xff, 0x3f, 0x16 },
	};

	(void)state;
	rig_run(&rig, &request);
	assert_int_equal(rig.send_count, 1);
	assert_int_equal(COUNTED(rig, SILENCE), 0);
}

static void partial_writes_send_the_whole_request(void **state)
{
	(void)state;
	rig.port_chunk = 2;
	rig_script(&rig, 0, DELAY_NS, frame, size, 1);
	assert_telegram(rig_run(&rig, &req_ud2), frame, size);
	assert_memory_equal(rig.sends[0].data, req_ud2.data, 5);
}

static void port_that_takes_nothing_is_a_stall(void **state)
{
	(void)state;
	for (size_t room = 0; room < 5; room++) {
		rig_init(&rig, 2400, true);
		rig.port_room = room;
		assert_int_equal(rig_run(&rig, &req_ud2)->outcome,
				 N_MBUS_OUTCOME_STALLED);
	}
}

static void rate_of_a_request_gives_way_to_the_buss_again(void **state)
{
	struct n_mbus_request request = snd_nke;

	(void)state;
	request.settings.mask = N_MBUS_SET_BAUD;
	request.settings.baud = 9600;
	run_once(request);
	assert_int_equal(rig.sends[0].baud, 9600);
	rig_wait(&rig, 3000 * RIG_MS);
	assert_int_equal(rig.link.line.baud, 2400);
}

static void malformed_requests_are_refused(void **state)
{
	struct n_mbus_request bad[12];

	(void)state;
	for (size_t i = 0; i < 12; i++)
		bad[i] = snd_nke;
	bad[0].flags = 2;
	bad[1].expect = 4;
	bad[2].reserved0 = 1;
	bad[3].reserved[3] = 1;
	bad[4].settings.reserved[2] = 1;
	bad[5].settings.baud = 2400;
	bad[6].settings = (struct n_mbus_settings){ N_MBUS_SET_BAUD,
						    .baud = 2401 };
	bad[7].settings.mask = N_MBUS_SET_ATTEMPTS;
	bad[8].settings.mask = 0x100;
	bad[9].len = 6;
	bad[10].len = UINT16_MAX;
	bad[11].data[3]++;
	for (size_t i = 0; i < 12; i++)
		assert_int_equal(n_mbus_request_check(&bad[i]), -EINVAL);
}

static void
late_e5_during_the_next_request_gives_way_to_its_answer(void **state)
{
	(void)state;
	/* The window and its allowance end after 258.75 ms. */
	SCRIPT(0, 260 * RIG_MS, 0xe5);
	SCRIPT(1, DELAY_NS, 0xe5);
	assert_int_equal(run_once(snd_nke)->outcome, N_MBUS_OUTCOME_SILENCE);
	assert_int_equal(run_once(snd_nke)->outcome, N_MBUS_OUTCOME_ACK);
	assert_true(rig.link.result.first_byte_ns >
		    rig.sends[1].end_ns + DELAY_NS);
}

static void no_retry_starts_after_30_s(void **state)
{
	struct n_mbus_request request = snd_nke;

	(void)state;
	request.settings.mask = N_MBUS_SET_WINDOW | N_MBUS_SET_ATTEMPTS;
	request.settings.window_us = 10000000;
	request.settings.attempts = 10;
	assert_int_equal(rig_run(&rig, &request)->attempts, 3);
}

static void cancelled_preamble_ends_before_the_next_request(void **state)
{
	struct n_mbus_request request = snd_nke;

	(void)state;
	request.settings.mask = N_MBUS_SET_WAKEUP;
	request.settings.wakeup_us = 2200000;
	n_mbus_link_submit(&rig.link, &request, rig.now_ns);
	rig_wait(&rig, 100 * RIG_MS);
	n_mbus_link_cancel(&rig.link);
	while (!n_mbus_link_idle(&rig.link))
		rig_wait(&rig, RIG_MS);
	assert_int_equal(rig.send_count, 0);
	run_once(snd_nke);
	assert_true(rig.sends[0].start_ns > rig.preamble_end_ns);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup(frames_of_every_length_are_delivered,
				       setup),
		cmocka_unit_test_setup(echoed_request_is_not_a_reply, setup),
		cmocka_unit_test_setup(
			echo_in_one_piece_with_the_answer_is_dropped, setup),
		cmocka_unit_test_setup(
			distorted_echo_is_reported_with_its_bytes, setup),
		cmocka_unit_test_setup(
			stray_byte_before_an_answer_is_counted_and_forgiven,
			setup),
		cmocka_unit_test_setup(break_before_an_answer_is_forgiven,
				       setup),
		cmocka_unit_test_setup(
			e5_inside_a_frame_without_its_start_is_no_ack, setup),
		cmocka_unit_test_setup(wrong_byte_for_e5_is_something_there,
				       setup),
		cmocka_unit_test_setup(
			each_flag_damages_the_frame_and_has_its_counter, setup),
		cmocka_unit_test_setup(each_kind_of_damage_is_named, setup),
		cmocka_unit_test_setup(length_below_three_is_refused, setup),
		cmocka_unit_test_setup(
			cut_frame_tells_bytes_received_and_expected, setup),
		cmocka_unit_test_setup(damage_is_retried_with_identical_bytes,
				       setup),
		cmocka_unit_test_setup(overrun_before_an_answer_is_not_forgiven,
				       setup),
		cmocka_unit_test_setup(silence_takes_three_attempts, setup),
		cmocka_unit_test_setup(
			damage_is_not_forgotten_when_silence_follows, setup),
		cmocka_unit_test_setup(
			telegram_of_another_meter_is_not_the_answer, setup),
		cmocka_unit_test_setup(telegram_is_no_acknowledgement, setup),
		cmocka_unit_test_setup(
			e5_to_a_request_means_no_data_unless_a_telegram_follows,
			setup),
		cmocka_unit_test_setup(
			listening_out_the_window_hears_a_second_meter, setup),
		cmocka_unit_test_setup(late_answer_is_counted_with_its_delay,
				       setup),
		cmocka_unit_test_setup(wide_window_catches_a_slow_converter,
				       setup),
		cmocka_unit_test_setup(
			answer_to_the_retry_is_not_credited_to_the_next_request,
			setup),
		cmocka_unit_test_setup(
			e5_that_gives_way_to_the_answer_is_counted_late, setup),
		cmocka_unit_test_setup(
			request_waits_until_a_late_telegram_has_passed, setup),
		cmocka_unit_test_setup(endless_babble_ends_the_request, setup),
		cmocka_unit_test_setup(
			another_masters_traffic_is_seen_and_is_not_late, setup),
		cmocka_unit_test_setup(broadcast_is_sent_once, setup),
		cmocka_unit_test_setup(partial_writes_send_the_whole_request,
				       setup),
		cmocka_unit_test_setup(port_that_takes_nothing_is_a_stall,
				       setup),
		cmocka_unit_test_setup(
			rate_of_a_request_gives_way_to_the_buss_again, setup),
		cmocka_unit_test_setup(malformed_requests_are_refused, setup),
		cmocka_unit_test_setup(
			late_e5_during_the_next_request_gives_way_to_its_answer,
			setup),
		cmocka_unit_test_setup(no_retry_starts_after_30_s, setup),
		cmocka_unit_test_setup(
			cancelled_preamble_ends_before_the_next_request, setup),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
