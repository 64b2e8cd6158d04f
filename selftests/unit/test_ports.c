// SPDX-License-Identifier: MIT
/* Reading and scanning behind ports that hold bytes back, in virtual time. */

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#include <cmocka.h>

#include "support/scan-rig.h"

#define EACH_PORT() for (const struct kind *port = kinds; port->name; port++)
#define EACH_RATE() for (unsigned int baud = 300; baud <= 38400; baud *= 2)

static const struct kind {
	const char *name;
	int burst; /* 0 for whole frames */
} kinds[] = {
	{ "ideal", 1 },	    { "16550", 8 },   { "16750", 32 },
	{ "am335x", 48 },   { "imx-dma", 0 }, { "stm32-dma", 0 },
	{ "atmel-dma", 0 }, { NULL, 0 },
};

/* Meters 1 to 4. The last answers as late as the standard allows. */
static struct virtual_bus *open_bus(const char *port, unsigned int baud,
				    const char *more)
{
	static const unsigned int sizes[] = { 40, 153, 249, 261 };
	const struct n_mbus_settings rate = { N_MBUS_SET_BAUD, .baud = baud };
	struct virtual_bus *v;
	char ini[256];

	snprintf(ini, sizeof(ini), "[bus]\nport = %s\nbaud = %u\n%s", port,
		 baud, more);
	v = virtual_bus_open(ini);
	for (unsigned int i = 0; i < 4; i++) {
		struct sim_meter_spec spec = {
			.id = 0x12345670 + 0x01000003 * i,
			.address = i + 1,
			.size = sizes[i],
			.delay_us = i == 3 ? 329000000 / baud + 50000 :
					     11000000 / baud + 15000 * i + 1,
		};

		assert_non_null(sim_bus_add(v->sim, &spec));
	}
	assert_int_equal(meterbus_set_settings(v->bus, &rate), 0);
	return v;
}

static int try_read(struct virtual_bus *v, const char *meter, bool keep_link)
{
	const struct meterbus_read_options options = { .keep_link = keep_link };
	struct meterbus_readout *readout = meterbus_readout_new();
	struct meterbus_address address;
	int err;

	assert_int_equal(meterbus_address_parse(meter, &address), 0);
	err = meterbus_read(v->bus, &address, &options, readout);
	meterbus_readout_free(readout);
	return err;
}

static uint64_t counted(struct virtual_bus *v, enum n_mbus_counter counter)
{
	struct meterbus_status status;

	assert_int_equal(meterbus_get_status(v->bus, &status), 0);
	return status.counters[counter];
}

static void close_faultless(struct virtual_bus *v, const char *port,
			    unsigned int baud)
{
	if (counted(v, N_MBUS_COUNTER_SILENCE) ||
	    counted(v, N_MBUS_COUNTER_GARBLED))
		fail_msg("%s at %u Bd needed a retry", port, baud);
	virtual_bus_close(v);
}

static void first_read_needs_no_setting_and_no_retry(void **state)
{
	static const char *const meters[] = { "1", "2", "3", "4", "15345679" };

	(void)state;
	EACH_PORT() {
		EACH_RATE() {
			for (size_t i = 0; i < 2 * ARRAY_SIZE(meters); i++) {
				struct virtual_bus *v =
					open_bus(port->name, baud,
						 i % 2 ? "echo = exact\n" : "");

				assert_int_equal(
					try_read(v, meters[i / 2], false), 0);
				close_faultless(v, port->name, baud);
			}
		}
	}
}

static void polling_without_a_reset_needs_no_retry(void **state)
{
	(void)state;
	EACH_PORT() {
		EACH_RATE() {
			struct virtual_bus *v = open_bus(port->name, baud, "");

			for (int i = 0; i < 12; i++)
				assert_int_equal(
					try_read(v, (char[]){ '1' + i % 4, 0 },
						 true),
					0);
			assert_int_equal(sim_bus_counters(v->sim)->snd_nke, 4);
			close_faultless(v, port->name, baud);
		}
	}
}

static void scan_finds_every_meter(void **state)
{
	static struct scan_run run;
	char text[256];

	(void)state;
	EACH_PORT() {
		EACH_RATE() {
			for (int primary = 0; primary < 2; primary++) {
				struct virtual_bus *v = open_bus(port->name,
								 baud, "");

				scan_run(&run, v,
					 (struct meterbus_scan_options){
						 .primary = primary });
				if (scan_mismatch(&run, text, sizeof(text)))
					fail_msg("%s at %u Bd: %s", port->name,
						 baud, text);
				virtual_bus_close(v);
			}
		}
	}
}

static void burst_size_is_learned(void **state)
{
	(void)state;
	EACH_PORT() {
		EACH_RATE() {
			struct virtual_bus *v = open_bus(port->name, baud, "");
			bool fifo;

			assert_int_equal(meterbus_get_burst(v->bus, &fifo), 0);
			assert_int_equal(try_read(v, "3", false), 0);
			assert_int_equal(meterbus_get_burst(v->bus, &fifo),
					 port->burst ? port->burst : 249);
			assert_int_equal(fifo, port->burst != 0);
			virtual_bus_close(v);
		}
	}
}

/* Three SND_NKE and one REQ_UD2, each with its window and the allowance. */
static void absent_meter_takes_no_longer_on_a_prompt_port(void **state)
{
	const uint64_t bits = 4 * (55 + 341) + (3 * 8 + 16) * 11;

	(void)state;
	EACH_RATE() {
		uint64_t due_ns = bits * NS_PER_S / baud + 4 * 80 * NS_PER_MS;
		struct virtual_bus *v = open_bus("16550", baud, "");

		/* A new handle waits once, for a meter that was just read. */
		assert_int_equal(try_read(v, "8", false), -ETIMEDOUT);
		v->now_ns += NS_PER_S;
		/* Before and after the port has shown what it is. */
		for (int round = 0; round < 2; round++) {
			uint64_t start_ns = v->now_ns;

			assert_int_equal(try_read(v, "9", false), -ETIMEDOUT);
			assert_in_range(v->now_ns - start_ns, due_ns - 1000,
					due_ns + 1000);
			assert_int_equal(try_read(v, "3", false), 0);
			v->now_ns += NS_PER_S;
		}
		virtual_bus_close(v);
	}
}

static void retry_after_damage_waits_for_the_meter_to_finish(void **state)
{
	static const char *const faults[] = { "checksum", "length", "truncate",
					      "drop" };

	(void)state;
	EACH_PORT() {
		for (size_t i = 0; i < ARRAY_SIZE(faults); i++) {
			struct virtual_bus *v;
			char more[64];

			snprintf(
				more, sizeof(more),
				"fault = %s\nfault_skip = 1\nfault_first = 1\n",
				faults[i]);
			v = open_bus(port->name, 2400, more);
			assert_int_equal(try_read(v, "3", false), 0);
			assert_int_equal(counted(v, N_MBUS_COUNTER_RETRIES), 1);
			virtual_bus_close(v);
		}
	}
}

static void
meter_that_never_acknowledges_is_read_once_the_port_is_known(void **state)
{
	struct n_mbus_request request;
	struct n_mbus_result result;

	(void)state;
	EACH_PORT() {
		struct virtual_bus *v = open_bus(port->name, 2400, "");

		assert_int_equal(try_read(v, "2", false), 0);
		meterbus_request_init(&request, 0x7b, 4, NULL, 0);
		assert_int_equal(meterbus_exchange(v->bus, &request, &result),
				 0);
		assert_int_equal(result.len, 261);
		close_faultless(v, port->name, 2400);
	}
}

static void
meter_that_never_acknowledges_is_read_at_once_with_a_setting(void **state)
{
	const struct n_mbus_settings latency = { N_MBUS_SET_LATENCY_US,
						 .latency_us = 1300000 };
	struct virtual_bus *v = virtual_bus_open(
		"[bus]\nport = imx-dma\n"
		"[meter m]\naddress = 5\nsize = 261\nno_nke_ack = yes\n");

	(void)state;
	assert_int_equal(meterbus_set_settings(v->bus, &latency), 0);
	assert_int_equal(try_read(v, "5", false), 0);
	virtual_bus_close(v);
}

static void port_that_was_misjudged_is_still_read(void **state)
{
	struct virtual_bus *v = open_bus("16550", 2400, "");

	(void)state;
	assert_int_equal(try_read(v, "3", false), 0);
	assert_int_equal(sim_bus_set(v->sim, "bus", "port", "imx-dma"), 0);
	assert_int_equal(try_read(v, "3", false), 0);
	virtual_bus_close(v);
}

/* The bus's only meter, so that no other's telegram shows what the port is. */
static struct virtual_bus *open_with_quirk(const char *port, unsigned int baud,
					   const char *quirk)
{
	const struct n_mbus_settings rate = { N_MBUS_SET_BAUD, .baud = baud };
	struct virtual_bus *v;
	char ini[256];

	snprintf(ini, sizeof(ini),
		 "[bus]\nport = %s\nbaud = %u\n"
		 "[meter m]\naddress = 5\nid = 12345678\nsize = 249\n%s\n",
		 port, baud, quirk);
	v = virtual_bus_open(ini);
	assert_int_equal(meterbus_set_settings(v->bus, &rate), 0);
	return v;
}

static bool is_reached(const char *port, unsigned int baud, const char *quirk,
		       const char *way)
{
	struct virtual_bus *v = open_with_quirk(port, baud, quirk);
	static struct scan_run run;
	char text[256];
	bool reached;

	if (strstr(way, "scan")) {
		scan_run(&run, v,
			 (struct meterbus_scan_options){
				 .primary = strstr(way, "primary") });
		reached = !scan_mismatch(&run, text, sizeof(text));
	} else {
		reached = !try_read(v, way, false);
	}
	virtual_bus_close(v);
	return reached;
}

static void no_port_hides_a_meter_that_bends_the_standard(void **state)
{
	static const char *const quirks[] = {
		"only_request = 5B",
		"only_request = 7B",
		"deaf_after_ack_ms = 400",
		"deaf_after_readout_ms = 2000",
		"ack = A5",
		"needs_nke = yes",
		"drops_selection = yes",
		"telegrams = 3\nkeeps_place = yes",
		"telegrams = 3\ndeaf_after_telegram_ms = 400",
		"pause_ms = 15\npause_after = 100",
	};
	static const char *const ways[] = { "5", "12345678", "scan",
					    "primary scan" };
	unsigned int hidden = 0;

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(quirks) * ARRAY_SIZE(ways); i++) {
		const char *quirk = quirks[i / ARRAY_SIZE(ways)];
		const char *way = ways[i % ARRAY_SIZE(ways)];

		EACH_RATE() {
			EACH_PORT() {
				if (is_reached(port->name, baud, quirk, way))
					continue;
				print_error("%s at %u Bd, by %s: %s\n",
					    port->name, baud, way, quirk);
				hidden++;
			}
		}
	}
	assert_int_equal(hidden, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(first_read_needs_no_setting_and_no_retry),
		cmocka_unit_test(polling_without_a_reset_needs_no_retry),
		cmocka_unit_test(scan_finds_every_meter),
		cmocka_unit_test(burst_size_is_learned),
		cmocka_unit_test(absent_meter_takes_no_longer_on_a_prompt_port),
		cmocka_unit_test(
			retry_after_damage_waits_for_the_meter_to_finish),
		cmocka_unit_test(
			meter_that_never_acknowledges_is_read_once_the_port_is_known),
		cmocka_unit_test(
			meter_that_never_acknowledges_is_read_at_once_with_a_setting),
		cmocka_unit_test(port_that_was_misjudged_is_still_read),
		cmocka_unit_test(no_port_hides_a_meter_that_bends_the_standard),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
