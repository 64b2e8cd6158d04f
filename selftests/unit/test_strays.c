// SPDX-License-Identifier: MIT
/* Seeded histories with faults, against the amounts that were truly consumed. */
#include "gateway/decimal.h"
#include "support/history-rig.h"

#define DAYS 24
#define PER_DAY 12
#define READINGS (DAYS * PER_DAY + 1)
#define INTERVAL_MS (DAY_MS / PER_DAY)
/* SEEDS in the environment asks for more. */
#define SEEDS 24

struct past {
	struct truth read[READINGS];
	uint32_t consumed[READINGS]; /* in truth, since the start */
};

static long between(long low, long high)
{
	return low + random() % (high - low + 1);
}

/* Steady, or in bursts; perhaps at rest at first. Midnight's is the nearest reading. */
static void invent_sound(struct past *past)
{
	long rest = random() % 3 ? 0 : between(1, READINGS - 1);
	long pace = between(1, 20), chance = between(1, 3);
	int64_t late_ms = between(-50, 50) * MINUTE_MS;
	uint32_t base = between(100000, 900000), sum = 0;

	for (long i = 0; i < READINGS; i++) {
		if (i > rest && !(random() % chance))
			sum += between(pace, 2 * pace);
		past->consumed[i] = sum;
		past->read[i] = (struct truth){
			.time_ms = START_MS + i * INTERVAL_MS + late_ms,
			.id = 1,
			.litres = base + sum,
		};
	}
}

static uint32_t stray_value(uint32_t litres, long kind)
{
	const uint32_t values[] = {
		0,	     99999999,	     litres * 10,
		litres / 10, litres - 50000, litres + 50000
	};

	return values[kind % ARRAY_SIZE(values)];
}

/* Half of them at a midnight, where they do the most harm. */
static long some_place(long from, long to)
{
	long at = between(from, to - 1);

	return random() % 2 ? at : at / PER_DAY * PER_DAY;
}

static void add_run(struct past *past, long at, long length)
{
	long kind = random(), varies = random() % 4 == 0;

	for (long i = at; i < at + length && i < READINGS; i++)
		past->read[i].litres = stray_value(past->read[i].litres,
						   varies ? random() : kind);
}

static void add_fault(struct past *past, long at)
{
	uint32_t then = past->read[at].litres;
	long kind = random() % 8;

	if (kind < 3)
		add_run(past, at, between(1, 4));
	else if (kind == 3)
		add_run(past, at, between(5, 3 * PER_DAY));
	for (long i = at; kind > 3 && i < READINGS; i++) {
		struct truth *t = &past->read[i];

		if (kind == 4)
			t->litres += 70000;
		else if (kind == 5 && then < 1000000)
			t->litres *= 10;
		else if (kind > 5)
			t->litres = past->consumed[i] - past->consumed[at];
		t->id += kind == 7;
	}
}

static void invent_faulty(struct past *past)
{
	invent_sound(past);
	add_fault(past, some_place(PER_DAY, 8 * PER_DAY));
	add_run(past, some_place(14 * PER_DAY, 20 * PER_DAY), between(1, 4));
	if (random() % 3 == 0)
		add_run(past, random() % 2 ? 0 : READINGS - 1, 1);
}

struct tally {
	size_t noted, unknown;
};

static struct tally check_days(const char *name, const struct past *past)
{
	int64_t boundaries_ms[DAYS + 1];
	struct tally tally = { 0 };
	struct books books;

	for (int i = 0; i <= DAYS; i++)
		boundaries_ms[i] = START_MS + i * DAY_MS;
	gather_books(history, name, NULL, boundaries_ms, DAYS + 1, &books);
	for (size_t i = 0; i < DAYS; i++) {
		struct account account = { .from_ms = boundaries_ms[i],
					   .to_ms = boundaries_ms[i + 1] };
		const struct meterbus_number truly = {
			.magnitude = past->consumed[(i + 1) * PER_DAY] -
				     past->consumed[i * PER_DAY],
			.exponent = -3,
		};

		ledger_account(books.ledgers, &account);
		tally.noted += account.note_count > 0;
		tally.unknown += !account.has_consumption;
		if (!account.note_count &&
		    (!account.has_consumption ||
		     decimal_compare(account.consumption, truly)))
			fail_msg("%s: day %zu is wrong, and has no note", name,
				 i);
	}
	gather_release(&books);
	return tally;
}

static unsigned int seeds(void)
{
	const char *text = getenv("SEEDS");

	return text ? strtoul(text, NULL, 10) : SEEDS;
}

static void start_seed(char name[32], const char *kind, unsigned int seed)
{
	snprintf(name, 32, "%s %u", kind, seed);
	srandom(seed);
}

static void each_amount_is_right_or_has_a_note(void **state)
{
	size_t noted = 0;
	struct past past;
	char name[32];

	(void)state;
	for (unsigned int seed = 1; seed <= seeds(); seed++) {
		start_seed(name, "faulty", seed);
		invent_faulty(&past);
		store(name, past.read, READINGS);
		noted += check_days(name, &past).noted;
	}
	assert_in_range(noted, seeds(), seeds() * DAYS / 3);
}

static void sound_history_has_no_notes_even_after_a_rest(void **state)
{
	struct past past;
	char name[32];

	(void)state;
	for (unsigned int seed = 1; seed <= seeds() / 2; seed++) {
		start_seed(name, "sound", seed);
		invent_sound(&past);
		store(name, past.read, READINGS);
		assert_int_equal(check_days(name, &past).noted, 0);
	}
}

static void short_run_leaves_every_amount_known(void **state)
{
	struct tally tally;
	struct past past;
	char name[32];

	(void)state;
	for (unsigned int seed = 1; seed <= seeds() / 2; seed++) {
		start_seed(name, "short", seed);
		invent_sound(&past);
		add_run(&past, some_place(PER_DAY, READINGS - PER_DAY),
			between(1, 4));
		store(name, past.read, READINGS);
		tally = check_days(name, &past);
		assert_int_equal(tally.unknown, 0);
		assert_in_range(tally.noted, 1, 2);
	}
}

static void assert_same_report(char *name, const char *by, char *before)
{
	char *now = report_text(name, by);

	assert_string_equal(now, before);
	free(now);
}

static void
report_is_the_same_before_marks_are_made_and_after_thinning(void **state)
{
	struct past past;
	char name[32];

	(void)state;
	for (unsigned int seed = 1; seed <= seeds() / 2; seed++) {
		char *days, *whole;
		int64_t meter;

		start_seed(name, "thinned", seed);
		invent_faulty(&past);
		store_from(ORIGIN_IMPORT, name, past.read, READINGS);
		meter = store_meter(history, name, false);
		days = report_text(name, "day");
		whole = report_text(name, NULL);
		while (marks_catch_up(history))
			;
		assert_same_report(name, "day", days);

		/* As version 1 has marked them. */
		store_run(
			history,
			"UPDATE readings SET step = iif(step > 1, 2, 0) WHERE meter = ?",
			meter);
		store_run(history, "INSERT INTO unmarked VALUES (?, 0, ?, 1)",
			  meter, ALL_TIME_MS);
		assert_same_report(name, "day", days);

		while (thin_some(history, START_MS + 100 * DAY_MS))
			;
		assert_same_report(name, "day", days);
		assert_same_report(name, NULL, whole);
		assert_in_range(
			store_number(
				history,
				store_query(
					history,
					"SELECT count(*) FROM readings WHERE meter = ?",
					meter),
				0),
			DAYS, READINGS / 2);
		free(days);
		free(whole);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(
			report_is_the_same_before_marks_are_made_and_after_thinning),
		cmocka_unit_test(each_amount_is_right_or_has_a_note),
		cmocka_unit_test(sound_history_has_no_notes_even_after_a_rest),
		cmocka_unit_test(short_run_leaves_every_amount_known),
	};

	return cmocka_run_group_tests(tests, open_history, remove_history);
}
