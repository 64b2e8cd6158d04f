// SPDX-License-Identifier: MIT
/*
 * Meters of one model may answer in step, to within a bit. The master then gets
 * the AND of their telegrams, which can be a good telegram, and can even be the
 * very telegram of one of them. Nothing in it betrays the other.
 *
 * Ruling that out costs two more readouts, more than the whole search costs per
 * meter. So it is done wherever the bus gives no reason to think it needless.
 *
 * A shy meter hides more easily: it only has to acknowledge in step with another,
 * and then ignore a REQ_UD2 that comes at once, or is 7B.
 */

#include "search.h"

/* Fewer meters than this say nothing about how the rest behave. */
#define FEW_METERS 8
/* A meter is steady if most others drift this many times as much. */
#define STEADY_FACTOR 8
#define STEP_TOLERANCE_US 1500
#define METERS_PER_DIGIT 3
/* Another program may have read the meter in between, but not this often. */
#define ACCESS_STEP_MAX 16

static bool is_near_step(const struct search *s, uint32_t ack_us)
{
	const struct rate *rate = &s->rate;

	if (rate->in_step_count == ARRAY_SIZE(rate->in_step_us))
		return true;
	for (unsigned int i = 0; i < rate->in_step_count; i++)
		if (distance(ack_us, rate->in_step_us[i]) <=
		    STEP_TOLERANCE_US + search_bits_us(s, 1))
			return true;
	return false;
}

void search_twins_note_step(struct search *s, uint32_t ack_us)
{
	if (!is_near_step(s, ack_us))
		s->rate.in_step_us[s->rate.in_step_count++] = ack_us;
}

/* The one good telegram of @find was not that of its whole group. */
void search_twins_note(struct search *s, const struct find *find)
{
	search_twins_note_step(s, find->ack_us);
	search_rest_after_readout(s, &find->group);
}

static bool is_steady(const struct search *s, const struct find *find)
{
	size_t drifting = 0;

	for (size_t i = s->rate.first_find; i < s->finds.count; i++)
		drifting += s->finds.at[i].drift_us / STEADY_FACTOR >
			    find->drift_us;
	return 2 * drifting > s->finds.count - s->rate.first_find;
}

/*
 * Returns 1 if @find is to be checked now, 0 if not. @at_end, all that can be
 * known of the bus is.
 */
int search_twins_likely(struct search *s, struct find *find, bool at_end)
{
	int heard;

	if (find->verdict > ONE || find->cleared)
		return 0;
	if (s->options->thorough || find->group.careful || find->suspect ||
	    is_near_step(s, find->ack_us))
		return 1;
	if (s->finds.count - s->rate.first_find < FEW_METERS)
		return at_end || s->rate.few_acks;
	if (!is_steady(s, find) || find->selector == ANYBODY)
		return is_steady(s, find);

	/* Two delays often agree by chance, and a third is cheap. */
	heard = search_select(s, &find->group, find->selector);
	if (heard > 0)
		find->drift_us =
			max_u32(find->drift_us,
				distance(find->ack_us, search_delay_us(s)));
	return heard < 0 ? heard : is_steady(s, find);
}

/* The meters so far have few digits in that place, and @digit is not one. */
static bool seems_rare(const struct search *s, int field, unsigned int digit)
{
	unsigned int found = s->rate.digits_found[field];
	size_t meters = s->finds.count - s->rate.first_find;

	return !(found >> digit & 1) &&
	       (meters > METERS_PER_DIGIT * (size_t)__builtin_popcount(found) ||
		search_field_is_sparse(s, field));
}

/*
 * What is left to do for every other meter, and needs no timestamps. A twin from
 * the same batch differs in one of the last digits. It can have hidden only if
 * that adds bits to the digit and to the checksum, and clears none.
 */
int search_twins_check_neighbours(struct search *s, const struct find *find)
{
	for (unsigned int i = 0; i < BATCH_DIGITS * 0xf; i++) {
		unsigned int field = i / 0xf, digit = i % 0xf;
		unsigned int seen = search_field_get(find->address, field);
		struct group twin = search_group_part(&find->group, field,
						      digit);
		unsigned int added = (digit - seen) << field % 2 * 4;
		int heard = 1;

		if (!search_field_is_wild(find->group.pattern, field) ||
		    digit == seen || (digit & seen) != seen ||
		    added * find->id_copies & find->checksum)
			continue;
		twin.brisk = !find->group.slow;
		if (digit >= FIRST_HEX_DIGIT || seems_rare(s, field, digit))
			heard = search_silence_digit_occurs(s, field, digit);
		if (heard > 0)
			heard = search_probe(s, &twin) ?: search_heard(s);
		if (heard)
			return heard < 0 ? heard : SEVERAL;
	}
	return ONE;
}

/* Returns ONE if @asked still gives the telegram of @find and nothing else. */
static int read_again(struct search *s, struct group asked,
		      const struct find *find, struct find *again)
{
	int verdict = search_look(s, &asked, again);

	if (verdict == ONE &&
	    (again->address != find->address || again->a != find->a))
		return SEVERAL;
	return verdict < 0 || verdict == SEVERAL ? verdict :
	       verdict == ONE			 ? ONE :
						   NOBODY;
}

static struct group selection(const struct find *find, uint64_t pattern)
{
	struct group group = find->group;

	group.a = METERBUS_ADDRESS_SELECTED;
	group.pattern = pattern;
	group.known = false;
	group.brisk = false;
	return group;
}

/* Reads the group of @find in the way that shy meters answer as well. */
static int read_with_the_shy(struct search *s, const struct find *find,
			     struct find *again)
{
	struct group group = find->group;

	group.reach_us = s->rate.all.reach_us;
	group.careful = false;
	group.known = true;
	group.brisk = false;
	group.slow = true;
	group.plain = true;
	return read_again(s, group, find, again);
}

/* Whoever hides has every bit of @find's address set in its own, and more. */
static int try_supersets(struct search *s, const struct find *find,
			 uint64_t pattern, int field)
{
	unsigned int seen = search_field_get(find->address, field);
	uint16_t values[VALUES_MAX];
	size_t count = search_field_values(s, field, false, values);

	for (size_t i = 0; i < count; i++) {
		struct group group = selection(
			find, search_field_set(pattern, field, values[i]));
		int err;

		if (values[i] == seen || (values[i] & seen) != seen)
			continue;
		err = search_probe(s, &group);
		if (err || search_heard(s))
			return err ? err : SEVERAL;
	}
	return ONE;
}

static int try_other_ids(struct search *s, const struct find *find)
{
	uint64_t pattern = find->group.pattern;
	int verdict = ONE;

	for (int field = 0; field < ID_FIELDS && verdict == ONE; field++)
		if (by_selection(&find->group) &&
		    search_field_is_wild(pattern, field))
			verdict = try_supersets(s, find, pattern, field);
	return verdict;
}

/*
 * The ID in a telegram from a primary address cannot be selected. If it is the
 * AND of two, one of them is likely to have more bits in just one digit.
 */
static int try_near_ids(struct search *s, const struct find *find)
{
	uint64_t id = ID_ALONE(find->address);
	struct find near;

	for (int field = 0; field < ID_FIELDS; field++) {
		struct group any = selection(find,
					     search_field_set(id, field, 0xf));
		int err = search_probe(s, &any);
		bool heard = search_heard(s);

		for (int digit = 0; !err && heard && digit < 0xf; digit++) {
			struct group group = selection(
				find, search_field_set(id, field, digit));
			int found = search_look(s, &group, &near);

			if (found == ONE && near.a == find->a)
				return SEVERAL;
			if (found < 0)
				return found;
		}
		if (err)
			return err;
	}
	return ONE;
}

/* Each readout, a damaged one too, moves the access number on. */
static bool follows(const struct find *earlier, const struct find *later)
{
	uint8_t step = later->access_number - earlier->access_number;

	return step > later->spoilt && step <= ACCESS_STEP_MAX;
}

/*
 * Reading the meter alone moves its access number on, and not its twin's. The
 * AND of the two is then no longer its telegram.
 */
static int break_step(struct search *s, const struct find *find)
{
	struct group itself = group_of_known(selection(find, find->selector));
	struct find alone, all;
	int verdict;

	if (find->selector == ANYBODY) {
		verdict = find->suspect ? read_with_the_shy(s, find, &all) :
					  ONE;
		return verdict == ONE ? try_near_ids(s, find) : verdict;
	}
	/* Anybody else with this address has been heard in its group. */
	itself.alone = true;
	verdict = read_again(s, itself, find, &alone);
	if (verdict == ONE)
		verdict = read_with_the_shy(s, find, &all);
	if (verdict != ONE)
		return verdict;
	if (!follows(find, &alone))
		return try_other_ids(s, find);
	if (follows(&alone, &all))
		return ONE;

	/* Or the meter has taken that 5B for "say that again". */
	verdict = read_again(s, itself, find, &alone);
	if (verdict == ONE)
		verdict = read_again(s, group_of_known(find->group), find,
				     &all);
	return verdict != ONE || follows(&alone, &all) ? verdict : SEVERAL;
}

/* Puts the telegram of @find back, where a failed readout has replaced it. */
static int keeping_telegram(struct search *s, const struct find *find,
			    int (*check)(struct search *s,
					 const struct find *find))
{
	uint8_t frame[N_MBUS_FRAME_MAX];
	const uint8_t *kept;
	size_t len = 0;
	int verdict;

	kept = meterbus_readout_frame(s->readout, 0, &len);
	if (kept)
		memcpy(frame, kept, len);
	verdict = check(s, find);
	meterbus_readout_clear(s->readout);
	if (kept)
		meterbus_readout_add(s->readout, frame, len);
	/* A meter that allows only so many readouts is there all the same. */
	return verdict == NOBODY ? ONE : verdict;
}

/* Returns ONE, or SEVERAL if another meter hides behind @find. */
int search_twins_check(struct search *s, struct find *find)
{
	find->cleared = true;
	find->recounted = find->selector != ANYBODY;
	return keeping_telegram(s, find, break_step);
}

/* The same for a shy meter, on a bus that has shown one. */
int search_twins_check_shy(struct search *s, struct find *find)
{
	struct find again;
	int verdict;

	if (!s->rate.shy_meters || find->verdict != ONE || find->recounted)
		return ONE;
	find->recounted = true;
	verdict = read_with_the_shy(s, find, &again);
	return verdict == NOBODY ? ONE : verdict;
}

static int compare_fields(struct search *s, const struct find *find)
{
	uint64_t id = find->selector;
	unsigned int silent = 0;
	struct find again;
	int verdict = ONE;
	bool any = false;

	for (int field = ID_FIELDS; field < FIELDS; field++) {
		unsigned int value = search_field_get(find->address, field);

		verdict = read_again(
			s,
			group_of_known(selection(
				find, search_field_set(id, field, value))),
			find, &again);
		if (verdict == NOBODY)
			silent |= 1U << field;
		else if (verdict == ONE)
			any = true;
		else
			return verdict;
	}
	if (!any)
		return read_again(s, group_of_known(selection(find, id)), find,
				  &again);

	verdict = ONE;
	for (int field = ID_FIELDS; field < FIELDS && verdict == ONE; field++)
		if (silent & 1U << field)
			verdict = try_supersets(s, find, id, field);
	return verdict;
}

/*
 * The ID of @find is answered, but not its full address. Either the meter is
 * like that, or the rest of the address is the AND of two meters with one ID.
 */
int search_twins_check_fields(struct search *s, const struct find *find)
{
	return keeping_telegram(s, find, compare_fields);
}
