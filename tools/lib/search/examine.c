// SPDX-License-Identifier: MIT
/* Whether nobody, one meter or several are behind an address. */

#include "search.h"

#define TRIES 3
#define MAKER_OFFSET 11
/* From this depth on, a group is seldom a crowd. */
#define SMALL_DEPTH 2
/* Not a verdict: the meter has to be selected and asked again. */
#define AGAIN (SEVERAL + 1)

/* A stray byte before an E5 is a second meter, unless this line makes them. */
static bool is_one_ack(struct search *s)
{
	struct rate *rate = &s->rate;

	if (s->link.result.outcome != N_MBUS_OUTCOME_ACK)
		return false;
	if (!s->link.result.noise)
		rate->clean_acks = true;
	return !s->link.result.noise || rate->stray_bytes || !rate->clean_acks;
}

/* Where a wrong verdict of SEVERAL costs much more than a readout does. */
static bool is_last_word(const struct group *group)
{
	return group->careful || !by_selection(group) ||
	       (id_is_complete(group->pattern) &&
		search_field_is_wild(group->pattern, FIELD_MEDIUM));
}

/* Every way of asking takes seconds, and has been tried on a larger group. */
static bool is_left_unread(const struct group *group)
{
	return group->mute && !is_last_word(group);
}

/*
 * One odd byte is mostly two E5 that overlap. But those seldom stay together when
 * their group is split, and a meter's own byte does.
 */
static bool may_be_own_ack(const struct search *s, const struct group *group)
{
	uint16_t odd = search_odd_ack(s);

	if (!odd)
		return false;
	if (s->rate.odd_acks[odd & 0xff] || id_is_complete(group->pattern))
		return true;
	return odd == group->odd_ack &&
	       (!may_hide_more(odd) || group->depth >= SMALL_DEPTH);
}

static void note_damage(struct search *s, const struct find *find)
{
	const struct n_mbus_result *result = &s->link.result;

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
	uint8_t a = n_mbus_frame_fields(s->link.result.data)[1];
	uint64_t pattern = group->pattern;

	find->delay_us = max_u32(find->delay_us, search_delay_us(s));
	find->a = a;
	if (a <= N_MBUS_PRIMARY_MAX && by_selection(group))
		find->primary = a;
	/* It may be another meter's, late. Asking again will tell. */
	find->suspect |= has_other_address(find);
	meterbus_readout_clear(s->readout);
	if (meterbus_readout_add(s->readout, s->link.result.data,
				 s->link.result.len) < 0 ||
	    !header->has_id)
		return NAMELESS;

	find->address = search_address_from_bytes(header->secondary);
	find->access_number = header->access_number;
	find->checksum = s->link.result.data[s->link.result.len - 2];
	find->id_copies = count_id(&s->link.result, header->secondary);
	if (!header->has_address) {
		find->address = ID_ALONE(find->address);
		pattern = ID_ALONE(pattern);
	}
	if (!search_address_fits(pattern, find->address))
		return SEVERAL;
	if (s->link.result.noise) {
		s->rate.stray_bytes = true;
		s->noise++;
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
	if (search_got_telegram(s))
		return take_telegram(s, group, find);
	if (s->link.result.outcome != N_MBUS_OUTCOME_GARBLED)
		return NAMELESS;
	note_damage(s, find);
	return SEVERAL;
}

/* The group has just acknowledged, which leaves some meters deaf. */
static int read_when_awake(struct search *s, struct group *group,
			   struct find *find, bool patient)
{
	uint64_t awake_ns = search_ack_rest_ns(s, group);
	int verdict;

	if (group->slow || find->suspect || patient)
		return bus_pause_until(s->bus, awake_ns) ?:
			       read_group(s, group, find, patient);

	verdict = read_group(s, group, find, false);
	if (verdict != NAMELESS || search_heard(s))
		return verdict;
	verdict = bus_pause_until(s->bus, awake_ns) ?:
			  read_group(s, group, find, false);
	if (verdict >= 0 && search_heard(s)) {
		group->slow = true;
		group->brisk = false;
		s->rate.shy_meters = true;
	}
	return verdict;
}

/* One probe and, unless that has shown several meters, one readout. */
static int look_once(struct search *s, struct group *group, struct find *find,
		     bool patient)
{
	uint32_t reach_us = group->reach_us;
	int verdict = search_probe(s, group);
	uint64_t probe_ns = s->link.result.request_end_ns;
	bool heard = search_heard(s);
	bool more = heard && !is_one_ack(s);
	bool own = may_be_own_ack(s, group);
	bool acks = s->link.result.fault == N_MBUS_FAULT_EXTRA;

	if (verdict)
		return verdict;
	if (heard)
		group->odd_ack = search_odd_ack(s);
	*find = (struct find){
		.group = *group,
		.address = group->pattern,
		.selector = ANYBODY,
		.heard_ns = probe_ns,
		.baud = s->rate.baud,
		.ack_us = search_delay_us(s),
		.delay_us = search_delay_us(s),
		.primary = by_selection(group) ? -1 : group->a,
		.suspect = more && !group->odd_ack,
	};

	/* Some meters answer REQ_UD2, but not SND_NKE. */
	if (!heard && (by_selection(group) || !s->options->thorough))
		return NOBODY;
	if (more && !own && !is_last_word(group))
		return SEVERAL;
	if (is_left_unread(group))
		return NAMELESS;

	verdict = heard ? read_when_awake(s, group, find, patient) :
			  read_group(s, group, find, false);
	/* The probe has not shown them all, so it may have missed the slowest. */
	if (verdict == SEVERAL)
		group->reach_us = max_u32(group->reach_us, reach_us);
	group->mute = false;
	find->group = *group;
	find->was_read = true;
	if (verdict == ONE && more && !group->odd_ack)
		search_unexplained(s, probe_ns, acks);
	if (verdict == SEVERAL ||
	    (verdict == NAMELESS && search_got_telegram(s)))
		search_rest_after_readout(s, group);
	return verdict == NAMELESS && !heard && !search_heard(s) ? NOBODY :
								   verdict;
}

static int look_held(struct search *s, struct group *group, struct find *find,
		     bool patient)
{
	int verdict = search_await_rest(s, group) ?: meterbus_hold(s->bus);

	if (verdict)
		return verdict;
	verdict = look_once(s, group, find, patient);
	meterbus_release(s->bus);
	return verdict;
}

/* Somebody was there a moment ago, who may be late now, or deaf from a readout. */
static int look_again(struct search *s, struct group *group, struct find *find,
		      bool patient)
{
	uint64_t awake_ns = search_readout_rest_ns(s);
	int verdict = look_held(s, group, find, patient);

	if (verdict != NOBODY)
		return verdict;
	group->careful = true;
	return search_pause_until(s, awake_ns) ?:
		       look_held(s, group, find, patient);
}

static bool is_settled(const struct search *s, const struct group *group,
		       int verdict)
{
	if (verdict == SEVERAL)
		return !s->rate.doubt && !is_last_word(group);
	return verdict == NAMELESS ? is_left_unread(group) : verdict != AGAIN;
}

/*
 * Every readout has a selection of its own, since some meters drop theirs after
 * one telegram. The address in @find is as yet only what a telegram said.
 */
int search_look(struct search *s, struct group *group, struct find *find)
{
	int first = NOBODY, verdict = NOBODY;
	uint32_t reach_us = group->reach_us;
	unsigned int spoilt = 0;
	uint64_t first_ns = 0;

	for (int try = 0, tries = TRIES; try < tries; try++) {
		bool mute = verdict == NAMELESS && !search_got_telegram(s);
		bool last = try == tries - 1;
		uint32_t late = s->progress.late;
		struct group copy = *group;
		int err = 0;

		/* What a failed try has measured is not to be trusted. */
		group->reach_us = max_u32(group->reach_us, reach_us);
		/* Some meters answer only one of the two requests. */
		group->plain ^= mute;
		/* Damage that has a rhythm must not hit the telegram again. */
		if (last && verdict == SEVERAL)
			err = search_probe(s, &copy);
		/* Its SND_NKE ends a meter's muteness, and starts its sequence. */
		else if (verdict == NAMELESS && by_selection(group))
			err = search_deselect(s, group);
		if (err)
			return err;
		verdict = try || group->known ?
				  look_again(s, group, find, mute && last) :
				  look_held(s, group, find, false);
		/* That was no fault of the meter's. */
		if (verdict == AGAIN && tries < 2 * TRIES)
			tries++;
		if (verdict == SEVERAL || verdict == AGAIN)
			spoilt++;
		if (mute && group->plain &&
		    (verdict == ONE || verdict == SEVERAL))
			s->rate.shy_meters = true;

		/* A second meter that was still sending missed the REQ_UD2. */
		if (verdict == ONE && late != s->progress.late && !last) {
			search_rest_after_readout(s, group);
			verdict = AGAIN;
		}
		if (verdict < 0)
			return verdict;
		if (!try) {
			first = verdict;
			first_ns = find->heard_ns;
		}
		find->spoilt = spoilt;
		if (is_settled(s, group, verdict))
			break;
	}

	if (verdict == NAMELESS && find->was_read)
		find->group.mute = !search_got_telegram(s);
	if (first == SEVERAL && (verdict == NOBODY || verdict == ONE))
		search_false_alarm(s, first_ns);
	/* The other may have kept out of the last try. */
	if (first == SEVERAL && verdict == ONE)
		find->suspect = true;
	if (first == NAMELESS && verdict == NOBODY)
		search_unexplained(s, first_ns, true);
	return verdict == AGAIN ? NAMELESS : verdict;
}
