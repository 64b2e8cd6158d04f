// SPDX-License-Identifier: MIT
/* What a scan has found, each meter once, and telling the caller and the handle. */

#include <stdlib.h>

#include "search.h"

/* Deafness is measured from the end of the listening, not from the last byte. */
#define DEAF_MARGIN_MS 300

/* Makes room for one more after @count. NULL leaves @items as they were. */
void *search_grow(struct search *s, void *items, size_t count, size_t size)
{
	if (!(count & (count - 1)))
		items = reallocarray(items, count ? 2 * count : 1, size);
	if (!items)
		bus_fail(s->bus, -ENOMEM, "out of memory");
	return items;
}

/* Meters with one secondary address can be told apart only by the primary. */
static bool is_same(const struct find *known, const struct find *find)
{
	return known->verdict == find->verdict &&
	       known->address == find->address &&
	       (by_selection(&find->group) || known->primary == find->primary ||
		(by_selection(&known->group) && known->a == find->a));
}

/* Later readouts and commands need not find out again what the search has seen. */
static void record_quirks(struct search *s, const struct find *find)
{
	const struct meterbus_header *header =
		meterbus_readout_header(s->readout);
	enum answer_kind kind = header->more ? ANSWER_TELEGRAM : ANSWER_READOUT;
	const struct group *group = &find->group;
	struct meterbus_address address = address_of(group->a, find->address);
	struct exchange_link link;
	struct quirks *quirks;

	exchange_init(&link, s->bus, &address, EXCHANGE_READ);
	exchange_note_sender(&link, header);
	quirks = link.quirks;
	quirks->odd_ack = group->odd_ack;
	quirks->ack = group->odd_ack & 0xff;
	quirks->other_address |= has_other_address(find);
	quirks->a = find->a;
	quirks->may_need_5b = group->only_5b && !quirks->only_5b;
	quirks->window_us = exchange_window_for_us(&s->rate.timing,
						   find->delay_us);
	if (group->deaf_after_ack)
		quirks->deaf_ms[ANSWER_ACK] = DEAF_AFTER_ACK_MS;
	if (!find->deaf_ms || find->deaf_ms > DEAF_AFTER_TELEGRAM_MS)
		return;
	quirks->deaf_ms[kind] = find->deaf_ms + DEAF_MARGIN_MS;
	quirks->answer_ns = s->readout_ns;
	exchange_note_answer(quirks, kind);
}

/* Tells the caller, unless this meter follows any rate and has been found before. */
void search_report(struct search *s, const struct find *find)
{
	struct meterbus_found found = {
		.kind = find->verdict == SEVERAL ? METERBUS_FOUND_SEVERAL :
						   METERBUS_FOUND_NAMELESS,
		.primary = find->primary,
		.baud = s->progress.baud,
		.delay_us = find->delay_us,
		.late = find->delay_us >
			exchange_standard_window_us(s->progress.baud),
	};

	for (size_t i = 0; i < s->rate.first_find; i++)
		if (is_same(&s->finds[i], find) &&
		    s->finds[i].primary == find->primary)
			return;
	if (find->verdict == ONE) {
		meterbus_readout_clear(s->readout);
		meterbus_readout_add(s->readout, find->telegram, find->len);
		record_quirks(s, find);
		found.kind = METERBUS_FOUND_METER;
		found.odd_ack = find->group.odd_ack;
		found.other_address = has_other_address(find);
		found.readout = s->readout;
	}
	memcpy(found.secondary, address_of(0, find->address).secondary,
	       SECONDARY_BYTES);
	s->options->found(&found, s->options->context);
}

int search_tell_progress(void *search)
{
	struct search *s = search;
	const struct meterbus_scan_options *options = s->options;
	struct meterbus_scan_progress *progress = &s->progress;

	/*
	 * False alarms are the line's fault only if no meter explains them. A deaf
	 * one misses the next selection, and wakes up to talk over another.
	 */
	progress->noise = s->noise;
	if (!s->rate.quirks && !s->rate.missed_requests)
		progress->noise += s->false_alarms;
	progress->percent = s->rate.done / (WHOLE_SHARE / 100);
	progress->elapsed_ms = (bus_now_ns(s->bus) - s->start_ns) / NS_PER_MS;
	if (options->progress && !options->progress(progress, options->context))
		return bus_fail(s->bus, -EINTR, "interrupted");
	return 0;
}

/* The set of the digits in which two IDs agree. */
static unsigned int agreement(uint32_t a, uint32_t b)
{
	unsigned int digits = 0;

	for (int field = 0; field < ID_FIELDS; field++)
		digits |= !((a ^ b) >> 4 * field & 0xf) << field;
	return digits;
}

/*
 * A meter is reported at once. A selection without a name waits for the end of the
 * search, since the meters that are found later may explain it.
 */
int search_add_find(struct search *s, struct find *find, enum verdict verdict)
{
	struct find *finds;

	find->verdict = verdict;
	for_each_find(known, s) {
		if (is_same(known, find)) {
			*known = *find;
			return 0;
		}
	}
	finds = search_grow(s, s->finds, s->find_count, sizeof(*finds));
	if (!finds)
		return -ENOMEM;
	s->finds = finds;
	for_each_find(known, s)
		if (verdict == ONE && known->verdict == ONE)
			s->rate.agreeing[agreement(known->address,
						   find->address)]++;
	for (int field = 0; field < ID_FIELDS; field++)
		s->rate.digits_found[field] |=
			1U << search_field_get(find->address, field);
	finds[s->find_count++] = *find;
	s->rate.meters += verdict == ONE;
	if (verdict == ONE || !by_selection(&find->group))
		search_report(s, find);
	return 0;
}

/* Counts the meters at this rate that fit @pattern. */
unsigned int search_count(const struct search *s, uint64_t pattern,
			  unsigned int for_nameless, unsigned int for_several)
{
	const unsigned int meters[] = { 0, 1, for_nameless, for_several };
	unsigned int count = 0;

	for_each_find(find, s)
		if (search_address_fits(pattern, find->address))
			count += meters[find->verdict];
	return count;
}
