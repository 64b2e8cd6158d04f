// SPDX-License-Identifier: MIT
/* Hours, days, months and years in the history's time zone. */

#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "calendar.h"
#include "text/date.h"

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

int64_t calendar_from_clock(int64_t wall_ms)
{
	int64_t before_ms = zone_offset_ms(wall_ms - DAY_MS);
	int64_t after_ms = zone_offset_ms(wall_ms + DAY_MS);

	if (zone_offset_ms(wall_ms - before_ms) != before_ms &&
	    zone_offset_ms(wall_ms - after_ms) == after_ms)
		return wall_ms - after_ms;
	return wall_ms - before_ms;
}

static int64_t boundary(int64_t time_ms, enum period period, int later)
{
	struct tm now = local_time(time_ms);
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
	return calendar_from_clock(timegm(&tm) * SECOND_MS);
}

enum period calendar_period(const char *word)
{
	static const char *const words[] = {
		[PERIOD_HOUR] = "hour",
		[PERIOD_DAY] = "day",
		[PERIOD_MONTH] = "month",
		[PERIOD_YEAR] = "year",
	};
	enum period period = PERIOD_YEAR;

	while (period && strcasecmp(word, words[period]) != 0)
		period--;
	return period;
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

bool calendar_parse(const char *text, int64_t *time_ms, enum period *named)
{
	struct date date;
	const char *end = date_parse(text, &date);

	if (!end || *end)
		return false;
	*named = date.precision == DATE_YEAR  ? PERIOD_YEAR :
		 date.precision == DATE_MONTH ? PERIOD_MONTH :
		 date.precision == DATE_DAY   ? PERIOD_DAY :
						PERIOD_NONE;
	*time_ms = (date_seconds(&date.tm) - date.offset_s) * SECOND_MS;
	if (!date.has_offset)
		*time_ms = calendar_from_clock(*time_ms);
	*time_ms += date.ms;
	return true;
}

char *calendar_text(int64_t time_ms, char text[CALENDAR_TEXT])
{
	struct tm tm = local_time(time_ms);
	size_t len = strftime(text, CALENDAR_TEXT - 1, "%FT%T%z", &tm);

	memmove(text + len - 1, text + len - 2, 3);
	text[len - 2] = ':';
	return text;
}
