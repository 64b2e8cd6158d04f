// SPDX-License-Identifier: MIT
/*
 * No meter is ever lost: random buses, on which mbusctl tune is killed at random
 * moments and run again, and hard meters, for which it is killed at every frame.
 * BUSES=N takes more of them, and SEED=N starts there.
 */
#include <setjmp.h>
#include <stdarg.h>

#include "mbusctl/commands.h"
#include "support/command-rig.h"
#include "support/scan-rig.h"

#include <cmocka.h>

#define BUSES 80
#define METERS 3
#define ALL_RATES 0xff
#define LONGEST_FALLBACK_NS (11 * 60 * NS_PER_S)

struct meter {
	char name[12]; /* for the command line */
	char id[12];
	unsigned int rates; /* bit n is 300 << n */
	unsigned int cable_baud;
	unsigned int start_baud;
	bool follows;
	bool named;
	/* It cannot be heard while it waits to fall back. */
	bool may_hide;
};

static struct {
	uint64_t random;
	unsigned int seed;
	bool by_search; /* no meter is named */
	struct meter meters[METERS];
	char ini[4096];
	char names[64];
} bus;

static uint32_t draw(uint32_t limit)
{
	return scan_random(&bus.random, limit);
}

#define PICK(table) ((table)[draw(sizeof(table) / sizeof(*(table)))])
#define put(...)                                                               \
	snprintf(bus.ini + strlen(bus.ini), sizeof(bus.ini) - strlen(bus.ini), \
		 __VA_ARGS__)

/* The rates of the five families are those of their manuals. */
static void draw_family(struct meter *meter)
{
	static const char *const models[] = {
		"emu-professional", "emu-professional-2", "ecs", "tip-sinus",
		"eltako",
	};
	const char *model = PICK(models);

	put("model = %s\n", model);
	meter->follows = !strcmp(model, "eltako");
	meter->rates = meter->follows ? 0x29 : 0x3f;
}

static void draw_generic(struct meter *meter)
{
	static const char *const quirks[] = {
		"loses_ack = yes",
		"no_nke_ack = yes",
		"needs_nke = yes",
		"keeps_fcb = yes",
		"drops_selection = yes",
		"ignores_full_address = yes",
		"records = 01 13 01 | 01 2B 02",
		"size = 100",
		"status = 0",
	};

	meter->rates = draw(ALL_RATES + 1) | 2400 / 300;
	meter->rates |= draw(ALL_RATES + 1);
	meter->follows = !draw(6);
	put("%s\n%srates =", PICK(quirks),
	    meter->follows ? "baud = auto\n" : "");
	for (unsigned int baud = 300; baud <= 38400; baud *= 2)
		if (meter->rates & baud / 300)
			put(" %u", baud);
	put("\n");
}

/*
 * No master could call back a meter that hears nothing and never falls back; and
 * no search finds one whose answers are all lost.
 */
static void draw_cable(struct meter *meter)
{
	static const char *const faults[] = { "telegrams", "some", "requests",
					      "answers" };
	unsigned int fault = draw(bus.by_search ? 3 : 4);

	meter->cable_baud = draw(3) ? 2400 << draw(4) : 38400;
	meter->may_hide = fault == 2;
	put("cable_baud = %u\ncable_fault = %s\nfallback_ms = %u\n",
	    meter->cable_baud, faults[fault],
	    meter->may_hide || draw(2) ? 30000 + draw(10001) : 0);
}

static void draw_bus(unsigned int seed)
{
	memset(&bus, 0, sizeof(bus));
	bus.seed = seed;
	bus.random = seed;
	bus.by_search = !draw(4);
	put("[bus]\nseed = %u\necho = %s\n", seed, draw(4) ? "no" : "exact");
	for (unsigned int i = 0; i < METERS; i++) {
		struct meter *meter = &bus.meters[i];
		unsigned int address = draw(2) ? i + 1 : 0;

		snprintf(meter->id, sizeof(meter->id), "%u%07u", i + 1,
			 draw(10000000));
		snprintf(meter->name, sizeof(meter->name), "%u", address);
		if (!address)
			strcpy(meter->name, meter->id);
		put("[meter %u]\naddress = %u\nid = %s\ndelay_ms = %u\n", i,
		    address, meter->id, 10 + draw(45));
		if (draw(3))
			draw_generic(meter);
		else
			draw_family(meter);
		draw_cable(meter);

		meter->start_baud = 2400;
		if (!meter->follows && meter->rates & 9600 / 300 &&
		    meter->cable_baud >= 9600 && !draw(5)) {
			meter->start_baud = 9600;
			put("baud = 9600\n");
		}
		meter->named = bus.by_search || !i || draw(4);
		if (meter->named && !bus.by_search)
			sprintf(bus.names + strlen(bus.names), " %s",
				meter->name);
	}
	rig_start(bus.ini);
	rig.v->no_flags = draw(2);
}

static void expect(bool condition, const char *what)
{
	if (condition)
		return;
	fprintf(stderr, "%s\n%s%s", bus.ini, rig.out, rig.err);
	fail_msg("seed %u: %s", bus.seed, what);
}

static unsigned int best_rate(const struct meter *meter, unsigned int limit)
{
	unsigned int baud = limit < meter->cable_baud ? limit :
							meter->cable_baud;

	while (!(meter->rates & baud / 300))
		baud /= 2;
	return baud;
}

/* Returns how often it was killed. */
static unsigned int tune_through_kills(unsigned int limit)
{
	unsigned int kills = 0;
	char arguments[128];
	int status;

	snprintf(arguments, sizeof(arguments), "--yes --json --to %u%s", limit,
		 bus.names);
	do {
		if (kills < 3)
			rig.kill_after_ns =
				(1 + draw(limit > 2400 ? 70000 : 20000)) *
				NS_PER_MS;
		status = rig_run(&tune_command, arguments);
		kills += rig.killed;
		rig_wait(draw(2) ? 0 : draw(60000) * NS_PER_MS);
	} while (rig.killed);
	expect(!status || bus.by_search, "the last run failed");
	return kills;
}

static void check_rates(unsigned int limit, bool was_killed)
{
	rig_wait(LONGEST_FALLBACK_NS);
	for (size_t i = 0; i < METERS; i++) {
		const struct meter *meter = &bus.meters[i];
		unsigned int best = best_rate(meter, limit);
		char row[64];

		snprintf(row, sizeof(row), "\"new_baud\":%u,", best);
		if (!meter->named)
			expect(meter->follows ||
				       rig_baud(i) == meter->start_baud,
			       "a meter that was not named has changed");
		else if (meter->may_hide && bus.by_search && was_killed)
			expect(meter->follows || rig_baud(i) <= best,
			       "a meter is too fast");
		else
			expect(strstr(rig.out, row) &&
				       (meter->follows || rig_baud(i) == best),
			       "a meter is not at its best rate");
	}
}

static void check_readable(void)
{
	for (size_t i = 0; i < METERS; i++)
		expect(!rig_run(&read_command, bus.meters[i].name) &&
			       strstr(rig.out, bus.meters[i].id),
		       "a meter is lost");
}

/* Returns how often tune was killed. */
static unsigned int check_bus(unsigned int seed)
{
	unsigned int kills;

	draw_bus(seed);
	kills = tune_through_kills(38400);
	check_rates(38400, kills);
	check_readable();
	kills += tune_through_kills(2400);
	check_rates(2400, false);
	check_readable();
	return kills;
}

static void no_meter_is_lost_and_each_ends_at_its_best_rate(void **state)
{
	const char *count = getenv("BUSES"), *start = getenv("SEED");
	unsigned int buses = count ? strtoul(count, NULL, 10) : BUSES;
	unsigned int first = start ? strtoul(start, NULL, 10) : 1;
	unsigned int kills = 0;

	(void)state;
	for (unsigned int seed = first; seed < first + buses; seed++)
		kills += check_bus(seed);
	print_message("# %u buses, %u kills\n", buses, kills);
	assert_true(buses < BUSES || kills > buses);
	/* A meter falls back while it is selected, into another meter's proof. */
	check_bus(3743);
	check_bus(3815);
}

/* Returns false once the run has fewer frames than that. */
static bool survives_kill(const char *keys, const char *name,
			  unsigned int limit, unsigned int frame)
{
	char arguments[64];

	memset(&bus, 0, sizeof(bus));
	bus.seed = frame;
	put("[meter a]\naddress = 5\nid = 12345678\nrecords = 01 13 01\n%s\n",
	    keys);
	rig_start(bus.ini);
	snprintf(arguments, sizeof(arguments), "--yes --to %u %s", limit, name);
	rig.kill_at_frame = frame;
	rig_run(&tune_command, arguments);
	if (!rig.killed)
		return false;
	expect(!rig_run(&tune_command, arguments), "the second run failed");
	rig_wait(LONGEST_FALLBACK_NS);
	expect(!rig_run(&read_command, name), "the meter is lost");
	return true;
}

static void no_meter_is_lost_whichever_frame_is_the_last(void **state)
{
#define POOR "rates = 2400, 4800, 9600\ncable_baud = 4800\ncable_fault = "
	static const struct {
		const char *keys;
		unsigned int limit, best;
	} rows[] = {
		{ "rates = 2400, 9600\nfallback_ms = 30000", 9600, 9600 },
		{ POOR "telegrams\nfallback_ms = 0", 9600, 4800 },
		{ POOR "some\nfallback_ms = 40000", 9600, 4800 },
		{ POOR "answers\nfallback_ms = 0", 9600, 4800 },
		{ POOR "requests\nfallback_ms = 40000", 9600, 4800 },
		{ "baud = 9600\nfallback_ms = 30000", 2400, 2400 },
	};

	(void)state;
	for (size_t i = 0; i < 2 * ARRAY_SIZE(rows); i++) {
		const char *name = i % 2 ? "5" : "12345678";
		unsigned int frame = 1, limit = rows[i / 2].limit;

		while (survives_kill(rows[i / 2].keys, name, limit, frame++))
			expect(rig_baud(0) == rows[i / 2].best,
			       "the meter is not at its best rate");
		assert_true(frame > 20);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_teardown(
			no_meter_is_lost_and_each_ends_at_its_best_rate,
			rig_stop),
		cmocka_unit_test_teardown(
			no_meter_is_lost_whichever_frame_is_the_last, rig_stop),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
