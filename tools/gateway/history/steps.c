// SPDX-License-Identifier: MIT
/* Judges the step from each reading to the next. */

#include <string.h>

#include "gateway/decimal.h"
#include "marks.h"
#include "pace.h"

/* A mark comes a little sooner than a note, whose days are cut otherwise. */
#define MARGIN 0.75
/* How many times the second step a meter's first one may be. */
#define FIRST_STEP_FACTOR 8

struct walk {
	struct history *history;
	int64_t meter;
	/* The last two readings, or NULL; and the step between them. */
	struct entry *earlier, *before;
	enum step last_step;
	struct entry entries[3];

	/* The last reading before each midnight of UTC, newest first. */
	struct entry days[PACE_DAYS];
	size_t day_count;
	int64_t day_ms;
};

static void load_days(struct walk *walk)
{
	int64_t day_ms = walk->before->place.time_ms / DAY_MS * DAY_MS;
	struct place place = { day_ms, 0 };

	if (day_ms == walk->day_ms)
		return;
	walk->day_ms = day_ms;
	for (walk->day_count = 0; walk->day_count < PACE_DAYS;
	     walk->day_count++) {
		struct entry *entry = &walk->days[walk->day_count];

		if (!entry_before(walk->history, walk->meter, place, entry)) {
			place.time_ms = -ALL_TIME_MS;
			walk->day_count += entry_after(
				walk->history, walk->meter, place, entry);
			break;
		}
		place.time_ms = entry->place.time_ms / DAY_MS * DAY_MS;
	}
}

static bool rise_between(const struct entry *from, const struct entry *to,
			 const char *key, size_t hint, double *rise)
{
	size_t same = hint;
	const struct counter *old = entry_counter(from, key, &hint);
	const struct counter *now = entry_counter(to, key, &same);

	if (!old || !now || !entry_same_meter(from, to))
		return false;
	*rise = decimal_roughly(now->number) - decimal_roughly(old->number);
	return true;
}

/* A reading below the one before it may be a stray, and is passed over. */
static double usual_pace(struct walk *walk, const struct counter *counter,
			 size_t hint)
{
	const struct entry *end = walk->before;
	struct pace_days days = { 0 };

	load_days(walk);
	for (size_t i = 0; i < walk->day_count; i++) {
		const struct entry *start = &walk->days[i];
		double rise;

		if (i + 1 < walk->day_count &&
		    rise_between(start + 1, start, counter->key, hint, &rise) &&
		    rise < 0)
			continue;
		if (!rise_between(start, end, counter->key, hint, &rise) ||
		    rise < 0)
			continue;
		pace_add(&days, rise,
			 end->place.time_ms - start->place.time_ms);
		end = start;
	}
	return pace_usual(&days, counter->unit);
}

/* A meter's first step has only the next one to be compared with. */
static bool is_like_next(struct walk *walk, const struct entry *entry, size_t i,
			 double rise)
{
	const struct counter *counter = &entry->counters[i];
	struct entry next = { 0 };
	double later;
	bool like = entry_after(walk->history, walk->meter, entry->place,
				&next) &&
		    rise_between(entry, &next, counter->key, i, &later) &&
		    rise <= FIRST_STEP_FACTOR * later;

	entry_release(&next);
	return like;
}

/* The cheap tests come first: they settle nearly every step. */
static bool leaps(struct walk *walk, const struct entry *entry, size_t i,
		  int64_t span_ms)
{
	const struct counter *now = &entry->counters[i];
	size_t hint = i;
	const struct counter *old = entry_counter(walk->before, now->key,
						  &hint);
	double rise = decimal_roughly(now->number) -
		      decimal_roughly(old->number);
	double last, usual;

	if (!pace_is_leap(old->number, now->number, 0, 0) ||
	    (walk->earlier && !walk->last_step &&
	     rise_between(walk->earlier, walk->before, now->key, i, &last) &&
	     rise <= 2 * last))
		return false;
	usual = usual_pace(walk, now, i);
	if (usual == 0)
		return !span_ms || !is_like_next(walk, entry, i, rise);
	return pace_is_leap(old->number, now->number, span_ms, MARGIN * usual);
}

static enum step judge(struct walk *walk, const struct entry *entry,
		       int64_t span_ms)
{
	enum step step = entry_step(walk->before, entry);

	for (size_t i = 0; !step && i < entry->count; i++)
		if (leaps(walk, entry, i, span_ms))
			step = STEP_LEAP;
	return step;
}

/*
 * Where all falls are marked, counters only rise between two marks. So a day
 * that would be no leap even in a single moment has none in it.
 */
static bool skip_day(struct walk *walk, struct entry *entry, int64_t end_ms)
{
	static const char next_mark[] =
		"SELECT min(time_ms) FROM readings"
		" WHERE meter = ? AND doubtful = 0 AND step > 0 AND time_ms >= ?";
	struct history *history = walk->history;
	int64_t from_ms = walk->before->place.time_ms;
	struct place end = { end_ms, 0 };

	return store_number(
		       history,
		       store_query(history, next_mark, walk->meter, from_ms),
		       end_ms) >= end_ms &&
	       entry_before(history, walk->meter, end, entry) &&
	       entry->place.time_ms > from_ms && !entry->stale &&
	       !judge(walk, entry, 0);
}

static void advance(struct walk *walk, struct entry *entry, enum step step)
{
	walk->earlier = walk->before;
	walk->before = entry;
	walk->last_step = step;
}

static struct entry *spare_entry(struct walk *walk)
{
	struct entry *entry = walk->entries;

	while (entry == walk->earlier || entry == walk->before)
		entry++;
	return entry;
}

void marks_walk(struct history *history, const struct marks_range *range,
		void (*visit)(const struct entry *entry, enum step step,
			      void *context),
		void *context)
{
	struct walk walk = { .history = history, .meter = range->meter };
	struct place place = { range->from_ms, 0 };
	int64_t day_end_ms = -ALL_TIME_MS;

	if (entry_before(history, walk.meter, place, &walk.entries[0])) {
		advance(&walk, &walk.entries[0], walk.entries[0].step);
		if (entry_before(history, walk.meter, walk.before->place,
				 &walk.entries[1]))
			walk.earlier = &walk.entries[1];
	}
	while (place.time_ms <= range->to_ms) {
		struct entry *entry = spare_entry(&walk);
		enum step step = STEP_PLAIN;
		bool skips = range->has_falls && walk.before &&
			     walk.before->place.time_ms >= day_end_ms - HOUR_MS;

		if (skips)
			day_end_ms = walk.before->place.time_ms + DAY_MS;
		if (!skips || !skip_day(&walk, entry, day_end_ms)) {
			if (!entry_after(history, walk.meter, place, entry))
				break;
			if (walk.before)
				step = judge(
					&walk, entry,
					entry->place.time_ms -
						walk.before->place.time_ms);
			visit(entry, step, context);
		}
		advance(&walk, entry, step);
		place = entry->place;
	}
	for (size_t i = 0; i < ARRAY_SIZE(walk.entries); i++)
		entry_release(&walk.entries[i]);
	for (size_t i = 0; i < ARRAY_SIZE(walk.days); i++)
		entry_release(&walk.days[i]);
}
