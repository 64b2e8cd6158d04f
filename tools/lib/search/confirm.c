// SPDX-License-Identifier: MIT
/*
 * Confirms the meter that a telegram has named. Overlapping telegrams can pass the
 * checksum with an address that is nobody's, so that address has to be selected.
 */

#include "search.h"

/*
 * The meter has just sent a telegram and now ignores its address. It may be deaf,
 * so its group is probed until it is back. Returns 1 if it is, 0 if not.
 */
static int await_return(struct search *s, struct find *find)
{
	struct group group = with_kind(find->group, PROBE_AGAIN);
	uint32_t deaf_ms = 0;

	while (deaf_ms <= DEAF_LIMIT_MS) {
		int err;

		deaf_ms = (bus_now_ns(s->bus) - s->readout_ns) / NS_PER_MS;
		err = search_probe(s, &group);
		if (err || heard(s)) {
			find->deaf_ms = deaf_ms;
			s->rate.deaf_ms = max_u64(s->rate.deaf_ms, deaf_ms);
			return err ?: 1;
		}
	}
	s->rate.vanished = find->address;
	return 0;
}

/* Returns 1 with the selector in @find, or 0 if nothing selects the meter. */
static int find_selector(struct search *s, struct find *find)
{
	uint64_t selector = find->address;
	int found = search_select(s, &find->group, selector);

	if (!found) {
		found = await_return(s, find);
		if (found <= 0)
			return found;
		found = search_select(s, &find->group, selector);
		s->rate.quirks |= found > 0;
	}
	/* So it was not deaf, but some meters ignore their own full address. */
	if (!found && selector != ID_ALONE(selector)) {
		find->deaf_ms = 0;
		selector = ID_ALONE(selector);
		found = search_select(s, &find->group, selector);
	}
	find->selector = found ? selector : ANYBODY;
	return found;
}

static int confirm(struct search *s, struct find *find)
{
	struct group *group = &find->group;
	int found = find_selector(s, find);

	if (found < 0)
		return found;
	/* Not every meter can be selected, but one that a selection has found can. */
	if (!found)
		return by_selection(group) ? SEVERAL :
					     search_check_twins(s, find);

	/* If the odd byte is not this meter's own, another had a part in it. */
	if (group->odd_ack && group->odd_ack == search_odd_ack(s)) {
		s->rate.odd_acks[group->odd_ack & 0xff] = true;
		s->rate.quirks = true;
	} else if (group->odd_ack) {
		search_false_alarm(s, find->heard_ns);
		group->odd_ack = 0;
		find->suspect = true;
	}

	find->drift_us = distance(find->ack_us, delay_us(s));
	group->slowest_us = max_u64(
		group->slowest_us,
		delay_us(s) + exchange_bits_us(s->progress.baud, CHAR_BITS));
	return find->selector == find->address ? ONE :
						 search_check_fields(s, find);
}

int search_examine_and_confirm(struct search *s, struct group *group,
			       struct find *find)
{
	int verdict = search_examine(s, group, find);

	if (verdict != ONE)
		return verdict;
	verdict = confirm(s, find);
	if (verdict == ONE)
		verdict = search_check_hidden(s, find, false);
	if (verdict == SEVERAL) {
		search_note_in_step(s, find->ack_us);
		search_defer(s, &find->group, awake_after_readout_ns(s));
	}
	return verdict;
}
