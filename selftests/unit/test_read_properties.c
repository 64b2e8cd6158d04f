// SPDX-License-Identifier: MIT
/*
 * Random readouts of meters with any mix of quirks, in virtual time: each is whole,
 * fresh and the right meter's. READ_SEEDS=FIRST-LAST runs other buses.
 */

#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "support/scan-rig.h"

#include <cmocka.h>

#define METERS_MAX 4
#define READOUTS 24

struct plan {
	uint64_t random;
	struct virtual_bus *bus;
	struct meterbus_readout *readout;
	struct meterbus_read_options options;
	unsigned int baud;
	unsigned int count;
	unsigned int telegrams[METERS_MAX];
	unsigned int wanted[METERS_MAX];
	char *ini;
};

static uint32_t draw(struct plan *plan, uint32_t limit)
{
	return scan_random(&plan->random, limit);
}

static bool chance(struct plan *plan, unsigned int percent)
{
	return draw(plan, 100) < percent;
}

static void write_quirks(struct plan *plan, FILE *ini, unsigned int percent)
{
	if (chance(plan, percent))
		fprintf(ini, "deaf_after_%s_ms = %u\n",
			chance(plan, 50) ? "readout" : "telegram",
			300 + draw(plan, 1701));
	if (chance(plan, percent))
		fputs("ack = A5\n", ini);
	if (chance(plan, percent))
		fprintf(ini, "deaf_after_ack_ms = %u\n", 1 + draw(plan, 500));
	if (chance(plan, percent))
		fprintf(ini, "keeps_place = yes\nstays_at_end = %s\n",
			chance(plan, 50) ? "yes" : "no");
	if (chance(plan, percent))
		fputs("only_request = 5B\nignores_fcb = yes\n", ini);
	if (chance(plan, percent))
		fputs("reply_address = 00\n", ini);
}

/* Telegram t of meter m has one record, with the value 10 m + t. */
static void write_meter(struct plan *plan, FILE *ini, unsigned int m)
{
	plan->telegrams[m] = 1 + draw(plan, 3);
	plan->wanted[m] = chance(plan, 25) ? 1 + draw(plan, 2) : 0;
	fprintf(ini,
		"[meter %u]\naddress = %u\nid = 1234567%u\nmanufacturer = EMU\ndelay_ms = 20-55\n",
		m, m + 1, m);
	for (unsigned int t = 0; t < plan->telegrams[m]; t++)
		fprintf(ini, "records = 81 %02X 13 %02X\n", t, 10 * m + t);
	write_quirks(plan, ini, 25 * draw(plan, 3));
}

static void use_baud(struct plan *plan)
{
	struct n_mbus_settings settings = { N_MBUS_SET_BAUD,
					    .baud = plan->baud };

	assert_int_equal(meterbus_set_settings(plan->bus->bus, &settings), 0);
}

static void make_bus(struct plan *plan, unsigned int seed)
{
	static const unsigned int bauds[] = { 300, 2400, 2400, 9600, 38400 };
	size_t len;
	FILE *ini;

	*plan = (struct plan){ .random = seed };
	plan->baud = bauds[draw(plan, ARRAY_SIZE(bauds))];
	plan->count = 1 + draw(plan, METERS_MAX);
	plan->options.keep_link = chance(plan, 50);
	ini = open_memstream(&plan->ini, &len);
	assert_non_null(ini);
	fprintf(ini, "[bus]\nseed = %u\nbaud = %u\necho = %s\n", seed,
		plan->baud, chance(plan, 25) ? "exact" : "no");
	for (unsigned int m = 0; m < plan->count; m++)
		write_meter(plan, ini, m);
	fclose(ini);
	plan->bus = virtual_bus_open(plan->ini);
	plan->bus->no_flags = chance(plan, 40);
	plan->readout = meterbus_readout_new();
	assert_non_null(plan->readout);
	use_baud(plan);
}

/* Returns what is wrong, or NULL. */
static const char *check_readout(struct plan *plan, unsigned int m,
				 const char *name)
{
	struct sim_meter *meter = sim_bus_meter_at(plan->bus->sim, m);
	uint32_t before = sim_meter_state(meter).telegrams;
	unsigned int count = plan->telegrams[m];
	struct meterbus_address address;

	if (plan->wanted[m] && plan->wanted[m] < count)
		count = plan->wanted[m];
	assert_int_equal(meterbus_address_parse(name, &address), 0);
	if (meterbus_read_first(plan->bus->bus, &address, &plan->options,
				plan->wanted[m], plan->readout))
		return meterbus_error(plan->bus->bus);
	if (meterbus_readout_count(plan->readout) != count)
		return "wrong number of telegrams";
	for (unsigned int t = 0; t < count; t++)
		if (meterbus_readout_record(plan->readout, t)
			    ->number.magnitude != 10 * m + t)
			return "wrong value";
	return sim_meter_state(meter).telegrams < before + count ? "stale" :
								   NULL;
}

/* By one program, or by a new one each time; at once, or after a while. */
static bool check_bus(struct plan *plan, unsigned int seed)
{
	static const char *const forms[][2] = { { "", "" },
						{ "1234567", "" },
						{ "1234567", "B5150107" } };
	unsigned int programs = 50 * draw(plan, 3);

	for (int turn = 0; turn < READOUTS; turn++) {
		unsigned int m = draw(plan, plan->count), form = draw(plan, 3);
		const char *fault;
		char name[32];

		if (chance(plan, programs)) {
			meterbus_close(plan->bus->bus);
			assert_int_equal(transport_open_direct("virtual",
							       &plan->bus->port,
							       &plan->bus->bus),
					 0);
			use_baud(plan);
		}
		if (chance(plan, 30))
			plan->bus->now_ns += draw(plan, 2500) * NS_PER_MS;
		snprintf(name, sizeof(name), "%s%u%s", forms[form][0],
			 form ? m : m + 1, forms[form][1]);
		fault = check_readout(plan, m, name);
		if (fault) {
			print_error("seed %u, readout %d, of %s: %s\n", seed,
				    turn, name, fault);
			return false;
		}
	}
	return true;
}

static void check_buses(unsigned int first, unsigned int last)
{
	const char *seeds = getenv("READ_SEEDS");
	unsigned int failures = 0;
	struct plan plan;
	char *end;

	if (seeds) {
		first = strtoul(seeds, &end, 10);
		last = *end ? strtoul(end + 1, NULL, 10) : first;
	}
	for (unsigned int seed = first; seed <= last; seed++) {
		make_bus(&plan, seed);
		if (!check_bus(&plan, seed)) {
			failures++;
			if (first == last)
				fputs(plan.ini, stderr);
		}
		meterbus_readout_free(plan.readout);
		virtual_bus_close(plan.bus);
		free(plan.ini);
	}
	assert_int_equal(failures, 0);
}

static void every_readout_is_whole_and_right(void **state)
{
	(void)state;
	check_buses(1, 1000);
}

/* On these, a deaf meter that stayed selected wakes up at the worst moment. */
static void meter_that_stays_selected_misleads_nobody(void **state)
{
	static const unsigned int seeds[] = { 1694, 1877, 1912,	 3473, 3510,
					      8880, 9537, 11678, 19216 };

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(seeds); i++)
		check_buses(seeds[i], seeds[i]);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_readout_is_whole_and_right),
		cmocka_unit_test(meter_that_stays_selected_misleads_nobody),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
