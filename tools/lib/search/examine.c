// SPDX-License-Identifier: MIT
/* Tells whether nobody, one meter or several are in a group. */

#include "search.h"

#define TRIES 3
#define MAKER_OFFSET 11
/* From this depth on, a group seldom has many meters. */
#define SMALL_DEPTH 2
/* Not a verdict: the meter has to be selected and asked again. */
#define AGAIN (SEVERAL + 1)

static bool got_telegram(const struct search *s)
{
	return s->link.result.outcome == N_MBUS_OUTCOME_TELEGRAM ||
	       exchange_has_other_address(&s->link.result);
}

/* A stray byte before an E5 is a second meter, unless this line makes them. */
static bool is_one_ack(struct search *s)
{
	const struct n_mbus_result *result = &s->link.result;

	if (result->outcome != N_MBUS_OUTCOME_ACK)
		return false;
	if (!result->noise && s->rate.strays == STRAYS_UNKNOWN)
		s->rate.strays = STRAYS_NONE;
	return !result->noise || s->rate.strays != STRAYS_NONE;
}

/*
 * Mostly a wrong verdict of SEVERAL costs only the probes of one more split. Here
 * the group cannot be split, or only at great cost, so it is read to make sure.
 */
static bool must_be_sure(const struct group *group)
{
	return group->careful || !by_selection(group) ||
	       (id_is_complete(group->pattern) &&
		search_field_is_wild(group->pattern, FIELD_MEDIUM));
}

/* All the ways of asking take seconds, and have failed on a larger group. */
static bool is_left_unread(const struct group *group)
{
	return group->no_data && !must_be_sure(group);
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
	/* Telegrams that overlap and keep their length have begun together. */
	if (result->len == result->expected_len &&
	    result->fault != N_MBUS_FAULT_LENGTH)
		search_note_in_step(s, find->ack_us);
}

static int take_telegram(struct search *s, struct find *find)
{
	const struct n_mbus_result *result = &s->link.result;
	const struct meterbus_header *header =
		meterbus_readout_header(s->readout);
	uint64_t unknown;

	find->delay_us = max_u64(find->delay_us, delay_us(s));
	find->a = result->data[FRAME_A];
	if (find->a <= N_MBUS_PRIMARY_MAX && by_selection(&find->group))
		find->primary = find->a;
	/* It may be another meter's, late. Asking again will tell. */
	find->suspect |= has_other_address(find);
	meterbus_readout_clear(s->readout);
	if (meterbus_readout_add(s->readout, result->data, result->len) < 0 ||
	    !header->has_id)
		return NAMELESS;

	unknown = header->has_address ? 0 : ID_ALONE(0);
	find->address = pattern_of(header->secondary) | unknown;
	find->access_number = header->access_number;
	find->len = result->len;
	memcpy(find->telegram, result->data, result->len);
	if (!search_address_fits(find->group.pattern | unknown, find->address))
		return SEVERAL;
	if (result->noise) {
		s->rate.strays = STRAYS_SEEN;
		s->noise++;
	}
	return ONE;
}

/* The group has just been probed. With @wait, it gets the time to hear again. */
static int read_group(struct search *s, struct group *group, struct find *find,
		      bool wait, bool patient)
{
	uint64_t awake_ns = search_awake_after_ack_ns(s, group);
	bool acknowledged = heard(s);
	int err = 0;

	if (!acknowledged || !wait)
		err = search_request(s, group, false);
	if (acknowledged && (wait || (!err && !heard(s)))) {
		s->link.quirks->not_before_ns = awake_ns;
		err = search_request(s, group, patient);
		if (!wait && (!err || err == -EAGAIN) && heard(s)) {
			group->deaf_after_ack = true;
			s->rate.missed_requests = true;
		}
	}
	if (err)
		return err == -EAGAIN || err == -ENOLCK ? AGAIN : err;
	if (got_telegram(s))
		return take_telegram(s, find);
	if (s->link.result.outcome != N_MBUS_OUTCOME_GARBLED)
		return NAMELESS;
	note_damage(s, find);
	return SEVERAL;
}

/* One probe and, unless that has shown several meters, one readout. */
static int probe_and_read(struct search *s, struct group *group,
			  struct find *find, bool patient)
{
	uint32_t slowest_us = group->slowest_us;
	int verdict = search_probe(s, group);
	bool acknowledged = heard(s);
	bool more = acknowledged && !is_one_ack(s);
	bool own = may_be_own_ack(s, group);
	bool two_acks = s->link.result.fault == N_MBUS_FAULT_EXTRA;

	if (verdict)
		return verdict;
	if (acknowledged)
		group->odd_ack = search_odd_ack(s);
	*find = (struct find){
		.group = *group,
		.address = group->pattern,
		.selector = ANYBODY,
		.heard_ns = s->link.result.request_end_ns,
		.ack_us = delay_us(s),
		.delay_us = delay_us(s),
		.primary = by_selection(group) ? -1 : group->a,
		.suspect = more && !group->odd_ack,
	};

	/* Some meters answer REQ_UD2, but not SND_NKE. */
	if (!acknowledged && (by_selection(group) || !s->options->thorough))
		return NOBODY;
	if (more && !own && !must_be_sure(group))
		return SEVERAL;
	if (is_left_unread(group))
		return NAMELESS;

	verdict = read_group(s, group, find,
			     group->deaf_after_ack || find->suspect || patient,
			     patient);
	/* The probe has not shown them all, so it may have missed the slowest. */
	if (verdict == SEVERAL)
		group->slowest_us = max_u64(group->slowest_us, slowest_us);
	group->no_data = false;
	find->group = *group;
	find->was_read = true;
	if (verdict == ONE && more && !group->odd_ack)
		search_unexplained(s, find->heard_ns, two_acks);
	if (verdict == SEVERAL || (verdict == NAMELESS && got_telegram(s)))
		search_defer(s, group, awake_after_readout_ns(s));
	return verdict == NAMELESS && !acknowledged && !heard(s) ? NOBODY :
								   verdict;
}

/*
 * With @occupied, somebody was there a moment ago. If nobody answers now, that
 * meter may be late, or deaf from its readout, so it gets one more chance.
 */
static int try_group(struct search *s, struct group *group, struct find *find,
		     bool occupied, bool patient)
{
	uint64_t awake_ns = awake_after_readout_ns(s);
	int verdict = search_hold(s, group);

	if (verdict)
		return verdict;
	verdict = probe_and_read(s, group, find, patient);
	meterbus_release(s->bus);
	if (verdict != NOBODY || !occupied)
		return verdict;
	group->careful = true;
	s->link.quirks->not_before_ns = awake_ns;
	return try_group(s, group, find, false, patient);
}

static bool is_settled(const struct search *s, const struct group *group,
		       int verdict)
{
	if (verdict == SEVERAL)
		return !s->rate.noisy && !must_be_sure(group);
	return verdict == NAMELESS ? is_left_unread(group) : verdict != AGAIN;
}

/* Before another try, changes whatever may have made the last give @verdict. */
static int prepare_retry(struct search *s, struct group *group, int verdict,
			 bool last)
{
	struct group copy = *group;

	/* Damage that has a rhythm must not hit the telegram again. */
	if (verdict == SEVERAL && last)
		return search_probe(s, &copy);
	if (verdict != NAMELESS)
		return 0;
	/* Some meters answer only one of the two requests. */
	group->only_5b ^= !got_telegram(s);
	/* Some are mute until they get SND_NKE, or name themselves only at first. */
	return by_selection(group) ? search_deselect(s, group) : 0;
}

/*
 * Every readout has a selection of its own, since some meters drop theirs after
 * one telegram. The address in @find is as yet only what a telegram has said.
 */
int search_examine(struct search *s, struct group *group, struct find *find)
{
	int first = NOBODY, verdict = NOBODY;
	uint32_t slowest_us = group->slowest_us;
	unsigned int failed_readouts = 0;
	uint64_t first_ns = 0;

	for (int try = 0, tries = TRIES; try < tries; try++) {
		bool no_data = verdict == NAMELESS && !got_telegram(s);
		bool last = try == tries - 1;
		uint32_t late = s->progress.late;

		/* What a failed try has measured is not to be trusted. */
		group->slowest_us = max_u64(group->slowest_us, slowest_us);
		verdict = prepare_retry(s, group, verdict, last) ?:
				  try_group(s, group, find,
					    try || group->kind >= PROBE_AGAIN,
					    no_data && last);
		if (verdict < 0)
			return verdict;
		/* That was no fault of the meter's, so the try does not count. */
		tries += verdict == AGAIN && tries < 2 * TRIES;
		failed_readouts += verdict == SEVERAL || verdict == AGAIN;
		s->rate.missed_requests |= no_data && group->only_5b &&
					   (verdict == ONE ||
					    verdict == SEVERAL);

		/* A second meter that was still acknowledging has missed the REQ_UD2. */
		if (verdict == ONE && late != s->progress.late && !last) {
			search_defer(s, group, awake_after_readout_ns(s));
			verdict = AGAIN;
		}
		if (!try) {
			first = verdict;
			first_ns = find->heard_ns;
		}
		find->failed_readouts = failed_readouts;
		if (is_settled(s, group, verdict))
			break;
	}

	if (verdict == NAMELESS && find->was_read)
		find->group.no_data = !got_telegram(s);
	if (first == SEVERAL && (verdict == NOBODY || verdict == ONE))
		search_false_alarm(s, first_ns);
	/* The other meter may just have kept out of the last try. */
	find->suspect |= first == SEVERAL && verdict == ONE;
	if (first == NAMELESS && verdict == NOBODY)
		search_unexplained(s, first_ns, true);
	return verdict == AGAIN ? NAMELESS : verdict;
}
