// SPDX-License-Identifier: MIT
/* Dates and times as ISO 8601 writes them. */

#include <string.h>

#include "date.h"

int64_t date_seconds(const struct tm *tm)
{
	int64_t year = tm->tm_year + 1900 - (tm->tm_mon < 2);
	int64_t days = year * 365 + year / 4 - year / 100 + year / 400 +
		       (153 * ((tm->tm_mon + 10) % 12) + 2) / 5 + tm->tm_mday -
		       719469;

	return ((days * 24 + tm->tm_hour) * 60 + tm->tm_min) * 60 + tm->tm_sec;
}

/* Takes one of @marks, if there are any, and then exactly so many digits. */
static bool take(const char **text, const char *marks, int digits, int *value)
{
	const char *at = *text;
	int number = 0;

	if (*marks && (!*at || !strchr(marks, *at++)))
		return false;
	for (; digits; digits--, at++) {
		if (*at < '0' || *at > '9')
			return false;
		number = 10 * number + *at - '0';
	}
	*text = at;
	*value = number;
	return true;
}

static bool take_time(const char **text, struct date *date)
{
	int digit, sign, hours = 0, minutes = 0;

	if (!take(text, ":", 2, &date->tm.tm_min))
		return false;
	date->precision = !take(text, ":", 2, &date->tm.tm_sec) ? DATE_MINUTE :
			  !take(text, ".,", 0, &digit)		? DATE_SECOND :
								  DATE_FRACTION;
	for (int unit = 100;
	     date->precision == DATE_FRACTION && take(text, "", 1, &digit);
	     unit /= 10)
		date->ms += unit * digit;

	sign = **text == '-' ? -1 : 1;
	date->has_offset = take(text, "Zz", 0, &hours);
	if (!date->has_offset && take(text, "+-", 2, &hours)) {
		date->has_offset = true;
		if (!take(text, ":", 2, &minutes))
			take(text, "", 2, &minutes);
	}
	date->offset_s = sign * (hours * 60 + minutes) * 60;
	return date->tm.tm_hour < 24 && date->tm.tm_min < 60 &&
	       date->tm.tm_sec < 60 && hours * 60 + minutes <= 24 * 60;
}

const char *date_parse(const char *text, struct date *date)
{
	struct tm *tm = &date->tm, next_month = { .tm_mday = 1 };
	int year, month = 1;

	*date = (struct date){ .tm = { .tm_mday = 1, .tm_isdst = -1 } };
	if (!take(&text, "", 4, &year))
		return NULL;
	date->precision = !take(&text, "-", 2, &month)	     ? DATE_YEAR :
			  !take(&text, "-", 2, &tm->tm_mday) ? DATE_MONTH :
							       DATE_DAY;
	if (date->precision == DATE_DAY &&
	    take(&text, "Tt ", 2, &tm->tm_hour) && !take_time(&text, date))
		return NULL;
	tm->tm_year = year - 1900;
	tm->tm_mon = month - 1;
	next_month.tm_year = tm->tm_year + month / 12;
	next_month.tm_mon = month % 12;
	if (year < 1900 || month < 1 || month > 12 || tm->tm_mday < 1 ||
	    date_seconds(tm) >= date_seconds(&next_month))
		return NULL;
	return text;
}
