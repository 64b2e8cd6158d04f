// SPDX-License-Identifier: MIT
/* Arithmetic on a meter's dates. It does without time_t, which may end in 2038. */
#include <string.h>

#include "calendar.h"
#include "text/date.h"

#define YEAR_MAX 9999
/* Leap days can lie eight years apart. */
#define SET_DAY_MONTHS (8 * 12 + 1)

int decode_days_in_month(int year, int month)
{
	static const uint8_t days[] = { 31, 29, 31, 30, 31, 30,
					31, 31, 30, 31, 30, 31 };

	if (month == EVERY)
		return 31;
	if (month == 2 && year != EVERY &&
	    (year % 4 || (year % 100 == 0 && year % 400)))
		return 28;
	return days[month - 1];
}

static int64_t days_since_1970(int year, int month, int day)
{
	const struct tm tm = { .tm_year = year - 1900,
			       .tm_mon = month - 1,
			       .tm_mday = day };

	return date_seconds(&tm) / DAY_S;
}

static int two_digits(const char *text)
{
	return *text == 'X' ? EVERY : (text[0] - '0') * 10 + text[1] - '0';
}

struct date_time decode_parse_date(const char *text)
{
	struct date_time date = {
		.year = *text == 'X' ?
				EVERY :
				two_digits(text) * 100 + two_digits(text + 2),
		.month = two_digits(text + 5),
		.day = two_digits(text + 8),
		.len = strlen(text),
	};

	if (date.len >= DATE_TO_MINUTE) {
		date.hour = two_digits(text + 11);
		date.minute = two_digits(text + 14);
	}
	if (date.len == DATE_TO_SECOND)
		date.second = two_digits(text + 17);
	return date;
}

void decode_format_date(const struct date_time *date,
			char text[METERBUS_DATE_TEXT])
{
	const int pairs[] = { date->year / 100, date->year % 100, date->month,
			      date->day,	date->hour,	  date->minute,
			      date->second };
	char *at = text;

	for (size_t i = 0; i < ARRAY_SIZE(pairs); i++) {
		if (i >= 2)
			*at++ = "--T::"[i - 2];
		*at++ = (char)('0' + pairs[i] / 10);
		*at++ = (char)('0' + pairs[i] % 10);
	}
	text[date->len] = '\0';
}

bool decode_is_after(const char *date, const char *now)
{
	while (*date && *date == *now) {
		date++;
		now++;
	}
	return *now && *date > *now;
}

static bool is_not_after(const struct date_time *date, const char *now)
{
	char text[METERBUS_DATE_TEXT];

	decode_format_date(date, text);
	return !decode_is_after(text, now);
}

bool decode_resolve_set_day(struct date_time *date, const char *now)
{
	const struct date_time today = decode_parse_date(now);
	struct date_time set = *date;
	int months = today.year * 12 + today.month - 1;

	if (set.hour == EVERY || set.minute == EVERY) {
		set.hour = set.minute = set.second = 0;
		set.len = DATE_TO_DAY;
	} else if (set.second == EVERY) {
		set.second = 0;
		set.len = DATE_TO_MINUTE;
	}
	if (set.year != EVERY && set.year < today.year)
		months = set.year * 12 + 11;

	for (int i = 0; i < SET_DAY_MONTHS && months > 0; i++, months--) {
		*date = set;
		date->year = months / 12;
		date->month = months % 12 + 1;
		if ((set.year != EVERY && set.year != date->year) ||
		    (set.month != EVERY && set.month != date->month))
			continue;
		for (date->day = decode_days_in_month(date->year, date->month);
		     date->day; date->day--) {
			if ((set.day == EVERY || set.day == date->day) &&
			    is_not_after(date, now))
				return true;
		}
	}
	return false;
}

static bool add_months(struct date_time *date, int64_t months, bool to_the_end)
{
	int last;

	months += date->year * 12 + date->month - 1;
	if (months < 12 || months / 12 > YEAR_MAX)
		return false;
	date->year = (int)(months / 12);
	date->month = (int)(months % 12) + 1;
	last = decode_days_in_month(date->year, date->month);
	if (to_the_end || date->day > last)
		date->day = last;
	return true;
}

static int64_t divide_down(int64_t number, int64_t by)
{
	return number / by - (number % by < 0);
}

/* The days are the 1st and the 16th, or else the 15th and the last. */
static bool add_half_months(struct date_time *date, int64_t halves,
			    bool is_last)
{
	bool at_ends = is_last || date->day == 15;

	if (!at_ends && date->day != 1 && date->day != 16)
		return false;
	halves += date->day > 15;
	if (at_ends)
		date->day = 15;
	else
		date->day = halves % 2 ? 16 : 1;
	return add_months(date, divide_down(halves, 2), at_ends && halves % 2);
}

static bool add_seconds(struct date_time *date, int64_t seconds)
{
	int64_t days;

	seconds += (date->hour * 60 + date->minute) * 60 + date->second;
	days = divide_down(seconds, DAY_S);
	seconds -= days * DAY_S;
	days += days_since_1970(date->year, date->month, date->day);
	if (days < days_since_1970(1, 1, 1) ||
	    days > days_since_1970(YEAR_MAX, 12, 31))
		return false;

	/* 400 years have 146097 days, which gives the year to within one. */
	date->year = (int)(1970 + days * 400 / 146097) + 1;
	while (days_since_1970(date->year, 1, 1) > days)
		date->year--;
	date->month = 12;
	while (days_since_1970(date->year, date->month, 1) > days)
		date->month--;
	date->day = (int)(days - days_since_1970(date->year, date->month, 0));
	date->hour = (int)(seconds / 3600);
	date->minute = (int)(seconds / 60 % 60);
	date->second = (int)(seconds % 60);
	return true;
}

bool decode_shift_date(struct date_time *date, struct interval step,
		       int64_t steps)
{
	const int64_t most = (int64_t)YEAR_MAX * 366 * DAY_S;
	bool is_last = date->day ==
		       decode_days_in_month(date->year, date->month);
	int64_t count;

	if (__builtin_mul_overflow(step.count, steps, &count) || count > most ||
	    count < -most)
		return false;
	if (step.unit == INTERVAL_HALF_MONTHS)
		return add_half_months(date, count, is_last);
	if (step.unit == INTERVAL_MONTH_ENDS) {
		date->len = DATE_TO_DAY;
		return add_months(date, count, true);
	}
	if (step.unit == INTERVAL_MONTHS)
		return add_months(date, count, is_last);

	if (step.count % 60)
		date->len = DATE_TO_SECOND;
	else if (step.count % DAY_S && date->len == DATE_TO_DAY)
		date->len = DATE_TO_MINUTE;
	return add_seconds(date, count);
}
