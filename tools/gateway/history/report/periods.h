/* SPDX-License-Identifier: MIT */
/* The periods of a report. */
#ifndef GATEWAY_HISTORY_PERIODS_H
#define GATEWAY_HISTORY_PERIODS_H

#include "gateway/history/query.h"
#include "tenancies.h"

/* Period i runs from boundary i to the next. */
struct periods {
	int64_t *boundaries_ms;
	size_t count; /* of boundaries */
	const char **tenants; /* of each period; NULL where there is none */
};

/* Completes @range. Returns an exit status; @periods is to be released anyway. */
int periods_make(struct history *history, const struct history_query *query,
		 struct selection *range, struct periods *periods);
/* The same periods, cut at each move in one flat. */
struct periods periods_cut(const struct periods *whole,
			   const struct tenancies *flat);
void periods_release(struct periods *periods);

#endif
