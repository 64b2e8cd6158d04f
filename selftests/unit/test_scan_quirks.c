// SPDX-License-Identifier: MIT
/* The search among meters that bend the standard, in virtual time. */

#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>

#include "support/scan-rig.h"

#include <cmocka.h>

static struct virtual_bus *bus;
static struct scan_run run;

static int tear_down(void **state)
{
	(void)state;
	virtual_bus_close(bus);
	bus = NULL;
	run = (struct scan_run){ 0 };
	return 0;
}

static void PRINTF_LIKE(1, 2) open_bus(const char *format, ...)
{
	char ini[1024];
	va_list args;

	va_start(args, format);
	vsnprintf(ini, sizeof(ini), format, args);
	va_end(args);
	if (bus)
		virtual_bus_close(bus);
	bus = virtual_bus_open(ini);
}

static void scan(bool primary)
{
	scan_run(&run, bus,
		 (struct meterbus_scan_options){ .primary = primary });
}

static void assert_exact(const char *keys)
{
	char text[256];

	if (scan_mismatch(&run, text, sizeof(text)))
		fail_msg("%s%s", keys, text);
}

/*
 * Alone, three alike, and one or two beside an ordinary meter; in step, close
 * together or far apart; by both kinds of scan, and again at once.
 */
static void assert_found(const char *keys, unsigned int seconds)
{
	static const char *const ids[][2] = { { "12345679", "12345680" },
					      { "12345688", "87654678" } };
	static const unsigned int sets[] = { 1, 7, 3, 4 };
	static const int steps_ms[] = { 0, 2, 30 };

	for (unsigned int i = 0; i < 4 * 3 * 2 * 2; i++) {
		unsigned int set = sets[i % 4];
		int step_ms = steps_ms[i / 4 % 3];
		bool primary = i / 24;

		open_bus(
			"[meter a]\nid = 12345678\naddress = 1\ndelay_ms = 50\n%s"
			"[meter b]\nid = %s\naddress = 2\ndelay_ms = %d\n%s"
			"[meter c]\nid = %s\naddress = 7\ndelay_ms = %d\n%s",
			set & 1 ? keys : "", ids[i / 12 % 2][0], 50 + step_ms,
			set & 2 ? keys : "", ids[i / 12 % 2][1], 50 - step_ms,
			set & 4 ? keys : "");
		if (set == 1)
			open_bus("[meter a]\nid = 12345678\naddress = 1\n%s",
				 keys);
		bus->no_flags = i % 5 < 2;
		for (int meter = 0; meter < 3; meter++)
			run.says_zero[meter] = !primary && set >> meter & 1 &&
					       strstr(keys, "reply_address");
		for (int again = 0; again < 2; again++) {
			scan(primary);
			assert_exact(keys);
			assert_int_equal(run.progress.noise, 0);
			assert_in_range(run.took_ms, 0,
					1000 * (seconds + (primary ? 35 : 0)));
		}
	}
}

static void meters_that_are_deaf_after_a_readout_are_found(void **state)
{
	char keys[64];

	(void)state;
	for (int ms = 300; ms <= 2000; ms += 340) {
		snprintf(keys, sizeof(keys), "deaf_after_readout_ms = %d\n",
			 ms);
		assert_found(keys, 60);
	}
}

static void meters_that_are_deaf_after_their_ack_are_found(void **state)
{
	char keys[64];

	(void)state;
	for (int ms = 20; ms <= 500; ms += 120) {
		snprintf(keys, sizeof(keys), "deaf_after_ack_ms = %d\n", ms);
		assert_found(keys, 60);
	}
}

static void meters_with_an_odd_ack_are_found_and_marked(void **state)
{
	(void)state;
	assert_found("ack = A5\n", 60);
	assert_found("ack = FE\n", 60);
	assert_found("ack = 00\n", 60);
	assert_false(run.finds[0].odd_ack);
	assert_true(run.finds[2].odd_ack);
}

static void meters_that_answer_only_5b_are_found(void **state)
{
	(void)state;
	assert_found("only_request = 5B\n", 60);
}

static void meters_that_only_snd_nke_takes_back_are_found(void **state)
{
	(void)state;
	assert_found("telegrams = 3\nkeeps_place = yes\nstays_at_end = yes\n",
		     60);
	/* Their last telegram does not say who they are. */
	assert_found(
		"maker_telegram = 01\nstart_telegram = 2\nkeeps_place = yes\nstays_at_end = yes\n",
		90);
}

static void meters_with_another_address_are_found_and_marked(void **state)
{
	(void)state;
	assert_found("reply_address = 00\n", 60);
	assert_false(run.finds[0].other_address);
	assert_true(run.finds[2].other_address);
}

/* It acknowledges in step with another, and ignores the REQ_UD2 that follows. */
static void
meter_deaf_after_its_ack_does_not_share_an_address_unseen(void **state)
{
	static const char *const keys[] = { "deaf_after_ack_ms = 400",
					    "only_request = 5B" };

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
		open_bus("[meter a]\n[meter b]\nid = 87654321\n%s\n", keys[i]);
		scan(true);
		assert_int_equal(run.count, 1);
		assert_int_equal(run.finds[0].kind, METERBUS_FOUND_SEVERAL);
	}
}

static void longer_deafness_is_learned(void **state)
{
	(void)state;
	for (int count = 1; count <= 3; count++) {
		open_bus(
			"[meter a]\ncount = %d\ndeaf_after_readout_ms = 6000\n%s",
			count, count == 3 ? "[meter b]\nid = 12345678\n" : "");
		scan(false);
		assert_exact("");
	}
}

static void meter_that_falls_silent_is_named_and_the_rest_listed(void **state)
{
	(void)state;
	open_bus(
		"[meter a]\nid = 12345670\ndelay_ms = 30\ndeaf_after_readout_ms = 600000\n"
		"[meter b]\nid = 12345675\n");
	scan(false);
	assert_int_equal(run.err, -ETIME);
	assert_non_null(strstr(meterbus_error(bus->bus), "12345670"));
	assert_int_equal(run.count, 1);
	assert_int_equal(run.finds[0].secondary[0], 0x75);
	assert_in_range(run.took_ms, 0, 40000);
}

static void search_that_gives_up_has_listed_the_good_meters(void **state)
{
	(void)state;
	open_bus(
		"[meter bad]\ncount = 9\nid = 10000000\ndelay_ms = 20-40\nfault = checksum\n"
		"[meter good]\nid = 12345679\n");
	scan(false);
	assert_int_equal(run.err, -EBADMSG);
	assert_int_equal(run.count, 1);
	assert_int_equal(run.finds[0].secondary[0], 0x79);
}

#define TEST(name) cmocka_unit_test_teardown(name, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(meters_that_are_deaf_after_a_readout_are_found),
		TEST(meters_that_are_deaf_after_their_ack_are_found),
		TEST(meters_with_an_odd_ack_are_found_and_marked),
		TEST(meters_that_answer_only_5b_are_found),
		TEST(meters_that_only_snd_nke_takes_back_are_found),
		TEST(meters_with_another_address_are_found_and_marked),
		TEST(meter_deaf_after_its_ack_does_not_share_an_address_unseen),
		TEST(longer_deafness_is_learned),
		TEST(meter_that_falls_silent_is_named_and_the_rest_listed),
		TEST(search_that_gives_up_has_listed_the_good_meters),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
