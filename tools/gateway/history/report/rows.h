/* SPDX-License-Identifier: MIT */
/* The rows of a report, in each format. */
#ifndef GATEWAY_HISTORY_ROWS_H
#define GATEWAY_HISTORY_ROWS_H

#include "amount.h"
#include "gateway/history/query.h"
#include "report.h"
#include "tenancies.h"

struct rows {
	const struct config *config;
	const struct report_options *options;
	struct output *out;
	struct column *columns; /* to free() */
};

struct row {
	const char *name;
	const char *id; /* or NULL */
	const char *tenant; /* or NULL */
	const char *key; /* NULL if the meter has no counter */
	const char *unit;
	const struct amount *amount;
};

/* Sets the columns, which are wide enough for these names and tenants. */
void rows_begin(struct rows *rows, const struct selection *selection,
		const struct tenancies *tenancies);
/* Makes @unit the one that the rows show, and returns its power of ten. */
int rows_unit(const struct rows *rows, const char **unit);
void rows_print(const struct rows *rows, const struct row *row);

#endif
