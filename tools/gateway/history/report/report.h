/* SPDX-License-Identifier: MIT */
/*
 * A report has a row for each meter, counter and period. The ledgers say what a
 * counter gained. This folder chooses the periods, cuts them where tenants move,
 * adds the meters' stored values, sums tariffs, and writes the rows.
 */
#ifndef GATEWAY_HISTORY_REPORT_H
#define GATEWAY_HISTORY_REPORT_H

#include "gateway/history/calendar.h"
#include "gateway/history/history.h"

struct report_options {
	bool stored; /* boundaries take the meters' stored values */
	bool sum_tariffs;
	bool main_counters; /* only those that a meter's medium is billed by */
	bool by_name; /* "Flat 2" before "Flat 10"; else as in the configuration */
	const char *tenancies; /* the path of their file, or NULL */
	const char *tenant; /* only this one's rows; or NULL */
	size_t offset; /* rows to pass over */
	size_t limit; /* rows to write; 0 for all */
	/* Optional: told of what is no error, but may be a mistake. */
	void (*warn)(const char *text);
};

struct report_summary {
	size_t rows; /* also those beyond the offset and the limit */
	int64_t from_ms;
	int64_t to_ms;
};

/* Returns an exit status: STATUS_USAGE if @query or the tenancies are wrong. */
int history_report(struct history *history, const struct history_query *query,
		   const struct report_options *options, struct output *out,
		   struct report_summary *summary);
/* A period as people write it: of whole days, the first and the last day. */
void report_period_text(int64_t from_ms, int64_t to_ms,
			char from[CALENDAR_TEXT], char to[CALENDAR_TEXT]);

#endif
