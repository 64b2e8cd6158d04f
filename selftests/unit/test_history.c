// SPDX-License-Identifier: MIT
/* Reports and series on seeded histories, against every reading of them. */
#include "gateway/decimal.h"
#include "support/history-rig.h"

#define READINGS 120
#define PERIODS 12
#define SEEDS 40

/* Now and then a reset, a new meter, a gap, or a reading without the counter. */
static void invent(struct truth *truth)
{
	struct truth t = { .time_ms = START_MS, .id = 1, .litres = 1000 };

	for (size_t i = 0; i < READINGS; i++) {
		long event = random() % 100;

		t.time_ms += 1 +
			     random() % (event == 0 ? 5 * DAY_MS : 6 * HOUR_MS);
		t.litres += 1 + random() % 20;
		if (event == 1)
			t.litres /= 3;
		if (event == 2) {
			t.id++;
			t.litres = 100000 + random() % 1000;
		}
		t.lacks_value = event >= 95;
		truth[i] = t;
	}
}

static const struct truth *nearest(const struct truth *truth, int64_t time_ms)
{
	const struct truth *best = NULL;

	for (const struct truth *t = truth; t < truth + READINGS; t++)
		if (!t->lacks_value &&
		    (!best || llabs(t->time_ms - time_ms) <
				      llabs(best->time_ms - time_ms)))
			best = t;
	return best;
}

/* Returns whether the period had an amount to compare. */
static bool check_period(const struct truth *truth,
			 const struct account *account)
{
	const struct truth *start = nearest(truth, account->from_ms);
	const struct truth *end = nearest(truth, account->to_ms);
	const struct truth *before = start;
	bool fell = false, changed = false;
	uint64_t litres = 0;

	if (start == end)
		return false;
	assert_int_equal(account->start->time_ms, start->time_ms);
	assert_int_equal(account->end->time_ms, end->time_ms);
	for (const struct truth *t = start + 1; t <= end; t++) {
		if (t->lacks_value)
			continue;
		if (t->id != before->id)
			changed = true;
		else if (t->litres < before->litres)
			fell = true;
		else
			litres += t->litres - before->litres;
		before = t;
	}
	if (fell || changed)
		assert_true(account->note_count);
	assert_int_equal(account->has_consumption, !fell);
	if (!fell) {
		assert_int_equal(account->consumption.magnitude, litres);
		assert_int_equal(account->consumption.exponent, -3);
	}
	return !fell;
}

static size_t check_report(const char *name, const struct truth *truth)
{
	int64_t boundaries_ms[PERIODS + 1];
	size_t compared = 0;
	struct books books;

	for (int i = 0; i <= PERIODS; i++)
		boundaries_ms[i] = START_MS + (2 + i) * DAY_MS;
	gather_books(history, name, NULL, boundaries_ms, PERIODS + 1, &books);
	assert_int_equal(books.count, 1);
	for (int i = 0; i < PERIODS; i++) {
		struct account account = { .from_ms = boundaries_ms[i],
					   .to_ms = boundaries_ms[i + 1] };

		ledger_account(books.ledgers, &account);
		compared += check_period(truth, &account);
	}
	gather_release(&books);
	return compared;
}

static void report_from_few_readings_agrees_with_all_of_them(void **state)
{
	struct truth truth[READINGS];
	size_t compared = 0;

	(void)state;
	for (unsigned int seed = 1; seed <= SEEDS; seed++) {
		char name[16];

		snprintf(name, sizeof(name), "seed %u", seed);
		srandom(seed);
		invent(truth);
		store(name, truth, READINGS);
		compared += check_report(name, truth);

		/* As if they had been stored without the description. */
		store_run(
			history,
			"UPDATE readings SET step = 0, counters = 0 WHERE meter = ?",
			store_meter(history, name, false));
		check_report(name, truth);
	}
	assert_true(compared > SEEDS * PERIODS / 2);
}

static void fill_hourly(const char *name)
{
	struct truth truth[READINGS];

	for (size_t i = 0; i < READINGS; i++)
		truth[i] = (struct truth){ .time_ms = START_MS +
						      (int64_t)i * HOUR_MS,
					   .id = 1,
					   .litres = 1000 + i };
	store(name, truth, READINGS);
}

static void steady_meter_costs_two_readings_a_boundary(void **state)
{
	const int64_t boundaries_ms[] = { START_MS + DAY_MS,
					  START_MS + 4 * DAY_MS };
	struct books books;

	(void)state;
	fill_hourly("steady");
	gather_books(history, "steady", NULL, boundaries_ms, 2, &books);
	assert_int_equal(books.meters.count, 4);
	gather_release(&books);
}

static void take_point(int64_t time_ms, const struct meterbus_number *number,
		       const char *unit, void *text)
{
	char *point = new_text("%d:%d %s",
			       (int)((time_ms - START_MS) / HOUR_MS),
			       (int)number->magnitude, unit);

	append_item(text, VALUE_TEXT, point);
	free(point);
}

static void series_has_the_first_reading_of_each_part(void **state)
{
	char text[VALUE_TEXT] = "";
	const struct history_series series = {
		.name = "plot",
		.key = "volume",
		.from_ms = START_MS + DAY_MS,
		.to_ms = START_MS + 4 * DAY_MS - 1,
		.points_max = 3,
		.point = take_point,
		.context = text,
	};

	(void)state;
	fill_hourly("plot");
	assert_int_equal(history_series(history, &series), STATUS_OK);
	assert_string_equal(text, "24:1024 m3, 48:1048 m3, 72:1072 m3");
}

/* Nothing is consumed, so only the order of arrival tells the order. */
static void polled_readings_keep_their_order_whatever_the_clock(void **state)
{
	static const char *const times[] = {
		"1970-01-01T00:00:09", "2026-01-01T05:00:00",
		"1970-01-01T00:00:07", "2026-01-01T01:00:00",
		"2026-01-01T06:00:00",
	};
	char *name = "clock", *text, *at;
	const struct history_query query = { &name, .name_count = 1 };
	size_t len;
	FILE *file = open_memstream(&text, &len);
	struct output *out = output_open(file, FORMAT_JSON);

	(void)state;
	/* Each as after a reboot. */
	for (size_t i = 0; i < ARRAY_SIZE(times); i++) {
		struct truth truth = { .id = 1 };
		enum period named;

		assert_true(calendar_parse(times[i], &truth.time_ms, &named));
		store(name, &truth, 1);
	}
	assert_int_equal(history_print(history, &query, out), STATUS_OK);
	output_close(out);
	fclose(file);
	at = text;
	for (size_t i = 0; at && i < ARRAY_SIZE(times); i++)
		at = strstr(at, times[i]);
	assert_non_null(at);
	free(text);
}

static const char *difference(const char *a, const char *b)
{
	static char text[METERBUS_NUMBER_TEXT];
	struct meterbus_number x = { 0 }, y = { 0 };

	assert_true(decimal_parse(a, &x) && decimal_parse(b, &y));
	return decimal_subtract(&x, y) ? meterbus_number_format(&x, text) :
					 "too long";
}

static void decimals_are_exact_or_refused(void **state)
{
	struct meterbus_number huge = { 0 }, small = { 0 };

	(void)state;
	assert_string_equal(difference("0.3", "0.10"), "0.20");
	assert_string_equal(difference("-1", "-1.0"), "0.0");
	assert_string_equal(difference("1e3", "1000.5"), "-0.5");
	assert_string_equal(difference("18446744073709551615", "1"),
			    "18446744073709551614");
	assert_string_equal(difference("18446744073709551615", "-1"),
			    "too long");
	assert_string_equal(difference("1e30", "0.1"), "too long");
	assert_true(decimal_parse("1e30", &huge) &&
		    decimal_parse("0.1", &small));
	assert_true(decimal_compare(huge, small) > 0);
	assert_true(decimal_compare(small, huge) < 0);
	assert_false(decimal_parse("18446744073709551616", &huge));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(
			report_from_few_readings_agrees_with_all_of_them),
		cmocka_unit_test(steady_meter_costs_two_readings_a_boundary),
		cmocka_unit_test(series_has_the_first_reading_of_each_part),
		cmocka_unit_test(
			polled_readings_keep_their_order_whatever_the_clock),
		cmocka_unit_test(decimals_are_exact_or_refused),
	};

	return cmocka_run_group_tests(tests, open_history, remove_history);
}
