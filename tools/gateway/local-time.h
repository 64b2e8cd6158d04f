/* SPDX-License-Identifier: MIT */
/* Local time: that of the history's zone once it is opened, else the system's. */
#ifndef GATEWAY_LOCAL_TIME_H
#define GATEWAY_LOCAL_TIME_H

#include <stdint.h>
#include <time.h>

#define LOCAL_TIME_TEXT 32

/* All times are since 1970. */
int64_t floor_to(int64_t time_ms, int64_t unit_ms);
struct tm local_time(int64_t time_ms);
int64_t zone_offset_ms(int64_t time_ms);
/* "2026-01-31 12:00" */
char *local_time_text(int64_t time_ms, char text[LOCAL_TIME_TEXT]);
/*
 * The first time after @after_ms at which the local clock shows a whole multiple
 * of @interval_ms since midnight. Intervals of more than a day count from the
 * midnight that began 1970.
 */
int64_t local_time_next(int64_t after_ms, int64_t interval_ms);

#endif
