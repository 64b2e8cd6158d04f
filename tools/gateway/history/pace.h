/* SPDX-License-Identifier: MIT */
/* How much a counter usually rises, and what is far beyond that. No I/O. */
#ifndef GATEWAY_HISTORY_PACE_H
#define GATEWAY_HISTORY_PACE_H

#include "common/base.h"

/* The pace is taken from so many days on either side of a step. */
#define PACE_DAYS 14

/* Starts zeroed. */
struct pace_days {
	double amounts[PACE_DAYS + 1];
	size_t count;
};

/* Adds what the counter rose in about a day. A fall is left out. */
void pace_add(struct pace_days *days, double rise, int64_t span_ms);
/* The amount of a busy day; 0 if @days is empty. */
double pace_usual(const struct pace_days *days, const char *unit);
/* What is taken for usual in a building, if the meter itself does not show it. */
double pace_assumed(const char *unit);
/* Whether the step between the two numbers is far beyond @usual. */
bool pace_is_leap(struct meterbus_number from, struct meterbus_number to,
		  int64_t span_ms, double usual);

#endif
