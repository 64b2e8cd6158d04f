// SPDX-License-Identifier: MIT
/* Readouts of meters that bend the standard, in virtual time. */

#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>

#include <cmocka.h>
#include <meterbus.h>

#include "support/virtual-bus.h"

#define THREE_TELEGRAMS "records = 01 13 01 | 41 13 02 | 81 01 13 03\n"
#define ONE_TELEGRAM "records = 01 13 01\n"
#define OTHER "[meter n]\nid = 87654321\n"

static const char *const names[] = { "7", "12345678", "12345678B5150107" };
static const unsigned int bauds[] = { 300, 2400, 9600, 38400 };

static struct virtual_bus *v;
static struct meterbus_readout *readout;
static struct meterbus_read_options options;
static unsigned int baud;

static void use_baud(void)
{
	struct n_mbus_settings settings = { N_MBUS_SET_BAUD, .baud = baud };

	assert_int_equal(meterbus_set_settings(v->bus, &settings), 0);
}

static void PRINTF_LIKE(1, 2) bus_with(const char *format, ...)
{
	char ini[1024];
	va_list args;
	int len = snprintf(
		ini, sizeof(ini),
		"[bus]\nbaud = %u\n[meter m]\naddress = 7\nid = 12345678\nmanufacturer = EMU\nmedium = 7\n",
		baud);

	va_start(args, format);
	vsnprintf(ini + len, sizeof(ini) - len, format, args);
	va_end(args);
	if (v)
		virtual_bus_close(v);
	v = virtual_bus_open(ini);
	use_baud();
}

/* Another program, which knows nothing of what went before. */
static void new_handle(void)
{
	meterbus_close(v->bus);
	assert_int_equal(transport_open_direct("virtual", &v->port, &v->bus),
			 0);
	use_baud();
}

static int setup(void **state)
{
	(void)state;
	baud = 2400;
	options = (struct meterbus_read_options){ 0 };
	readout = meterbus_readout_new();
	return !readout;
}

static int teardown(void **state)
{
	(void)state;
	virtual_bus_close(v);
	v = NULL;
	meterbus_readout_free(readout);
	return 0;
}

static void set(const char *key, const char *value)
{
	assert_int_equal(sim_bus_set(v->sim, "meter m", key, value), 0);
}

static int read_meter(const char *text)
{
	struct meterbus_address address;

	assert_int_equal(meterbus_address_parse(text, &address), 0);
	return meterbus_read(v->bus, &address, &options, readout);
}

static const struct meterbus_header *header(void)
{
	return meterbus_readout_header(readout);
}

/* The values 1 to @count, in telegrams that the meter has made just now. */
static void assert_read(const char *name, size_t count)
{
	struct sim_meter *meter = sim_bus_meter(v->sim, "m");
	uint32_t before = sim_meter_state(meter).telegrams;

	if (read_meter(name))
		fail_msg("%s at %u Bd: %s", name, baud, meterbus_error(v->bus));
	assert_string_equal(header()->id, "12345678");
	assert_int_equal(meterbus_readout_count(readout), count);
	for (size_t i = 0; i < count; i++)
		assert_int_equal(
			meterbus_readout_record(readout, i)->number.magnitude,
			i + 1);
	assert_true(sim_meter_state(meter).telegrams >= before + count);
}

static void assert_warns(const char *words)
{
	assert_non_null(header()->warnings[0]);
	assert_non_null(strstr(header()->warnings[0], words));
	assert_null(header()->warnings[1]);
}

static uint64_t frames(void)
{
	return sim_bus_counters(v->sim)->frames;
}

static unsigned int unanswered_since(uint64_t first)
{
	unsigned int count = 0;

	for (uint64_t i = first; i < frames(); i++)
		count += !sim_bus_frame(v->sim, i)->answers;
	return count;
}

/* At once after each other: by one program and by new ones, under every name. */
static void assert_always_read(const char *keys)
{
	for (size_t i = 0; i < 2 * ARRAY_SIZE(bauds); i++) {
		baud = bauds[i / 2];
		bus_with("%s%s", i % 2 ? THREE_TELEGRAMS : ONE_TELEGRAM, keys);
		for (size_t turn = 0; turn < 18; turn++) {
			assert_read(names[turn / 2 % 3], i % 2 ? 3 : 1);
			if (turn >= 12)
				new_handle();
		}
	}
}

static void assert_read_when_deaf(const char *key, int first_ms, int last_ms,
				  int step_ms)
{
	char keys[64];

	for (int ms = first_ms; ms <= last_ms; ms += step_ms) {
		snprintf(keys, sizeof(keys), "%s = %d\n", key, ms);
		assert_always_read(keys);
		assert_null(header()->warnings[0]);
	}
}

static void meter_that_is_deaf_after_a_readout_is_waited_for(void **state)
{
	(void)state;
	assert_read_when_deaf("deaf_after_readout_ms", 300, 2000, 100);
	assert_read_when_deaf("deaf_after_telegram_ms", 300, 2000, 340);
}

static void meter_that_is_deaf_after_its_ack_is_waited_for(void **state)
{
	(void)state;
	assert_read_when_deaf("deaf_after_ack_ms", 20, 500, 80);
}

/* It misses the selection of the next meter, and may wake up to answer for it. */
static void deaf_meter_that_stays_selected_damages_no_readout(void **state)
{
	(void)state;
	for (int i = 0; i < 3 * 50; i++) {
		bus_with(THREE_TELEGRAMS "deaf_after_telegram_ms = %d\n" OTHER
					 "deaf_after_telegram_ms = %d\n",
			 i % 3 * 700, 40 + i / 3 * 40);
		for (int round = 0; round < 3; round++) {
			assert_int_equal(read_meter("87654321"), 0);
			assert_string_equal(header()->id, "87654321");
			assert_read("12345678", 3);
		}
	}
}

static void odd_ack_is_read_with_a_warning(void **state)
{
	static const char *const bytes[] = { "A5", "FE", "00", "68", "10" };
	char keys[32];

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(bytes); i++) {
		snprintf(keys, sizeof(keys), "ack = %s\n", bytes[i]);
		assert_always_read(keys);
		assert_warns(bytes[i]);
	}
}

/* Five bit times apart, two E5 read as A5. */
static void odd_ack_of_two_meters_gives_no_reading(void **state)
{
	static const char *const others[] = {
		"delay_ms = 52.08\n",
		"delay_ms = 52.08\nfault = drop\nfault_skip = 4\nfault_first = 1\n",
		"delay_ms = 52.08\ndeaf_after_readout_ms = 2000\n",
		"delay_ms = 185\nack = A5\n",
	};

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(others); i++) {
		bus_with(ONE_TELEGRAM "%s" OTHER ONE_TELEGRAM "address = 7\n%s",
			 i == 3 ? "ack = A5\n" : "", others[i]);
		assert_int_equal(read_meter("7"), -EBADMSG);
		assert_int_equal(header()->telegrams, 0);
	}
}

static void odd_byte_without_a_telegram_is_no_meter(void **state)
{
	(void)state;
	bus_with("ack = A5\nfault = drop\nfault_skip = 3\n");
	assert_int_equal(read_meter("7"), -EBADMSG);
}

static void commands_forgive_nothing(void **state)
{
	static const char *const keys[] = { "ack = A5", "reply_address = 00" };
	struct meterbus_address address = { .primary = 7 };

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
		bus_with(ONE_TELEGRAM "%s\n", keys[i]);
		options.application_reset = false;
		assert_read("7", 1);
		assert_int_not_equal(meterbus_set_address(v->bus, &address, 9),
				     0);
		assert_int_equal(sim_bus_counters(v->sim)->snd_ud, 0);
		options.application_reset = true;
		assert_int_not_equal(read_meter("7"), 0);
	}
}

static void meter_that_only_snd_nke_takes_back_is_read_whole(void **state)
{
	(void)state;
	assert_always_read("keeps_place = yes\nstays_at_end = yes\n");
	assert_always_read(
		"keeps_place = yes\nstays_at_end = yes\nno_nke_ack = yes\n");
	bus_with(THREE_TELEGRAMS "keeps_place = yes\n");
	for (int i = 0; i < 4; i++) {
		set("start_telegram", i % 2 ? "2" : "3");
		assert_read("12345678", 3);
	}
}

static void meter_that_answers_only_5b_is_read(void **state)
{
	(void)state;
	assert_always_read("only_request = 5B\nignores_fcb = yes\n");
	bus_with(ONE_TELEGRAM "only_request = 5B\n");
	options.keep_link = true;
	for (int i = 0; i < 4; i++)
		assert_read("7", 1);
}

/* After lost answers to 7B, a 5B would get the second telegram or an old one. */
static void lost_answers_skip_no_telegram(void **state)
{
	(void)state;
	for (int i = 0; i < 2 * 8 * 12; i++) {
		bus_with(THREE_TELEGRAMS
			 "fault = drop\nfault_skip = %d\nfault_first = %d\n",
			 i / 2 % 8, i / 16 + 1);
		if (!read_meter(names[i % 2]))
			assert_int_equal(meterbus_readout_count(readout), 3);
		set("fault", "no");
		assert_read(names[i % 2], 3);
	}
}

/* Such a meter takes a repeated request for the next. */
static void lost_answers_to_5b_give_all_telegrams_or_an_error(void **state)
{
	static const char *const faults[] = { "drop", "checksum" };
	unsigned int whole = 0;

	(void)state;
	for (int i = 0; i < 4 * 12; i++) {
		char every[16];

		bus_with(THREE_TELEGRAMS
			 "only_request = 5B\nignores_fcb = yes\n");
		assert_read(names[i % 2], 3);
		snprintf(every, sizeof(every), "%d", 2 + i / 4);
		set("fault", faults[i / 2 % 2]);
		set("fault_every", every);
		for (int round = 0; round < 5; round++) {
			if (read_meter(names[i % 2]))
				continue;
			assert_int_equal(meterbus_readout_count(readout), 3);
			whole++;
		}
	}
	assert_in_range(whole, 4 * 6 * 5, 4 * 12 * 5);
}

static void first_telegram_costs_a_battery_no_second(void **state)
{
	static const char *const keys[] = { "", "keeps_place = yes\n" };
	struct meterbus_address address;

	(void)state;
	options.keep_link = true;
	for (int i = 0; i < 4; i++) {
		bus_with(THREE_TELEGRAMS "%s", keys[i / 2]);
		meterbus_address_parse(names[i % 2], &address);
		for (int round = 0; round < 5; round++) {
			assert_int_equal(meterbus_read_first(v->bus, &address,
							     &options, 1,
							     readout),
					 0);
			assert_int_equal(meterbus_readout_count(readout), 1);
			assert_int_equal(meterbus_readout_record(readout, 0)
						 ->number.magnitude,
					 1);
		}
		assert_int_equal(
			sim_meter_state(sim_bus_meter(v->sim, "m")).telegrams,
			5);
	}
}

static void other_address_is_read_with_a_warning(void **state)
{
	struct meterbus_status status;

	(void)state;
	assert_always_read("reply_address = 00\n");
	assert_always_read("reply_address = FD\n");
	bus_with(ONE_TELEGRAM "reply_address = 00\n" OTHER);
	assert_read("7", 1);
	assert_warns("asked at address 7, but answers with address 0");
	assert_int_equal(meterbus_get_status(v->bus, &status), 0);
	assert_int_equal(status.late_us, 0);
}

static void late_answer_is_not_taken_for_another_address(void **state)
{
	(void)state;
	for (int i = 0; i < 3 * 240; i++) {
		static const char *const own[] = {
			"present = no\n", "", "fault = drop\nfault_skip = 1\n"
		};

		bus_with("%s" OTHER "delay_ms = %d\n", own[i % 3],
			 200 + i / 3 * 25);
		read_meter("0");
		if (i % 2)
			new_handle();
		if (!read_meter("7"))
			assert_string_equal(header()->id, "12345678");
	}
}

static void quirks_combine(void **state)
{
	static const char *const quirks[] = {
		"deaf_after_readout_ms = 1500\n",
		"deaf_after_ack_ms = 500\n",
		"ack = A5\n",
		"keeps_place = yes\nstays_at_end = yes\n",
		"only_request = 5B\nignores_fcb = yes\n",
		"reply_address = 00\n",
	};
	char keys[256];

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(quirks); i++) {
		for (size_t j = 0; j < i; j++) {
			snprintf(keys, sizeof(keys), "%s%s", quirks[i],
				 quirks[j]);
			assert_always_read(keys);
		}
	}
}

static void poller_pays_once(void **state)
{
	static const struct {
		const char *keys;
		unsigned int frames[2]; /* by primary address and by ID */
	} meters[] = {
		{ ONE_TELEGRAM, { 1, 2 } },
		{ THREE_TELEGRAMS, { 4, 4 } },
		{ ONE_TELEGRAM "deaf_after_readout_ms = 2000\n", { 1, 2 } },
		{ THREE_TELEGRAMS "deaf_after_ack_ms = 500\n", { 4, 4 } },
		{ THREE_TELEGRAMS "ack = A5\n", { 4, 4 } },
		{ ONE_TELEGRAM "only_request = 5B\n", { 2, 2 } },
		{ ONE_TELEGRAM "only_request = 7B\n", { 2, 2 } },
		{ ONE_TELEGRAM "reply_address = 00\n", { 2, 2 } },
		{ THREE_TELEGRAMS "keeps_place = yes\nstays_at_end = yes\n",
		  { 4, 6 } },
	};

	(void)state;
	options.keep_link = true;
	for (size_t i = 0; i < 2 * ARRAY_SIZE(meters); i++) {
		uint64_t first;

		bus_with("%s", meters[i / 2].keys);
		for (int round = 0; round < 3; round++)
			assert_int_equal(read_meter(names[i % 2]), 0);
		first = frames();
		for (int round = 0; round < 10; round++)
			assert_int_equal(read_meter(names[i % 2]), 0);
		assert_int_equal(unanswered_since(first), 0);
		assert_int_equal(frames() - first,
				 10 * meters[i / 2].frames[i % 2]);
	}
}

static void quirks_go_with_a_meter_that_is_replaced(void **state)
{
	(void)state;
	bus_with(THREE_TELEGRAMS
		 "only_request = 5B\nignores_fcb = yes\nack = A5\n");
	set("id", "11111111");
	assert_int_equal(read_meter("7"), 0);
	set("id", "12345678");
	set("only_request", "no");
	set("ignores_fcb", "no");
	set("ack", "E5");
	assert_read("7", 3);
	assert_null(header()->warnings[0]);
}

/* Three SND_NKE and a REQ_UD2, which take 1.17 s. */
static void
absent_meter_is_waited_for_only_after_a_possible_readout(void **state)
{
	uint64_t start_ns;

	(void)state;
	bus_with(ONE_TELEGRAM);
	assert_int_equal(read_meter("8"), -ETIMEDOUT);
	assert_in_range(v->now_ns - NS_PER_S, 2 * NS_PER_S, 3 * NS_PER_S);
	assert_read("7", 1);
	start_ns = v->now_ns;
	assert_int_equal(read_meter("9"), -ETIMEDOUT);
	assert_in_range(v->now_ns - start_ns, 0, 1200 * NS_PER_MS);
}

static void silent_meter_gets_its_application_reset(void **state)
{
	static const char *const addresses[] = { "254", "7" };
	const struct sim_frame *frame;

	(void)state;
	options.application_reset = true;
	for (size_t i = 0; i < ARRAY_SIZE(addresses); i++) {
		uint64_t first;

		bus_with(THREE_TELEGRAMS "silent_until_reset = yes\n");
		assert_read(addresses[i], 3);
		/* The next poll knows that it need not ask first. */
		v->now_ns += 60 * NS_PER_S;
		first = frames();
		assert_read(addresses[i], 3);
		assert_int_equal(unanswered_since(first), 0);
	}
	bus_with(ONE_TELEGRAM "silent_until_reset = yes\n");
	assert_read("254", 1);
	frame = sim_bus_frame(v->sim, frames() - 2);
	assert_int_equal(frame->len, 10);
	assert_memory_equal(frame->data,
			    "\x68\x04\x04\x68\x53\xfe\x50\x00\xa1\x16", 10);
}

static void silent_meter_gets_no_subcode_that_erases(void **state)
{
	(void)state;
	bus_with("silent_until_reset = yes\n");
	options = (struct meterbus_read_options){ true, true, .subcode = 1 };
	assert_int_equal(read_meter("254"), -ETIMEDOUT);
	assert_int_equal(read_meter("7"), -ETIMEDOUT);
	assert_int_equal(sim_bus_counters(v->sim)->snd_ud, 0);
}

static void telegrams_that_follow_one_request_are_all_taken(void **state)
{
	static const char *const lines[] = { "", "echo = exact", "port = 16550",
					     "port = 16550\necho = exact" };
	static const char *const addresses[] = { "254", "7", "12345678" };

	(void)state;
	for (size_t i = 0; i < 3 * 2 * 8 * ARRAY_SIZE(lines); i++) {
		bus_with(
			"telegrams = 7\nsends_unasked = yes\nsize = %d\ndelay_ms = %zu\n[bus]\n%s\n",
			i / 3 % 2 ? 255 : 50, 5 + i / 6 % 8 * 25,
			lines[i / 48]);
		for (int round = 0; round < 3; round++) {
			if (read_meter(addresses[i % 3]) || header()->more ||
			    header()->telegrams != 7)
				fail_msg("case %zu, round %d: %u telegrams, %s",
					 i, round, header()->telegrams,
					 meterbus_error(v->bus));
		}
	}
}

static void damaged_telegram_that_comes_unasked_leaves_no_gap(void **state)
{
	(void)state;
	for (int skip = 1; skip < 4; skip++) {
		bus_with(
			THREE_TELEGRAMS
			"sends_unasked = yes\nfault = checksum\nfault_skip = %d\nfault_first = 1\n",
			skip);
		assert_read("254", 3);
	}
	bus_with("records = 01 13 01 | 41 13 02 1F\nsends_unasked = yes\n");
	assert_int_equal(read_meter("254"), -ETIMEDOUT);
	assert_string_equal(meterbus_error(v->bus),
			    "telegram 3: it is announced, but does not come");
}

static void count_find(const struct meterbus_found *found, void *context)
{
	*(int *)context += found->kind == METERBUS_FOUND_METER;
}

static void what_a_search_has_learned_reaches_the_next_read(void **state)
{
	static const struct {
		const char *keys;
		unsigned int unanswered;
	} meters[] = {
		{ "ack = A5\n", 0 },
		{ "reply_address = 00\n", 0 },
		{ "deaf_after_ack_ms = 450\n", 0 },
		{ "deaf_after_readout_ms = 1500\n", 0 },
		{ "delay_ms = 900\n", 0 },
		/* One 7B makes sure of it. */
		{ "only_request = 5B\n", 1 },
	};

	(void)state;
	for (size_t i = 0; i < 2 * ARRAY_SIZE(meters); i++) {
		int finds = 0;
		const struct meterbus_scan_options scan = {
			count_find, .context = &finds, .primary = !(i % 2)
		};
		struct meterbus_status before, after;
		uint64_t first;

		bus_with(ONE_TELEGRAM "%s", meters[i / 2].keys);
		assert_int_equal(meterbus_scan(v->bus, &scan), 0);
		assert_int_equal(finds, 1);
		meterbus_get_status(v->bus, &before);
		first = frames();
		assert_read(names[i % 2], 1);
		assert_read(names[i % 2], 1);
		meterbus_get_status(v->bus, &after);
		if (unanswered_since(first) != meters[i / 2].unanswered)
			fail_msg("%s by %s: %u requests unanswered",
				 meters[i / 2].keys, names[i % 2],
				 unanswered_since(first));
		assert_int_equal(after.counters[N_MBUS_COUNTER_RETRIES],
				 before.counters[N_MBUS_COUNTER_RETRIES]);
	}
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, setup, teardown)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(meter_that_is_deaf_after_a_readout_is_waited_for),
		TEST(meter_that_is_deaf_after_its_ack_is_waited_for),
		TEST(deaf_meter_that_stays_selected_damages_no_readout),
		TEST(odd_ack_is_read_with_a_warning),
		TEST(odd_ack_of_two_meters_gives_no_reading),
		TEST(odd_byte_without_a_telegram_is_no_meter),
		TEST(commands_forgive_nothing),
		TEST(meter_that_only_snd_nke_takes_back_is_read_whole),
		TEST(meter_that_answers_only_5b_is_read),
		TEST(lost_answers_skip_no_telegram),
		TEST(lost_answers_to_5b_give_all_telegrams_or_an_error),
		TEST(first_telegram_costs_a_battery_no_second),
		TEST(other_address_is_read_with_a_warning),
		TEST(late_answer_is_not_taken_for_another_address),
		TEST(quirks_combine),
		TEST(poller_pays_once),
		TEST(silent_meter_gets_its_application_reset),
		TEST(silent_meter_gets_no_subcode_that_erases),
		TEST(telegrams_that_follow_one_request_are_all_taken),
		TEST(damaged_telegram_that_comes_unasked_leaves_no_gap),
		TEST(what_a_search_has_learned_reaches_the_next_read),
		TEST(quirks_go_with_a_meter_that_is_replaced),
		TEST(absent_meter_is_waited_for_only_after_a_possible_readout),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
