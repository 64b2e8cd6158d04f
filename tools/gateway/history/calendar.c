// SPDX-License-Identifier: MIT
/* Hours, days, months and years in the history's time zone. */

#include <ctype.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "calendar.h"

#define ZONE_FOLDER "/usr/share/zoneinfo"
#define SYSTEM_ZONE ":/etc/localtime"

/* The C library takes a name that it does not know for UTC, without a word. */
bool calendar_knows(const char *zone)
{
	char *path = new_text("%s/%s", getenv("TZDIR") ?: ZONE_FOLDER, zone);
	FILE *file = strstr(zone, "..") || *zone == '/' ? NULL :
							  fopen(path, "re");
	char magic[4] = "";

	free(path);
	if (!file)
		return !strcmp(zone, "UTC");
	if (fread(magic, sizeof(magic), 1, file) != 1)
		*magic = '\0';
	fclose(file);
	return !memcmp(magic, "TZif", sizeof(magic));
}

static pthread_mutex_t zone_lock = PTHREAD_MUTEX_INITIALIZER;
static const char *system_zone;

void calendar_prepare(void)
{
	pthread_mutex_lock(&zone_lock);
	if (!system_zone) {
		system_zone = new_text("%s", getenv("TZ") ?: SYSTEM_ZONE);
		setenv("TZ", system_zone, 0);
	}
	pthread_mutex_unlock(&zone_lock);
}

void calendar_use(const char *zone)
{
	calendar_prepare();
	pthread_mutex_lock(&zone_lock);
	if (!same_text(getenv("TZ"), zone ?: system_zone))
		setenv("TZ", zone ?: system_zone, 1);
	tzset();
	pthread_mutex_unlock(&zone_lock);
}

static int64_t floor_to(int64_t time_ms, int64_t unit_ms)
{
	return time_ms - (time_ms % unit_ms + unit_ms) % unit_ms;
}

static struct tm local(int64_t time_ms)
{
	time_t seconds = (time_t)(floor_to(time_ms, SECOND_MS) / SECOND_MS);
	struct tm tm = { 0 };

	localtime_r(&seconds, &tm);
	return tm;
}

static int64_t offset_ms(int64_t time_ms)
{
	return local(time_ms).tm_gmtoff * SECOND_MS;
}

/* Of a time that comes twice, the first; of one that is skipped, the jump. */
static int64_t from_wall_clock(int64_t wall_ms)
{
	int64_t before_ms = offset_ms(wall_ms - DAY_MS);
	int64_t after_ms = offset_ms(wall_ms + DAY_MS);

	if (offset_ms(wall_ms - before_ms) != before_ms &&
	    offset_ms(wall_ms - after_ms) == after_ms)
		return wall_ms - after_ms;
	return wall_ms - before_ms;
}

static int64_t boundary(int64_t time_ms, enum period period, int later)
{
	struct tm now = local(time_ms);
	struct tm tm = { .tm_year = now.tm_year, .tm_mday = 1 };
	int64_t offset = now.tm_gmtoff * SECOND_MS;

	if (period == PERIOD_HOUR)
		return floor_to(time_ms + offset, HOUR_MS) - offset +
		       later * HOUR_MS;
	if (period == PERIOD_YEAR)
		tm.tm_year += later;
	else
		tm.tm_mon = now.tm_mon + (period == PERIOD_MONTH ? later : 0);
	if (period == PERIOD_DAY)
		tm.tm_mday = now.tm_mday + later;
	return from_wall_clock(timegm(&tm) * SECOND_MS);
}

int64_t calendar_start(int64_t time_ms, enum period period)
{
	return boundary(time_ms, period, 0);
}

int64_t calendar_next(int64_t time_ms, enum period period)
{
	int64_t next_ms = boundary(time_ms, period, 1);

	/* Where clocks go back across midnight, that midnight is behind us. */
	return next_ms > time_ms ? next_ms : boundary(time_ms, period, 2);
}

/* Takes one of @marks, if there are any, and then exactly so many digits. */
static bool take(const char **text, const char *marks, int digits, int *value)
{
	const char *at = *text;
	int number = 0;

	if (*marks && (!*at || !strchr(marks, *at++)))
		return false;
	for (; digits; digits--, at++) {
		if (!isdigit((unsigned char)*at))
			return false;
		number = 10 * number + *at - '0';
	}
	*text = at;
	*value = number;
	return true;
}

static bool take_offset(const char **text, int64_t *offset)
{
	int sign = **text == '-' ? -1 : 1, hours = 0, minutes = 0;

	if (!take(text, "Zz", 0, &hours)) {
		if (!take(text, "+-", 2, &hours))
			return false;
		if (!take(text, ":", 2, &minutes))
			take(text, "", 2, &minutes);
	}
	*offset = sign * (hours * HOUR_MS + minutes * MINUTE_MS);
	return true;
}

bool calendar_parse(const char *text, int64_t *time_ms, enum period *named)
{
	int year, month = 1, day = 1, digit, ms = 0;
	bool has_offset = false;
	struct tm tm = { 0 };
	int64_t offset = 0;

	if (!take(&text, "", 4, &year))
		return false;
	*named = !take(&text, "-", 2, &month)	     ? PERIOD_YEAR :
		 !take(&text, "-", 2, &day)	     ? PERIOD_MONTH :
		 !take(&text, "Tt ", 2, &tm.tm_hour) ? PERIOD_DAY :
						       PERIOD_NONE;
	if (!*named) {
		if (!take(&text, ":", 2, &tm.tm_min))
			return false;
		if (take(&text, ":", 2, &tm.tm_sec) &&
		    take(&text, ".", 0, &digit))
			for (int unit = 100; take(&text, "", 1, &digit);
			     unit /= 10)
				ms += unit * digit;
		has_offset = take_offset(&text, &offset);
	}
	if (*text || year < 1900 || month < 1 || month > 12 || tm.tm_min > 59 ||
	    tm.tm_sec > 59 || llabs(offset) > DAY_MS)
		return false;

	tm.tm_year = year - 1900;
	tm.tm_mon = month - 1;
	tm.tm_mday = day;
	*time_ms = timegm(&tm) * SECOND_MS;
	/* That has turned 30 February, or 25 o'clock, into another day. */
	if (tm.tm_mday != day || tm.tm_mon != month - 1 ||
	    *time_ms == -SECOND_MS)
		return false;
	*time_ms = ms +
		   (has_offset ? *time_ms - offset : from_wall_clock(*time_ms));
	return true;
}

char *calendar_text(int64_t time_ms, char text[CALENDAR_TEXT])
{
	struct tm tm = local(time_ms);
	size_t len = strftime(text, CALENDAR_TEXT - 1, "%FT%T%z", &tm);

	memmove(text + len - 1, text + len - 2, 3);
	text[len - 2] = ':';
	return text;
}

char *calendar_short_text(int64_t time_ms, char text[CALENDAR_TEXT])
{
	struct tm tm = local(time_ms);

	strftime(text, CALENDAR_TEXT, "%F %R", &tm);
	return text;
}
