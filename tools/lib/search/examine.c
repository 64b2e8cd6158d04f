// SPDX-License-Identifier: MIT
/* Whether nobody, one meter or several are behind an address. */

#include "search.h"

#define TRIES 3
#define MAKER_OFFSET 11
/* Not a verdict: the meter has to be selected and asked again. */
#define AGAIN (SEVERAL + 1)

/* A stray byte before an E5 is a second meter, unless this line makes them. */
static bool is_one_ack(struct search *s)
{
	struct rate *rate = &s->rate;

	if (s->result.outcome != N_MBUS_OUTCOME_ACK)
		return false;
	if (!s->result.noise)
		rate->clean_acks = true;
	return !s->result.noise || rate->stray_bytes || !rate->clean_acks;
}

/* Where a wrong verdict of SEVERAL costs much more than a readout does. */
static bool is_last_word(const struct group *group)
{
	return group->careful || !by_selection(group) ||
	       (id_is_complete(group->pattern) &&
		search_field_is_wild(group->pattern, FIELD_MEDIUM));
}

static void note_damage(struct search *s, const struct find *find)
{
	const struct n_mbus_result *result = &s->result;

	if (result->data[0] != N_MBUS_START_LONG ||
	    result->len <= MAKER_OFFSET + 1)
		return;
	s->rate.maker_hint = result->data[MAKER_OFFSET] |
			     result->data[MAKER_OFFSET + 1] << 8;
	if (result->len == result->expected_len &&
	    result->fault != N_MBUS_FAULT_LENGTH)
		search_twins_note_step(s, find->ack_us);
}

/* Many meters repeat their ID as the fabrication number. */
static uint8_t count_id(const struct n_mbus_result *result, const uint8_t *id)
{
	uint8_t copies = 0;

	for (size_t i = 0; i + ID_FIELDS / 2 <= result->len; i++)
		copies += !memcmp(result->data + i, id, ID_FIELDS / 2);
	return copies;
}

static int take_telegram(struct search *s, const struct group *group,
			 struct find *find)
{
	const struct meterbus_header *header =
		meterbus_readout_header(s->readout);
	uint8_t a = n_mbus_frame_fields(s->result.data)[1];
	uint64_t pattern = group->pattern;

	find->delay_us = max_u32(find->delay_us, search_delay_us(s));
	if (a <= N_MBUS_PRIMARY_MAX)
		find->primary = a;
	meterbus_readout_clear(s->readout);
	if (meterbus_readout_add(s->readout, s->result.data, s->result.len) <
		    0 ||
	    !header->has_id)
		return NAMELESS;

	find->address = search_address_from_bytes(header->secondary);
	find->access_number = header->access_number;
	find->checksum = s->result.data[s->result.len - 2];
	find->id_copies = count_id(&s->result, header->secondary);
	if (!header->has_address) {
		find->address = ID_ALONE(find->address);
		pattern = ID_ALONE(pattern);
	}
	if (!search_address_fits(pattern, find->address))
		return SEVERAL;
	if (s->result.noise) {
		s->rate.stray_bytes = true;
		s->progress.noise++;
	}
	return ONE;
}

static int read_group(struct search *s, const struct group *group,
		      struct find *find, bool patient)
{
	int err = search_request(s, group, patient);

	if (err == -EAGAIN || err == -ENOLCK)
		return AGAIN;
	if (err)
		return err;
	if (s->result.outcome == N_MBUS_OUTCOME_TELEGRAM)
		return take_telegram(s, group, find);
	if (s->result.outcome != N_MBUS_OUTCOME_GARBLED)
		return NAMELESS;
	note_damage(s, find);
	return SEVERAL;
}

/* One probe and, unless that has shown several meters, one readout. */
static int look_once(struct search *s, struct group *group, struct find *find,
		     bool patient)
{
	int verdict = search_probe(s, group);
	uint64_t probe_ns = s->result.request_end_ns;
	bool heard = search_heard(s);
	bool more = heard && !is_one_ack(s);
	bool acks = s->result.fault == N_MBUS_FAULT_EXTRA;

	if (verdict)
		return verdict;
	*find = (struct find){
		.group = *group,
		.address = group->pattern,
		.selector = ANYBODY,
		.baud = s->rate.baud,
		.ack_us = search_delay_us(s),
		.delay_us = search_delay_us(s),
		.primary = by_selection(group) ? -1 : group->a,
	};

	/* Some meters answer REQ_UD2, but not SND_NKE. */
	if (!heard && (by_selection(group) || !s->options->thorough))
		return NOBODY;
	if (more && !is_last_word(group))
		return SEVERAL;

	verdict = read_group(s, group, find, patient && heard);
	if (verdict == ONE && more)
		search_unexplained(s, probe_ns, acks);
	return verdict == NAMELESS && !heard && !search_heard(s) ? NOBODY :
								   verdict;
}

static bool is_settled(const struct search *s, const struct group *group,
		       int verdict)
{
	if (verdict == SEVERAL)
		return !s->rate.doubt && !is_last_word(group);
	return verdict != NAMELESS && verdict != AGAIN;
}

/*
 * Every readout has a selection of its own, since some meters drop theirs after
 * one telegram. The address in @find is as yet only what a telegram said.
 */
int search_look(struct search *s, struct group *group, struct find *find)
{
	int first = NOBODY, verdict = NOBODY;
	uint32_t reach_us = group->reach_us;
	uint64_t first_ns = 0;

	for (int try = 0; try < TRIES; try++) {
		bool mute = verdict == NAMELESS && !search_heard(s);
		bool last = try == TRIES - 1;
		uint32_t late = s->progress.late;
		int err = 0;

		/* What a failed try has measured is not to be trusted. */
		group->reach_us = max_u32(group->reach_us, reach_us);
		/* Damage that has a rhythm must not hit the telegram again. */
		if (last && verdict == SEVERAL)
			err = search_probe(s, group);
		/* A selected meter may be mute until it gets its SND_NKE. */
		else if (mute && by_selection(group))
			err = search_deselect(s);
		if (!err)
			err = meterbus_hold(s->bus);
		if (err)
			return err;
		verdict = look_once(s, group, find, mute && last);
		meterbus_release(s->bus);

		/* A second meter that was still sending missed the REQ_UD2. */
		if (verdict == ONE && late != s->progress.late && !last)
			verdict = AGAIN;
		if (!try) {
			first = verdict;
			first_ns = s->result.request_end_ns;
		}
		if (is_settled(s, group, verdict))
			break;
	}

	if (first == SEVERAL && (verdict == NOBODY || verdict == ONE))
		search_unexplained(s, first_ns, false);
	if (first == NAMELESS && verdict == NOBODY)
		search_unexplained(s, first_ns, true);
	return verdict == AGAIN ? NAMELESS : verdict;
}

/* Overlapping telegrams can pass the checksum with an address that is nobody's. */
static int confirm(struct search *s, struct find *find)
{
	uint64_t id_alone = ID_ALONE(find->address);
	int heard = search_select(s, &find->group, find->address);

	find->selector = find->address;
	if (!heard && id_alone != find->address) {
		find->selector = id_alone;
		heard = search_select(s, &find->group, id_alone);
	}
	if (heard < 0)
		return heard;
	if (!heard) {
		find->selector = ANYBODY;
		/* Not every meter can be selected, but one that was, can. */
		return by_selection(&find->group) ? SEVERAL :
						    search_twins_check(s, find);
	}

	find->drift_us = distance(find->ack_us, search_delay_us(s));
	find->group.reach_us =
		max_u32(find->group.reach_us,
			search_delay_us(s) + search_bits_us(s, CHAR_BITS));
	return find->selector == find->address ?
		       ONE :
		       search_twins_check_fields(s, find);
}

/* The same, but a verdict of ONE has been put to the test. */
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
		search_twins_note_step(s, find->ack_us);
	return verdict;
}
