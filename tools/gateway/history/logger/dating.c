// SPDX-License-Identifier: MIT
/* From the times of a meter's clock to true times. */

#include <stdlib.h>
#include <string.h>

#include "gateway/history/calendar.h"
#include "logger.h"
#include "text/date.h"

/* A logger that skips more than this has had its clock set. */
#define OUTAGE_MS_MAX (31 * DAY_MS)
/* A clock that is off by less is taken to be right. */
#define SLACK_MS (2 * MINUTE_MS)

int64_t logger_clock_ms(const char *text)
{
	struct date date;
	const char *end = date_parse(text, &date);

	if (!end || *end || date.precision < DATE_MINUTE || date.has_offset)
		return 0;
	return date_seconds(&date.tm) * SECOND_MS;
}

struct logger_entry *logger_append(struct logger_entries *entries,
				   uint32_t index, const char *time)
{
	struct logger_entry *entry;

	entries->at = grow_array(entries->at, &entries->count, sizeof(*entry));
	entry = &entries->at[entries->count - 1];
	entry->index = index;
	entry->clock_ms = logger_clock_ms(time);
	return entry;
}

void logger_take_status(struct logger_entry *entry, const char *word)
{
	entry->power_failed |= !strcmp(word, "power failure");
	entry->clock_doubted |= !strcmp(word, "time changed") ||
				!strcmp(word, "time not synchronised");
}

/* The step between most entries, found by a majority vote. */
int64_t logger_interval_ms(const struct logger_entries *entries)
{
	int64_t interval_ms = LOGGER_INTERVAL_MS;
	size_t lead = 0;

	for (size_t i = 1; i < entries->count; i++) {
		const struct logger_entry *entry = &entries->at[i];
		int64_t step_ms =
			(entry->clock_ms - entry[-1].clock_ms + MINUTE_MS / 2) /
			MINUTE_MS * MINUTE_MS;

		if (step_ms <= 0 || step_ms > DAY_MS)
			continue;
		if (!lead)
			interval_ms = step_ms;
		lead = step_ms == interval_ms ? lead + 1 : lead - 1;
	}
	return interval_ms;
}

struct walk {
	int64_t interval_ms;
	bool measured; /* the offset of the clock is known, not assumed */
	/* The oldest entry so far whose time is known. */
	const struct logger_entry *sound;
	int64_t sound_ms;
};

static bool is_about(const struct walk *walk, int64_t a_ms, int64_t b_ms)
{
	return llabs(a_ms - b_ms) <=
	       sooner_ms(MINUTE_MS, walk->interval_ms / 4);
}

static bool is_regular(const struct walk *walk,
		       const struct logger_entries *entries, size_t i)
{
	return i &&
	       is_about(walk,
			entries->at[i].clock_ms - entries->at[i - 1].clock_ms,
			walk->interval_ms);
}

/* By the history's zone. In autumn's hour, earlier entries tell which pass it is. */
static int64_t local_time_of(const struct logger_entries *entries, size_t i)
{
	int64_t clock_ms = entries->at[i].clock_ms;
	int64_t time_ms = calendar_from_clock(clock_ms);

	if (clock_ms - zone_offset_ms(time_ms + HOUR_MS) != time_ms + HOUR_MS)
		return time_ms;
	for (size_t back = 1; back <= i && back <= HOUR_MS / MINUTE_MS; back++)
		if (entries->at[i - back].clock_ms >= clock_ms &&
		    entries->at[i - back].clock_ms < clock_ms + HOUR_MS)
			return time_ms + HOUR_MS;
	return time_ms;
}

/* Its time if it is so many intervals before the sound one; else 0. */
static int64_t time_by_count(const struct walk *walk,
			     const struct logger_entry *entry)
{
	const struct logger_entry *sound = walk->sound;
	int64_t count = sound->index > entry->index ?
				sound->index - entry->index :
				sound - entry;
	int64_t time_ms = walk->sound_ms - count * walk->interval_ms;
	int64_t off_ms = entry->clock_ms -
			 (sound->clock_ms - count * walk->interval_ms);
	/* A clock may follow summer time, or not. */
	int64_t summer_ms = zone_offset_ms(time_ms) -
			    zone_offset_ms(walk->sound_ms);

	if (is_about(walk, off_ms, 0))
		return time_ms + off_ms;
	return is_about(walk, off_ms, summer_ms) ?
		       time_ms + off_ms - summer_ms :
		       0;
}

/*
 * Its time if the meter was without power between it and the sound one. A logger
 * without a status cannot tell that from a clock that was put forward. Then the
 * clock is believed only where it is believed anyway, as in an import.
 */
static int64_t time_before_outage(const struct walk *walk,
				  const struct logger_entries *entries,
				  size_t i)
{
	const struct logger_entry *entry = &entries->at[i],
				  *sound = walk->sound;
	int64_t skip_ms = sound->clock_ms - entry->clock_ms;
	int64_t time_ms = walk->sound_ms - skip_ms;

	if (sound != entry + 1 || skip_ms <= 0 || sound->clock_doubted)
		return 0;
	if (!sound->power_failed &&
	    (walk->measured || sound->index || skip_ms > OUTAGE_MS_MAX ||
	     !is_regular(walk, entries, i)))
		return 0;
	if (!walk->measured)
		return local_time_of(entries, i);
	return zone_offset_ms(time_ms) == zone_offset_ms(walk->sound_ms) ?
		       time_ms :
		       0;
}

/* Without a measured offset: the last entry that is neither future nor alone. */
static size_t find_credible(const struct walk *walk,
			    const struct logger_entries *entries)
{
	int64_t now_ms = wall_clock_ms();

	for (size_t i = entries->count; i--;) {
		const struct logger_entry *entry = &entries->at[i];

		if (entry->clock_ms && !entry->clock_doubted &&
		    calendar_from_clock(entry->clock_ms) <=
			    now_ms + walk->interval_ms &&
		    (is_regular(walk, entries, i) || entry->power_failed ||
		     entries->count == 1))
			return i;
	}
	return entries->count;
}

void logger_date(struct logger_entries *entries, const int64_t *ahead_ms)
{
	struct walk walk = { .interval_ms = logger_interval_ms(entries),
			     .measured = ahead_ms };
	size_t i = ahead_ms ? entries->count - 1 :
			      find_credible(&walk, entries);

	if (i >= entries->count || !entries->at[i].clock_ms)
		return;
	walk.sound = &entries->at[i];
	walk.sound_ms = ahead_ms ? walk.sound->clock_ms - *ahead_ms :
				   local_time_of(entries, i);
	for (i++; i--;) {
		struct logger_entry *entry = &entries->at[i];
		int64_t time_ms = 0;

		if (entry->clock_ms)
			time_ms = time_by_count(&walk, entry) ?:
					  time_before_outage(&walk, entries, i);
		if (!time_ms)
			continue;
		walk.sound = entry;
		walk.sound_ms = time_ms;
		entry->time_ms = entry->clock_doubted ? 0 : time_ms;
	}
}

static int64_t round_to(int64_t time_ms, int64_t unit_ms)
{
	return (time_ms + (time_ms < 0 ? -unit_ms : unit_ms) / 2) / unit_ms *
	       unit_ms;
}

bool logger_clock_of(const struct meterbus_readout *readout, int64_t read_ms,
		     int64_t *ahead_ms)
{
	const struct meterbus_record *record;

	for (size_t i = 0; (record = meterbus_readout_record(readout, i));
	     i++) {
		int64_t round_ms;

		if (strcmp(record->key, "date_time") != 0 || !record->text ||
		    !logger_clock_ms(record->text))
			continue;
		*ahead_ms = logger_clock_ms(record->text) - read_ms;
		/* It shows whole minutes, and was read some seconds ago. */
		round_ms = round_to(*ahead_ms, LOGGER_INTERVAL_MS);
		*ahead_ms = llabs(*ahead_ms - round_ms) <= SLACK_MS ?
				    round_ms :
				    round_to(*ahead_ms, MINUTE_MS);
		return true;
	}
	return false;
}

int64_t logger_guess_ahead_ms(int64_t newest_ms, int64_t now_ms,
			      int64_t interval_ms)
{
	int64_t zone_ms = zone_offset_ms(now_ms);
	int64_t slack_ms = sooner_ms(SLACK_MS, interval_ms / 2);
	int64_t middle_ms = newest_ms - now_ms - zone_ms + interval_ms / 2;
	/* Most clocks are right, or off by hours. */
	const int64_t likely_ms[] = { 0, round_to(middle_ms, HOUR_MS) };

	for (size_t i = 0; i < ARRAY_SIZE(likely_ms); i++)
		if (llabs(middle_ms - likely_ms[i]) <=
		    interval_ms / 2 + slack_ms)
			return zone_ms + likely_ms[i];
	return zone_ms + round_to(middle_ms, interval_ms);
}
