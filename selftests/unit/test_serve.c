// SPDX-License-Identifier: MIT
/* What the clients of "mbusctl serve" get from a shared bus, in virtual time. */

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "mbusctl/commands/serve/session.h"
#include "support/virtual-bus.h"

#define SND_NKE 0x40
#define SND_UD 0x53
#define REQ_FIRST 0x7b
#define REQ_NEXT 0x5b
#define SELECTED METERBUS_ADDRESS_SELECTED

/* The last byte of each meter's telegrams tells which it is. */
static const char bus_ini[] = "[meter a]\naddress = 1\nid = 11111111\n"
			      "records = 01 13 A1\n"
			      "[meter b]\naddress = 2\nid = 12222222\n"
			      "delay_ms = 120\nrecords = 01 13 B1\n"
			      "[meter c]\naddress = 3\nid = 33333333\n"
			      "records = 01 13 C1 | 41 13 C2 | 81 01 13 C3\n";

static struct virtual_bus *v;
static struct gateway gateway;
static struct session mine, other;
static struct answer answer;

static int setup(void **state)
{
	const struct n_mbus_settings once = { .mask = N_MBUS_SET_ATTEMPTS,
					      .attempts = 1 };

	(void)state;
	v = virtual_bus_open(bus_ini);
	gateway = (struct gateway){ .bus = v->bus,
				    .readout = meterbus_readout_new() };
	memset(&mine, 0, sizeof(mine));
	memset(&other, 0, sizeof(other));
	return meterbus_set_settings(v->bus, &once);
}

static int teardown(void **state)
{
	(void)state;
	meterbus_readout_free(gateway.readout);
	virtual_bus_close(v);
	return 0;
}

/* Returns 0 for silence, the first byte of no telegram, or a telegram's value. */
static int submit(struct session *session, const struct n_mbus_request *request)
{
	const uint8_t *end;

	if (gateway.holder != session)
		gateway_release(&gateway);
	assert_int_equal(session_request(&gateway, session, request,
					 v->now_ns / 1000000, &answer),
			 0);
	if (!answer.len || answer.data[0] != 0x68)
		return answer.len ? answer.data[0] : 0;
	end = answer.data + answer.len - 3;
	return *end == 0x1f ? end[-1] : *end;
}

static int ask(struct session *session, uint8_t c, uint8_t a)
{
	struct n_mbus_request request;

	meterbus_request_init(&request, c, a, NULL, 0);
	return submit(session, &request);
}

static struct n_mbus_request selection(const char *id)
{
	struct meterbus_address address;
	struct n_mbus_request request;
	uint8_t body[9] = { 0x52 };

	assert_int_equal(meterbus_address_parse(id, &address), 0);
	memcpy(body + 1, address.secondary, 8);
	meterbus_request_init(&request, SND_UD, SELECTED, body, sizeof(body));
	return request;
}

static int choose(struct session *session, const char *id)
{
	struct n_mbus_request request = selection(id);

	return submit(session, &request);
}

static void selection_is_restored_after_another_client(void **state)
{
	(void)state;
	assert_int_equal(choose(&mine, "11111111"), 0xe5);
	assert_int_equal(choose(&other, "12222222"), 0xe5);
	assert_int_equal(ask(&mine, REQ_FIRST, SELECTED), 0xa1);
	assert_int_equal(ask(&other, REQ_FIRST, SELECTED), 0xb1);
}

static void client_without_pauses_causes_no_extra_frames(void **state)
{
	(void)state;
	choose(&mine, "33333333");
	assert_int_equal(ask(&mine, REQ_FIRST, SELECTED), 0xc1);
	assert_int_equal(ask(&mine, REQ_NEXT, SELECTED), 0xc2);
	assert_ptr_equal(gateway.holder, &mine);
	assert_int_equal(ask(&mine, REQ_FIRST, SELECTED), 0xc3);
	assert_null(gateway.holder);
	assert_int_equal(sim_bus_counters(v->sim)->frames, 4);
}

static void meter_that_another_selected_never_answers(void **state)
{
	(void)state;
	choose(&other, "12222222");
	assert_int_equal(ask(&mine, REQ_FIRST, SELECTED), 0);
	assert_int_equal(ask(&mine, SND_NKE, SELECTED), 0);
	assert_int_equal(choose(&mine, "99999999"), 0);
	choose(&other, "12222222");
	assert_int_equal(ask(&mine, REQ_FIRST, SELECTED), 0);
}

static void write_never_reaches_the_meter_of_another(void **state)
{
	static const uint8_t set_address[] = { 0x51, 0x01, 0x7a, 77 };
	struct n_mbus_request request;

	(void)state;
	meterbus_request_init(&request, SND_UD, SELECTED, set_address, 4);
	choose(&other, "12222222");
	assert_int_equal(submit(&mine, &request), 0);

	choose(&mine, "11111111");
	choose(&other, "12222222");
	assert_int_equal(submit(&mine, &request), 0xe5);
	assert_int_equal(ask(&mine, REQ_FIRST, 77), 0xa1);
	assert_int_equal(ask(&mine, REQ_FIRST, 2), 0xb1);
}

static void selection_that_was_never_sent_still_counts(void **state)
{
	struct n_mbus_request request = selection("12222222");

	(void)state;
	choose(&mine, "11111111");
	session_skip(&gateway, &mine, &request);
	assert_int_equal(ask(&mine, REQ_FIRST, SELECTED), 0xb1);
}

static void reset_is_repeated_if_another_came_between(void **state)
{
	(void)state;
	ask(&mine, SND_NKE, 3);
	ask(&other, SND_NKE, 3);
	ask(&other, REQ_FIRST, 3);
	assert_int_equal(ask(&other, REQ_NEXT, 3), 0xc2);
	assert_int_equal(ask(&mine, REQ_FIRST, 3), 0xc1);
}

static void disturbed_sequence_goes_on_where_it_was(void **state)
{
	(void)state;
	choose(&mine, "33333333");
	ask(&mine, REQ_FIRST, SELECTED);
	choose(&other, "11111111");
	assert_int_equal(ask(&mine, REQ_NEXT, SELECTED), 0xc2);
	choose(&other, "11111111");
	assert_int_equal(ask(&mine, REQ_NEXT, SELECTED), 0xc2);
	choose(&other, "11111111");
	assert_int_equal(ask(&mine, REQ_FIRST, SELECTED), 0xc3);

	choose(&mine, "33333333");
	assert_int_equal(ask(&mine, REQ_FIRST, SELECTED), 0xc1);
	assert_int_equal(ask(&mine, REQ_NEXT, SELECTED), 0xc2);
}

static void client_without_snd_nke_gets_the_first_telegram(void **state)
{
	static const uint8_t firsts[] = { REQ_FIRST, REQ_NEXT, 0x4b };

	(void)state;
	for (int had = 1; had <= 3; had++) {
		for (size_t i = 0; i < sizeof(firsts); i++) {
			ask(&other, SND_NKE, 3);
			for (int n = 0; n < had; n++)
				ask(&other, n % 2 ? REQ_NEXT : REQ_FIRST, 3);
			gateway_release(&gateway);
			memset(&mine, 0, sizeof(mine));
			assert_int_equal(ask(&mine, firsts[i], 3), 0xc1);
		}
	}
}

static void program_beside_the_server_leaves_no_trace(void **state)
{
	struct n_mbus_request request;
	struct n_mbus_result result;

	(void)state;
	assert_int_equal(ask(&mine, REQ_FIRST, 3), 0xc1);
	gateway_release(&gateway);
	meterbus_request_init(&request, REQ_NEXT, 3, NULL, 0);
	meterbus_exchange(v->bus, &request, &result);
	request.data[1] = REQ_FIRST;
	request.data[3] = REQ_FIRST + 3;
	assert_int_equal(meterbus_exchange(v->bus, &request, &result), 0);
	assert_int_equal(ask(&mine, REQ_NEXT, 3), 0xc2);
}

/* The expected answers come from a second bus, which one client has alone. */
static void mixed_clients_get_what_a_bus_of_their_own_gives(void **state)
{
	static const uint8_t cs[] = { REQ_FIRST, REQ_NEXT, REQ_FIRST, REQ_NEXT,
				      SND_NKE };
	struct virtual_bus *alone = virtual_bus_open(bus_ini);
	unsigned int seed = 1;

	(void)state;
	for (int i = 0; i < 300; i++) {
		uint8_t c = cs[rand_r(&seed) % sizeof(cs)];
		struct n_mbus_request request;
		struct n_mbus_result result;

		if (rand_r(&seed) % 2) {
			choose(&other, "33333333");
			ask(&other, REQ_FIRST, SELECTED);
		}
		if (rand_r(&seed) % 2)
			ask(&other, cs[rand_r(&seed) % sizeof(cs)], 3);
		meterbus_request_init(&request, c, 3, NULL, 0);
		assert_int_equal(
			meterbus_exchange(alone->bus, &request, &result), 0);
		assert_true(submit(&mine, &request));
		assert_int_equal(answer.len, result.len);
		if (c != SND_NKE)
			assert_memory_equal(answer.data + 19, result.data + 19,
					    result.len - 21);
	}
	virtual_bus_close(alone);
}

static void meter_that_keeps_its_place_when_selected_starts_anew(void **state)
{
	(void)state;
	sim_bus_set(v->sim, "meter c", "keeps_place", "yes");
	choose(&other, "33333333");
	ask(&other, REQ_FIRST, SELECTED);
	choose(&mine, "33333333");
	assert_int_equal(ask(&mine, REQ_FIRST, SELECTED), 0xc1);
}

static void meter_that_keeps_its_fcb_repeats_nothing_to_another(void **state)
{
	(void)state;
	sim_bus_set(v->sim, "meter c", "keeps_fcb", "yes");
	ask(&other, REQ_FIRST, 3);
	ask(&other, REQ_NEXT, 3);
	assert_int_equal(ask(&other, REQ_FIRST, 3), 0xc3);
	assert_int_equal(ask(&mine, REQ_FIRST, 3), 0xc1);
	assert_int_equal(ask(&mine, REQ_NEXT, 3), 0xc2);
}

static void meter_that_is_deaf_after_our_snd_nke_still_answers(void **state)
{
	(void)state;
	sim_bus_set(v->sim, "meter c", "deaf_after_ack_ms", "420");
	assert_int_equal(ask(&mine, REQ_FIRST, 3), 0xc1);
}

static void sequence_that_cannot_be_restored_gets_silence(void **state)
{
	(void)state;
	ask(&mine, REQ_FIRST, 3);
	ask(&other, REQ_FIRST, 1);
	sim_bus_set(v->sim, "meter c", "records", "01 2B D1 | 41 2B D2");
	assert_int_equal(ask(&mine, REQ_NEXT, 3), 0);
	ask(&mine, SND_NKE, 3);
	assert_int_equal(ask(&mine, REQ_FIRST, 3), 0xd1);
}

static void slow_sequence_goes_on_if_nobody_came_between(void **state)
{
	(void)state;
	choose(&mine, "33333333");
	ask(&mine, REQ_FIRST, SELECTED);
	gateway_release(&gateway);
	assert_int_equal(ask(&mine, REQ_NEXT, SELECTED), 0xc2);
}

static void first_telegram_can_be_asked_for_again_and_again(void **state)
{
	(void)state;
	for (int i = 0; i < 3; i++) {
		assert_int_equal(ask(&mine, REQ_FIRST, 3), 0xc1);
		ask(&other, REQ_FIRST, 1);
	}
}

static void collision_is_bytes_that_start_no_frame(void **state)
{
	(void)state;
	/* Two clean E5, 70 ms apart. */
	assert_int_not_equal(choose(&mine, "1FFFFFFF"), 0);
	assert_null(memchr(answer.data, 0xe5, answer.len));
	assert_int_not_equal(ask(&mine, REQ_FIRST, SELECTED), 0);
	assert_null(memchr(answer.data, 0x68, answer.len));
}

static void search_lets_go_of_the_bus_after_each_probe(void **state)
{
	struct n_mbus_request next = selection("4FFFFFFF");

	(void)state;
	choose(&mine, "0FFFFFFF");
	assert_null(gateway.holder);
	choose(&mine, "1FFFFFFF");
	assert_null(gateway.holder);
	assert_int_equal(choose(&mine, "3FFFFFFF"), 0xe5);
	assert_true(gateway.patience_ms < 1000);
	assert_true(session_can_yield(&mine, &next, 0));
}

static void inbox_finds_frames_among_junk_and_in_pieces(void **state)
{
	static const uint8_t bytes[] = {
		0x55, 0x10, 0x40, 0x05, 0x46, 0x16, 0x68,
		0x10, 0x40, 0x05, 0x45, 0x16, 0x68, 0x03,
		0x03, 0x68, 0x53, 0x05, 0x50, 0xa8, 0x16,
	};
	static struct inbox inbox;

	(void)state;
	for (size_t i = 0; i < sizeof(bytes); i++)
		assert_true(inbox_add(&inbox, bytes + i, 1, 0));
	assert_int_equal(inbox.count, 2);
	assert_memory_equal(inbox.entries[0].request.data, bytes + 7, 5);
	assert_memory_equal(inbox.entries[1].request.data, bytes + 12, 9);
}

static void inbox_forgets_half_a_frame_and_joins_repetitions(void **state)
{
	static const uint8_t half[] = { 0x68, 0xff, 0xff, 0x68 };
	static const uint8_t frame[] = { 0x10, 0x7b, 0x05, 0x80, 0x16 };
	static struct inbox inbox;

	(void)state;
	inbox_add(&inbox, half, sizeof(half), 0);
	inbox_add(&inbox, frame, sizeof(frame), 2000);
	inbox_add(&inbox, frame, sizeof(frame), 3000);
	assert_int_equal(inbox.count, 1);
	assert_int_equal(inbox.entries[0].sent_ms, 3000);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, setup, teardown)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(selection_is_restored_after_another_client),
		TEST(client_without_pauses_causes_no_extra_frames),
		TEST(meter_that_another_selected_never_answers),
		TEST(write_never_reaches_the_meter_of_another),
		TEST(selection_that_was_never_sent_still_counts),
		TEST(reset_is_repeated_if_another_came_between),
		TEST(disturbed_sequence_goes_on_where_it_was),
		TEST(client_without_snd_nke_gets_the_first_telegram),
		TEST(program_beside_the_server_leaves_no_trace),
		TEST(mixed_clients_get_what_a_bus_of_their_own_gives),
		TEST(meter_that_keeps_its_place_when_selected_starts_anew),
		TEST(meter_that_keeps_its_fcb_repeats_nothing_to_another),
		TEST(meter_that_is_deaf_after_our_snd_nke_still_answers),
		TEST(sequence_that_cannot_be_restored_gets_silence),
		TEST(slow_sequence_goes_on_if_nobody_came_between),
		TEST(first_telegram_can_be_asked_for_again_and_again),
		TEST(collision_is_bytes_that_start_no_frame),
		TEST(search_lets_go_of_the_bus_after_each_probe),
		cmocka_unit_test(inbox_finds_frames_among_junk_and_in_pieces),
		cmocka_unit_test(
			inbox_forgets_half_a_frame_and_joins_repetitions),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
