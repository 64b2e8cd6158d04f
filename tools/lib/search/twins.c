// SPDX-License-Identifier: MIT
/*
 * Meters of one model may answer in step, to within a bit. The master then gets
 * the AND of their telegrams, which can be a good telegram, and can even be the
 * very telegram of one of them. Nothing in it betrays the other.
 *
 * Ruling that out costs two more readouts, more than the whole search costs per
 * meter. So it is done wherever the bus gives no reason to think it needless.
 */

#include "search.h"

/* Fewer meters than this say nothing about how the rest behave. */
#define FEW_METERS 8
/* A meter is steady if most others drift this many times as much. */
#define STEADY_FACTOR 8
#define STEP_TOLERANCE_US 1500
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

void twins_note_step(struct search *s, uint32_t ack_us)
{
	if (!is_near_step(s, ack_us))
		s->rate.in_step_us[s->rate.in_step_count++] = ack_us;
}

/* Whether to check @find now. @at_end, all that can be known of the bus is. */
bool twins_likely(const struct search *s, const struct find *find, bool at_end)
{
	size_t meters = s->finds.count - s->rate.first_find;
	size_t drifting = 0;

	if (find->verdict > ONE || find->cleared)
		return false;
	if (s->options->thorough || find->group.careful ||
	    is_near_step(s, find->ack_us))
		return true;
	if (meters < FEW_METERS)
		return at_end || s->rate.few_acks;

	for (size_t i = s->rate.first_find; i < s->finds.count; i++)
		drifting += s->finds.at[i].drift_us / STEADY_FACTOR >
			    find->drift_us;
	return 2 * drifting > meters;
}

/* Returns ONE if @group still gives the telegram of @find and nothing else. */
static int read_again(struct search *s, struct group group,
		      const struct find *find, struct find *again)
{
	int verdict = search_look(s, &group, again);

	if (verdict == ONE && (again->address != find->address ||
			       again->primary != find->primary))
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
	return group;
}

/* Whoever hides has every bit of @find's address set in its own, and more. */
static int try_supersets(struct search *s, const struct find *find,
			 uint64_t pattern, int field)
{
	unsigned int seen = field_get(find->address, field);
	uint16_t values[VALUES_MAX];
	size_t count = field_values(s, field, false, values);

	for (size_t i = 0; i < count; i++) {
		struct group group =
			selection(find, field_set(pattern, field, values[i]));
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
		if (by_selection(&find->group) && field_is_wild(pattern, field))
			verdict = try_supersets(s, find, pattern, field);
	return verdict;
}

/*
 * Reading the meter alone moves its access number on, and not its twin's. The
 * AND of the two is then no longer its telegram. A meter that cannot be selected
 * is just read twice more, which changes the checksums.
 */
static int break_step(struct search *s, const struct find *find)
{
	bool alone = find->selector != ANYBODY;
	struct find second, third;
	uint8_t step;
	int verdict;

	verdict = read_again(
		s, alone ? selection(find, find->selector) : find->group, find,
		&second);
	if (verdict != ONE)
		return verdict;
	if (second.access_number == find->access_number)
		return try_other_ids(s, find);

	verdict = read_again(s, find->group, find, &third);
	if (verdict != ONE)
		return verdict;
	step = third.access_number - second.access_number;
	return step && step <= ACCESS_STEP_MAX ? ONE : try_other_ids(s, find);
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
int twins_check(struct search *s, struct find *find)
{
	find->cleared = true;
	return keeping_telegram(s, find, break_step);
}

static int compare_fields(struct search *s, const struct find *find)
{
	uint64_t id = find->selector;
	unsigned int silent = 0;
	struct find again;
	int verdict = ONE;
	bool any = false;

	for (int field = ID_FIELDS; field < FIELDS; field++) {
		unsigned int value = field_get(find->address, field);

		verdict = read_again(
			s, selection(find, field_set(id, field, value)), find,
			&again);
		if (verdict == NOBODY)
			silent |= 1U << field;
		else if (verdict == ONE)
			any = true;
		else
			return verdict;
	}
	if (!any)
		return read_again(s, selection(find, id), find, &again);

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
int twins_check_fields(struct search *s, const struct find *find)
{
	return keeping_telegram(s, find, compare_fields);
}
