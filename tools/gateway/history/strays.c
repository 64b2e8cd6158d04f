// SPDX-License-Identifier: MIT
/*
 * Judges a counter's values. It only rises, so each fall shows that something is
 * wrong. A run of values is stray if the counter jumps into or out of it, and
 * goes on afterwards from where it was before. A short one is passed over. A
 * fall that no run explains is a reset or backflow. A step far beyond the usual
 * pace that no fall undoes is a leap: it may be true, so it gets only a note.
 */

#include <math.h>
#include <string.h>

#include "calendar.h"
#include "gateway/decimal.h"
#include "ledger.h"
#include "pace.h"

/* A run is short if it has no more readings than this, or lasts at most a day. */
#define SHORT_READINGS 4
/* A counter that starts over can come back to its old value by itself. */
#define RESETTABLE_MS_MAX (7 * DAY_MS)
/* So can any counter in about a year, if it starts over on a due date. */
#define ANY_COUNTER_MS_MAX (300 * DAY_MS)
/* Bounds the search for each end of a run. */
#define RUN_SAMPLES_MAX 1000
/* How long before a fault a counter that stands still is suspect. */
#define STANDSTILL_MS (7 * DAY_MS)
/* How much faster than before or after a new meter may have run from 0. */
#define PACE_MARGIN 1.25

/* The samples from @first up to, but without, @end. */
struct run {
	struct sample *first, *end;
};

/* The sound samples so far, and those that are still to be judged. */
struct sides {
	struct run before, after;
	const char *unit;
};

static bool same_meter(const struct sample *a, const struct sample *b)
{
	return identities_agree(a->identity, b->identity);
}

/* A meter that changes its resolution may drop the last digit. */
static bool falls(const struct sample *from, const struct sample *to)
{
	int a = from->number.exponent, b = to->number.exponent;
	double fall = from->value - to->value;

	if (a != b && fall < 0.9999 * pow(10, a > b ? a : b) &&
	    (b > a || fall < fabs(from->value) / 10))
		return false;
	return decimal_compare(to->number, from->number) < 0;
}

/* Whether the step to @s has made most of a @deviation, or is huge in itself. */
static bool jumps(const struct sides *sides, const struct sample *s,
		  double deviation)
{
	return s->follows &&
	       (s->value - s[-1].value > deviation / 2 ||
		(s->marked && pace_is_leap(s[-1].number, s->number,
					   s->time_ms - s[-1].time_ms,
					   pace_assumed(sides->unit))));
}

/* Whether a few steps, from the fall up to @s, are huge if taken together. */
static bool climbs(const struct sides *sides, const struct sample *s)
{
	const struct sample *low = sides->after.first;

	return s->follows && s - low <= SHORT_READINGS &&
	       pace_is_leap(low->number, s->number, s->time_ms - low->time_ms,
			    pace_assumed(sides->unit));
}

/* The first sample after the fall that is back at @sound; or NULL. */
static struct sample *find_return(const struct sides *sides,
				  const struct sample *sound)
{
	struct sample *low = sides->after.first;

	for (struct sample *s = low;
	     s < sides->after.end && s < low + RUN_SAMPLES_MAX &&
	     same_meter(s, sound);
	     s++) {
		if (falls(sound, s))
			continue;
		if (s == low || jumps(sides, s, sound->value - low->value) ||
		    climbs(sides, s))
			return s;
		break;
	}
	return NULL;
}

static ptrdiff_t length_of(const struct sides *sides, const struct run *run)
{
	return (sides->before.end - run->first) +
	       (run->end - sides->after.first);
}

/* How far the run's edge is from the line between the sound samples around it. */
static double deviation_of(const struct sides *sides, const struct run *run)
{
	const struct sample *from = run->first - 1, *to = run->end;
	const struct sample *s = run->first < sides->before.end ?
					 run->first :
					 sides->after.first;
	double share = (double)(s->time_ms - from->time_ms) /
		       (double)(to->time_ms - from->time_ms + 1);

	return fabs(s->value - from->value - share * (to->value - from->value));
}

/*
 * The shortest @run that explains the fall between the two sides: values that
 * are too high before it, too low after it, or both. @widest has all the others.
 */
static bool find_run(const struct sides *sides, struct run *run,
		     struct run *widest)
{
	struct sample *high = sides->before.end - 1, *low = sides->after.first;

	*run = (struct run){ 0 };
	for (struct sample *sound = high;
	     sound >= sides->before.first && sound > high - RUN_SAMPLES_MAX &&
	     same_meter(sound, low);
	     sound--) {
		struct run found = { .first = sound + 1 };

		if (sound == high ||
		    jumps(sides, sound + 1, high->value - low->value))
			found.end = find_return(sides, sound);
		if (found.end &&
		    (sound == high || falls(sound + 1, found.end))) {
			if (!run->end)
				*widest = found;
			widest->first = found.first;
			if (!run->end ||
			    length_of(sides, &found) < length_of(sides, run) ||
			    (length_of(sides, &found) ==
				     length_of(sides, run) &&
			     deviation_of(sides, &found) >
				     deviation_of(sides, run)))
				*run = found;
		}
		if (sound == sides->before.first || !falls(sound, low) ||
		    falls(sound - 1, sound))
			break;
	}
	return run->end;
}

static int64_t first_ms(const struct sides *sides, const struct run *run)
{
	return run->first < sides->before.end ? run->first->time_ms :
						sides->after.first->time_ms;
}

static int64_t last_ms(const struct sides *sides, const struct run *run)
{
	return run->end > sides->after.first ? run->end[-1].time_ms :
					       sides->before.end[-1].time_ms;
}

static bool is_short(const struct ledger *ledger, const struct sides *sides,
		     const struct run *run)
{
	int64_t span_ms = run->end->time_ms - run->first[-1].time_ms;
	bool counted = length_of(sides, run) <= SHORT_READINGS;

	for (const struct sample *s = run->first;
	     counted && s < sides->before.end; s++)
		counted = s->follows;
	for (const struct sample *s = sides->after.first;
	     counted && s < run->end; s++)
		counted = s->follows;
	if (ledger->resettable && span_ms > RESETTABLE_MS_MAX)
		return false;
	if (span_ms > ANY_COUNTER_MS_MAX && run->first < sides->before.end &&
	    !pace_is_leap(run->first[-1].number, run->first->number,
			  run->first->time_ms - run->first[-1].time_ms,
			  pace_assumed(sides->unit)))
		return false;
	return counted || last_ms(sides, run) - first_ms(sides, run) <= DAY_MS;
}

static void pass_over(struct ledger *ledger, struct sides *sides,
		      const struct run *run, const struct run *widest)
{
	const struct run *doubted = is_short(ledger, sides, widest) ? widest :
								      run;

	ledger->strays = grow_array(ledger->strays, &ledger->stray_count,
				    sizeof(*ledger->strays));
	ledger->strays[ledger->stray_count - 1] = (struct stray){
		first_ms(sides, run),	  last_ms(sides, run),
		first_ms(sides, doubted), last_ms(sides, doubted),
		sides->before.end[-1],	  *sides->after.first,
	};
	/* The step over the run may still be a leap. */
	run->end->marked = true;
	sides->before.end = run->first;
	sides->after.first = run->end;
}

static void drop_short_runs(struct ledger *ledger)
{
	struct sample *all = ledger->samples;
	struct sides sides = { { all, all + 1 },
			       { all + 1, all + ledger->count },
			       ledger->unit };

	while (sides.after.first < sides.after.end) {
		const struct sample *last = sides.before.end - 1;
		struct run run, widest;

		if (same_meter(last, sides.after.first) &&
		    falls(last, sides.after.first) &&
		    find_run(&sides, &run, &widest) &&
		    is_short(ledger, &sides, &run))
			pass_over(ledger, &sides, &run, &widest);
		*sides.before.end++ = *sides.after.first++;
	}
	ledger->count = sides.before.end - all;
}

/* The neighbour of @s in @direction, if it is of the same meter. */
static struct sample *beside(const struct ledger *ledger, struct sample *s,
			     int direction)
{
	if (s == (direction < 0 ? ledger->samples :
				  ledger->samples + ledger->count - 1))
		return NULL;
	return same_meter(s, s + direction) ? s + direction : NULL;
}

/* A value that comes with a fault and then stands still may be a placeholder. */
static void suspect_standstill(const struct ledger *ledger,
			       struct sample *fault)
{
	struct sample *s = fault;

	while ((s = beside(ledger, s, 1)) && s->value == fault->value)
		s->suspect = fault;
	if (fault->course == COURSE_LEAP && fault[-1].value != 0)
		return;
	for (s = fault - 1; (s = beside(ledger, s, -1)) &&
			    s->value == fault[-1].value &&
			    fault->time_ms - s->time_ms <= STANDSTILL_MS;)
		s->suspect = fault;
}

/* They may belong to a stray run whose other end was too small a step to mark. */
static void suspect_contradicted(const struct ledger *ledger,
				 struct sample *fall)
{
	struct sample *s = fall;

	while ((s = beside(ledger, s, 1)) && !falls(s - 1, s) &&
	       s->time_ms - fall->time_ms < DAY_MS && falls(fall - 1, s))
		s->suspect = fall;
	for (s = fall - 1; (s = beside(ledger, s, -1)) && !s[1].course &&
			   fall->time_ms - s->time_ms < DAY_MS &&
			   falls(s, fall);)
		s->suspect = fall;
}

/* What the pace of the step to @s makes in @span_ms. */
static double at_pace(const struct sample *s, int64_t span_ms)
{
	if (!s || s->course || s->time_ms == s[-1].time_ms)
		return 0;
	return (s->value - s[-1].value) * (double)span_ms /
	       (double)(s->time_ms - s[-1].time_ms);
}

/*
 * Whether the meter goes on from its old value with the point misplaced, if it
 * has counted at most @rise in the step to @s.
 */
static bool is_rescaled(const struct sample *s, double rise)
{
	double factor = s[-1].value > 0 && s->value > 0 ?
				pow(10, round(log10(s->value / s[-1].value))) :
				1;

	return factor != 1 && s->value / factor >= 0.999 * s[-1].value &&
	       s->value / factor <= s[-1].value + rise;
}

/* After a leap that holds for the values above it, and after a fall for those below. */
static void suspect_rescaled(const struct ledger *ledger, struct sample *step)
{
	bool rose = step->value > step[-1].value;

	for (struct sample *s = step; (s = beside(ledger, s, 1));)
		if (rose ? s->value >= step->value : s->value < step[-1].value)
			s->suspect = step;
}

/* If only a few values were that high, it is those that had the point misplaced. */
static bool is_scaled_down(const struct ledger *ledger, struct sample *fall)
{
	int64_t span_ms = fall->time_ms - fall[-1].time_ms;
	struct sample *s = fall;

	for (int i = 0; i <= SHORT_READINGS; i++) {
		s = beside(ledger, s, -1);
		if (!s || s->value < 2 * fall->value)
			return false;
	}
	return is_rescaled(fall, 2 * at_pace(fall - 1, span_ms) +
					 fall[-1].value / 1000);
}

static void judge_fall(const struct ledger *ledger, struct sample *fall)
{
	const struct sides sides = { { ledger->samples, fall },
				     { fall, ledger->samples + ledger->count },
				     ledger->unit };
	struct run run, widest;

	fall->course = COURSE_FALL;
	fall->doubt = fall[-1].value - fall->value;
	if (ledger->resettable && fall->value < fall->doubt)
		return;
	if (!find_run(&sides, &run, &widest)) {
		if (is_scaled_down(ledger, fall))
			suspect_rescaled(ledger, fall);
		suspect_standstill(ledger, fall);
		if (fall->value > fall->doubt)
			suspect_contradicted(ledger, fall);
		return;
	}
	for (struct sample *s = run.first; s <= run.end; s++) {
		if (s < run.end)
			s->suspect = fall;
		if (s != fall && (s == run.first || s == run.end)) {
			s->course = COURSE_JUMP;
			s->doubt = fall->doubt;
		}
	}
}

/* From the days on one side of a step, beginning at its sample @s on that side. */
static double usual_pace(const struct ledger *ledger, struct sample *s,
			 int direction)
{
	int64_t midnight_ms = s->time_ms;
	struct pace_days days = { 0 };
	const struct sample *at = s;

	for (int i = 0; i <= PACE_DAYS; i++) {
		const struct sample *next;

		midnight_ms = direction < 0 ?
				      calendar_start(midnight_ms - 1,
						     PERIOD_DAY) :
				      calendar_next(midnight_ms, PERIOD_DAY);
		next = ledger_nearest(ledger, midnight_ms);
		if (i == PACE_DAYS && at == s)
			next = beside(ledger, s, direction) ?: s;
		if ((next - at) * direction <= 0 || !same_meter(next, s))
			continue;
		pace_add(&days, direction * (next->value - at->value),
			 direction * (next->time_ms - at->time_ms));
		at = next;
	}
	return pace_usual(&days, ledger->unit);
}

static void judge_rise(const struct ledger *ledger, struct sample *leap)
{
	int64_t span_ms = leap->time_ms - leap[-1].time_ms;
	double days = 1 + (double)span_ms / DAY_MS, before, usual;

	if (!pace_is_leap(leap[-1].number, leap->number, span_ms, 0))
		return;
	before = usual_pace(ledger, leap - 1, -1);
	usual = fmax(before, usual_pace(ledger, leap, 1));
	/* A value that is stuck after the leap must not pass for a meter at rest. */
	if (beside(ledger, leap, 1) && leap[1].value == leap->value &&
	    usual == pace_assumed(ledger->unit))
		usual = before;
	/* Nor do tenfold values show a pace, if they fit the one before. */
	if (before > 0 && before < pace_assumed(ledger->unit) &&
	    is_rescaled(leap, 2 * before * days))
		usual = before;
	usual = usual ?: pace_assumed(ledger->unit);
	if (!pace_is_leap(leap[-1].number, leap->number, span_ms, usual))
		return;
	leap->course = leap->course ?: COURSE_LEAP;
	suspect_standstill(ledger, leap);
	if (is_rescaled(leap, 2 * usual * days))
		suspect_rescaled(ledger, leap);
}

/* A new meter has counted its first value here if there was time for that. */
static bool starts_at_zero(const struct ledger *ledger, struct sample *s)
{
	const struct sample *last = beside(ledger, s - 1, -1) ? s - 1 : NULL;
	int64_t gap_ms = s->time_ms - s[-1].time_ms;
	double first = s->value / PACE_MARGIN;

	return first >= 0 && (first <= at_pace(last, gap_ms) ||
			      first <= at_pace(beside(ledger, s, 1), gap_ms));
}

/* If the old and the new meter were read at one time, the old comes first. */
static void order_changes(struct ledger *ledger)
{
	for (size_t i = 2; i < ledger->count; i++) {
		struct sample *s = &ledger->samples[i], old = *s;

		if (s->time_ms == s[-1].time_ms && !same_meter(s, s - 1) &&
		    same_meter(s, s - 2)) {
			*s = s[-1];
			s[-1] = old;
		}
	}
}

void ledger_prepare(struct ledger *ledger)
{
	struct sample *all = ledger->samples, *end, *s;

	if (!ledger->count)
		return;
	for (s = all; s < all + ledger->count; s++)
		s->value = decimal_roughly(s->number);
	order_changes(ledger);
	drop_short_runs(ledger);

	end = all + ledger->count;
	for (s = all + 1; s < end; s++)
		if (same_meter(s - 1, s) && falls(s - 1, s))
			judge_fall(ledger, s);
	for (s = all + 1; s < end; s++)
		if (same_meter(s - 1, s) && s->marked &&
		    s->course != COURSE_FALL)
			judge_rise(ledger, s);
	for (s = all + 1; s < end; s++)
		if (!same_meter(s - 1, s))
			s->course = starts_at_zero(ledger, s) ?
					    COURSE_NEW_FROM_ZERO :
					    COURSE_NEW_METER;
}
