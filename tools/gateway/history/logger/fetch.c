// SPDX-License-Identifier: MIT
/* Gets entries from a meter's logger. */

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "gateway/history/calendar.h"
#include "logger.h"

/* A fetch that has not ended after so many entries began too early. */
#define PROBE_ENTRIES 12
/* The clocks of the loggers show 2000 to 2099. */
#define CLOCK_MIN_MS INT64_C(946684800000)
#define CLOCK_MAX_MS INT64_C(4102444740000)
#define ERRORS_MAX 3

static void take_entry(struct logger_entries *entries,
		       const struct meterbus_log_info *info,
		       const struct meterbus_log_entry *got)
{
	struct logger_entry *entry = logger_append(entries, got->index,
						   got->time);

	entries->channels = info->channels;
	for (size_t i = 0; entries->count == 1 && i < info->channels; i++)
		snprintf(entries->keys[i], LOGGER_KEY, "%s", info->keys[i]);
	entry->invalid = got->invalid;
	memcpy(entry->values, got->values, sizeof(entry->values));
	for (size_t i = 0; got->status[i]; i++)
		logger_take_status(entry, got->status[i]);
}

/* Replaces @entries. Returns how many more the logger has than @max, or an error. */
static int fetch_range(struct meterbus_meter *meter,
		       const struct meterbus_log_range *range, size_t max,
		       struct logger_entries *entries)
{
	struct meterbus_log_entry got;
	struct meterbus_log *log;
	int errors = 0, more;

	free(entries->at);
	*entries = (struct logger_entries){ 0 };
	memcpy(entries->secondary,
	       meterbus_readout_header(meterbus_meter_readout(meter))
		       ->secondary,
	       sizeof(entries->secondary));
	more = meterbus_log_open(meter, range, false, &log);
	if (more)
		return more;
	while ((more = meterbus_log_next(log, &got))) {
		if (more < 0 && (more == -EINTR || ++errors == ERRORS_MAX))
			break;
		if (more < 0)
			continue;
		errors = 0;
		if (entries->count == max) {
			more = 1 + (int)meterbus_log_info(log)->remaining;
			break;
		}
		take_entry(entries, meterbus_log_info(log), &got);
	}
	meterbus_log_close(log);
	return more;
}

static int fetch_from(struct meterbus_meter *meter, int64_t from_ms, size_t max,
		      struct logger_entries *entries)
{
	char text[ISO_TIME_TEXT];
	const struct meterbus_log_range range = { .from = text };

	iso_time_text(from_ms > CLOCK_MIN_MS ? from_ms : CLOCK_MIN_MS, text);
	text[strlen("2026-01-31T12:00")] = '\0';
	return fetch_range(meter, &range, max, entries);
}

int logger_fetch(struct meterbus_meter *meter, int64_t from_ms,
		 struct logger_entries *entries)
{
	int more = fetch_from(meter, from_ms, LOGGER_ENTRIES_MAX, entries);

	return more > 0 ? -EAGAIN : more;
}

/* The index of a full logger starts over, or counts on. */
static int fetch_last_by_index(struct meterbus_meter *meter, uint32_t oldest,
			       int more, struct logger_entries *entries)
{
	struct meterbus_log_range range = { .from_index = oldest + more };

	more = fetch_range(meter, &range, PROBE_ENTRIES, entries);
	if (more != -EINVAL)
		return more;
	range.from_index = oldest - 1;
	return fetch_range(meter, &range, PROBE_ENTRIES, entries);
}

/* Bisects, but first tries where a clock that is right would be. */
static int fetch_last_by_time(struct meterbus_meter *meter, int64_t low_ms,
			      struct logger_entries *entries)
{
	int64_t now_ms = wall_clock_ms(), high_ms = CLOCK_MAX_MS;
	int64_t from_ms = now_ms + zone_offset_ms(now_ms) - 2 * HOUR_MS;

	for (; high_ms - low_ms > MINUTE_MS;
	     from_ms = low_ms + (high_ms - low_ms) / 2) {
		int more = fetch_from(meter, from_ms, PROBE_ENTRIES, entries);

		if (more < 0 || (!more && entries->count))
			return more;
		*(more ? &low_ms : &high_ms) = from_ms;
	}
	return 1;
}

int logger_fetch_newest(struct meterbus_meter *meter, int64_t *clock_ms,
			int64_t *now_ms)
{
	struct logger_entries entries = { 0 };
	int more = fetch_range(meter, &(struct meterbus_log_range){ 0 }, 1,
			       &entries);

	if (more > 0 && entries.at->index)
		more = fetch_last_by_index(meter, entries.at->index, more,
					   &entries);
	else if (more > 0)
		more = fetch_last_by_time(meter, CLOCK_MIN_MS, &entries);
	*now_ms = wall_clock_ms();
	*clock_ms = !more && entries.count ?
			    entries.at[entries.count - 1].clock_ms :
			    0;
	free(entries.at);
	return more < 0 ? more : 0;
}
