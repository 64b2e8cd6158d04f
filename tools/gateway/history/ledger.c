// SPDX-License-Identifier: MIT
/* From one counter's values to what was consumed in a period. */

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "calendar.h"
#include "gateway/decimal.h"
#include "ledger.h"

/* A little backflow leaves the amount standing, with its note. */
#define DOUBT_SHARE_MAX 0.01
/* How much faster than before or after a new meter may have run from 0. */
#define PACE_MARGIN 1.25
/* A jump is this many times what the counter has truly gained meanwhile. */
#define JUMP_FACTOR 3

void ledger_add(struct ledger *ledger, const struct sample *sample)
{
	ledger->samples = grow_array(ledger->samples, &ledger->count,
				     sizeof(*sample));
	ledger->samples[ledger->count - 1] = *sample;
}

static bool same_meter(const struct sample *a, const struct sample *b)
{
	return !memcmp(a->identity, b->identity, sizeof(a->identity));
}

static double rise(const struct sample *from, const struct sample *to)
{
	struct meterbus_number number = to->number;

	if (decimal_subtract(&number, from->number))
		return decimal_roughly(number);
	return decimal_roughly(to->number) - decimal_roughly(from->number);
}

/* Whether the step to sample @i is one of a single meter. */
static bool has_step(const struct ledger *ledger, size_t i)
{
	return i && i < ledger->count &&
	       same_meter(&ledger->samples[i - 1], &ledger->samples[i]);
}

/* What the pace of the step to sample @i makes in @span_ms. */
static double at_pace(const struct ledger *ledger, size_t i, int64_t span_ms)
{
	const struct sample *s = &ledger->samples[i];

	if (!has_step(ledger, i) || s->time_ms == s[-1].time_ms)
		return 0;
	return rise(s - 1, s) * (double)span_ms /
	       (double)(s->time_ms - s[-1].time_ms);
}

/* A new meter has counted its first value here if there was time for that. */
static bool starts_at_zero(const struct ledger *ledger, size_t i)
{
	const struct sample *s = &ledger->samples[i];
	double first = decimal_roughly(s->number) / PACE_MARGIN;
	int64_t gap_ms = s->time_ms - s[-1].time_ms;

	return first >= 0 && (first <= at_pace(ledger, i - 1, gap_ms) ||
			      first <= at_pace(ledger, i + 1, gap_ms));
}

static void suspect_jump(struct sample *s, double jump, double gain)
{
	if (gain >= 0 && jump > JUMP_FACTOR * gain) {
		s->course = COURSE_JUMP;
		s->doubt = jump;
	}
}

/*
 * A value that is wrong for a moment makes a fall and a jump. With a boundary
 * between the two, the jump would pass for consumption.
 */
void ledger_prepare(struct ledger *ledger)
{
	const struct sample *peak = NULL;

	/* If the old and the new meter were read at one time, the old comes first. */
	for (size_t i = 2; i < ledger->count; i++) {
		struct sample *s = &ledger->samples[i], old = *s;

		if (s->time_ms == s[-1].time_ms && !same_meter(s, s - 1) &&
		    same_meter(s, s - 2)) {
			*s = s[-1];
			s[-1] = old;
		}
	}
	for (size_t i = 1; i < ledger->count; i++) {
		struct sample *s = &ledger->samples[i];

		if (!has_step(ledger, i)) {
			s->course = starts_at_zero(ledger, i) ?
					    COURSE_NEW_FROM_ZERO :
					    COURSE_NEW_METER;
			peak = NULL;
		} else if (decimal_compare(s->number, s[-1].number) < 0) {
			s->course = COURSE_FALL;
			s->doubt = rise(s, s - 1);
			peak = s - 1;
			if (has_step(ledger, i - 1))
				suspect_jump(s - 1, s->doubt, rise(s - 2, s));
		} else if (peak && rise(peak, s) >= 0) {
			if (s->marked || peak == s - 2)
				suspect_jump(s, rise(s - 1, peak),
					     rise(peak, s));
			peak = NULL;
		}
	}
}

PRINTF_LIKE(2, 3)
static void note(struct account *account, const char *format, ...)
{
	va_list args;

	if (account->note_count == NOTES_MAX) {
		account->notes_left_out++;
		return;
	}
	va_start(args, format);
	vsnprintf(account->notes[account->note_count++], NOTE_TEXT, format,
		  args);
	va_end(args);
}

void ledger_note_change(struct account *account, const struct sample *sample,
			const char *more)
{
	char old[SECONDARY_TEXT], new[SECONDARY_TEXT], time[CALENDAR_TEXT];

	note(account, "meter changed from %s to %s by %s%s",
	     secondary_text(sample[-1].identity, old),
	     secondary_text(sample->identity, new),
	     calendar_short_text(sample->time_ms, time), more);
}

static void note_course(struct account *account, const struct sample *s)
{
	char from[METERBUS_NUMBER_TEXT], to[METERBUS_NUMBER_TEXT];
	char time[CALENDAR_TEXT], *more;

	meterbus_number_format(&s[-1].number, from);
	meterbus_number_format(&s->number, to);
	if (s->course == COURSE_FALL || s->course == COURSE_JUMP) {
		note(account, "counter %s from %s to %s by %s",
		     s->course == COURSE_JUMP ?
			     "jumped, beside a fall," :
		     2 * decimal_roughly(s->number) < s->doubt ?
			     "wrapped, was reset or ran backwards" :
			     "ran backwards",
		     from, to, calendar_short_text(s->time_ms, time));
		return;
	}
	more = new_text(": the old one counts up to %s, the new one from %s",
			from, s->course == COURSE_NEW_METER ? to : "0");
	ledger_note_change(account, s, more);
	free(more);
}

/* Of two that are equally near, the earlier. */
static const struct sample *nearest(const struct ledger *ledger,
				    int64_t time_ms)
{
	const struct sample *s = ledger->samples;
	size_t low = 0, high = ledger->count;

	while (low < high) {
		size_t middle = low + (high - low) / 2;

		if (s[middle].time_ms < time_ms)
			low = middle + 1;
		else
			high = middle;
	}
	if (low == ledger->count ||
	    (low && time_ms - s[low - 1].time_ms <= s[low].time_ms - time_ms))
		low--;
	return &s[low];
}

static void note_distance(struct account *account, const char *which,
			  int64_t distance_ms)
{
	int64_t span_ms = account->to_ms - account->from_ms;
	int64_t near_ms = span_ms < 12 * HOUR_MS ? 15 * MINUTE_MS :
			  span_ms < 7 * DAY_MS	 ? HOUR_MS :
						   12 * HOUR_MS;
	int64_t far_ms = llabs(distance_ms);
	int64_t unit_ms = far_ms < 2 * HOUR_MS ? MINUTE_MS :
			  far_ms < 2 * DAY_MS  ? HOUR_MS :
						 DAY_MS;

	if (far_ms > near_ms)
		note(account, "%s read %lld %s %s", which,
		     (long long)((far_ms + unit_ms / 2) / unit_ms),
		     unit_ms == DAY_MS	? "days" :
		     unit_ms == HOUR_MS ? "hours" :
					  "minutes",
		     distance_ms < 0 ? "early" : "late");
}

static void add_up(struct account *account)
{
	struct meterbus_number *sum = &account->consumption;
	bool exact = true;
	double doubt = 0;

	sum->exponent = account->start->number.exponent;
	for (const struct sample *s = account->start + 1; s <= account->end;
	     s++) {
		struct meterbus_number amount = s->number;

		if (s->course)
			note_course(account, s);
		if (s->course == COURSE_NEW_METER)
			continue;
		if (s->course != COURSE_NEW_FROM_ZERO)
			exact &= decimal_subtract(&amount, s[-1].number);
		exact &= decimal_add(sum, amount);
		doubt += s->doubt;
	}
	if (!exact)
		note(account, "the amount has too many digits");
	account->has_consumption =
		exact && doubt <= DOUBT_SHARE_MAX * decimal_roughly(*sum);
}

void ledger_account(const struct ledger *ledger, struct account *account)
{
	const struct sample *start, *end;

	if (!ledger->count) {
		note(account, "no reading of a counter");
		return;
	}
	start = nearest(ledger, account->from_ms);
	end = nearest(ledger, account->to_ms);
	/* In a gap, the amount is in a neighbour. Outside, nobody knows it. */
	if (start == end &&
	    (ledger->samples->time_ms > account->from_ms ||
	     ledger->samples[ledger->count - 1].time_ms < account->to_ms)) {
		bool within = start->time_ms >= account->from_ms &&
			      start->time_ms < account->to_ms;

		account->start = within ? start : NULL;
		note(account, within ? "only one reading" : "no reading");
		return;
	}
	account->start = start;
	account->end = end;
	add_up(account);
	note_distance(account, "start",
		      account->start->time_ms - account->from_ms);
	note_distance(account, "end", account->end->time_ms - account->to_ms);
	if (start == end)
		note(account, "start and end are the same reading");
}
