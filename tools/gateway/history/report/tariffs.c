// SPDX-License-Identifier: MIT
/*
 * One amount for all tariffs of a counter. Amounts are summed, not readings, so
 * that one tariff's gain cannot hide another's reset.
 */

#include <stdlib.h>
#include <string.h>

#include "amount.h"
#include "gateway/counter.h"
#include "gateway/decimal.h"

/* The tariffs take the total's place if they were read this much nearer. */
#define NEARER_MS (12 * HOUR_MS)

static struct counter_group *group_for(struct counter_group **groups,
				       size_t *count, const char *key,
				       const char *unit)
{
	struct counter_group *group;

	for (size_t i = 0; i < *count; i++)
		if (!strcmp((*groups)[i].key, key) &&
		    !strcmp((*groups)[i].unit, unit))
			return &(*groups)[i];
	*groups = grow_array(*groups, count, sizeof(*group));
	group = &(*groups)[*count - 1];
	stpcpy(group->key, key);
	group->unit = unit;
	return group;
}

size_t groups_make(const struct books *books, bool sum_tariffs,
		   struct counter_group **groups)
{
	size_t count = 0;

	*groups = NULL;
	for (size_t i = 0; i < books->count; i++) {
		const struct ledger *ledger = &books->ledgers[i];
		struct counter_group *group;
		char key[COUNTER_KEY];
		bool is_tariff;

		stpcpy(key, ledger->key);
		is_tariff = sum_tariffs && key_drop_numbered(key, 't');
		group = group_for(groups, &count, key, ledger->unit);
		if (!is_tariff) {
			group->total = ledger;
			continue;
		}
		group->tariffs = grow_array(group->tariffs,
					    &group->tariff_count,
					    sizeof(const struct ledger *));
		group->tariffs[group->tariff_count - 1] = ledger;
	}
	return count;
}

void groups_free(struct counter_group *groups, size_t count)
{
	for (size_t i = 0; i < count; i++)
		free(groups[i].tariffs);
	free(groups);
}

static const char *note_at(const struct amount *amount, size_t index)
{
	return json_object_get_string(
		json_object_array_get_idx(amount->notes, index));
}

static bool has_note(const struct amount *amount, const char *text)
{
	for (size_t i = 0; note_at(amount, i); i++)
		if (!strcmp(note_at(amount, i), text))
			return true;
	return false;
}

/* The sum is as far from the boundary as the farthest of its parts. */
static void add_value(struct boundary_value *sum,
		      const struct boundary_value *part, int64_t boundary_ms)
{
	struct boundary_value far = *sum;

	if (llabs(part->time_ms - boundary_ms) >
		    llabs(sum->time_ms - boundary_ms) ||
	    sum->source == SOURCE_STORED)
		far = *part;
	far.number = sum->number;
	far.known = sum->known && part->known &&
		    decimal_add(&far.number, part->number);
	*sum = far;
}

static void add_consumption(struct amount *sum, const struct amount *part)
{
	sum->has_consumption &= part->has_consumption;
	if (sum->has_consumption &&
	    !decimal_add(&sum->consumption, part->consumption)) {
		sum->has_consumption = false;
		amount_note(sum, "the amount has too many digits");
	}
}

/* Whether the tariff is one of a meter that any of @parts was read from. */
static bool belongs(const struct ledger *tariff, const struct amount *parts,
		    size_t count)
{
	for (size_t i = 0; i < tariff->count; i++)
		for (size_t j = 0; j < count; j++)
			if (parts[j].end.known &&
			    identities_agree(tariff->samples[i].identity,
					     parts[j].end.identity))
				return true;
	return false;
}

/* A note that all tariffs have stands once; any other names its tariff. */
static void add_notes(struct amount *sum, const struct counter_group *group,
		      const struct amount *parts, const bool *counts)
{
	for (size_t i = 0; i < group->tariff_count; i++) {
		for (size_t n = 0; counts[i] && note_at(&parts[i], n); n++) {
			const char *text = note_at(&parts[i], n);
			bool shared = true;

			for (size_t j = 0; j < group->tariff_count; j++)
				shared &= !counts[j] ||
					  has_note(&parts[j], text);
			if (!shared)
				amount_note(sum, "%s: %s",
					    group->tariffs[i]->key, text);
			else if (!has_note(sum, text))
				amount_note(sum, "%s", text);
		}
	}
}

static void sum_tariffs(const struct books *books,
			const struct counter_group *group,
			const struct account *period, struct amount *sum)
{
	size_t count = group->tariff_count;
	struct amount *parts = output_need(calloc(count, sizeof(*parts)));
	bool *counts = output_need(calloc(count, sizeof(*counts)));
	bool any_read = false;

	for (size_t i = 0; i < count; i++) {
		amount_of_ledger(books, group->tariffs[i], period, &parts[i]);
		any_read |= parts[i].end.known;
	}
	sum->notes = NULL;
	for (size_t i = 0; i < count; i++) {
		/* An earlier or a later meter may have more tariffs. */
		counts[i] = !any_read || parts[i].end.known ||
			    belongs(group->tariffs[i], parts, count);
		if (counts[i] && !sum->notes) {
			*sum = parts[i];
			sum->notes = output_need(json_object_new_array());
		} else if (counts[i]) {
			add_value(&sum->start, &parts[i].start,
				  period->from_ms);
			add_value(&sum->end, &parts[i].end, period->to_ms);
			add_consumption(sum, &parts[i]);
		}
	}
	add_notes(sum, group, parts, counts);
	for (size_t i = 0; i < count; i++)
		json_object_put(parts[i].notes);
	free(counts);
	free(parts);
}

static int64_t distance_ms(const struct amount *amount)
{
	if (!amount->start.known || !amount->end.known)
		return ALL_TIME_MS;
	return llabs(amount->start.time_ms - amount->from_ms) +
	       llabs(amount->end.time_ms - amount->to_ms);
}

/* Whether all of @later was counted after @amount. */
static bool follows(const struct amount *later, const struct amount *amount)
{
	return amount->end.known && later->end.known && later->start.known &&
	       later->start.time_ms > amount->end.time_ms;
}

static void append(struct amount *amount, const struct amount *later)
{
	amount->end = later->end;
	add_consumption(amount, later);
	for (size_t i = 0; note_at(later, i); i++)
		if (!has_note(amount, note_at(later, i)))
			amount_note(amount, "%s", note_at(later, i));
}

void amount_of_group(const struct books *books,
		     const struct counter_group *group,
		     const struct account *period, struct amount *amount)
{
	struct amount other = { 0 };

	if (!group->total) {
		sum_tariffs(books, group, period, amount);
		return;
	}
	amount_of_ledger(books, group->total, period, amount);
	if (!group->tariff_count)
		return;

	/* Of two meters, one may send the total and the other only tariffs. */
	sum_tariffs(books, group, period, &other);
	if (follows(amount, &other) ||
	    (!follows(&other, amount) &&
	     distance_ms(&other) + NEARER_MS < distance_ms(amount))) {
		struct amount total = *amount;

		*amount = other;
		other = total;
	}
	if (follows(&other, amount))
		append(amount, &other);
	json_object_put(other.notes);
}
