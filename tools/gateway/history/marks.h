/* SPDX-License-Identifier: MIT */
/* The marks that let a report find the few readings that matter. */
#ifndef GATEWAY_HISTORY_MARKS_H
#define GATEWAY_HISTORY_MARKS_H

#include "entry.h"

/* How many readings before a marked step a report needs, and how many from it on. */
#define MARKS_REACH_MAX 8

static inline int marks_reach(enum step step)
{
	return step == STEP_FALL ? MARKS_REACH_MAX : step ? 2 : 0;
}

/* Within a transaction: a reading of that time has come or gone. */
void marks_update(struct history *history, int64_t meter, int64_t time_ms);
/* The same for a range, whose marks are left to marks_catch_up(). */
void marks_postpone(struct history *history, int64_t meter, int64_t from_ms,
		    int64_t to_ms);
bool marks_are_behind(struct history *history);
/* Does a little of that, in its own transaction. False once all is done. */
bool marks_catch_up(struct history *history);

struct marks_range {
	int64_t meter;
	int64_t from_ms, to_ms;
	bool has_falls; /* only leaps lack their marks, as in version 1 */
};

/* Where the stored marks of a meter cannot be relied on; false if nowhere. */
bool marks_missing(struct history *history, int64_t meter,
		   struct marks_range *range);
/*
 * Judges the steps anew, up to the first reading after the range. Readings that
 * have no mark and need none may be left out.
 */
void marks_walk(struct history *history, const struct marks_range *range,
		void (*visit)(const struct entry *entry, enum step step,
			      void *context),
		void *context);
/*
 * In the order of time: the first reading, and each that is longer than the one
 * before it. Only those can have brought records that were not there before.
 */
void marks_each_longer(struct history *history, int64_t meter,
		       void (*visit)(struct place place, void *context),
		       void *context);

#endif
