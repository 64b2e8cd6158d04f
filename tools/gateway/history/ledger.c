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
#define ID_SIZE 4

void ledger_add(struct ledger *ledger, const struct sample *sample)
{
	ledger->samples = grow_array(ledger->samples, &ledger->count,
				     sizeof(*sample));
	ledger->samples[ledger->count - 1] = *sample;
}

void ledger_release(struct ledger *ledger)
{
	free(ledger->samples);
	free(ledger->strays);
	free(ledger->remarks);
}

void ledger_remark(struct ledger *ledger, int64_t time_ms, const char *format,
		   ...)
{
	struct remark *remark;
	va_list args;

	ledger->remarks = grow_array(ledger->remarks, &ledger->remark_count,
				     sizeof(*remark));
	remark = &ledger->remarks[ledger->remark_count - 1];
	remark->time_ms = time_ms;
	va_start(args, format);
	vsnprintf(remark->text, NOTE_TEXT, format, args);
	va_end(args);
}

struct meterbus_number sample_shown(const struct sample *sample)
{
	struct meterbus_number number = sample->number;

	if (sample->carried.magnitude)
		decimal_subtract(&number, sample->carried);
	if (sample->excess.magnitude)
		decimal_add(&number, sample->excess);
	return number;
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

char *ledger_number_text(const struct ledger *ledger,
			 struct meterbus_number number,
			 char text[NOTE_VALUE_TEXT])
{
	const char *unit = ledger->shown_unit ?: ledger->unit;
	size_t len;

	number.exponent -= ledger->shown_exponent;
	len = strlen(meterbus_number_format(&number, text));
	snprintf(text + len, NOTE_VALUE_TEXT - len, " %s",
		 *unit ? unit : "units");
	return text;
}

static const char *sample_text(const struct ledger *ledger,
			       const struct sample *sample,
			       char text[NOTE_VALUE_TEXT])
{
	return ledger_number_text(ledger, sample_shown(sample), text);
}

void ledger_note_change(struct account *account, const struct sample *sample,
			const char *more)
{
	char old[SECONDARY_TEXT], new[SECONDARY_TEXT], time[CALENDAR_TEXT];
	/* Two meters with one ID need the rest of their addresses. */
	int digits = memcmp(sample[-1].identity, sample->identity, ID_SIZE) ?
			     ID_DIGITS :
			     SECONDARY_TEXT;

	note(account, "meter changed from %.*s to %.*s by %s%s", digits,
	     secondary_text(sample[-1].identity, old), digits,
	     secondary_text(sample->identity, new),
	     local_time_text(sample->time_ms, time), more);
}

static const char *advice(const struct ledger *ledger,
			  const struct account *account, int64_t boundary_ms)
{
	return account->advise ?
		       account->advise(ledger, boundary_ms, account->context) :
		       "";
}

static const char *course_words(const struct sample *s)
{
	if (s->course == COURSE_LEAP)
		return "jumped, far beyond its usual pace,";
	if (s->course == COURSE_JUMP)
		return "jumped, beside a fall,";
	return 2 * s->value < s->doubt ? "wrapped, was reset or ran backwards" :
					 "ran backwards";
}

static void note_course(const struct ledger *ledger, struct account *account,
			const struct sample *s, const char *preface)
{
	char from[NOTE_VALUE_TEXT], to[NOTE_VALUE_TEXT];
	char time[CALENDAR_TEXT], *more;

	sample_text(ledger, s - 1, from);
	sample_text(ledger, s, to);
	if (s->course != COURSE_NEW_METER &&
	    s->course != COURSE_NEW_FROM_ZERO) {
		note(account, "%scounter %s from %s to %s by %s%s", preface,
		     course_words(s), from, to,
		     local_time_text(s->time_ms, time),
		     ledger->resettable && s->course == COURSE_FALL ?
			     advice(ledger, account, account->to_ms) :
			     "");
		return;
	}
	if (s->course == COURSE_NEW_FROM_ZERO)
		ledger_number_text(ledger,
				   (struct meterbus_number){
					   .exponent = ledger->shown_exponent },
				   to);
	more = new_text(": the old one counts up to %s, the new one from %s",
			from, to);
	ledger_note_change(account, s, more);
	free(more);
}

/* Those within the period, and those that a boundary would have taken. */
static void note_strays(const struct ledger *ledger, struct account *account,
			const struct sample *start, const struct sample *end)
{
	int64_t from_ms = account->from_ms -
			  llabs(start->time_ms - account->from_ms);
	int64_t to_ms = account->to_ms + llabs(end->time_ms - account->to_ms);

	for (size_t i = 0; i < ledger->stray_count; i++) {
		const struct stray *stray = &ledger->strays[i];
		char first[CALENDAR_TEXT], last[CALENDAR_TEXT] = "";
		char high[NOTE_VALUE_TEXT], low[NOTE_VALUE_TEXT];

		if (stray->doubt_to_ms < from_ms ||
		    stray->doubt_from_ms > to_ms)
			continue;
		if (stray->to_ms > stray->from_ms)
			local_time_text(stray->to_ms, last);
		note(account,
		     "passed over the stray %s %s%s%s: counter ran backwards from %s to %s",
		     *last ? "readings from" : "reading of",
		     local_time_text(stray->from_ms, first),
		     *last ? " to " : "", last,
		     sample_text(ledger, &stray->high, high),
		     sample_text(ledger, &stray->low, low));
	}
}

/* A fault within the period has its own note already. */
static void note_suspect(const struct ledger *ledger, struct account *account,
			 const struct sample *s, const char *preface)
{
	if (s->suspect &&
	    (s->suspect <= account->start || s->suspect > account->end))
		note_course(ledger, account, s->suspect, preface);
}

static void note_unconfirmed(struct account *account, const struct sample *s,
			     const char *which)
{
	if (s->unconfirmed)
		note(account,
		     "%s read while the clock was not synchronised, so its time may be wrong",
		     which);
}

size_t ledger_after(const struct ledger *ledger, int64_t time_ms)
{
	size_t low = 0, high = ledger->count;

	while (low < high) {
		size_t middle = low + (high - low) / 2;

		if (ledger->samples[middle].time_ms <= time_ms)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

const struct sample *ledger_nearest(const struct ledger *ledger,
				    int64_t time_ms)
{
	const struct sample *s = ledger->samples;
	size_t i = ledger_after(ledger, time_ms - 1);

	if (i == ledger->count ||
	    (i && time_ms - s[i - 1].time_ms <= s[i].time_ms - time_ms))
		i--;
	return &s[i];
}

/*
 * The stored value for that moment, or else the nearest reading. A stored value
 * that lies before that reading takes its place, or an amount would be negative.
 */
static const struct sample *at_boundary(const struct ledger *ledger,
					int64_t time_ms)
{
	const struct sample *s = ledger->samples;
	const struct sample *nearest = ledger_nearest(ledger, time_ms);
	size_t next = ledger_after(ledger, time_ms), low = next, high = next;

	if (next && s[next - 1].source == SOURCE_STORED &&
	    s[next - 1].time_ms == time_ms)
		return &s[next - 1];
	if (nearest->source != SOURCE_STORED)
		return nearest;
	while (low && s[low - 1].source == SOURCE_STORED)
		low--;
	while (high < ledger->count && s[high].source == SOURCE_STORED)
		high++;
	if (high == ledger->count ||
	    (low && time_ms - s[low - 1].time_ms <= s[high].time_ms - time_ms))
		return next ? &s[next - 1] : s;
	return &s[next];
}

static void note_distance(const struct ledger *ledger, struct account *account,
			  const char *which, const struct sample *s,
			  int64_t boundary_ms)
{
	int64_t distance_ms = s->time_ms - boundary_ms;
	int64_t span_ms = account->to_ms - account->from_ms;
	int64_t near_ms = span_ms < 12 * HOUR_MS ? 15 * MINUTE_MS :
			  span_ms < 7 * DAY_MS	 ? HOUR_MS :
						   12 * HOUR_MS;
	int64_t far_ms = llabs(distance_ms);
	int64_t unit_ms = far_ms < 2 * HOUR_MS ? MINUTE_MS :
			  far_ms < 2 * DAY_MS  ? HOUR_MS :
						 DAY_MS;

	if (far_ms > near_ms)
		note(account, "%s read %lld %s %s%s", which,
		     (long long)((far_ms + unit_ms / 2) / unit_ms),
		     unit_ms == DAY_MS	? "days" :
		     unit_ms == HOUR_MS ? "hours" :
					  "minutes",
		     distance_ms < 0 ? "early" : "late",
		     advice(ledger, account, boundary_ms));
}

static void add_up(const struct ledger *ledger, struct account *account)
{
	struct meterbus_number *sum = &account->consumption;
	bool exact = true;
	double doubt = 0;

	sum->exponent = account->start->number.exponent;
	for (const struct sample *s = account->start + 1; s <= account->end;
	     s++) {
		struct meterbus_number amount = s->number;

		if (s->course)
			note_course(ledger, account, s, "");
		if (s->course == COURSE_NEW_METER)
			continue;
		if (s->course != COURSE_NEW_FROM_ZERO)
			exact &= decimal_subtract(&amount, s[-1].number);
		exact &= decimal_add(sum, amount);
		doubt += s->doubt;
	}
	if (account->end->excess.magnitude)
		exact &= decimal_add(sum, account->end->excess);
	if (account->start->excess.magnitude)
		exact &= decimal_subtract(sum, account->start->excess);
	if (!exact)
		note(account, "the amount has too many digits");
	if (exact && sum->negative && doubt == 0 &&
	    (account->start->excess.magnitude ||
	     account->end->excess.magnitude)) {
		note(account,
		     "a stored value differs from the readings by more than the amount");
	} else if (exact && sum->negative && doubt == 0) {
		note(account,
		     "the meter's resolution changed by more than the amount");
		*sum = (struct meterbus_number){ .exponent = sum->exponent };
	}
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
	for (size_t i = 0; i < ledger->remark_count; i++)
		if (ledger->remarks[i].time_ms >= account->from_ms &&
		    ledger->remarks[i].time_ms <= account->to_ms)
			note(account, "%s", ledger->remarks[i].text);
	start = at_boundary(ledger, account->from_ms);
	end = at_boundary(ledger, account->to_ms);
	/* In a gap, the amount is in a neighbour. Outside, nobody knows it. */
	if (start == end &&
	    (ledger->samples->time_ms > account->from_ms ||
	     ledger->samples[ledger->count - 1].time_ms < account->to_ms)) {
		bool within = start->time_ms >= account->from_ms &&
			      start->time_ms < account->to_ms;

		account->start = within ? start : NULL;
		note(account, "%s%s",
		     within ? "only one reading" : "no reading",
		     *advice(ledger, account, account->from_ms) ?
			     advice(ledger, account, account->to_ms) :
			     "");
		return;
	}
	account->start = start;
	account->end = end;
	add_up(ledger, account);
	note_strays(ledger, account, start, end);
	note_suspect(ledger, account, start, "start may be wrong: ");
	if (end->suspect != start->suspect)
		note_suspect(ledger, account, end, "end may be wrong: ");
	note_unconfirmed(account, start, "start");
	note_unconfirmed(account, end, "end");
	note_distance(ledger, account, "start", start, account->from_ms);
	note_distance(ledger, account, "end", end, account->to_ms);
	if (start == end)
		note(account, "start and end are the same reading");
}
