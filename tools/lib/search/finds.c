// SPDX-License-Identifier: MIT
/* What a scan has found, each meter once, and telling the caller. */

#include <stdlib.h>

#include "search.h"

/* Makes room for one more after @count. NULL leaves @items as they were. */
void *search_list_grow(void *items, size_t count, size_t size)
{
	if (count & (count - 1))
		return items;
	return reallocarray(items, count ? 2 * count : 1, size);
}

/* Meters with one secondary address can be told apart only by the primary. */
static bool is_same(const struct find *known, const struct find *find)
{
	return known->verdict == find->verdict &&
	       known->address == find->address &&
	       (by_selection(&find->group) || known->primary == find->primary ||
		(by_selection(&known->group) && known->a == find->a));
}

/* Tells the caller, unless this is a meter that follows the master's rate. */
void search_finds_report(struct search *s, const struct find *find)
{
	static const enum meterbus_found_kind kinds[] = {
		[ONE] = METERBUS_FOUND_METER,
		[NAMELESS] = METERBUS_FOUND_NAMELESS,
		[SEVERAL] = METERBUS_FOUND_SEVERAL,
	};
	struct meterbus_found found = {
		.kind = kinds[find->verdict],
		.primary = find->primary,
		.baud = find->baud,
		.delay_us = find->delay_us,
		.late = find->delay_us > search_standard_us(s),
		.odd_ack = find->verdict == ONE && find->group.odd_ack,
		.other_address = find->verdict == ONE &&
				 has_other_address(find),
		.readout = find->verdict == ONE ? s->readout : NULL,
	};

	for (size_t i = 0; i < s->rate.first_find; i++)
		if (is_same(&s->finds.at[i], find) &&
		    s->finds.at[i].primary == find->primary)
			return;
	search_address_to_bytes(find->address, found.secondary);
	s->options->found(&found, s->options->context);
}

int search_tell_progress(struct search *s)
{
	const struct meterbus_scan_options *options = s->options;
	struct meterbus_scan_progress *progress = &s->progress;

	progress->baud = s->rate.baud;
	progress->noise = search_noise(s);
	progress->percent = s->rate.done / (WHOLE_SHARE / 100);
	progress->elapsed_ms = (bus_now_ns(s->bus) - s->start_ns) / NS_PER_MS;
	if (options->progress && !options->progress(progress, options->context))
		return bus_fail(s->bus, -EINTR, "interrupted");
	return 0;
}

static void note_agreement(struct search *s, uint64_t a, uint64_t b)
{
	uint32_t difference = a ^ b;
	unsigned int digits = 0;

	for (int field = 0; field < ID_FIELDS; field++, difference >>= 4)
		if (!(difference & 0xf))
			digits |= 1U << field;
	s->rate.agreeing[digits]++;
}

/* Returns 1 if @find is new at this rate, 0 if not, or an error. */
int search_finds_add(struct search *s, const struct find *find)
{
	struct find *finds;

	for (size_t i = s->rate.first_find; i < s->finds.count; i++) {
		if (is_same(&s->finds.at[i], find)) {
			s->finds.at[i] = *find;
			return 0;
		}
	}

	finds = search_list_grow(s->finds.at, s->finds.count, sizeof(*finds));
	if (!finds)
		return bus_fail(s->bus, -ENOMEM, "out of memory");
	s->finds.at = finds;
	for (size_t i = s->rate.first_find; i < s->finds.count; i++)
		if (find->verdict == ONE && finds[i].verdict == ONE)
			note_agreement(s, finds[i].address, find->address);
	for (int field = 0; field < ID_FIELDS; field++)
		s->rate.digits_found[field] |=
			1U << search_field_get(find->address, field);
	finds[s->finds.count++] = *find;
	s->rate.meters += find->verdict == ONE;
	return 1;
}

static unsigned int count(const struct search *s, uint64_t pattern,
			  unsigned int for_several)
{
	unsigned int meters = 0;

	for (size_t i = s->rate.first_find; i < s->finds.count; i++) {
		const struct find *find = &s->finds.at[i];

		if (search_address_fits(pattern, find->address))
			meters += find->verdict == SEVERAL ? for_several : 1;
	}
	return meters;
}

/* The single meters at this rate that fit @pattern. */
unsigned int search_finds_meters(const struct search *s, uint64_t pattern)
{
	return count(s, pattern, 0);
}

/* The same, and two for each group that could not be told apart. */
unsigned int search_finds_count(const struct search *s, uint64_t pattern)
{
	return count(s, pattern, 2);
}
