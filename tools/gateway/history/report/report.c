// SPDX-License-Identifier: MIT
/* Goes through the meters of a report, their counters and their periods. */

#include <stdlib.h>
#include <string.h>

#include "gateway/config/labels.h"
#include "gateway/decimal.h"
#include "rows.h"
#include "stored.h"

struct report {
	struct history *history;
	const struct history_query *query;
	const struct report_options *options;
	struct periods periods;
	struct tenancies tenancies;
	struct rows rows;
	size_t row_count;
	bool has_counter;
};

/* One meter's part of it. */
struct statement {
	struct report *report;
	const char *name;
	const struct meter_config
		*meter; /* NULL if it is only in the history */
	struct periods periods;
	struct books books;
	/* Without the stored values: what they would give, once a note asks. */
	bool has_stored_books;
	struct books stored_books;
};

static void gather(const struct statement *statement,
		   const struct stored_values *values, struct books *books)
{
	const struct report *report = statement->report;
	const struct meter_config *meter = statement->meter;
	double factor = meter ? decimal_roughly(meter->decoding.factor) : 0;

	stored_gather(report->history, statement->name,
		      report->options->sum_tariffs ? NULL : report->query->key,
		      &statement->periods, values, books);
	for (size_t i = 0; i < books->count; i++) {
		struct ledger *ledger = &books->ledgers[i];
		const char *unit = ledger->unit;

		ledger->shown_exponent = rows_unit(&report->rows, &unit);
		ledger->shown_unit = unit;
	}
	stored_enter(values, factor ?: 1, books);
}

static const char *advise(const struct ledger *ledger, int64_t boundary_ms,
			  void *context)
{
	struct statement *statement = context;
	struct books *books = &statement->stored_books;
	struct stored_values values;

	if (!statement->has_stored_books) {
		stored_search(statement->report->history, statement->name,
			      &statement->periods, &values);
		if (values.count)
			gather(statement, &values, books);
		stored_release(&values);
		statement->has_stored_books = true;
	}
	for (size_t i = 0; i < books->count; i++) {
		const struct ledger *other = &books->ledgers[i];
		size_t next = ledger_after(other, boundary_ms);

		if (strcmp(other->key, ledger->key) != 0 || !next ||
		    other->samples[next - 1].source != SOURCE_STORED ||
		    other->samples[next - 1].time_ms != boundary_ms)
			continue;
		return statement->report->query->of_page ?
			       "; the meter's stored value would serve" :
			       "; the meter's stored value would serve, with --stored";
	}
	return "";
}

/* That of the meter at the period's end; else of the last one that is known. */
static const char *id_of(const struct statement *statement,
			 const struct amount *amount, char text[SECONDARY_TEXT])
{
	const struct ledger *meters = &statement->books.meters;
	const struct meter_config *meter = statement->meter;
	const char *id = NULL;

	if (amount->end.known || amount->start.known)
		id = id_text(amount->end.known ? amount->end.identity :
						 amount->start.identity,
			     text);
	if (!id && meters->count)
		id = id_text(meters->samples[meters->count - 1].identity, text);
	if (!id && meter && meter->has_secondary)
		id = id_text(meter->secondary, text);
	if (!id && meter &&
	    meter->decoding.address.primary == METERBUS_ADDRESS_SELECTED)
		id = id_text(meter->decoding.address.secondary, text);
	return id;
}

/* Counts a row, and tells whether it is to be written. */
static bool take_row(struct report *report, const char *tenant)
{
	const struct report_options *options = report->options;
	size_t index;

	if (options->tenant && !same_text(options->tenant, tenant))
		return false;
	index = report->row_count++;
	return index >= options->offset &&
	       (!options->limit || index - options->offset < options->limit);
}

static void print_counter(struct report *report, struct statement *statement,
			  const struct counter_group *group)
{
	const struct periods *periods = &statement->periods;

	for (size_t i = 0; i + 1 < periods->count; i++) {
		const struct account period = {
			.from_ms = periods->boundaries_ms[i],
			.to_ms = periods->boundaries_ms[i + 1],
			.advise = report->options->stored ? NULL : advise,
			.context = statement,
		};
		char id[SECONDARY_TEXT];
		struct amount amount;
		struct row row = {
			.name = statement->name,
			.tenant = periods->tenants[i],
			.key = *group->key ? group->key : NULL,
			.unit = group->unit,
			.amount = &amount,
		};

		if (!take_row(report, row.tenant))
			continue;
		amount_of_group(&statement->books, group, &period, &amount);
		row.id = id_of(statement, &amount, id);
		rows_print(&report->rows, &row);
		json_object_put(amount.notes);
	}
}

static void warn_of_idle_meter(const struct report *report, const char *name)
{
	char *text = new_text(
		"%s is not in the table: none of its counters has moved from 0",
		name);

	if (report->options->warn)
		report->options->warn(text);
	free(text);
}

static void find_latest(struct history *history, const char *name,
			struct entry *latest)
{
	store_begin(history);
	entry_before(history, store_meter(history, name, false),
		     (struct place){ ALL_TIME_MS, 0 }, latest);
	store_end(history);
}

static void print_counters(struct report *report, struct statement *statement)
{
	bool is_table = report->rows.out->writer == &table_writer;
	const struct report_options *options = report->options;
	const char *key = report->query->key;
	struct counter_group *groups;
	size_t count = groups_make(&statement->books, options->sum_tariffs,
				   &groups);
	bool any = false;
	struct entry latest = { 0 };
	int best = 0;

	if (is_table || options->main_counters)
		find_latest(report->history, statement->name, &latest);
	for (size_t i = 0; options->main_counters && i < count; i++)
		if (group_rank(&groups[i], &latest) > best)
			best = group_rank(&groups[i], &latest);
	for (size_t i = 0; i < count; i++) {
		const struct counter_group *group = &groups[i];

		if (key ? strcmp(key, group->key) != 0 :
			  group_rank(group, &latest) < best ||
				    (is_table &&
				     !group_has_moved(group, &latest)))
			continue;
		print_counter(report, statement, group);
		any = true;
	}
	if (count && !any && !key)
		warn_of_idle_meter(report, statement->name);
	report->has_counter |= any;
	groups_free(groups, count);
	entry_release(&latest);
}

static void print_meter(struct report *report, const char *name)
{
	static const struct ledger blank;
	struct history *history = report->history;
	struct stored_values values = { 0 };
	struct statement statement = {
		.report = report,
		.name = name,
		.meter = config_meter(history->config, name),
	};
	struct tenancies flat = tenancies_of(
		&report->tenancies,
		label_value(statement.meter, report->tenancies.label));

	statement.periods = periods_cut(&report->periods, &flat);
	if (report->options->stored)
		stored_search(history, name, &statement.periods, &values);
	gather(&statement, &values, &statement.books);
	stored_release(&values);
	if (!history->failure)
		print_counters(report, &statement);
	/* A meter that never answered must not just be missing from a bill. */
	if (!statement.books.meters.count && !history->failure) {
		print_counter(report, &statement,
			      &(struct counter_group){ .total = &blank });
		report->has_counter = true;
	}
	gather_release(&statement.books);
	gather_release(&statement.stored_books);
	periods_release(&statement.periods);
}

static int compare_names(const void *a, const void *b)
{
	return strverscmp(*(char *const *)a, *(char *const *)b);
}

static int print_meters(struct report *report,
			const struct selection *selection)
{
	const struct report_options *options = report->options;
	const struct history_query *query = report->query;
	struct history *history = report->history;

	if (options->tenancies && options->warn)
		tenancies_check_flats(&report->tenancies, history->config,
				      options->tenancies, options->warn);
	if (options->by_name && selection->count)
		qsort(selection->names, selection->count, sizeof(char *),
		      compare_names);
	rows_begin(&report->rows, selection, &report->tenancies);
	for (size_t i = 0; i < selection->count; i++) {
		print_meter(report, selection->names[i]);
		if (history->failure || output_flush(report->rows.out))
			return STATUS_FAILED;
	}
	if (query->key && !report->has_counter && !query->of_page)
		return store_wrong(
			history,
			"no counter has the key '%.100s'; a report without --key shows theirs",
			query->key);
	return STATUS_OK;
}

int history_report(struct history *history, const struct history_query *query,
		   const struct report_options *options, struct output *out,
		   struct report_summary *summary)
{
	struct report report = {
		.history = history,
		.query = query,
		.options = options,
		.rows = { history->config, options, out, NULL },
	};
	struct selection selection;
	int status = query_select(history, query, &selection);

	if (!status)
		status = periods_make(history, query, &selection,
				      &report.periods);
	if (!status && options->tenancies)
		status = tenancies_read(history, options->tenancies,
					&report.tenancies);
	if (!status)
		status = print_meters(&report, &selection);
	*summary = (struct report_summary){ report.row_count, selection.from_ms,
					    selection.to_ms };
	free(report.rows.columns);
	tenancies_release(&report.tenancies);
	periods_release(&report.periods);
	query_release(&selection);
	return status;
}
