// SPDX-License-Identifier: MIT
/*
 * A heat cost allocator stores its total on its due date, and starts over from
 * 0. Any counter is taken to have done so where its readings fall at the date of
 * a stored value, and that value fits what was counted until then.
 */

#include <math.h>
#include <string.h>

#include "gateway/decimal.h"
#include "gateway/history/calendar.h"
#include "stored.h"

/* How far from its date a fall is still put down to a stored total. */
#define FALL_SLACK_MS (2 * DAY_MS)
/* In a shorter gap, a counter that has started over would have fallen. */
#define LONG_GAP_MS (35 * DAY_MS)
/* A year's total may come from as short a season as this. */
#define SEASON_MS (18 * DAY_MS)
/* A count from 0 seldom comes so little above the old total by chance. */
#define WENT_ON_MAX 1.1

static bool is_of(const struct ledger *ledger, size_t sample,
		  const struct stored_value *value)
{
	return sample < ledger->count &&
	       identities_agree(ledger->samples[sample].identity,
				value->identity);
}

/* The sample after a fall near the value's time; else the one after that time. */
static size_t step_of(const struct ledger *ledger,
		      const struct stored_value *value)
{
	const struct sample *s = ledger->samples;
	size_t i = ledger_after(ledger, value->time_ms - FALL_SLACK_MS) ?: 1;

	for (; i < ledger->count &&
	       s[i - 1].time_ms < value->time_ms + FALL_SLACK_MS;
	     i++)
		if (s[i].course == COURSE_FALL && s[i].value < s[i].doubt)
			return i;
	return ledger_after(ledger, value->time_ms);
}

/* What the counter showed next: a later stored value, or else that sample. */
static double next_value(const struct sample *sample,
			 const struct stored_value *value,
			 const struct stored_value *end)
{
	for (const struct stored_value *next = value + 1;
	     next < end && next->time_ms < sample->time_ms - FALL_SLACK_MS;
	     next++)
		if (next->time_ms > value->time_ms + FALL_SLACK_MS &&
		    identities_agree(next->identity, value->identity))
			return decimal_roughly(next->number);
	return sample->value;
}

/* Whether the counter can have gone on from @last to that total. */
static bool reaches(const struct ledger *ledger, const struct sample *last,
		    const struct stored_value *value)
{
	double total = decimal_roughly(value->number), pace = total / SEASON_MS;
	double digit = pow(10, value->number.exponent);
	int64_t span_ms = value->time_ms - last->time_ms;

	if (last > ledger->samples && !last->course &&
	    last->time_ms > last[-1].time_ms)
		pace = fmax(pace, 10 * (last->value - last[-1].value) /
					  (last->time_ms - last[-1].time_ms));
	return total > last->value - digit &&
	       total <= last->value + 2 * digit +
				pace * (fmax(span_ms, 0) + CLOCK_SLACK_MS);
}

static bool is_seen(const struct ledger *ledger, size_t step,
		    const struct stored_value *value,
		    const struct stored_value *end)
{
	const struct sample *after = &ledger->samples[step];
	double total = decimal_roughly(value->number);

	if (next_value(after, value, end) >
	    total - pow(10, value->number.exponent) / 2)
		return false;
	if (!step || !is_of(ledger, step - 1, value))
		return ledger->resettable;
	if (after->course != COURSE_FALL &&
	    (!ledger->resettable ||
	     after->time_ms - after[-1].time_ms < LONG_GAP_MS))
		return false;
	/* In a gap of years, the reading before it is of another season. */
	return value->time_ms - after[-1].time_ms > 366 * DAY_MS ||
	       reaches(ledger, after - 1, value);
}

/* ISO 8601 from the month on, which is the same for each year's due date. */
static const char *day_of(int64_t time_ms, char text[CALENDAR_TEXT])
{
	return local_time_text(time_ms, text) + strlen("2026");
}

static bool is_anniversary(const struct stored_value *value,
			   const struct stored_value *all, size_t count)
{
	char own[CALENDAR_TEXT], other[CALENDAR_TEXT];

	for (size_t i = 0; i < count; i++)
		if (all[i].restart == RESTART_SEEN &&
		    all[i].time_ms != value->time_ms &&
		    !strcmp(day_of(all[i].time_ms, other),
			    day_of(value->time_ms, own)))
			return true;
	return false;
}

/* Whether the readings show that it went on counting on another year's due date. */
static bool went_on(const struct ledger *ledger,
		    const struct stored_value *value,
		    const struct stored_value *all, size_t count)
{
	char own[CALENDAR_TEXT], other[CALENDAR_TEXT];

	for (const struct stored_value *year = all; year < all + count;
	     year++) {
		const struct sample *after =
			&ledger->samples[year->restart_sample];
		double total = decimal_roughly(year->number);

		if (is_of(ledger, year->restart_sample, value) &&
		    !year->restart &&
		    after->time_ms > year->time_ms + CLOCK_SLACK_MS &&
		    after->time_ms < year->time_ms + SEASON_MS &&
		    after->value >= total &&
		    after->value < WENT_ON_MAX * total &&
		    !strcmp(day_of(year->time_ms, other),
			    day_of(value->time_ms, own)))
			return true;
	}
	return false;
}

/* By the next reading, an allocator may be beyond its old total again. */
static void judge_unseen(const struct ledger *ledger,
			 struct stored_value *value,
			 const struct stored_value *all, size_t count)
{
	const struct sample *after = &ledger->samples[value->restart_sample];
	int64_t gap_ms = after->time_ms - value->time_ms;
	double total = decimal_roughly(value->number);

	if (gap_ms < FALL_SLACK_MS || after->value < total ||
	    (value->restart_sample &&
	     is_of(ledger, value->restart_sample - 1, value) &&
	     !reaches(ledger, after - 1, value)))
		return;
	if (is_anniversary(value, all, count))
		value->restart = RESTART_SEEN;
	else if (value->storage == 1 && gap_ms > LONG_GAP_MS && total > 0 &&
		 !went_on(ledger, value, all, count))
		value->restart = RESTART_ASSUMED;
}

static int64_t year_before_ms(int64_t time_ms)
{
	int64_t earlier_ms = time_ms - 365 * DAY_MS + HOUR_MS;
	char own[CALENDAR_TEXT], other[CALENDAR_TEXT];

	for (int leap_days = 0; leap_days < 2; leap_days++) {
		int64_t day_ms = calendar_start(earlier_ms - leap_days * DAY_MS,
						PERIOD_DAY);

		if (!strcmp(day_of(day_ms, other), day_of(time_ms, own)))
			return day_ms;
	}
	/* The due date is the end of February, or not at midnight. */
	return calendar_start(earlier_ms, PERIOD_DAY);
}

/* A total counts from 0 a year before, also where no reading shows that. */
static void add_year_before(const struct ledger *ledger, size_t index,
			    struct stored_value **values, size_t *count)
{
	struct stored_value zero = (*values)[index];
	size_t step, place = index;

	zero.time_ms = year_before_ms(zero.time_ms);
	step = ledger_after(ledger, zero.time_ms);
	if (step && ledger->samples[step].course != COURSE_FALL)
		return;
	for (size_t i = step; i < zero.restart_sample; i++)
		if (!is_of(ledger, i, &zero) ||
		    (i > step && ledger->samples[i].course == COURSE_FALL))
			return;
	for (; place &&
	       (*values)[place - 1].time_ms >= zero.time_ms - FALL_SLACK_MS;
	     place--)
		if ((*values)[place - 1].restart)
			return;
	while ((*values)[place].time_ms < zero.time_ms)
		place++;
	zero.number.magnitude = 0;
	zero.restart = RESTART_YEAR_BEFORE;
	*values = grow_array(*values, count, sizeof(zero));
	memmove(*values + place + 1, *values + place,
		(*count - 1 - place) * sizeof(zero));
	(*values)[place] = zero;
}

/* Two records may tell of one due date, such as 31 December and 1 January. */
static bool has_restart_near(const struct stored_value *value,
			     const struct stored_value *all, size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (all[i].restart &&
		    llabs(all[i].time_ms - value->time_ms) <= FALL_SLACK_MS &&
		    identities_agree(all[i].identity, value->identity))
			return true;
	return false;
}

void restarts_find(const struct ledger *ledger, struct stored_value **values,
		   size_t *count)
{
	struct stored_value *all = *values, *end = all + *count;

	/* Backwards, so that of two values for one fall the higher is taken. */
	for (size_t i = *count; i--;) {
		struct stored_value *value = &all[i];

		value->restart_sample = step_of(ledger, value);
		if (is_of(ledger, value->restart_sample, value) &&
		    is_seen(ledger, value->restart_sample, value, end) &&
		    !has_restart_near(value, all, *count))
			value->restart = RESTART_SEEN;
	}
	for (size_t i = *count; ledger->resettable && i--;)
		if (is_of(ledger, all[i].restart_sample, &all[i]) &&
		    !has_restart_near(&all[i], all, *count))
			judge_unseen(ledger, &all[i], all, *count);
	for (size_t i = 0; i < *count; i++) {
		size_t before = *count;

		if ((*values)[i].restart)
			add_year_before(ledger, i, values, count);
		i += *count - before;
	}
}
