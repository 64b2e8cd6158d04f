// SPDX-License-Identifier: MIT
/* Puts a telegram's word to the test: is that one meter, and is it alone? */

#include "search.h"

/*
 * The meter has just sent a telegram and now ignores its address. It may be deaf,
 * so ask as it was found until it is back. Returns 1 if it is, 0 if not.
 */
static int await_return(struct search *s, const struct find *find)
{
	uint64_t read_ns = s->readout_ns;
	struct group group = group_of_known(find->group);

	for (;;) {
		uint32_t deaf_ms = (bus_now_ns(s->bus) - read_ns) / NS_PER_MS;
		int err = search_probe(s, &group);

		if (err)
			return err;
		if (search_heard(s)) {
			s->rate.deaf_ms = max_u32(s->rate.deaf_ms, deaf_ms);
			return 1;
		}
		if (deaf_ms > DEAF_LIMIT_MS)
			return 0;
	}
}

/* Returns 1 with the selector in @find, or 0 if nothing selects it. */
static int find_selector(struct search *s, struct find *find)
{
	uint64_t id_alone = ID_ALONE(find->address);
	int heard = search_select(s, &find->group, find->address);

	find->selector = find->address;
	if (heard)
		return heard;
	heard = await_return(s, find);
	if (!heard)
		s->rate.vanished = find->address;
	if (heard > 0) {
		heard = search_select(s, &find->group, find->address);
		s->rate.deaf_meters |= heard > 0;
		if (!heard && id_alone != find->address) {
			find->selector = id_alone;
			heard = search_select(s, &find->group, id_alone);
		}
	}
	if (!heard)
		find->selector = ANYBODY;
	return heard;
}

/* Overlapping telegrams can pass the checksum with an address that is nobody's. */
static int confirm(struct search *s, struct find *find)
{
	int heard = find_selector(s, find);

	if (heard < 0)
		return heard;
	/* Not every meter can be selected, but one that was, can. */
	if (!heard)
		return by_selection(&find->group) ? SEVERAL :
						    search_twins_check(s, find);

	/* If the odd byte is not this meter's own, another had a part in it. */
	if (find->group.odd_ack && find->group.odd_ack == search_odd_ack(s)) {
		s->rate.odd_acks[find->group.odd_ack & 0xff] = true;
		s->rate.odd_meters = true;
	} else if (find->group.odd_ack) {
		search_false_alarm(s, find->heard_ns);
		find->group.odd_ack = 0;
		find->suspect = true;
	}

	find->drift_us = distance(find->ack_us, search_delay_us(s));
	find->group.reach_us =
		max_u32(find->group.reach_us,
			search_delay_us(s) + search_bits_us(s, CHAR_BITS));
	return find->selector == find->address ?
		       ONE :
		       search_twins_check_fields(s, find);
}

/* search_look(), but a verdict of ONE has been put to the test. */
int search_examine(struct search *s, struct group *group, struct find *find)
{
	int likely, verdict = search_look(s, group, find);

	if (verdict != ONE)
		return verdict;
	verdict = confirm(s, find);
	likely = verdict == ONE ? search_twins_likely(s, find, false) : 0;
	if (likely < 0)
		return likely;
	if (likely)
		verdict = search_twins_check(s, find);
	else if (verdict == ONE && by_selection(group))
		verdict = search_twins_check_neighbours(s, find);
	if (verdict == SEVERAL)
		search_twins_note(s, find);
	return verdict;
}
