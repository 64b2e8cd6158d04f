/* SPDX-License-Identifier: MIT */
/* The values that meters store on their due dates and at the ends of months. */
#ifndef GATEWAY_HISTORY_STORED_H
#define GATEWAY_HISTORY_STORED_H

#include "gateway/history/gather.h"
#include "periods.h"

/* A meter that keeps winter time is an hour off, and its clock drifts. */
#define CLOCK_SLACK_MS (90 * MINUTE_MS)

struct stored_value {
	size_t counter; /* its place among the counters */
	int64_t time_ms; /* when it was true, by the meter's clock */
	struct meterbus_number number;
	uint8_t identity[8];
	uint64_t storage;
	bool at_boundary;
	bool early; /* read so soon that it may still be the value before */
	int64_t clock_off_ms; /* by which that clock was wrong; 0 if not known */

	/* By restarts_find(). */
	enum {
		RESTART_NONE,
		RESTART_SEEN, /* the counter started over from this total */
		RESTART_ASSUMED,
		RESTART_YEAR_BEFORE, /* the 0 from which a total was counted */
	} restart;
	size_t restart_sample; /* the first that has started over */
};

struct stored_values {
	/* Their keys are those of the running counters, without a unit's word. */
	struct counter *counters;
	size_t counter_count;
	struct stored_value *at; /* by counter, and then by time */
	size_t count;
};

/* stored-search.c: reads few readings, however many there are. */
void stored_search(struct history *history, const char *name,
		   const struct periods *periods, struct stored_values *values);
/* For qsort(), on int64_t. */
int compare_times(const void *a, const void *b);
/* Whether @ledger is of that one among the counters. */
bool stored_counter_is(const struct counter *counter,
		       const struct ledger *ledger);
void stored_release(struct stored_values *values);

/*
 * restarts.c: finds those among one counter's values at which it started over,
 * and adds the values of RESTART_YEAR_BEFORE.
 */
void restarts_find(const struct ledger *ledger, struct stored_value **values,
		   size_t *count);

/* stored.c: gather_books(), with room for the stored values. */
void stored_gather(struct history *history, const char *name, const char *key,
		   const struct periods *periods,
		   const struct stored_values *values, struct books *books);
/* Makes samples of the values that hold. @factor is the meter's multiply_by. */
void stored_enter(const struct stored_values *values, double factor,
		  struct books *books);

#endif
