// SPDX-License-Identifier: MIT
/*
 * The search on random buses, in virtual time: nobody missed, nobody invented.
 * SCAN_SEEDS=FIRST-LAST runs other buses than the usual thousand.
 */

#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "support/scan-rig.h"

#include <cmocka.h>

#define METERS_MAX 250
#define BATCHES 5

/* ABB, EMU, KAM, SBC and TIP */
static const uint16_t makers[] = { 0x0442, 0x15b5, 0x2c2d, 0x4c43, 0x5130 };
static const uint8_t media[] = { 2, 3, 4, 6, 7, 0x0c, 0x16 };

enum kind {
	SECONDARY,
	PRIMARY,
	LOADED_HOST,
	HOLDING_PORT,
};

struct plan {
	uint64_t random;
	uint64_t quirk_random; /* apart, so that quirks change nothing else */
	unsigned int quirk_percent;
	uint8_t quirk_kinds; /* the set that occurs on this bus */
	struct virtual_bus *bus;
	struct sim_meter_spec specs[METERS_MAX];
	struct sim_meter_spec batches[BATCHES];
	size_t count;
	unsigned int baud;
	unsigned int batch_percent;
	enum kind kind;
	bool says_zero[SCAN_FINDS_MAX];
	bool crowded; /* all delays lie close together */
	const struct port_ops *ops; /* of an undisturbed host */
};

static uint32_t draw(struct plan *plan, uint32_t limit)
{
	return scan_random(&plan->random, limit);
}

static bool chance(struct plan *plan, unsigned int percent)
{
	return draw(plan, 100) < percent;
}

/* From 11 bit times to 330 bit times and 50 ms. */
static unsigned int legal_delay_us(struct plan *plan)
{
	unsigned int first_us = 11000000 / plan->baud + 1;
	unsigned int span_us = 330000000 / plan->baud + 50000 - first_us;

	if (plan->crowded)
		return first_us + span_us / 6 + draw(plan, span_us / 5);
	return first_us + draw(plan, span_us);
}

static struct sim_meter_spec any_model(struct plan *plan)
{
	struct sim_meter_spec spec = { .id = draw(plan, 99999000) };

	spec.manufacturer = makers[draw(plan, ARRAY_SIZE(makers))];
	spec.version = draw(plan, 255);
	spec.medium = media[draw(plan, ARRAY_SIZE(media))];
	spec.size = chance(plan, 10) ? 40 + draw(plan, 60) : 0;
	return spec;
}

static struct sim_meter_spec any_meter(struct plan *plan)
{
	struct sim_meter_spec spec =
		chance(plan, plan->batch_percent) ?
			plan->batches[draw(plan, BATCHES)] :
			any_model(plan);

	spec.id = scan_bcd(spec.id + draw(plan, 300));
	if (chance(plan, 5)) {
		unsigned int shift = 4 * draw(plan, 8);

		spec.id &= ~(0xfU << shift);
		spec.id |= (10 + draw(plan, 5)) << shift;
	}
	spec.address = chance(plan, 50) ? 0 : draw(plan, 251);
	spec.delay_us = legal_delay_us(plan);
	spec.jitter_percent = 15;
	return spec;
}

static bool has_id(const struct plan *plan, uint32_t id)
{
	for (size_t i = 0; i < plan->count; i++)
		if (plan->specs[i].id == id)
			return true;
	return false;
}

static void set_ms(struct sim_meter *meter, const char *key, unsigned int ms)
{
	char text[16];

	snprintf(text, sizeof(text), "%u", ms);
	assert_int_equal(sim_meter_set(meter, key, text), 0);
}

static void set(struct sim_meter *meter, const char *key, const char *value)
{
	assert_int_equal(sim_meter_set(meter, key, value), 0);
}

static bool has_quirk(const struct plan *plan, uint64_t *random, int kind)
{
	return plan->quirk_kinds >> kind & 1 &&
	       scan_random(random, 100) < plan->quirk_percent;
}

/* The ways to bend the standard. Meters in step are of one model, so alike. */
static void give_quirks(struct plan *plan, struct sim_meter *meter,
			const struct sim_meter_spec *spec)
{
	uint64_t random = plan->quirk_random + spec->delay_us;

	if (has_quirk(plan, &random, 0))
		set_ms(meter, "deaf_after_readout_ms",
		       300 + scan_random(&random, 1701));
	if (has_quirk(plan, &random, 1))
		set(meter, "ack", scan_random(&random, 4) ? "A5" : "FD");
	if (has_quirk(plan, &random, 2))
		set_ms(meter, "deaf_after_ack_ms",
		       1 + scan_random(&random, 500));
	if (has_quirk(plan, &random, 3)) {
		set(meter, "telegrams", "3");
		set(meter, "keeps_place", "yes");
	}
	if (has_quirk(plan, &random, 4))
		set(meter, "only_request", "5B");
	if (has_quirk(plan, &random, 5)) {
		set(meter, "reply_address", "00");
		/* A selection learns no primary address but that in the telegram. */
		plan->says_zero[plan->count - 1] = plan->kind != PRIMARY;
	}
}

static struct sim_meter *add(struct plan *plan, struct sim_meter_spec spec)
{
	struct sim_meter *meter;

	if (plan->kind == PRIMARY)
		spec.address = plan->count * 97 % 251;
	meter = sim_bus_add(plan->bus->sim, &spec);
	assert_non_null(meter);
	plan->specs[plan->count++] = spec;
	give_quirks(plan, meter, &spec);
	if (chance(plan, 10))
		set(meter, "drops_selection", "yes");
	return meter;
}

/* Two meters with one ID, which differ in one of the other fields. */
static void add_namesakes(struct plan *plan, struct sim_meter_spec spec)
{
	struct sim_meter_spec other = spec;

	while (other.manufacturer == spec.manufacturer &&
	       other.version == spec.version && other.medium == spec.medium) {
		struct sim_meter_spec model = any_model(plan);
		unsigned int field = draw(plan, 3);

		if (field == 0)
			other.manufacturer = model.manufacturer;
		else if (field == 1)
			other.version = model.version;
		else
			other.medium = model.medium;
	}
	if (chance(plan, 50))
		other.delay_us = legal_delay_us(plan);
	add(plan, spec);
	add(plan, other);
}

/* Two meters in step, whose telegrams differ in a bit or two of the ID. */
static void add_twins(struct plan *plan, struct sim_meter_spec spec)
{
	/* Without good timestamps, only twins from one batch are sure to show. */
	unsigned int shift = 4 * draw(plan, plan->kind == LOADED_HOST ? 3 : 8);
	struct sim_meter_spec other;

	spec.jitter_percent = 0;
	other = spec;
	other.id ^= (1 + draw(plan, 7)) << shift;
	add(plan, spec);
	if ((other.id >> shift & 0xf) != 0xf && !has_id(plan, other.id))
		add(plan, other);
}

static void add_meters(struct plan *plan, size_t count)
{
	bool namesakes = chance(plan, 15);

	while (plan->count < count) {
		struct sim_meter_spec spec = any_meter(plan);
		bool room = plan->count + 2 <= count;

		if (has_id(plan, spec.id))
			continue;
		if (room && namesakes) {
			add_namesakes(plan, spec);
			namesakes = chance(plan, 10);
		} else if (room && chance(plan, 4)) {
			add_twins(plan, spec);
		} else if (chance(plan, 4)) {
			assert_int_equal(sim_meter_set(add(plan, spec),
						       "ignores_full_address",
						       "yes"),
					 0);
		} else {
			add(plan, spec);
		}
	}
}

/* Small buses are searched in a way of their own, so they get their share. */
static size_t bus_size(struct plan *plan, unsigned int seed)
{
	if (seed % 200 == 0)
		return METERS_MAX;
	if (chance(plan, 60))
		return draw(plan, METERS_MAX + 1);
	return draw(plan, chance(plan, 50) ? 8 : 32);
}

static struct plan *disturbed;

/* The program gets the processor back late: mostly a little, now and then much. */
static void keep_waiting(void)
{
	unsigned int limit_us = chance(disturbed, 1) ? 60000 : 2000;

	disturbed->bus->now_ns += draw(disturbed, limit_us) * NS_PER_US;
}

static int write_disturbed(struct port *port, const uint8_t *data, size_t len)
{
	int count;

	keep_waiting();
	count = disturbed->ops->write(port, data, len);
	keep_waiting();
	return count;
}

static int read_disturbed(struct port *port,
			  struct port_char chars[PORT_READ_MAX],
			  uint64_t deadline_ns, bool writing)
{
	int count = disturbed->ops->read(port, chars, deadline_ns, writing);

	if (count > 0)
		keep_waiting();
	return count;
}

static void load_host(struct plan *plan)
{
	static struct port_ops ops;

	disturbed = plan;
	plan->ops = plan->bus->port.ops;
	ops = *plan->ops;
	ops.write = write_disturbed;
	ops.read = read_disturbed;
	plan->bus->port.ops = &ops;
}

static void hold_bytes_back(struct plan *plan, unsigned int seed)
{
	static const char *const ports[] = { "16750", "am335x", "imx-dma",
					     "stm32-dma", "atmel-dma" };

	assert_int_equal(sim_bus_set(plan->bus->sim, "bus", "port",
				     ports[seed % ARRAY_SIZE(ports)]),
			 0);
}

static void make_bus(struct plan *plan, unsigned int seed, enum kind kind)
{
	static const unsigned int bauds[] = { 300, 2400, 2400, 2400, 9600 };
	static const unsigned int percents[] = { 2, 10, 30, 100 };
	struct n_mbus_settings settings = { .mask = N_MBUS_SET_BAUD };
	unsigned int burst, converter_ms;
	const char *echo;
	char ini[160];

	*plan = (struct plan){ .random = seed, .kind = kind };
	plan->quirk_random = (uint64_t)seed << 32;
	if (scan_random(&plan->quirk_random, 2)) {
		plan->quirk_kinds = 1 + scan_random(&plan->quirk_random, 63);
		plan->quirk_percent = percents[scan_random(
			&plan->quirk_random, ARRAY_SIZE(percents))];
	}
	plan->crowded = seed > 1000 && chance(plan, 50);
	plan->baud = bauds[draw(plan, ARRAY_SIZE(bauds))];
	plan->batch_percent = 50 * draw(plan, 3);
	echo = chance(plan, 25) ? "exact" : "no";
	burst = chance(plan, 40) ? 8 : 1;
	converter_ms = chance(plan, 10) ? draw(plan, 900) : 0;
	snprintf(
		ini, sizeof(ini),
		"[bus]\nseed = %u\nbaud = %u\necho = %s\nburst = %u\nconverter_delay_ms = %u\n",
		seed, plan->baud, echo, burst, converter_ms);
	plan->bus = virtual_bus_open(ini);
	plan->bus->no_flags = chance(plan, 40);
	settings.baud = plan->baud;
	assert_int_equal(meterbus_set_settings(plan->bus->bus, &settings), 0);

	for (size_t i = 0; i < BATCHES; i++)
		plan->batches[i] = any_model(plan);
	add_meters(plan, bus_size(plan, seed));
	if (kind == LOADED_HOST)
		load_host(plan);
	if (kind == HOLDING_PORT)
		hold_bytes_back(plan, seed);
}

static void check_buses(unsigned int first, unsigned int last, enum kind kind)
{
	const char *seeds = getenv("SCAN_SEEDS");
	static struct scan_run run;
	static struct plan plan;
	unsigned int failures = 0;
	char text[256], *end;

	if (seeds) {
		first = strtoul(seeds, &end, 10);
		last = *end ? strtoul(end + 1, NULL, 10) : first;
	}
	for (unsigned int seed = first; seed <= last; seed++) {
		make_bus(&plan, seed, kind);
		memcpy(run.says_zero, plan.says_zero, sizeof(run.says_zero));
		scan_run(&run, plan.bus,
			 (struct meterbus_scan_options){ .primary = kind ==
								    PRIMARY });
		if (scan_mismatch(&run, text, sizeof(text))) {
			print_error("seed %u: %s\n", seed, text);
			failures++;
		}
		virtual_bus_close(plan.bus);
	}
	assert_int_equal(failures, 0);
}

static void search_misses_nobody_and_invents_nobody(void **state)
{
	(void)state;
	check_buses(1, 1000, SECONDARY);
}

static void crowded_delays_hide_nobody(void **state)
{
	(void)state;
	check_buses(1001, 1100, SECONDARY);
	/* A meter stays selected, and goes deaf from another group's readout. */
	check_buses(3756, 3756, SECONDARY);
	/* Two meters with one ID take only 5B, and at first seem to have no name. */
	check_buses(3941, 3941, SECONDARY);
}

/* Of other such buses, about one in a thousand loses a meter to a stall. */
static void loaded_host_loses_nobody(void **state)
{
	(void)state;
	check_buses(1201, 1300, LOADED_HOST);
	/* One of two meters with one ID is deaf, and the other takes only 5B. */
	check_buses(3769, 3769, LOADED_HOST);
}

static void port_that_holds_bytes_back_hides_nobody(void **state)
{
	(void)state;
	check_buses(1, 100, HOLDING_PORT);
}

static void primary_scan_misses_nobody_and_invents_nobody(void **state)
{
	(void)state;
	check_buses(1101, 1200, PRIMARY);
	/* The answers of all its meters read as one character, 40. */
	check_buses(2628, 2628, PRIMARY);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(search_misses_nobody_and_invents_nobody),
		cmocka_unit_test(crowded_delays_hide_nobody),
		cmocka_unit_test(loaded_host_loses_nobody),
		cmocka_unit_test(port_that_holds_bytes_back_hides_nobody),
		cmocka_unit_test(primary_scan_misses_nobody_and_invents_nobody),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
