/* SPDX-License-Identifier: MIT */
/* Arithmetic on a meter's dates. They are local time, and know no time zone. */
#ifndef DECODE_CALENDAR_H
#define DECODE_CALENDAR_H

#include <meterbus.h>

#include "base.h"

#define EVERY (-1) /* a field that is written XX */
#define DAY_S 86400

/* How much of "2026-01-31T23:59:05" a date has. */
enum date_len {
	DATE_TO_DAY = 10,
	DATE_TO_MINUTE = 16,
	DATE_TO_SECOND = 19,
};

struct date_time {
	int year, month, day, hour, minute, second;
	enum date_len len;
};

enum interval_unit {
	INTERVAL_SECONDS,
	INTERVAL_HALF_MONTHS,
	INTERVAL_MONTHS,
	INTERVAL_MONTH_ENDS, /* months, and then on to the month's last day */
};

struct interval {
	enum interval_unit unit;
	int64_t count;
};

int decode_days_in_month(int year, int month);
/* @text is the value of a record, with at least a date. */
struct date_time decode_parse_date(const char *text);
void decode_format_date(const struct date_time *date,
			char text[METERBUS_DATE_TEXT]);
/* Whether @date is after @now, as far as the shorter of the two can tell. */
bool decode_is_after(const char *date, const char *now);
/* Makes a set day its last occurrence that is not after @now, if it has one. */
bool decode_resolve_set_day(struct date_time *date, const char *now);
/*
 * False beyond the years 1 to 9999, and for half months from a day other than the
 * 1st, 15th, 16th or last.
 */
bool decode_shift_date(struct date_time *date, struct interval step,
		       int64_t steps);

#endif
