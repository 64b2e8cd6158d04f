// SPDX-License-Identifier: MIT
/* Local time: its text, and the times at which an aligned meter is read. */

#include <time.h>

#include "common/base.h"
#include "local-time.h"

int64_t floor_to(int64_t time_ms, int64_t unit_ms)
{
	return time_ms - (time_ms % unit_ms + unit_ms) % unit_ms;
}

struct tm local_time(int64_t time_ms)
{
	time_t seconds = (time_t)(floor_to(time_ms, SECOND_MS) / SECOND_MS);
	struct tm tm = { 0 };

	localtime_r(&seconds, &tm);
	return tm;
}

char *local_time_text(int64_t time_ms, char text[LOCAL_TIME_TEXT])
{
	struct tm tm = local_time(time_ms);

	strftime(text, LOCAL_TIME_TEXT, "%F %R", &tm);
	return text;
}

int64_t zone_offset_ms(int64_t time_ms)
{
	return local_time(time_ms).tm_gmtoff * SECOND_MS;
}

/* As local_time_next(), in a zone that keeps its offset. */
static int64_t next_in_zone(int64_t after_ms, int64_t interval_ms,
			    int64_t offset_ms)
{
	int64_t local_ms = after_ms + offset_ms;
	int64_t start_ms = interval_ms > DAY_MS ? 0 :
						  floor_to(local_ms, DAY_MS);
	int64_t next_ms = floor_to(local_ms - start_ms, interval_ms) +
			  interval_ms;

	if (interval_ms < DAY_MS)
		next_ms = sooner_ms(next_ms, DAY_MS);
	return start_ms + next_ms - offset_ms;
}

int64_t local_time_next(int64_t after_ms, int64_t interval_ms)
{
	int64_t old_offset_ms = zone_offset_ms(after_ms);
	int64_t next_ms = next_in_zone(after_ms, interval_ms, old_offset_ms);
	int64_t offset_ms = zone_offset_ms(next_ms);
	int64_t shifted_ms = next_ms + old_offset_ms - offset_ms;

	/* Short intervals go on through the hour that comes twice. */
	if (offset_ms == old_offset_ms || interval_ms <= HOUR_MS)
		return next_in_zone(next_ms - 1, interval_ms, offset_ms);
	/* Long ones keep their time of day, unless summer time skips it. */
	return zone_offset_ms(shifted_ms) == offset_ms ? shifted_ms : next_ms;
}
