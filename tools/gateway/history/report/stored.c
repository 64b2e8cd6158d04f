// SPDX-License-Identifier: MIT
/*
 * Makes samples of the stored values that the readings do not contradict. A
 * counter that starts over is first made one that goes on, by adding its earlier
 * totals, so that the ledger needs to know nothing of due dates.
 */

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "gateway/decimal.h"
#include "gateway/history/calendar.h"
#include "stored.h"

/* A clock that is this far off is a note, unless the readings bear the value out. */
#define CLOCK_WRONG_MS DAY_MS

struct merge {
	struct ledger *ledger;
	double factor;
	struct stored_value *values;
	size_t count;
};

void stored_gather(struct history *history, const char *name, const char *key,
		   const struct periods *periods,
		   const struct stored_values *values, struct books *books)
{
	int64_t *times_ms = output_need(
		calloc(periods->count + 2 * values->count, sizeof(*times_ms)));
	size_t count = periods->count, kept = 1;

	memcpy(times_ms, periods->boundaries_ms, count * sizeof(*times_ms));
	/* The readings there tell what a clock that is a little off explains. */
	for (size_t i = 0; i < values->count; i++) {
		if (!values->at[i].at_boundary)
			continue;
		times_ms[count++] = values->at[i].time_ms - CLOCK_SLACK_MS;
		times_ms[count++] = values->at[i].time_ms + CLOCK_SLACK_MS;
	}
	qsort(times_ms, count, sizeof(*times_ms), compare_times);
	for (size_t i = 1; i < count; i++)
		if (times_ms[i] != times_ms[kept - 1])
			times_ms[kept++] = times_ms[i];
	gather_books(history, name, key, times_ms, kept, books);
	free(times_ms);
}

static bool is_of(const struct sample *sample, const struct stored_value *value)
{
	return identities_agree(sample->identity, value->identity);
}

static bool is_total(const struct stored_value *value)
{
	return value->restart == RESTART_SEEN ||
	       value->restart == RESTART_ASSUMED;
}

static void carry(struct sample *sample, const struct stored_value *total)
{
	struct meterbus_number sum = sample->number;

	if (!decimal_add(&sum, total->number))
		return;
	sample->number = sum;
	sample->value = decimal_roughly(sum);
	if (sample->carried.magnitude)
		decimal_add(&sample->carried, total->number);
	else
		sample->carried = total->number;
}

static void carry_totals(const struct merge *merge)
{
	const struct ledger *ledger = merge->ledger;

	for (size_t v = 0; v < merge->count; v++) {
		const struct stored_value *value = &merge->values[v];

		for (size_t i = value->restart_sample;
		     is_total(value) && i < ledger->count; i++) {
			struct sample *s = &ledger->samples[i];

			if (is_of(s, value))
				carry(s, value);
		}
	}
}

static struct sample sample_of(const struct merge *merge,
			       const struct stored_value *value)
{
	struct sample sample = {
		.time_ms = value->time_ms,
		.number = value->number,
		.source = SOURCE_STORED,
		.starts_over = is_total(value),
	};

	memcpy(sample.identity, value->identity, sizeof(sample.identity));
	for (const struct stored_value *earlier = merge->values;
	     earlier->time_ms < value->time_ms; earlier++)
		if (is_total(earlier) && is_of(&sample, earlier))
			carry(&sample, earlier);
	return sample;
}

/*
 * The least (@direction -1) or the most (1) that the counter can have shown
 * within the clock's slack. @s is the nearest sample on that side.
 */
static double bound_of(const struct ledger *ledger, const struct sample *s,
		       const struct stored_value *value, int direction)
{
	const struct sample *last = ledger->samples +
				    (direction < 0 ? 0 : ledger->count - 1);
	int64_t edge_ms = value->time_ms + direction * CLOCK_SLACK_MS;

	for (; (edge_ms - s->time_ms) * direction > 0; s += direction) {
		const struct sample *next = s + direction;

		if (s == last || !is_of(next, value) ||
		    (next->value - s->value) * direction < 0)
			break;
		if ((next->time_ms - edge_ms) * direction > 0)
			return s->value + (next->value - s->value) *
						  (edge_ms - s->time_ms) /
						  (next->time_ms - s->time_ms);
	}
	return s->value;
}

/* Whether @sample is not beyond @neighbour by more than clock and digits explain. */
static bool fit_beside(const struct merge *merge, struct sample *sample,
		       const struct sample *neighbour,
		       const struct stored_value *value, int direction)
{
	int own = value->number.exponent, other = neighbour->number.exponent;
	double digit = merge->factor * pow(10, own > other ? own : other);
	double beyond = (decimal_roughly(sample->number) -
			 bound_of(merge->ledger, neighbour, value, direction)) *
			direction;

	if (decimal_compare(sample->number, neighbour->number) * direction <= 0)
		return true;
	if (beyond > (own == other ? 0.5 : 0.999) * digit)
		return false;
	sample->excess = sample->number;
	sample->number = neighbour->number;
	return decimal_subtract(&sample->excess, neighbour->number);
}

enum verdict {
	OF_ANOTHER_METER, /* than the one that was there at the time */
	CONTRADICTED,
	FITS_NEARLY,
	FITS,
};

static enum verdict judge(const struct merge *merge,
			  const struct stored_value *value,
			  struct sample *sample)
{
	const struct ledger *ledger = merge->ledger;
	size_t step = ledger_after(ledger, value->time_ms);
	const struct sample *before = step ? &ledger->samples[step - 1] : NULL;
	const struct sample *after = step < ledger->count ?
					     &ledger->samples[step] :
					     NULL;

	*sample = sample_of(merge, value);
	if (value->restart == RESTART_YEAR_BEFORE)
		return FITS;
	if (before && !is_of(before, value))
		before = NULL;
	if (after && !is_of(after, value))
		after = NULL;
	if (!before && !after)
		return OF_ANOTHER_METER;
	/* In a step that falls, nothing lies between the two. */
	if ((before && after && after->value < before->value) ||
	    sample->number.negative ||
	    (before && !fit_beside(merge, sample, before, value, -1)) ||
	    (after && !fit_beside(merge, sample, after, value, 1)))
		return CONTRADICTED;
	return sample->excess.magnitude ? FITS_NEARLY : FITS;
}

static void remark_on_use(const struct merge *merge,
			  const struct stored_value *value)
{
	char time[CALENDAR_TEXT], number[NOTE_VALUE_TEXT];
	struct ledger *ledger = merge->ledger;
	int64_t read_ms = ledger_nearest(ledger, value->time_ms)->time_ms;

	local_time_text(value->time_ms, time);
	ledger_number_text(ledger, value->number, number);
	if (value->restart == RESTART_ASSUMED ||
	    (is_total(value) && !ledger->resettable))
		ledger_remark(
			ledger, value->time_ms,
			"the counter is taken to have started over on %s, from its stored total of %s",
			time, number);
	if (llabs(value->clock_off_ms) > CLOCK_WRONG_MS &&
	    llabs(read_ms - value->time_ms) > CLOCK_WRONG_MS)
		ledger_remark(
			ledger, value->time_ms,
			"the meter's clock is %lld hours %s, so its stored value for %s may be of another day",
			llabs(value->clock_off_ms) / HOUR_MS,
			value->clock_off_ms < 0 ? "behind" : "ahead", time);
}

/* A total goes first, then the better fit, then the due date's own record. */
static bool is_better(const struct stored_value *value, enum verdict verdict,
		      const struct stored_value *best,
		      enum verdict best_verdict)
{
	if (!best || !best->restart != !value->restart)
		return !best || value->restart;
	return verdict != best_verdict ? verdict > best_verdict :
					 value->storage < best->storage;
}

/* Of the values from @first on that have its time. Returns whether one holds. */
static bool choose(const struct merge *merge, const struct stored_value *first,
		   struct sample *chosen)
{
	char time[CALENDAR_TEXT], number[NOTE_VALUE_TEXT];
	enum verdict best_verdict = OF_ANOTHER_METER;
	const struct stored_value *best = NULL;

	for (const struct stored_value *value = first;
	     value < merge->values + merge->count &&
	     value->time_ms == first->time_ms;
	     value++) {
		struct sample sample;
		enum verdict verdict = judge(merge, value, &sample);

		if ((value->at_boundary || value->restart) && verdict &&
		    is_better(value, verdict, best, best_verdict)) {
			best = value;
			best_verdict = verdict;
			*chosen = sample;
		}
	}
	if (best_verdict > CONTRADICTED)
		remark_on_use(merge, best);
	else if (best && best->at_boundary)
		ledger_remark(
			merge->ledger, best->time_ms,
			"the stored value for %s, %s, is not used: the readings around that date contradict it",
			local_time_text(best->time_ms, time),
			ledger_number_text(merge->ledger, best->number,
					   number));
	return best_verdict > CONTRADICTED;
}

static void merge_values(const struct merge *merge)
{
	struct ledger *ledger = merge->ledger, merged = { 0 };
	size_t next = 0;

	carry_totals(merge);
	for (size_t i = 0; i < merge->count; i++) {
		const struct stored_value *value = &merge->values[i];
		struct sample sample;

		if ((i && value->time_ms == value[-1].time_ms) ||
		    !choose(merge, value, &sample))
			continue;
		while (next < ledger_after(ledger, value->time_ms))
			ledger_add(&merged, &ledger->samples[next++]);
		/* Each half of the step that it cuts is judged as the whole was. */
		if (next < ledger->count) {
			sample.marked = ledger->samples[next].marked;
			sample.follows = merged.count &&
					 ledger->samples[next].follows;
		}
		ledger_add(&merged, &sample);
	}
	while (next < ledger->count)
		ledger_add(&merged, &ledger->samples[next++]);
	free(ledger->samples);
	ledger->samples = merged.samples;
	ledger->count = merged.count;
	for (size_t i = 0; i < ledger->count; i++) {
		ledger->samples[i].course = COURSE_PLAIN;
		ledger->samples[i].doubt = 0;
		ledger->samples[i].suspect = NULL;
	}
	ledger_prepare(ledger);
}

void stored_enter(const struct stored_values *values, double factor,
		  struct books *books)
{
	for (size_t l = 0; l < books->count; l++) {
		struct merge merge = { &books->ledgers[l], factor, NULL, 0 };
		size_t counter = 0;

		while (counter < values->counter_count &&
		       !stored_counter_is(&values->counters[counter],
					  merge.ledger))
			counter++;
		for (size_t i = 0; i < values->count; i++) {
			if (values->at[i].counter != counter)
				continue;
			merge.values = grow_array(merge.values, &merge.count,
						  sizeof(*merge.values));
			merge.values[merge.count - 1] = values->at[i];
		}
		if (!merge.count)
			continue;
		restarts_find(merge.ledger, &merge.values, &merge.count);
		merge_values(&merge);
		free(merge.values);
	}
}
