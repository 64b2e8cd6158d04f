/* SPDX-License-Identifier: MIT */
/* The true time of readings that were taken before the clock was set. */
#ifndef GATEWAY_HISTORY_DATING_H
#define GATEWAY_HISTORY_DATING_H

#include "entry.h"

/* 2000-01-01. A clock that says less has not been set. */
#define CLOCK_SET_MS INT64_C(946684800000)

/* A row of "clocks": a part of a boot in which the clock did not step. */
struct clock {
	int64_t id;
	int64_t since_ms; /* an uptime */
	int64_t offset_ms;
	int64_t shift_ms; /* added to the time of its readings */
	bool confirmed;
	int64_t first_id; /* none of its readings has a lower one */
};

/* Whether @now tells of a step or a synchronisation that is not stored yet. */
bool dating_has_news(struct history *history, const struct clocks *now);
/*
 * Within a transaction: finds or adds the @clock of that moment, and corrects
 * earlier readings by it. Returns by how much it has last moved some, or 0.
 */
int64_t dating_enter(struct history *history, const struct clocks *now,
		     struct clock *clock);

#endif
