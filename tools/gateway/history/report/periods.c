// SPDX-License-Identifier: MIT
/* The periods of a report. */

#include <stdlib.h>

#include "gateway/history/calendar.h"
#include "periods.h"

#define PERIODS_MAX 20000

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

int periods_make(struct history *history, const struct history_query *query,
		 struct selection *range, struct periods *periods)
{
	enum period period = query->by ? calendar_period(query->by) :
					 PERIOD_NONE;
	int64_t *at = output_need(calloc(PERIODS_MAX + 1, sizeof(*at)));
	const char *dashes = query_dashes(query);

	*periods = (struct periods){ .boundaries_ms = at };
	if (query->by && !period)
		return store_wrong(
			history,
			"%sby: expected hour, day, month or year, not '%.100s'",
			dashes, query->by);
	complete_range(history, range, period);
	if (range->from_ms == range->to_ms)
		return store_wrong(history,
				   "%sfrom and %sto are the same moment",
				   dashes, dashes);
	for (*at = range->from_ms; *at < range->to_ms; at++) {
		if (at == periods->boundaries_ms + PERIODS_MAX)
			return store_wrong(
				history,
				"a report has at most %d periods; narrow it with %sfrom and %sto, or choose a longer %sby",
				PERIODS_MAX, dashes, dashes, dashes);
		at[1] = sooner_ms(period ? calendar_next(*at, period) :
					   NEVER_MS,
				  range->to_ms);
	}
	periods->count = at - periods->boundaries_ms + 1;
	return STATUS_OK;
}

struct periods periods_cut(const struct periods *whole,
			   const struct tenancies *flat)
{
	size_t room = whole->count + 2 * flat->count, tenancy = 0;
	struct periods cut = {
		.boundaries_ms = output_need(calloc(room, sizeof(int64_t))),
		.tenants = output_need(calloc(room, sizeof(char *))),
	};
	int64_t now_ms = whole->boundaries_ms[0];

	for (size_t next = 1; next < whole->count; cut.count++) {
		int64_t move_ms = NEVER_MS;

		while (tenancy < flat->count &&
		       flat->at[tenancy].to_ms <= now_ms)
			tenancy++;
		if (tenancy < flat->count)
			move_ms = flat->at[tenancy].from_ms;
		if (move_ms <= now_ms) {
			cut.tenants[cut.count] = flat->at[tenancy].tenant;
			move_ms = flat->at[tenancy].to_ms;
		}
		cut.boundaries_ms[cut.count] = now_ms;
		now_ms = sooner_ms(move_ms, whole->boundaries_ms[next]);
		next += now_ms == whole->boundaries_ms[next];
	}
	cut.boundaries_ms[cut.count++] = now_ms;
	return cut;
}

void periods_release(struct periods *periods)
{
	free(periods->boundaries_ms);
	free(periods->tenants);
}
