// SPDX-License-Identifier: MIT
/* What the link engine makes of a port's quirks, and of a host that is late. */

#include "support/link-test.h"

#define DELAY_NS (50 * RIG_MS)

static struct rig rig;
static u8 frame[N_MBUS_FRAME_MAX];
static size_t size;

static int setup(void **state)
{
	(void)state;
	rig_init(&rig, 2400, true);
	size = rig_telegram(frame, 5, 153, 1);
	return 0;
}

static const struct n_mbus_result *run_once(struct n_mbus_request request)
{
	request = once(request);
	return rig_run(&rig, &request);
}

/* Leaves the engine listening, with the clock at the end of the request. */
static void send_once(struct n_mbus_request request)
{
	request = once(request);
	n_mbus_link_submit(&rig.link, &request, rig.now_ns);
	rig_wait(&rig, rig_bits_ns(&rig, 11ULL * request.len));
}

static void hand_over(const u8 *bytes, size_t len)
{
	for (size_t i = 0; i < len; i++)
		n_mbus_link_receive(&rig.link, bytes[i], 0, rig.now_ns);
}

static const struct n_mbus_result *finish(void)
{
	while (!n_mbus_link_idle(&rig.link))
		rig_wait(&rig, RIG_MS);
	return &rig.link.result;
}

/* A DMA ring that wraps, or a meter that draws breath, parts a frame anywhere. */
static void header_gets_the_rest_of_the_frame_its_time(void **state)
{
	(void)state;
	for (size_t first = 2; first < 40; first++) {
		rig_init(&rig, 2400, true);
		rig_script(&rig, 0, 0, frame, first, first);
		rig_script(&rig, 0, rig_bits_ns(&rig, 11 * first),
			   frame + first, size - first, 512);
		assert_telegram(run_once(req_ud2), frame, size);
	}
}

static void frame_cut_short_behind_a_small_fifo_is_not_waited_for(void **state)
{
	(void)state;
	rig_script(&rig, 0, 0, frame, 96, 8);
	assert_garbled(run_once(req_ud2), N_MBUS_FAULT_TRUNCATED);
	assert_in_range(rig.now_ns - rig.link.result.last_byte_ns, 1,
			rig_bits_ns(&rig, 33 + 16 * 11) + 30 * RIG_MS);
}

static void busy_host_does_not_make_a_fifo_seem_deeper(void **state)
{
	struct rig_char *chars = rig_script(&rig, 0, 0, frame, size, 8);

	(void)state;
	for (size_t i = 136; i < size; i++)
		chars[i].after_ns = chars[size - 1].after_ns;
	assert_telegram(run_once(req_ud2), frame, size);
	assert_int_equal(rig.link.burst.size, 8);
	assert_true(rig.link.burst.fifo);
}

static void damaged_frame_proves_no_fifo(void **state)
{
	(void)state;
	frame[size - 2]++;
	rig_script(&rig, 0, 0, frame, size, 8);
	assert_garbled(run_once(req_ud2), N_MBUS_FAULT_CHECKSUM);
	assert_false(rig.link.burst.fifo);
}

static void busy_host_that_parts_a_whole_frame_makes_no_fifo(void **state)
{
	(void)state;
	for (size_t first = 1; first < 60; first++) {
		for (u64 stall_ms = 3; stall_ms < 200; stall_ms *= 2) {
			rig_init(&rig, 2400, true);
			send_once(req_ud2);
			rig.now_ns += DELAY_NS + rig_bits_ns(&rig, 11 * size);
			hand_over(frame, first);
			rig.now_ns += stall_ms * RIG_MS;
			hand_over(frame + first, size - first);
			assert_telegram(finish(), frame, size);
			assert_false(rig.link.burst.fifo);
		}
	}
}

static void late_host_gives_the_port_time_to_catch_up_but_once(void **state)
{
	(void)state;
	send_once(req_ud2);
	rig.now_ns = n_mbus_link_deadline(&rig.link) + 100 * RIG_MS;
	assert_false(n_mbus_link_step(&rig.link, rig.now_ns));
	rig.now_ns += 20 * RIG_MS;
	hand_over(frame, size);
	assert_telegram(finish(), frame, size);

	rig_wait(&rig, 100 * RIG_MS);
	send_once(snd_nke);
	rig.now_ns = n_mbus_link_deadline(&rig.link) + 100 * RIG_MS;
	assert_false(n_mbus_link_step(&rig.link, rig.now_ns));
	assert_true(n_mbus_link_step(&rig.link, rig.now_ns + 500 * RIG_MS));
	assert_int_equal(rig.link.result.outcome, N_MBUS_OUTCOME_SILENCE);
}

static void delay_before_sending_moves_the_end_of_the_request(void **state)
{
	const u64 start_ns = rig.now_ns;

	(void)state;
	rig.link.send_delay_us = 100000;
	/* The last moment of the window, 187.5 ms, and the port's latency. */
	SCRIPT(0, (100 + 187 + 60) * RIG_MS, 0xe5);
	assert_int_equal(run_once(snd_nke)->outcome, N_MBUS_OUTCOME_ACK);
	assert_int_equal(rig.link.result.request_end_ns - start_ns,
			 100 * RIG_MS + rig_bits_ns(&rig, 55));
}

static void error_that_is_only_counted_damages_the_answer(void **state)
{
	(void)state;
	send_once(req_ud2);
	hand_over(frame, size);
	n_mbus_link_count_errors(&rig.link, 2, 0, 0);
	assert_garbled(finish(), N_MBUS_FAULT_PARITY);
	assert_int_equal(COUNTED(rig, PARITY), 2);

	/* Neither the old ones count against the next, nor one in between. */
	n_mbus_link_count_errors(&rig.link, 2, 1, 0);
	rig_script(&rig, 1, DELAY_NS, frame, size, 8);
	assert_telegram(run_once(req_ud2), frame, size);
	assert_int_equal(COUNTED(rig, FRAMING), 1);
}

static void counted_error_of_a_stray_byte_is_forgiven_with_it(void **state)
{
	(void)state;
	for (int flagged = 0; flagged < 2; flagged++) {
		rig_init(&rig, 2400, true);
		send_once(req_ud2);
		n_mbus_link_receive(&rig.link, 0xff,
				    flagged ? N_MBUS_FAULT_PARITY : 0,
				    rig.now_ns);
		hand_over(frame, size);
		n_mbus_link_count_errors(&rig.link, 1, 0, 0);
		assert_telegram(finish(), frame, size);
		assert_int_equal(COUNTED(rig, PARITY), 1);
	}
}

/* Only the header proves itself, so a packet that goes beyond it is lost. */
static void pulse_does_not_condemn_the_header_in_its_packet(void **state)
{
	u8 both[1 + sizeof(frame)] = { 0xff };

	(void)state;
	memcpy(both + 1, frame, size);
	for (size_t packet = 2; packet <= 6; packet++) {
		struct rig_char *chars;

		rig_init(&rig, 2400, true);
		chars = rig_script(&rig, 0, DELAY_NS, both, 1 + size, packet);
		for (size_t i = 0; i < packet; i++)
			chars[i].flag = N_MBUS_FAULT_PARITY;
		assert_int_equal(run_once(req_ud2)->outcome,
				 packet <= 5 ? N_MBUS_OUTCOME_TELEGRAM :
					       N_MBUS_OUTCOME_GARBLED);
	}
}

static void pulse_does_not_condemn_the_e5_in_its_packet(void **state)
{
	(void)state;
	for (size_t packet = 1; packet <= 2; packet++) {
		struct rig_char *chars;

		rig_init(&rig, 2400, true);
		chars = rig_script(&rig, 0, 0, BYTES(0xff, 0xe5), 2, packet);
		chars[0].flag = N_MBUS_FAULT_PARITY;
		chars[1].flag = N_MBUS_FAULT_PARITY;
		assert_int_equal(run_once(snd_nke)->outcome,
				 packet == 2 ? N_MBUS_OUTCOME_ACK :
					       N_MBUS_OUTCOME_GARBLED);
	}
}

static void telegram_from_an_address_not_asked_is_not_late(void **state)
{
	(void)state;
	size = rig_telegram(frame, 0, 20, 1);
	for (unsigned int send = 0; send < 3; send++)
		rig_script(&rig, send, DELAY_NS, frame, size, 1);
	assert_garbled(rig_run(&rig, &req_ud2), N_MBUS_FAULT_ADDRESS);
	assert_int_equal(COUNTED(rig, LATE), 0);
	assert_int_equal(rig.link.late_us, 0);
}

#define TEST(name) cmocka_unit_test_setup(name, setup)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(header_gets_the_rest_of_the_frame_its_time),
		TEST(frame_cut_short_behind_a_small_fifo_is_not_waited_for),
		TEST(busy_host_does_not_make_a_fifo_seem_deeper),
		TEST(damaged_frame_proves_no_fifo),
		TEST(busy_host_that_parts_a_whole_frame_makes_no_fifo),
		TEST(late_host_gives_the_port_time_to_catch_up_but_once),
		TEST(delay_before_sending_moves_the_end_of_the_request),
		TEST(error_that_is_only_counted_damages_the_answer),
		TEST(counted_error_of_a_stray_byte_is_forgiven_with_it),
		TEST(pulse_does_not_condemn_the_header_in_its_packet),
		TEST(pulse_does_not_condemn_the_e5_in_its_packet),
		TEST(telegram_from_an_address_not_asked_is_not_late),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
