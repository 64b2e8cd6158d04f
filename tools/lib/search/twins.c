// SPDX-License-Identifier: MIT
/*
 * Finds meters that hide behind another's answers.
 *
 * Two meters of one model may answer in step, to within a bit. The master then gets
 * the AND of their telegrams, which can be a good telegram, and can even be the very
 * telegram of one of them. Nothing in it betrays the other, its twin. Ruling that
 * out costs two more readouts, more than all else that the search spends on a meter.
 * So it is done only where a twin is likely: on a small bus, and for a meter whose
 * answers were odd or whose delay is steady.
 *
 * A meter with a quirk hides more easily: it only has to acknowledge in step with
 * another, and then ignore a REQ_UD2 that comes at once, or is 7B.
 */

#include "search.h"

/* Fewer meters than this say nothing about how the others behave. */
#define FEW_METERS 8
/* A meter's delay is steady if that of most others drifts this many times as much. */
#define STEADY_FACTOR 8
#define STEP_TOLERANCE_US 1500
#define METERS_PER_DIGIT 3
/* Another program may have read the meter in between, but not this often. */
#define ACCESS_STEP_MAX 16

static size_t finds_at_this_rate(const struct search *s)
{
	return s->find_count - s->rate.first_find;
}

/* Whether several meters have been seen to answer with about this delay. */
static bool is_near_step(const struct search *s, uint32_t ack_us)
{
	const struct rate *rate = &s->rate;

	for (unsigned int i = 0; i < rate->in_step_count; i++)
		if (distance(ack_us, rate->in_step_us[i]) <=
		    STEP_TOLERANCE_US + exchange_bits_us(s->progress.baud, 1))
			return true;
	return rate->in_step_count == ARRAY_SIZE(rate->in_step_us);
}

void search_note_in_step(struct search *s, uint32_t ack_us)
{
	if (!is_near_step(s, ack_us))
		s->rate.in_step_us[s->rate.in_step_count++] = ack_us;
}

/* Only meters whose delay hardly varies can stay in step. */
static bool is_steady(const struct search *s, const struct find *find)
{
	size_t drifting = 0;

	for_each_find(other, s)
		drifting += other->drift_us / STEADY_FACTOR > find->drift_us;
	return 2 * drifting > finds_at_this_rate(s);
}

/* Returns 1 if @find is to be checked for a twin now, 0 if not. */
static int is_twin_likely(struct search *s, struct find *find, bool at_end)
{
	int found;

	if (s->options->thorough || find->group.careful || find->suspect ||
	    is_near_step(s, find->ack_us))
		return 1;
	if (finds_at_this_rate(s) < FEW_METERS)
		return at_end || s->rate.few_acks;
	if (!is_steady(s, find))
		return 0;

	/* Its two delays so far may agree by chance, so a third is measured. */
	found = search_select(s, &find->group, find->selector);
	if (found > 0)
		find->drift_us = max_u64(find->drift_us,
					 distance(find->ack_us, delay_us(s)));
	return found < 0 ? found : is_steady(s, find);
}

/* The meters so far have few digits in that place, and @digit is not one of them. */
static bool seems_rare(const struct search *s, int field, unsigned int digit)
{
	unsigned int found = s->rate.digits_found[field];

	return !(found >> digit & 1) &&
	       (finds_at_this_rate(s) >
			METERS_PER_DIGIT * (size_t)__builtin_popcount(found) ||
		search_field_is_sparse(s, field));
}

/*
 * The cheap check, for a meter that is not likely to have a twin. A twin from the same batch differs
 * in one of the last digits. It can have hidden only if that adds bits to the digit
 * and to the checksum, and clears none. Only such IDs are probed.
 */
static int check_neighbours(struct search *s, const struct find *find)
{
	const uint8_t *id = find->telegram + FRAME_DATA;
	uint8_t checksum = find->telegram[find->len - FRAME_TAIL];
	unsigned int copies = 0;

	/* Many meters repeat their ID as the fabrication number. */
	for (size_t i = 0; i + ID_BYTES <= find->len; i++)
		copies += !memcmp(find->telegram + i, id, ID_BYTES);
	for (unsigned int i = 0; i < BATCH_DIGITS * 0xf; i++) {
		unsigned int field = i / 0xf, digit = i % 0xf;
		unsigned int seen = search_field_get(find->address, field);
		struct group twin = search_group_part(&find->group, field,
						      digit);
		unsigned int added = (digit - seen) << field % 2 * 4;
		int found = 1;

		if (!search_field_is_wild(find->group.pattern, field) ||
		    digit == seen || (digit & seen) != seen ||
		    added * copies & checksum)
			continue;
		if (!find->group.deaf_after_ack)
			twin.kind = PROBE_AT_ONCE;
		if (digit >= FIRST_HEX_DIGIT || seems_rare(s, field, digit))
			found = search_digit_occurs(s, field, digit);
		if (found > 0)
			found = search_probe(s, &twin) ?: heard(s);
		if (found)
			return found < 0 ? found : SEVERAL;
	}
	return ONE;
}

/* Returns ONE if @asked still gives the telegram of @find, NOBODY if it gives none. */
static int read_again(struct search *s, struct group asked,
		      const struct find *find, struct find *again)
{
	int verdict = search_examine(s, &asked, again);

	if (verdict == ONE &&
	    (again->address != find->address || again->a != find->a))
		return SEVERAL;
	return verdict == NAMELESS ? NOBODY : verdict;
}

static struct group selection(const struct find *find, uint64_t pattern,
			      enum probe_kind kind)
{
	struct group group = with_kind(find->group, kind);

	group.a = METERBUS_ADDRESS_SELECTED;
	group.pattern = pattern;
	return group;
}

/* Reads the group of @find after a pause and with 5B, which any meter answers. */
static int read_with_quirks(struct search *s, const struct find *find,
			    struct find *again)
{
	struct group group = with_kind(find->group, PROBE_AGAIN);

	group.slowest_us = s->rate.all.slowest_us;
	group.careful = false;
	group.deaf_after_ack = true;
	group.only_5b = true;
	return read_again(s, group, find, again);
}

/*
 * A twin has every bit of @find's address set in its own, and more. Probes for such
 * values in each field of the set @fields that is wild in @pattern.
 */
static int try_supersets(struct search *s, const struct find *find,
			 uint64_t pattern, unsigned int fields)
{
	for (int field = 0; field < FIELDS; field++) {
		unsigned int seen = search_field_get(find->address, field);
		uint16_t values[VALUES_MAX];
		size_t count = search_field_values(s, field, false, values);

		if (!(fields >> field & 1) ||
		    !search_field_is_wild(pattern, field))
			continue;
		for (size_t i = 0; i < count; i++) {
			struct group group = selection(
				find,
				search_field_set(pattern, field, values[i]),
				PROBE_FIRST);
			int err;

			if (values[i] == seen || (values[i] & seen) != seen)
				continue;
			err = search_probe(s, &group);
			if (err || heard(s))
				return err ?: SEVERAL;
		}
	}
	return ONE;
}

/*
 * For a telegram from a primary address whose ID no selection reaches. That ID may
 * be the AND of two, and then one of them probably differs from it in just one digit.
 */
static int try_near_ids(struct search *s, const struct find *find)
{
	uint64_t id = ID_ALONE(find->address);
	struct find near;

	for (int field = 0; field < ID_FIELDS; field++) {
		struct group group = selection(
			find, search_field_set(id, field, 0xf), PROBE_FIRST);
		int verdict = search_probe(s, &group);
		bool anybody = heard(s);

		for (int digit = 0; verdict >= 0 && anybody && digit < 0xf;
		     digit++) {
			group = selection(find,
					  search_field_set(id, field, digit),
					  PROBE_FIRST);
			verdict = search_examine(s, &group, &near);
			if (verdict == ONE && near.a == find->a)
				return SEVERAL;
		}
		if (verdict < 0)
			return verdict;
	}
	return ONE;
}

/* Each readout, a damaged one too, moves the access number on. */
static bool follows(const struct find *earlier, const struct find *later)
{
	uint8_t step = later->access_number - earlier->access_number;

	return step > later->failed_readouts && step <= ACCESS_STEP_MAX;
}

/*
 * Reading the meter alone moves its access number on, and not its twin's. The
 * AND of the two is then no longer its telegram.
 */
static int put_out_of_step(struct search *s, const struct find *find)
{
	/* No second E5 is listened for: the probe of its group would have shown it. */
	struct group itself = selection(find, find->selector, PROBE_ONE);
	struct find alone, all;
	int verdict;

	if (find->selector == ANYBODY) {
		verdict = find->suspect || s->rate.missed_requests ?
				  read_with_quirks(s, find, &all) :
				  ONE;
		return verdict == ONE ? try_near_ids(s, find) : verdict;
	}
	verdict = read_again(s, itself, find, &alone);
	if (verdict == ONE)
		verdict = read_with_quirks(s, find, &all);
	if (verdict != ONE)
		return verdict;
	/* This meter does not raise its access number, so only probes can show a twin. */
	if (!follows(find, &alone))
		return try_supersets(s, find, find->group.pattern,
				     by_selection(&find->group) ? 0xff : 0);
	if (follows(&alone, &all))
		return ONE;

	/* The meter may have taken that 5B for "say that again", so try with 7B. */
	verdict = read_again(s, itself, find, &alone);
	if (verdict == ONE)
		verdict = read_again(s, with_kind(find->group, PROBE_AGAIN),
				     find, &all);
	return verdict != ONE || follows(&alone, &all) ? verdict : SEVERAL;
}

/* A meter that falls silent meanwhile has used up its readouts, and still counts. */
int search_check_twins(struct search *s, struct find *find)
{
	find->checked = CHECKED_FOR_TWINS;
	return put_out_of_step(s, find) ?: ONE;
}

/* Makes the check that the bus calls for. @at_end, all of the bus is known. */
int search_check_hidden(struct search *s, struct find *find, bool at_end)
{
	struct find again;
	int likely;

	if (find->verdict > ONE || find->checked == CHECKED_FOR_TWINS)
		return ONE;
	likely = is_twin_likely(s, find, at_end);
	if (likely)
		return likely < 0 ? likely : search_check_twins(s, find);
	if (!at_end)
		return by_selection(&find->group) ? check_neighbours(s, find) :
						    ONE;
	if (!s->rate.missed_requests || find->checked)
		return ONE;
	find->checked = CHECKED_FOR_QUIRKS;
	return read_with_quirks(s, find, &again) ?: ONE;
}

/*
 * The ID of @find is answered, but not its full address. Either the meter
 * ignores its full address, or the other fields are the AND of two meters with one ID.
 */
int search_check_fields(struct search *s, const struct find *find)
{
	unsigned int silent = 0;
	struct find again;

	for (int field = ID_FIELDS; field < FIELDS; field++) {
		uint64_t pattern = search_field_set(
			find->selector, field,
			search_field_get(find->address, field));
		int verdict = read_again(
			s, selection(find, pattern, PROBE_AGAIN), find, &again);

		if (verdict < 0 || verdict == SEVERAL)
			return verdict;
		silent |= (verdict == NOBODY) << field;
	}
	if (__builtin_popcount(silent) < FIELDS - ID_FIELDS)
		return try_supersets(s, find, find->selector, silent);
	return read_again(s, selection(find, find->selector, PROBE_AGAIN), find, &again) ?:
		       ONE;
}
