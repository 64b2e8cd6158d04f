// SPDX-License-Identifier: MIT
/*
 * Consumption comes in bursts: a bath is a day's water in ten minutes. So a step
 * is measured against whole days, and not against the steps beside it.
 */

#include <math.h>
#include <string.h>

#include "gateway/decimal.h"
#include "pace.h"

/* A leap has so many busy days in it, and so many more for each day it took. */
#define LEAP_DAYS 3
#define LEAP_FACTOR 8
/* Fewer units of the last digit may be a slow counter that ticks. */
#define LEAP_UNITS_MIN 20

void pace_add(struct pace_days *days, double rise, int64_t span_ms)
{
	if (rise >= 0 && span_ms > 0 && days->count < ARRAY_SIZE(days->amounts))
		days->amounts[days->count++] = rise * DAY_MS / (double)span_ms;
}

double pace_assumed(const char *unit)
{
	static const struct {
		const char *unit;
		double a_day;
	} rows[] = {
		{ "m3", 3 },	{ "kg", 3e3 }, { "Wh", 3e5 },  { "varh", 3e5 },
		{ "VAh", 3e5 }, { "J", 1e9 },  { "cal", 3e8 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++)
		if (!strcmp(rows[i].unit, unit))
			return rows[i].a_day;
	return 100; /* heat cost units */
}

/* The second busiest, as the busiest may have a leap in it. */
double pace_usual(const struct pace_days *days, const char *unit)
{
	double first = 0, second = 0;
	size_t idle = 0;

	for (size_t i = 0; i < days->count; i++) {
		second = fmax(second, fmin(first, days->amounts[i]));
		first = fmax(first, days->amounts[i]);
		idle += days->amounts[i] == 0;
	}
	if (days->count == 1)
		second = first;
	/* A meter that mostly stands still says nothing about its next flow. */
	return idle && 2 * idle >= days->count ?
		       fmax(second, pace_assumed(unit)) :
		       second;
}

bool pace_is_leap(struct meterbus_number from, struct meterbus_number to,
		  int64_t span_ms, double usual)
{
	double rise = decimal_roughly(to) - decimal_roughly(from);
	int exponent = from.exponent < to.exponent ? from.exponent :
						     to.exponent;

	return rise > usual * (LEAP_DAYS +
			       LEAP_FACTOR * (double)span_ms / DAY_MS) &&
	       rise > LEAP_UNITS_MIN * pow(10, exponent);
}
