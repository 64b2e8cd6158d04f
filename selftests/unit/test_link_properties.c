// SPDX-License-Identifier: MIT
/* Seeded properties of the link engine, and its deadlines at every rate. */

#include "support/link-test.h"

static struct rig rig;
static u8 frame[N_MBUS_FRAME_MAX];

/* A good frame, maybe with an echo or noise before it, maybe damaged. */
static size_t random_stream(u8 *stream, u32 *seed)
{
	size_t len = 0;

	if (rig_random(seed) % 3 == 0) {
		memcpy(stream, req_ud2.data, 5);
		len = 5;
	}
	for (u32 n = rig_random(seed) % 6; n > 2; n--)
		stream[len++] = rig_random(seed);
	len += rig_telegram(stream + len, 5, 9 + rig_random(seed) % 253, *seed);
	if (rig_random(seed) % 4 == 0)
		stream[rig_random(seed) % len] ^= 1 + rig_random(seed) % 255;
	if (rig_random(seed) % 4 == 0)
		len -= rig_random(seed) % 8;
	for (u32 n = rig_random(seed) % 6; n > 3; n--)
		stream[len++] = rig_random(seed);
	return len;
}

static void any_split_of_the_bytes_gives_the_same_result(void **state)
{
	const struct n_mbus_request request = once(req_ud2);
	unsigned int good = 0;
	u32 seed = 1;

	(void)state;
	for (int round = 0; round < 2000; round++) {
		u8 stream[300];
		size_t len = random_stream(stream, &seed);
		struct n_mbus_result whole, split;
		struct rig_char *chars;

		rig_init(&rig, 2400, true);
		rig_script(&rig, 0, 0, stream, len, 1);
		whole = *rig_run(&rig, &request);
		good += whole.outcome == N_MBUS_OUTCOME_TELEGRAM;

		/* Pieces of 1 to 16 bytes, each handed over with its last. */
		rig_init(&rig, 2400, true);
		chars = rig_script(&rig, 0, 0, stream, len, 1);
		for (size_t end = len, n; end; end -= n) {
			n = 1 + rig_random(&seed) % (end < 16 ? end : 16);
			for (size_t i = end - n; i < end; i++)
				chars[i].after_ns = chars[end - 1].after_ns;
		}
		split = *rig_run(&rig, &request);

		split.first_byte_ns = whole.first_byte_ns;
		split.last_byte_ns = whole.last_byte_ns;
		assert_memory_equal(&split, &whole, sizeof(whole));
	}
	assert_in_range(good, 500, 1500);
}

/* Bit 8 of each character is its parity bit. */
static void assert_flips_are_caught(size_t size, const size_t *bits,
				    size_t count)
{
	const struct n_mbus_request request = once(req_ud2);
	struct rig_char *chars;

	rig_init(&rig, 2400, true);
	chars = rig_script(&rig, 0, 0, frame, size, 1);
	for (size_t i = 0; i < count; i++) {
		chars[bits[i] / 9].byte ^= 1 << bits[i] % 9;
		chars[bits[i] / 9].flag ^= N_MBUS_FAULT_PARITY;
	}
	assert_int_equal(rig_run(&rig, &request)->outcome,
			 N_MBUS_OUTCOME_GARBLED);
}

static void
every_one_two_or_three_flips_in_a_small_telegram_are_caught(void **state)
{
	size_t size = rig_telegram(frame, 5, 10, 3);

	(void)state;
	for (size_t a = 0; a < 9 * size; a++) {
		assert_flips_are_caught(size, (size_t[]){ a }, 1);
		for (size_t b = 0; b < a; b++) {
			assert_flips_are_caught(size, (size_t[]){ a, b }, 2);
			for (size_t c = 0; c < b; c++)
				assert_flips_are_caught(
					size, (size_t[]){ a, b, c }, 3);
		}
	}
}

static void random_flips_in_telegrams_of_any_length_are_caught(void **state)
{
	u32 seed = 2;

	(void)state;
	for (int round = 0; round < 10000; round++) {
		size_t size = rig_telegram(frame, 5, 9 + round % 253, round);
		/* Flips close together, or in the header, are the hard ones. */
		size_t span = round % 2 ? 9 * size : 9 * (1 + round % 7UL);
		size_t bits[3];

		do {
			for (size_t i = 0; i < 3; i++)
				bits[i] = rig_random(&seed) % span;
		} while (bits[0] == bits[1] || bits[1] == bits[2] ||
			 bits[0] == bits[2]);
		assert_flips_are_caught(size, bits, 1 + round % 3);
	}
}

static void after_any_noise_the_next_clean_exchange_succeeds(void **state)
{
	const struct n_mbus_request request = once(req_ud2);
	u32 seed = 3;

	(void)state;
	for (int round = 0; round < 2000; round++) {
		u8 noise[300];
		size_t len = 1 +
			     rig_random(&seed) % random_stream(noise, &seed);
		size_t size = rig_telegram(frame, 5, 9 + round % 253, seed);
		struct rig_char *chars;

		rig_init(&rig, 300 << round % 8, true);
		chars = rig_script(&rig, 0, 0, noise, len, 1 + round % 8);
		for (size_t i = 0; i < len && round % 2; i++) {
			chars[i].byte = rig_random(&seed);
			chars[i].flag = rig_random(&seed) % 8 ? 0 : 1 + i % 4;
		}
		rig_script(&rig, 1, 20 * RIG_MS, frame, size, 1);

		rig_run(&rig, &request);
		/* What follows a good frame has to be heard before it can be awaited. */
		rig_wait(&rig, rig_bits_ns(&rig, 11ULL * 12));
		assert_telegram(rig_run(&rig, &request), frame, size);
	}
}

/* Exact but for the rounding of bit times to nanoseconds. */
static void assert_after(u64 at_ns, u64 from_ns, u64 bits, u64 extra_ms)
{
	u64 due_ns = from_ns + rig_bits_ns(&rig, bits) + extra_ms * RIG_MS;

	assert_in_range(at_ns, due_ns - 100, due_ns + 100);
}

static void window_closes_330_bits_and_50_ms_after_the_request(void **state)
{
	const struct n_mbus_request request = once(snd_nke);

	(void)state;
	for (u32 baud = 300; baud <= 38400; baud *= 2) {
		rig_init(&rig, baud, false);
		SCRIPT(0, rig_bits_ns(&rig, 329) + 50 * RIG_MS, 0xe5);
		assert_int_equal(rig_run(&rig, &request)->outcome,
				 N_MBUS_OUTCOME_ACK);
		assert_after(rig.link.result.request_end_ns,
			     rig.sends[0].start_ns, 55, 0);

		SCRIPT(1, rig_bits_ns(&rig, 331) + 50 * RIG_MS, 0xe5);
		assert_int_equal(rig_run(&rig, &request)->outcome,
				 N_MBUS_OUTCOME_SILENCE);
		assert_after(rig.now_ns, rig.sends[1].end_ns, 330 + 11, 50);
	}
}

static void
latency_allowance_is_added_in_characters_and_milliseconds(void **state)
{
	(void)state;
	for (u32 baud = 300; baud <= 38400; baud *= 2) {
		rig_init(&rig, baud, true);
		rig_run(&rig, &req_ud2);
		assert_after(rig.sends[1].start_ns, rig.sends[0].end_ns,
			     341 + 16 * 11, 50 + 30);
		rig_run(&rig, &snd_nke);
		assert_after(rig.sends[4].start_ns, rig.sends[3].end_ns,
			     341 + 8 * 11, 50 + 30);
	}
}

static void gap_of_more_than_22_bits_ends_a_frame(void **state)
{
	const struct n_mbus_request request = once(req_ud2);
	size_t size = rig_telegram(frame, 5, 20, 4);

	(void)state;
	for (u32 baud = 300; baud <= 38400; baud *= 2) {
		for (unsigned int gap = 21; gap <= 23; gap += 2) {
			rig_init(&rig, baud, false);
			rig_script(&rig, 0, 0, frame, 10, 1);
			rig_script(&rig, 0, rig_bits_ns(&rig, 110 + gap),
				   frame + 10, size - 10, 1);
			assert_int_equal(rig_run(&rig, &request)->fault,
					 gap < 22 ? 0 : N_MBUS_FAULT_TRUNCATED);
		}
	}
}

static void next_request_follows_an_answer_after_11_bits(void **state)
{
	(void)state;
	for (u32 baud = 300; baud <= 38400; baud *= 2) {
		rig_init(&rig, baud, true);
		SCRIPT(0, rig_bits_ns(&rig, 11), 0xe5);
		rig_run(&rig, &snd_nke);
		assert_after(rig.now_ns, rig.sends[0].end_ns, 11 + 11, 0);
		rig_run(&rig, &snd_nke);
		assert_after(rig.sends[1].start_ns, rig.sends[0].end_ns,
			     22 + 11, 0);
	}
}

static void retry_follows_damage_after_33_quiet_bits(void **state)
{
	size_t size = rig_telegram(frame, 5, 261, 5);

	(void)state;
	frame[100]++;
	for (u32 baud = 300; baud <= 38400; baud *= 2) {
		rig_init(&rig, baud, false);
		rig_script(&rig, 0, 0, frame, size, 1);
		rig_run(&rig, &req_ud2);
		assert_after(rig.sends[1].start_ns, rig.sends[0].end_ns,
			     261 * 11 + 33, 0);
	}
}

static void
preamble_lasts_2200_ms_and_only_a_sleeping_meter_gets_it(void **state)
{
	struct n_mbus_request request = once(snd_nke);

	(void)state;
	request.settings.mask |= N_MBUS_SET_WAKEUP;
	request.settings.wakeup_us = 2200000;
	for (u32 baud = 300; baud <= 38400; baud *= 2) {
		rig_init(&rig, baud, true);
		SCRIPT(0, 0, 0xe5);
		rig_run(&rig, &request);
		assert_int_equal(rig.preamble_len, baud * 22 / 100);
		assert_after(rig.sends[0].start_ns, rig.preamble_end_ns, 200,
			     0);

		/* Awake; then silent, so asleep again. */
		rig_run(&rig, &request);
		assert_int_equal(rig.preamble_len, baud * 22 / 100);
		rig_run(&rig, &request);
		assert_int_equal(rig.preamble_len, baud * 44 / 100);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(any_split_of_the_bytes_gives_the_same_result),
		cmocka_unit_test(
			every_one_two_or_three_flips_in_a_small_telegram_are_caught),
		cmocka_unit_test(
			random_flips_in_telegrams_of_any_length_are_caught),
		cmocka_unit_test(
			after_any_noise_the_next_clean_exchange_succeeds),
		cmocka_unit_test(
			window_closes_330_bits_and_50_ms_after_the_request),
		cmocka_unit_test(
			latency_allowance_is_added_in_characters_and_milliseconds),
		cmocka_unit_test(gap_of_more_than_22_bits_ends_a_frame),
		cmocka_unit_test(next_request_follows_an_answer_after_11_bits),
		cmocka_unit_test(retry_follows_damage_after_33_quiet_bits),
		cmocka_unit_test(
			preamble_lasts_2200_ms_and_only_a_sleeping_meter_gets_it),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
