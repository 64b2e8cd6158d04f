// SPDX-License-Identifier: MIT
/* The search, one hard case at a time, in virtual time. */

#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>

#include "support/scan-rig.h"

#include <cmocka.h>

#define THREE                                                    \
	"[meter a]\nid = 12345671\naddress = 1\ndelay_ms = 35\n" \
	"[meter b]\nid = 12345681\naddress = 2\ndelay_ms = 60\n" \
	"[meter c]\nid = 87654325\naddress = 3\ndelay_ms = 75\n"
#define TWO(a, b) "[meter a]\n" a "[meter b]\n" b
#define PRIMARY .options.primary = true
#define THOROUGH .options.thorough = true

struct example {
	const char *name;
	const char *ini;
	struct meterbus_scan_options options;
};

/* clang-format off */
/* On each of these buses, the scan has to find exactly the meters that are there. */
static const struct example examples[] = {
	{ .name = "empty_bus_has_no_meters", "" },
	{ .name = "hex_digit_is_found_beside_decimal_ones",
	  THREE "[meter d]\nid = 1234567E\n[meter e]\nid = 123456A1\n" },
	{ .name = "digit_f_is_found_by_another_digit",
	  TWO("id = 1234567F\n", "id = 12345681\ndelay_ms = 70\n") },
	{ .name = "equal_ids_differ_in_medium",
	  TWO("id = 12345678\nmedium = 2\n", "id = 12345678\nmedium = 7\n") },
	{ .name = "equal_ids_differ_in_a_reserved_medium",
	  TWO("id = 12345678\nmedium = 2\n", "id = 12345678\nmedium = 0x90\n") },
	{ .name = "equal_ids_differ_in_version",
	  TWO("id = 12345678\nversion = 1\n", "id = 12345678\nversion = 0xFE\n") },
	{ .name = "equal_ids_differ_in_manufacturer",
	  TWO("id = 12345678\nmanufacturer = EMU\n", "id = 12345678\nmanufacturer = KAM\n") },
	{ .name = "unknown_manufacturers_are_told_apart_by_primary_address",
	  TWO("id = 12345678\nmanufacturer = QQQ\naddress = 7\n",
	      "id = 12345678\nmanufacturer = XYZ\naddress = 9\n") },
	{ .name = "thorough_tries_every_manufacturer",
	  TWO("id = 12345678\nmanufacturer = AQQ\n", "id = 12345678\nmanufacturer = BYZ\n"),
	  THOROUGH },
	{ .name = "equal_secondary_addresses_are_told_apart_by_primary_address",
	  TWO("id = 12345678\naddress = 7\n", "id = 12345678\naddress = 250\n") },
	{ .name = "meter_that_ignores_its_full_address_is_listed_once",
	  THREE "ignores_full_address = yes\n" },
	{ .name = "meter_that_drops_its_selection", THREE "drops_selection = yes\n" },
	{ .name = "meter_that_keeps_its_fcb", THREE "keeps_fcb = yes\n" },
	{ .name = "meter_that_allows_one_readout",
	  "[meter a]\nmax_readouts = 1\n" },
	{ .name = "meter_that_needs_an_application_reset", THREE "needs_reset = yes\n" },
	{ .name = "meter_in_the_middle_of_its_sequence",
	  THREE "telegrams = 3\nstart_telegram = 2\nrewinds_on_reset = yes\n" },
	{ .name = "meter_that_announces_more_for_ever", THREE "endless = new\n" },
	{ .name = "meter_that_needs_snd_nke", THREE "needs_nke = yes\n", PRIMARY },
	{ .name = "meter_with_several_telegrams", THREE "telegrams = 3\n" },
	{ .name = "meter_later_than_the_standard", THREE "[meter d]\ndelay_ms = 1900\n" },
	{ .name = "meter_later_than_the_first_probe_listens", "[meter d]\ndelay_ms = 3000\n" },
	{ .name = "converter_that_takes_2_s", "[bus]\nconverter_delay_ms = 2000\n" THREE },
	{ .name = "echo_in_bursts", "[bus]\necho = exact\nburst = 16\n" THREE },
	{ .name = "stray_byte_before_every_answer", "[bus]\nstray_byte = 00\n" THREE },
	{ .name = "one_telegram_is_damaged", THREE "fault = checksum\nfault_first = 4\n" },
	{ .name = "every_other_telegram_is_damaged", THREE "fault = checksum\nfault_every = 2\n" },
	{ .name = "stray_bytes_now_and_then", "[bus]\nstray_percent = 10\n" THREE },
	{ .name = "thorough_finds_a_meter_that_loses_every_third_answer",
	  THREE "fault = drop\nfault_every = 3\n", THOROUGH },
	{ .name = "crowd_holds_the_line_at_space",
	  "[meter a]\ncount = 250\ndelay_ms = 35-75\njitter = 15\nsize = 153\n" },
	{ .name = "batch_answers_in_step", "[meter a]\ncount = 120\n" },
	{ .name = "all_bauds_finds_meters_at_each_rate",
	  THREE "[meter d]\nbaud = 300\n[meter e]\nbaud = 9600\n[meter f]\nbaud = 38400\n",
	  .options.all_bauds = true },
	{ .name = "primary_scan_covers_0_to_250",
	  THREE "[meter d]\naddress = 0\n[meter e]\naddress = 250\n", PRIMARY },
	{ .name = "primary_scan_finds_a_meter_without_selection",
	  THREE "no_selection = yes\n", PRIMARY },
	{ .name = "primary_scan_waits_for_a_late_meter",
	  THREE "[meter d]\naddress = 9\ndelay_ms = 700\n", PRIMARY },
	{ .name = "thorough_primary_scan_finds_a_meter_that_ignores_snd_nke",
	  THREE "no_nke_ack = yes\n", PRIMARY, THOROUGH },
};

/* clang-format on */

static struct virtual_bus *bus;
static struct scan_run run;

static int tear_down(void **state)
{
	(void)state;
	if (bus)
		virtual_bus_close(bus);
	bus = NULL;
	run.before_probe = NULL;
	return 0;
}

static void open_bus(const char *ini)
{
	if (bus)
		virtual_bus_close(bus);
	bus = virtual_bus_open(ini);
}

static void assert_exact(void)
{
	char text[256];

	if (scan_mismatch(&run, text, sizeof(text)))
		fail_msg("%s", text);
}

static void scan(void)
{
	scan_run(&run, bus, (struct meterbus_scan_options){ 0 });
}

static void scan_primary(void)
{
	scan_run(&run, bus, (struct meterbus_scan_options){ .primary = true });
}

static void finds_exactly_the_meters(void **state)
{
	const struct example *example = *state;

	for (int no_flags = 0; no_flags < 2; no_flags++) {
		open_bus(example->ini);
		bus->no_flags = no_flags;
		scan_run(&run, bus, example->options);
		assert_exact();
	}
}

static void add_pair(const struct sim_meter_spec pair[2], unsigned int access)
{
	char text[8];

	snprintf(text, sizeof(text), "%u", access);
	open_bus("");
	bus->no_flags = true;
	for (int i = 0; i < 2; i++)
		sim_meter_set(sim_bus_add(bus->sim, &pair[i]), "access_number",
			      text);
}

static bool overlap_passes_the_checksum(void)
{
	struct n_mbus_request request;
	struct n_mbus_result result;

	meterbus_request_init(&request, 0x7b, 0, NULL, 0);
	request.settings.mask = N_MBUS_SET_ATTEMPTS;
	request.settings.attempts = 1;
	assert_int_equal(meterbus_exchange(bus->bus, &request, &result), 0);
	return result.outcome == N_MBUS_OUTCOME_TELEGRAM;
}

/* The access number takes the checksum through every value. */
static void overlapping_telegrams_hide_nobody_and_invent_nobody(void **state)
{
	static const struct sim_meter_spec pairs[][2] = {
		/* The AND is nobody's address. */
		{ { .id = 0x14491001 }, { .id = 0x14491008 } },
		{ { .id = 1, .medium = 2 }, { .id = 1, .medium = 4 } },
		/* The AND is the first meter's telegram. */
		{ { .id = 0x10000001 }, { .id = 0x30000001 } },
		{ { .id = 1, .version = 1 }, { .id = 1, .version = 3 } },
	};

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(pairs); i++) {
		unsigned int passed = 0;

		for (unsigned int access = 0; access < 256; access++) {
			add_pair(pairs[i], access);
			if (!overlap_passes_the_checksum())
				continue;
			passed++;
			add_pair(pairs[i], access);
			scan();
			assert_exact();

			add_pair(pairs[i], access);
			scan_primary();
			assert_int_equal(run.count, 1);
			assert_int_equal(run.finds[0].kind,
					 METERBUS_FOUND_SEVERAL);
		}
		assert_true(passed > 0);
	}
}

static void shared_primary_address_is_marked(void **state)
{
	(void)state;
	open_bus(THREE "[meter d]\naddress = 2\ndelay_ms = 90\n");
	scan_primary();
	assert_int_equal(run.count, 3);
	assert_int_equal(run.finds[1].primary, 2);
	assert_int_equal(run.finds[1].kind, METERBUS_FOUND_SEVERAL);
	assert_int_equal(run.finds[2].kind, METERBUS_FOUND_METER);
}

static void meters_alike_in_everything_are_reported_as_several(void **state)
{
	(void)state;
	open_bus(TWO("id = 12345678\n", "id = 12345678\ndelay_ms = 70\n"));
	scan();
	assert_int_equal(run.err, 0);
	assert_int_equal(run.count, 1);
	assert_int_equal(run.finds[0].kind, METERBUS_FOUND_SEVERAL);
	assert_memory_equal(run.finds[0].secondary, "\x78\x56\x34\x12", 4);
}

static void meter_that_sends_only_errors_is_found_by_its_id(void **state)
{
	(void)state;
	open_bus("[meter a]\nid = 1234567B\naddress = 4\nerror = 08\n");
	scan();
	assert_int_equal(run.count, 1);
	assert_int_equal(run.finds[0].kind, METERBUS_FOUND_NAMELESS);
	assert_int_equal(run.finds[0].primary, 4);
	assert_memory_equal(run.finds[0].secondary,
			    "\x7b\x56\x34\x12\xff\xff\xff\xff", 8);
}

static void delay_is_measured_and_lateness_marked(void **state)
{
	(void)state;
	open_bus(TWO("id = 10000001\ndelay_ms = 187\n",
		     "id = 10000002\ndelay_ms = 189\n"));
	scan();
	assert_in_range(run.finds[0].delay_us, 186500, 187500);
	assert_false(run.finds[0].late);
	assert_in_range(run.finds[1].delay_us, 188500, 189500);
	assert_true(run.finds[1].late);
}

static void mask_narrows_the_search(void **state)
{
	static const uint8_t mask[8] = { 0xff, 0xff, 0x34, 0x12,
					 0xff, 0xff, 0xff, 0xff };

	(void)state;
	open_bus(THREE);
	scan_run(&run, bus, (struct meterbus_scan_options){ .mask = mask });
	assert_int_equal(run.count, 2);
	assert_int_equal(sim_meter_state(sim_bus_meter(bus->sim, "c")).requests,
			 0);
}

static void empty_rate_costs_two_probes(void **state)
{
	(void)state;
	for (int primary = 0; primary < 2; primary++) {
		open_bus("");
		scan_run(&run, bus,
			 (struct meterbus_scan_options){ .all_bauds = true,
							 .primary = primary });
		assert_int_equal(sim_bus_counters(bus->sim)->frames, 8 * 2);
	}
}

static void meter_that_follows_any_rate_is_listed_once(void **state)
{
	(void)state;
	open_bus("[meter a]\nbaud = auto\n");
	scan_run(&run, bus,
		 (struct meterbus_scan_options){ .all_bauds = true });
	assert_int_equal(run.count, 1);
	assert_int_equal(run.finds[0].baud, 2400);
}

static void garbled_acknowledgement_costs_no_readout(void **state)
{
	(void)state;
	open_bus("[meter a]\ncount = 10\ndelay_ms = 20-180\n");
	scan();
	assert_exact();
	for (uint64_t i = 0; sim_bus_frame(bus->sim, i); i++)
		if (sim_bus_frame(bus->sim, i)->data[1] == 0x7b)
			assert_int_equal(sim_bus_frame(bus->sim, i)->answers,
					 1);
}

/* Splitting by each of the five common digits would take 50 more. */
static void common_digits_are_not_split_by(void **state)
{
	struct sim_meter_spec spec = { 0 };
	uint64_t selections[2];

	(void)state;
	for (int last = 0; last < 2; last++) {
		open_bus("");
		for (uint32_t i = 0; i < 100; i++) {
			spec.id = scan_bcd(last ? i * 1000 + 55500000 :
						  55500000 + i);
			spec.delay_us = 20000 + i * 1500;
			sim_bus_add(bus->sim, &spec);
		}
		scan();
		assert_exact();
		selections[last] = sim_bus_counters(bus->sim)->selections;
	}
	/*
	 * 11 splits by 10 digits, a confirmation each, and 4 for the whole bus;
	 * then A to E in 3 places, and 1 to 9 as a twin's third digit, which
	 * is asked of each of the first 3 meters and once for all the others.
	 */
	assert_in_range(selections[0], 214, 214 + 15 + 4 * 9);
	/* Each of the three zeros is tried, before it is known to be common. */
	assert_in_range(selections[1], 214, 214 + 15 + 3 * 20 + 20);
}

static unsigned int late_probe, late_ms;

static bool hold_up_once(struct virtual_bus *on, struct scan_run *so_far)
{
	bool now = so_far->progress.probes == late_probe;

	for (size_t i = 0; i < sim_bus_meter_count(on->sim); i++) {
		char text[32];

		snprintf(text, sizeof(text), "%zu",
			 35 + 20 * i + (now ? late_ms : 0));
		sim_meter_set(sim_bus_meter_at(on->sim, i), "delay_ms", text);
	}
	return true;
}

/*
 * The answers to one probe come while the next request is sent, or pass for the
 * answer to that or a later one.
 */
static void hold_up_each_probe(const char *ini, bool primary,
			       unsigned int max_ms)
{
	struct meterbus_scan_options options = { .primary = primary };
	unsigned int went_back = 0;

	run.before_probe = hold_up_once;
	for (late_ms = 60; late_ms < max_ms; late_ms += 140) {
		late_probe = 0;
		do {
			open_bus(ini);
			scan_run(&run, bus, options);
			assert_exact();
			went_back += run.progress.late > 0;
			/* Nobody has the addresses in between. */
			if (++late_probe == 30 && primary)
				late_probe = 250;
		} while (late_probe <= run.progress.probes);
	}
	assert_true(went_back > 0);
}

static void late_answer_makes_the_search_go_back(void **state)
{
	(void)state;
	hold_up_each_probe("[meter a]\n", false, 900);
	hold_up_each_probe(THREE, false, 900);
	hold_up_each_probe(THREE "[meter d]\nid = 12345679\n", false, 900);
	hold_up_each_probe(THREE "[meter d]\nid = 1234567E\n", false, 900);
}

static void late_answer_makes_the_primary_scan_go_back(void **state)
{
	(void)state;
	hold_up_each_probe(TWO("address = 1\n", "address = 250\n"), true, 900);
	/* Later, an E5 can vanish in the zeros of the next meter's telegram. */
	hold_up_each_probe(THREE, true, 210);
}

static void lost_answer_of_the_whole_bus_is_not_an_empty_bus(void **state)
{
	(void)state;
	open_bus("[meter a]\nfault = drop\nfault_skip = 1\nfault_first = 1\n");
	scan();
	assert_exact();
}

static void stray_byte_before_an_answer_is_reported(void **state)
{
	(void)state;
	open_bus(THREE);
	scan();
	assert_int_equal(run.progress.noise, 0);
	open_bus("[bus]\nstray_byte = FF\n" THREE);
	scan();
	assert_exact();
	assert_true(run.progress.noise >= 3);
}

static void given_window_is_kept_for_every_probe(void **state)
{
	struct n_mbus_settings settings = { .mask = N_MBUS_SET_WINDOW,
					    .window_us = 500000 };
	unsigned int silent = 0;

	(void)state;
	open_bus(THREE);
	meterbus_set_settings(bus->bus, &settings);
	scan();
	assert_exact();
	for (uint64_t i = 0; sim_bus_frame(bus->sim, i + 1); i++) {
		const struct sim_frame *frame = sim_bus_frame(bus->sim, i);
		uint64_t next_ns = sim_bus_frame(bus->sim, i + 1)->start_ns;

		if (frame->answers)
			continue;
		silent++;
		/* The link adds 30 ms and nine characters. */
		assert_in_range((next_ns - frame->end_ns) / NS_PER_MS, 570,
				572);
	}
	assert_true(silent > 0);
}

static void noise_ends_in_a_diagnosis(void **state)
{
	static const struct {
		const char *ini;
		int err;
		unsigned int seconds;
	} lines[] = {
		{ "[bus]\necho = distorted\n" THREE, -EBADMSG, 10 },
		{ "[bus]\nstray_percent = 100\n" THREE, -EBADMSG, 10 },
		{ "[bus]\nbabble = yes\n" THREE, -EBUSY, 10 },
		{ "[bus]\nflip_percent = 30\n" THREE, -EBADMSG, 900 },
	};

	(void)state;
	/* At a primary address, the last of them looks like several meters. */
	for (size_t i = 0; i < 2 * ARRAY_SIZE(lines) - 1; i++) {
		open_bus(lines[i / 2].ini);
		scan_run(&run, bus,
			 (struct meterbus_scan_options){ .primary = i % 2 });
		assert_int_equal(run.err, lines[i / 2].err);
		assert_int_equal(run.count, 0);
		assert_in_range(run.took_ms, 0, 1000 * lines[i / 2].seconds);
	}
}

static bool stop_after_one(struct virtual_bus *on, struct scan_run *so_far)
{
	(void)on;
	return !so_far->count;
}

static void stopped_scan_has_told_its_finds_and_lets_go(void **state)
{
	(void)state;
	open_bus(THREE);
	run.before_probe = stop_after_one;
	scan();
	assert_int_equal(run.err, -EINTR);
	assert_int_equal(run.count, 1);
	assert_int_equal(bus->bus->holds, 0);
}

static void no_meter_stays_selected(void **state)
{
	(void)state;
	open_bus("[meter a]\n");
	scan();
	assert_false(sim_meter_state(sim_bus_meter(bus->sim, "a")).selected);
}

#define TEST(name) cmocka_unit_test_teardown(name, tear_down)

int main(void)
{
	static const struct CMUnitTest others[] = {
		TEST(overlapping_telegrams_hide_nobody_and_invent_nobody),
		TEST(shared_primary_address_is_marked),
		TEST(meters_alike_in_everything_are_reported_as_several),
		TEST(meter_that_sends_only_errors_is_found_by_its_id),
		TEST(delay_is_measured_and_lateness_marked),
		TEST(mask_narrows_the_search),
		TEST(empty_rate_costs_two_probes),
		TEST(meter_that_follows_any_rate_is_listed_once),
		TEST(garbled_acknowledgement_costs_no_readout),
		TEST(common_digits_are_not_split_by),
		TEST(late_answer_makes_the_search_go_back),
		TEST(late_answer_makes_the_primary_scan_go_back),
		TEST(lost_answer_of_the_whole_bus_is_not_an_empty_bus),
		TEST(stray_byte_before_an_answer_is_reported),
		TEST(given_window_is_kept_for_every_probe),
		TEST(noise_ends_in_a_diagnosis),
		TEST(stopped_scan_has_told_its_finds_and_lets_go),
		TEST(no_meter_stays_selected),
	};
	struct CMUnitTest tests[ARRAY_SIZE(examples) + ARRAY_SIZE(others)];

	for (size_t i = 0; i < ARRAY_SIZE(examples); i++)
		tests[i] = (struct CMUnitTest){
			.name = examples[i].name,
			.test_func = finds_exactly_the_meters,
			.teardown_func = tear_down,
			.initial_state = (void *)&examples[i],
		};
	memcpy(tests + ARRAY_SIZE(examples), others, sizeof(others));
	return cmocka_run_group_tests(tests, NULL, NULL);
}
