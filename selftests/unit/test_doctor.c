// SPDX-License-Identifier: MIT
/* Each of doctor's diagnoses of a bus, provoked in virtual time. */

#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>

#include "support/virtual-bus.h"

#include <cmocka.h>

#define TWO_BUT_FOR_A_SIZE                                    \
	"[meter a]\naddress = 1\nid = 10000001\nsize = 153\n" \
	"[meter b]\naddress = 2\nid = 10000002\ndelay_ms = 70\n"
#define TWO_METERS TWO_BUT_FOR_A_SIZE "size = 153\n"

#define ELEVEN \
	"[meter a]\ncount = 11\naddress = 1\ndelay_ms = 35-75\nsize = 153\n"
#define TWO_AT(address)                 \
	"[meter y]\naddress = " address \
	"\nid = 20000001\n[meter z]\naddress = " address "\nid = 30000002\n"

struct example {
	const char *name;
	const char *ini;
	const char *diagnoses; /* all but those that are ok, in order */
	const char *words; /* in a finding or its advice */
	const char *meters[3]; /* that are named */
	uint32_t baud;
	uint32_t window_ms;
	bool wakeup;
	bool gateway;
	bool stalls;
	bool was_late;
};

/* clang-format off */
static const struct example examples[] = {
	{ .name = "sound_bus_has_no_problem", TWO_METERS, "", "No two meters share" },
	{ .name = "empty_bus_is_no_answer", "", "no_answer", "at any baud rate" },
	{ .name = "empty_bus_at_300_bd_is_no_answer", "", "no_answer", "power", .baud = 300 },
	{ .name = "silent_gateway_is_not_tried_at_other_rates", "[meter a]\nbaud = 9600\n",
	  "no_answer", "the gateway is transparent", .gateway = true },
	{ .name = "waking_nobody_leaves_no_time_for_every_rate", "", "no_answer",
	  "Nothing answers.", .wakeup = true },
	{ .name = "sleeping_meter_is_woken", "[meter a]\nsleeps = yes\n", "addresses_in_part",
	  "in time", .wakeup = true },
	{ .name = "longest_window_leaves_time_enough", "", "no_answer", "Nothing answers",
	  .window_ms = 10000 },
	{ .name = "longest_window_at_300_bd_leaves_time_enough", "", "no_answer", "Nothing answers",
	  .baud = 300, .window_ms = 10000 },
	{ .name = "echo_is_harmless", "[bus]\necho = exact\nburst = 8\n" TWO_METERS,
	  "echo", "nothing to do" },
	{ .name = "deep_fifo_is_no_fault", "[bus]\nport = am335x\necho = exact\n" TWO_BUT_FOR_A_SIZE "size = 249\n",
	  "echo addresses_in_part", "nothing to do" },
	{ .name = "dma_is_no_fault", "[bus]\nport = imx-dma\necho = exact\n" TWO_BUT_FOR_A_SIZE "size = 249\n",
	  "echo addresses_in_part", "nothing to do" },
	{ .name = "echo_is_no_answer", "[bus]\necho = exact\n", "echo no_answer", "Nothing answers" },
	{ .name = "distorted_echo_blames_the_converter", "[bus]\necho = distorted\n" TWO_METERS,
	  "distorted_echo", "The converter hears its own sending" },
	{ .name = "wrong_baud_rate_names_the_right_one", "[bus]\nbaud = 9600\n" TWO_METERS,
	  "wrong_baud", "Use --baud 9600" },
	{ .name = "wrong_baud_rate_is_seen_without_selection",
	  "[meter a]\nbaud = 300\nno_selection = yes\n", "wrong_baud", "Use --baud 300" },
	{ .name = "one_meter_at_another_rate_is_noted", TWO_METERS "[meter c]\nbaud = 300\n",
	  "other_baud", "also answer at 300 Bd" },
	/* 400 ms and a quarter */
	{ .name = "late_meter_gets_a_window", TWO_METERS "[meter c]\naddress = 3\ndelay_ms = 400\n",
	  "late addresses_in_part", "--window 500" },
	{ .name = "late_converter_gets_a_window", "[bus]\nconverter_delay_ms = 1930\n" TWO_METERS,
	  "late addresses_in_part", "--window 2500" },
	{ .name = "late_meter_within_the_given_window_is_in_time",
	  "[meter c]\naddress = 3\ndelay_ms = 400\n", "", "in time: within 400 ms",
	  .window_ms = 500 },
	/* 600 ms and a character, and a quarter of that, rounded up */
	{ .name = "earlier_late_answer_is_noted", TWO_METERS, "late_before", "--window 800",
	  .was_late = true },
	{ .name = "new_meters_share_address_0",
	  "[meter a]\ncount = 30\ndelay_ms = 35-75\nsize = 153\naddress = 0\n"
	  "[meter b]\naddress = 0\n", "shared_address", "primary address 0." },
	{ .name = "meters_in_step_share_an_address",
	  TWO_METERS "[meter c]\naddress = 1\nid = 10000006\nsize = 153\n",
	  "shared_address", "primary address 1." },
	{ .name = "high_address_is_shared",
	  "[meter a]\naddress = 200\nsize = 153\n[meter b]\naddress = 200\nsize = 153\n",
	  "shared_address", "primary address 200." },
	{ .name = "sweep_goes_on_where_a_search_would_not_finish", ELEVEN TWO_AT("24"),
	  "shared_address", "primary address 24." },
	{ .name = "address_beyond_the_sweep_gets_no_verdict", ELEVEN TWO_AT("240"),
	  "addresses_in_part", "Not every meter was examined" },
	{ .name = "named_meter_is_examined_first", ELEVEN TWO_AT("240"),
	  "shared_address", "primary address 240.", .meters = { "240" } },
	{ .name = "named_meter_that_is_silent_is_a_problem", TWO_METERS,
	  "meter_fails meter_fails addresses_in_part", "Meter 77777777 cannot be read: no",
	  .meters = { "1", "9", "77777777" } },
	{ .name = "named_meters_that_answer_are_told", TWO_METERS, "", "Each of the named meters",
	  .meters = { "1", "2" } },
	{ .name = "named_meter_gets_its_time_on_a_slow_bus", "[bus]\nbaud = 300\n[meter a]\nid = 12345678\n",
	  "addresses_in_part", "Each of the named meters", .meters = { "12345678" }, .baud = 300 },
	{ .name = "named_meter_with_quirks_is_no_problem",
	  "[meter a]\naddress = 1\ndeaf_after_ack_ms = 420\nack = A5\nno_nke_ack = yes\n", "",
	  "Each of the named meters", .meters = { "1" } },
	{ .name = "address_0_is_no_problem_for_meters_read_by_id", TWO_AT("0"), "", "but 0",
	  .meters = { "20000001", "30000002" } },
	{ .name = "address_0_is_a_problem_for_a_meter_read_by_it", TWO_AT("0"), "shared_address",
	  "primary address 0.", .meters = { "20000001", "0" } },
	{ .name = "meters_that_cannot_be_selected_get_no_verdict_from_a_search",
	  "[meter a]\naddress = 1\nno_selection = yes\n[meter b]\naddress = 250\ncount = 1\n"
	  "no_selection = yes\n", "addresses_in_part", "Not every meter" },
	{ .name = "large_bus_is_examined_in_part",
	  "[meter a]\ncount = 250\naddress = 1\ndelay_ms = 35-75\nsize = 261\n",
	  "addresses_in_part", "mbusctl scan" },
	{ .name = "slow_bus_is_examined_in_part", "[bus]\nbaud = 300\n[meter a]\ncount = 9\n"
	  "address = 1\ndelay_ms = 40-900\nsize = 261\n", "addresses_in_part", "mbusctl scan",
	  .baud = 300 },
	{ .name = "stray_bytes_are_noise", "[bus]\nstray_percent = 100\n" TWO_METERS,
	  "noise", "no meter should answer" },
	{ .name = "stray_byte_before_each_answer_is_noise", "[bus]\nstray_byte = 00\n" TWO_METERS,
	  "noise", "stray bytes came with" },
	{ .name = "damaged_telegrams_are_noise_not_a_shared_address",
	  TWO_METERS "fault = checksum\n", "damage addresses_in_part", "wrong checksum" },
	{ .name = "pause_in_a_telegram_gets_a_latency", TWO_METERS "pause_after = 40\npause_ms = 400\n",
	  "damage addresses_in_part", "--latency" },
	{ .name = "babble_is_never_quiet", "[bus]\nbabble = yes\n", "never_quiet", "short circuit" },
	{ .name = "babble_at_300_bd_is_never_quiet", "[bus]\nbabble = yes\n", "never_quiet",
	  "short circuit", .baud = 300 },
	{ .name = "port_that_takes_no_bytes_is_stalled", TWO_METERS, "stalled", "does not send",
	  .stalls = true },
};

/* clang-format on */

struct told {
	char diagnoses[128];
	char words[4096];
};

static void tell(const struct meterbus_finding *finding, void *context)
{
	struct told *told = context;
	size_t len = strlen(told->diagnoses);

	if (finding->severity != METERBUS_SEVERITY_OK) {
		assert_true(finding->advice[0]);
		snprintf(told->diagnoses + len, sizeof(told->diagnoses) - len,
			 "%s%s", len ? " " : "", finding->name);
	}
	len = strlen(told->words);
	snprintf(told->words + len, sizeof(told->words) - len, "%s %s\n",
		 finding->text, finding->advice);
}

static int take_nothing(struct port *port, const uint8_t *data, size_t len)
{
	(void)port, (void)data, (void)len;
	return 0;
}

static void answer_late_once(struct virtual_bus *bus)
{
	struct n_mbus_request request;
	struct n_mbus_result result;

	meterbus_request_init(&request, METERBUS_C_SND_NKE, 1, NULL, 0);
	request.settings.mask = N_MBUS_SET_ATTEMPTS;
	request.settings.attempts = 1;
	sim_bus_set(bus->sim, "meter a", "delay_ms", "600");
	assert_int_equal(meterbus_exchange(bus->bus, &request, &result), 0);
	assert_int_equal(bus_pause(bus->bus, 1000), 0);
	sim_bus_set(bus->sim, "meter a", "delay_ms", "50");
}

static void check_on(const struct example *example, bool no_flags)
{
	struct virtual_bus *bus = virtual_bus_open(example->ini);
	struct n_mbus_settings settings = {
		.mask = (example->baud ? N_MBUS_SET_BAUD : 0) |
			(example->window_ms ? N_MBUS_SET_WINDOW : 0) |
			(example->wakeup ? N_MBUS_SET_WAKEUP : 0),
		.wakeup_us = example->wakeup ? 2200000 : 0,
		.baud = example->baud,
		.window_us = 1000 * example->window_ms,
	};
	struct told told = { 0 };
	struct meterbus_expected meters[ARRAY_SIZE(example->meters)] = { 0 };
	struct meterbus_diagnose_options options = { tell, &told,
						     .meters = meters };
	struct port_ops ops = *bus->port.ops;
	uint64_t start_ns = bus->now_ns;

	bus->no_flags = no_flags;
	bus->port.ops = &ops;
	if (example->stalls)
		ops.write = take_nothing;
	if (example->gateway)
		bus->bus->transport = METERBUS_TRANSPORT_TCP;
	assert_int_equal(meterbus_set_settings(bus->bus, &settings), 0);
	if (example->was_late)
		answer_late_once(bus);

	for (size_t i = 0; i < ARRAY_SIZE(meters) && example->meters[i]; i++) {
		meters[i].name = example->meters[i];
		meterbus_address_parse(meters[i].name, &meters[i].address);
		options.meter_count++;
	}
	assert_int_equal(meterbus_diagnose(bus->bus, &options), 0);
	if (strcmp(told.diagnoses, example->diagnoses) != 0 ||
	    !strstr(told.words, example->words))
		fail_msg("%s: %s", told.diagnoses, told.words);
	assert_in_range((bus->now_ns - start_ns) / NS_PER_MS, 1, 29999);
	assert_int_equal(sim_bus_counters(bus->sim)->snd_ud, 0);
	virtual_bus_close(bus);
}

static void check(void **state)
{
	check_on(*state, false);
	check_on(*state, true);
}

static void stopped_examination_gives_no_verdict(void **state)
{
	(void)state;
	for (unsigned int ms = 500; ms < 15000; ms += 900) {
		struct virtual_bus *bus = virtual_bus_open(TWO_METERS);
		struct told told = { 0 };
		const struct meterbus_diagnose_options options = {
			tell, .context = &told
		};

		bus->interrupt_ns = bus->now_ns + ms * NS_PER_MS;
		assert_int_equal(meterbus_diagnose(bus->bus, &options), -EINTR);
		assert_null(strstr(told.words, "No two meters"));
		virtual_bus_close(bus);
	}
}

int main(void)
{
	struct CMUnitTest tests[ARRAY_SIZE(examples) + 1] = {
		[ARRAY_SIZE(examples)] =
			cmocka_unit_test(stopped_examination_gives_no_verdict),
	};

	for (size_t i = 0; i < ARRAY_SIZE(examples); i++)
		tests[i] = (struct CMUnitTest){
			.name = examples[i].name,
			.test_func = check,
			.initial_state = (void *)&examples[i],
		};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
