// SPDX-License-Identifier: MIT
/* The periods of a report, and its rows. */

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "calendar.h"
#include "gather.h"
#include "query.h"

#define PERIODS_MAX 20000

/* clang-format off */
static const struct column columns[] = {
	{ "name", "NAME", 4 },
	{ "key", "KEY", 25 },
	{ "unit", "UNIT", 4 },
	{ "from", "FROM", 16 },
	{ "to", "TO", 16 },
	{ "start", "START", -12 },
	{ "end", "END", -12 },
	{ "start_time", "START TIME", 16 },
	{ "end_time", "END TIME", 16 },
	{ "consumption", "CONSUMPTION", -12 },
	{ "notes", "NOTES", 0 },
	{ 0 },
};

/* clang-format on */

struct report {
	struct history *history;
	struct output *out;
	struct column columns[ARRAY_SIZE(columns)];
	int64_t *boundaries_ms;
	size_t count;
};

static int parse_period(struct history *history, const char *text,
			enum period *period)
{
	static const char *const words[] = {
		[PERIOD_HOUR] = "hour",
		[PERIOD_DAY] = "day",
		[PERIOD_MONTH] = "month",
		[PERIOD_YEAR] = "year",
	};

	*period = PERIOD_NONE;
	for (enum period p = PERIOD_HOUR; text && p <= PERIOD_YEAR; p++)
		if (!strcasecmp(text, words[p]))
			*period = p;
	if (!text || *period)
		return STATUS_OK;
	return store_wrong(
		history,
		"--by: expected hour, day, month or year, not '%.100s'", text);
}

/* What is not given reaches to the first or last reading, in whole periods. */
static void complete_range(struct history *history, struct selection *range,
			   enum period period)
{
	static const char first[] =
		"SELECT min(time_ms) FROM readings WHERE meter = ? AND doubtful = 0";
	static const char last[] =
		"SELECT max(time_ms) FROM readings WHERE meter = ? AND doubtful = 0";
	int64_t first_ms = ALL_TIME_MS, last_ms = 0;

	for (size_t i = 0; i < range->count; i++) {
		int64_t meter = store_meter(history, range->names[i], false);
		int64_t own_ms = store_number(
			history, store_query(history, last, meter), 0);

		last_ms = own_ms > last_ms ? own_ms : last_ms;
		own_ms = store_number(history,
				      store_query(history, first, meter),
				      ALL_TIME_MS);
		first_ms = sooner_ms(first_ms, own_ms);
	}
	if (!last_ms) {
		last_ms = wall_clock_ms();
		first_ms = last_ms;
	}
	if (range->from_ms == -ALL_TIME_MS) {
		first_ms = sooner_ms(first_ms, range->to_ms - 1);
		range->from_ms = period ? calendar_start(first_ms, period) :
					  first_ms;
	}
	if (range->to_ms == ALL_TIME_MS) {
		if (last_ms <= range->from_ms)
			last_ms = range->from_ms + 1;
		range->to_ms = period ? calendar_next(last_ms - 1, period) :
					last_ms;
	}
}

static int cut_periods(struct report *report, const struct selection *range,
		       enum period period)
{
	int64_t *at = output_need(calloc(PERIODS_MAX + 1, sizeof(*at)));

	report->boundaries_ms = at;
	if (range->from_ms == range->to_ms)
		return store_wrong(report->history,
				   "--from and --to are the same moment");
	for (*at = range->from_ms; *at < range->to_ms; at++) {
		if (at == report->boundaries_ms + PERIODS_MAX)
			return store_wrong(
				report->history,
				"a report has at most %d periods; narrow it with --from and --to, or choose a longer --by",
				PERIODS_MAX);
		at[1] = sooner_ms(period ? calendar_next(*at, period) :
					   NEVER_MS,
				  range->to_ms);
	}
	report->count = at - report->boundaries_ms + 1;
	return STATUS_OK;
}

static void add_text(struct json_object *row, const char *key, const char *text)
{
	json_object_object_add(row, key, text_to_json(text));
}

static void add_number(struct json_object *row, const char *key,
		       const struct meterbus_number *number)
{
	json_object_object_add(row, key,
			       number ? number_to_json(number) : NULL);
}

/* Programs get a reading's time as its JSON has it, so that they can find it. */
static void add_time(const struct report *report, struct json_object *row,
		     const char *key, const int64_t *time_ms, bool of_reading)
{
	char text[CALENDAR_TEXT];

	if (!time_ms)
		add_text(row, key, NULL);
	else if (report->out->writer == &table_writer)
		add_text(row, key, calendar_short_text(*time_ms, text));
	else if (of_reading)
		add_text(row, key, iso_time_text(*time_ms, text));
	else
		add_text(row, key, calendar_text(*time_ms, text));
}

static void print_row(const struct report *report, const char *name,
		      const struct ledger *ledger,
		      const struct account *account)
{
	const struct sample *start = account->start, *end = account->end;
	struct json_object *row = output_need(json_object_new_object());
	struct json_object *notes = output_need(json_object_new_array());

	add_text(row, "name", name);
	add_text(row, "key", *ledger->key ? ledger->key : NULL);
	add_text(row, "unit", *ledger->key ? ledger->unit : NULL);
	add_time(report, row, "from", &account->from_ms, false);
	add_time(report, row, "to", &account->to_ms, false);
	add_number(row, "start", start ? &start->number : NULL);
	add_number(row, "end", end ? &end->number : NULL);
	add_time(report, row, "start_time", start ? &start->time_ms : NULL,
		 true);
	add_time(report, row, "end_time", end ? &end->time_ms : NULL, true);
	add_number(row, "consumption",
		   account->has_consumption ? &account->consumption : NULL);
	for (size_t i = 0; i < account->note_count; i++)
		json_object_array_add(notes, text_to_json(account->notes[i]));
	if (account->notes_left_out) {
		char *text = new_text("and %zu more", account->notes_left_out);

		json_object_array_add(notes, text_to_json(text));
		free(text);
	}
	json_object_object_add(row, "notes", notes);
	output_row(report->out, report->columns, row);
	json_object_put(row);
}

/* A counter that only one of two meters has does not see the change itself. */
static void note_outer_changes(const struct ledger *meters,
			       const struct ledger *ledger, size_t *next,
			       struct account *account)
{
	for (; ledger->count && *next < meters->count &&
	       meters->samples[*next].time_ms <= account->to_ms;
	     ++*next) {
		const struct sample *s = &meters->samples[*next];

		if (s->time_ms > account->from_ms &&
		    memcmp(s->identity, s[-1].identity, sizeof(s->identity)) &&
		    (s->time_ms <= ledger->samples->time_ms ||
		     s->time_ms > ledger->samples[ledger->count - 1].time_ms))
			ledger_note_change(account, s,
					   ": only one has this counter");
	}
}

static void print_ledger(const struct report *report, const char *name,
			 const struct books *books, const struct ledger *ledger)
{
	for (size_t i = 1, next = 1; i < report->count; i++) {
		struct account account = {
			.from_ms = report->boundaries_ms[i - 1],
			.to_ms = report->boundaries_ms[i],
		};

		note_outer_changes(&books->meters, ledger, &next, &account);
		ledger_account(ledger, &account);
		print_row(report, name, ledger, &account);
	}
}

static void print_meter(const struct report *report, const char *name,
			const char *key)
{
	static const struct ledger blank;
	struct history *history = report->history;
	struct books books;

	gather_books(history, name, key, report->boundaries_ms, report->count,
		     &books);
	for (size_t i = 0; i < books.count && !history->failure; i++)
		print_ledger(report, name, &books, &books.ledgers[i]);
	/* A meter that never answered must not just be missing from a bill. */
	if (!books.meters.count && !history->failure)
		print_ledger(report, name, &books, &blank);
	gather_release(&books);
}

int history_report(struct history *history, const struct history_query *query,
		   struct output *out)
{
	struct report report = { .history = history, .out = out };
	int *name_width = &report.columns[0].width;
	struct selection selection;
	enum period period;
	int status = query_select(history, query, &selection);

	if (!status)
		status = parse_period(history, query->by, &period);
	if (!status) {
		complete_range(history, &selection, period);
		status = cut_periods(&report, &selection, period);
	}
	memcpy(report.columns, columns, sizeof(columns));
	for (size_t i = 0; i < selection.count; i++)
		if (text_width(selection.names[i]) > *name_width)
			*name_width = text_width(selection.names[i]);
	for (size_t i = 0; !status && i < selection.count; i++) {
		print_meter(&report, selection.names[i], query->key);
		if (history->failure || output_flush(out))
			status = STATUS_FAILED;
	}
	free(report.boundaries_ms);
	query_release(&selection);
	return status;
}
