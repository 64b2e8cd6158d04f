/* SPDX-License-Identifier: MIT */
/* Hours, days, months and years in the history's time zone. */
#ifndef GATEWAY_HISTORY_CALENDAR_H
#define GATEWAY_HISTORY_CALENDAR_H

#include "common/base.h"
#include "gateway/local-time.h"

enum period {
	PERIOD_NONE,
	PERIOD_HOUR,
	PERIOD_DAY,
	PERIOD_MONTH,
	PERIOD_YEAR,
};

#define CALENDAR_TEXT 40

bool calendar_knows(const char *zone);
/* Adds TZ to the environment, which is best done before there are threads. */
void calendar_prepare(void);
/* For the whole process; NULL for the system's zone. */
void calendar_use(const char *zone);

/*
 * When the zone's clocks show @wall_ms. Of a time that comes twice, the first; of
 * one that is skipped, the jump.
 */
int64_t calendar_from_clock(int64_t wall_ms);

/* For "hour", "day", "month" or "year"; else PERIOD_NONE. */
enum period calendar_period(const char *word);
/* The start of the period that has @time_ms in it, and of the one after that. */
int64_t calendar_start(int64_t time_ms, enum period period);
int64_t calendar_next(int64_t time_ms, enum period period);

/*
 * Reads ISO 8601, from 2026 to 2026-01-31T12:00:00.250+01:00. Without a time of
 * day, *@named is the period that starts then.
 */
bool calendar_parse(const char *text, int64_t *time_ms, enum period *named);
/* "2026-01-31T12:00:00+01:00" */
char *calendar_text(int64_t time_ms, char text[CALENDAR_TEXT]);

#endif
