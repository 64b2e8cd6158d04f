// SPDX-License-Identifier: MIT
/*
 * The secondary search splits each group of several meters by one field of the
 * address, until every meter is alone. The primary scan has its groups ready.
 */

#include "search.h"

/* Meters seldom agree in so many digits, while noise agrees in all. */
#define SUSPICIOUS_DEPTH 3
#define FALSE_ALARMS_MAX 12
#define UNRESOLVED_MAX 1
#define PROBES_MAX 4000
#define PROBES_PER_METER 600
#define FINDS_MAX 2000
#define DIGITS 15

static int resolve(struct search *s, struct find *find, int verdict);

static int give_up(struct search *s)
{
	return bus_fail(
		s->bus, -EBADMSG, "%s",
		search_noise(s) ?
			"too many answers are damaged or come from nobody, so the line is noisy" :
			"too many meters acknowledge, but cannot be read or told apart");
}

/* Only meters that are confirmed earn more probes, so every search ends. */
static bool is_overdrawn(const struct search *s)
{
	size_t finds = s->finds.count - s->rate.first_find;

	if (finds > FINDS_MAX)
		return true;
	return s->progress.probes - s->rate.first_probe >
	       (PROBES_MAX + PROBES_PER_METER * s->rate.meters) *
		       s->settings.attempts;
}

static int take_meter(struct search *s, struct find *find)
{
	int is_new;

	find->verdict = ONE;
	is_new = search_finds_add(s, find);
	if (is_new > 0)
		search_finds_report(s, find);
	return is_new < 0 ? is_new : 0;
}

/* Deals with nobody and with one meter. Returns 0, or the verdict to resolve. */
static int sort_out(struct search *s, struct group *group, struct find *find)
{
	int verdict;

	if (is_overdrawn(s))
		return give_up(s);
	verdict = search_examine(s, group, find);
	if (verdict == NOBODY)
		return search_silence_note(s, group);
	return verdict == ONE ? take_meter(s, find) : verdict;
}

static int visit(struct search *s, struct group *group)
{
	struct find find = { 0 };
	int verdict = sort_out(s, group, &find);

	return verdict > 0 ? resolve(s, &find, verdict) : verdict;
}

/* Repeats the probes whose silence has come into doubt. */
static int go_back(struct search *s)
{
	size_t i = 0;
	int err = 0;

	if (s->going_back)
		return 0;
	s->going_back = true;
	while (!err && i < s->silences.count) {
		struct silence *silence = &s->silences.at[i++];
		struct group group = silence->group;

		if (silence->state != SILENCE_DOUBTED)
			continue;
		silence->state = SILENCE_REDONE;
		group.careful = true;
		group.share = 0;
		err = visit(s, &group);
		i = 0;
	}
	s->going_back = false;
	return err;
}

/* Returns 1 if it is worth probing @group's part with @digit, 0 if not. */
static int may_have_digit(struct search *s, const struct group *group,
			  int field, unsigned int digit)
{
	bool rare = digit >= FIRST_HEX_DIGIT;

	if (group->careful || s->rate.digits_found[field] >> digit & 1)
		return 1;
	if (group->depth && !rare)
		rare = s->rate.digits_asked[field] >> digit & 1 ||
		       search_field_is_sparse(s, field);
	return rare ? search_silence_digit_occurs(s, field, digit) : 1;
}

/*
 * Probes all parts before it splits any of them, and the parts that have to rest
 * last. So the single meters are listed first, and the rests take no time.
 */
static int split_by_digit(struct search *s, const struct group *group,
			  int field)
{
	uint32_t share = group->share / FIRST_HEX_DIGIT;
	uint32_t late = s->progress.late;
	struct find open[DIGITS];
	unsigned int todo = 0;
	size_t count = 0;
	int err = 0;

	for (unsigned int i = 0; i < 2 * DIGITS && err >= 0; i++) {
		unsigned int digit = i % DIGITS;
		struct group part = search_group_part(group, field, digit);

		part.share = digit < FIRST_HEX_DIGIT ? share : 0;
		err = i < DIGITS ? may_have_digit(s, group, field, digit) :
				   (int)(todo >> digit & 1);
		if (err > 0 && i < DIGITS && search_is_resting(s, &part)) {
			todo |= 1U << digit;
			continue;
		}
		if (err > 0)
			err = sort_out(s, &part, &open[count]);
		else if (i >= DIGITS)
			continue;
		if (err > 0)
			open[count++].verdict = err;
		else
			s->rate.done += part.share;
	}

	for (size_t i = 0; i < count && err >= 0; i++) {
		struct group *part = &open[i].group;
		uint32_t done = s->rate.done + part->share;

		/* A late E5 may have been one of theirs. */
		if (s->progress.late != late)
			part->reach_us = max_u32(part->reach_us,
						 group->reach_us);
		/* Their odd byte may have turned out to be one meter's own. */
		if (part->odd_ack && s->rate.odd_acks[part->odd_ack & 0xff] &&
		    !open[i].was_read)
			err = visit(s, part);
		else
			err = resolve(s, &open[i], open[i].verdict);
		s->rate.done = done;
	}
	return err < 0 ? err : 0;
}

static int split_by_value(struct search *s, const struct group *group,
			  int field)
{
	uint16_t values[VALUES_MAX];
	size_t count = search_field_values(
		s, field, group->careful || s->options->thorough, values);
	int err = 0;

	for (size_t i = 0; i < count && !err; i++) {
		struct group part = search_group_part(group, field, values[i]);

		err = visit(s, &part);
		s->rate.done += group->share / count;
	}
	return err;
}

static int split(struct search *s, const struct group *group, int field)
{
	int err = field < ID_FIELDS ? split_by_digit(s, group, field) :
				      split_by_value(s, group, field);

	return err ?: go_back(s);
}

/* Up to five hours at 2400 Bd. */
static int try_every_maker(struct search *s, const struct group *group)
{
	int err = 0;

	for (unsigned int i = 0; !err && i < 26 * 26 * 26; i++) {
		struct group part = search_group_part(
			group, FIELD_MAKER,
			search_maker_code(i / 676 + 1, i / 26 % 26 + 1,
					  i % 26 + 1));
		uint32_t probes = s->progress.probes;

		if (search_finds_count(s, group->pattern) > 1)
			break;
		err = visit(s, &part);
		s->rate.first_probe += s->progress.probes - probes;
	}
	return err;
}

/* Notes a group that cannot be split any further. */
static int settle(struct search *s, struct find *find, enum verdict verdict)
{
	const struct group *group = &find->group;
	unsigned int meters = search_finds_meters(s, ANYBODY);
	int err = search_check_line(s, group);

	find->verdict = verdict;
	find->address = group->pattern;
	if (verdict == SEVERAL && by_selection(group))
		find->primary = -1;
	if (!err)
		err = search_finds_add(s, find);
	if (err <= 0)
		return err;

	/* The primary addresses may yet tell those of a selection apart. */
	if (verdict == NAMELESS || !by_selection(group))
		search_finds_report(s, find);
	else if (search_finds_count(s, ANYBODY) - meters >
		 2 * (UNRESOLVED_MAX + meters))
		return give_up(s);
	return 0;
}

static bool adds_up(const struct search *s, const struct group *group,
		    int verdict)
{
	return search_finds_count(s, group->pattern) >=
	       (verdict == SEVERAL ? 2 : 1);
}

/*
 * The parts of a group have fewer meters than the group seemed to have. Either
 * that was noise or a late answer, or a meter was missed, or one has an F, which
 * no selection can ask for, in the digit that the group was split by. Or their
 * readout has left them deaf for longer than they were given.
 */
static int reconsider(struct search *s, const struct find *first, int field)
{
	uint32_t deaf_ms = s->rate.deaf_ms;
	struct group group = first->group;
	struct find find = { 0 };
	int verdict, err = 0;

	if (first->was_read && !s->rate.doubt) {
		s->rate.deaf_ms = DEAF_LIMIT_MS;
		err = search_pause_until(s, first->heard_ns +
						    DEAF_LIMIT_MS * NS_PER_MS);
	}
	group.careful = true;
	group.share = 0;
	/* One that stayed selected is deaf from another group's readout. */
	group.known = true;
	verdict = err ?: search_examine(s, &group, &find);
	group.known = false;
	find.group.known = false;
	if (verdict < 0)
		return verdict;
	if (verdict != SEVERAL)
		s->rate.deaf_ms = deaf_ms;
	/* What looked like a collision was this meter's own acknowledgement. */
	if (verdict == ONE && find.group.odd_ack && !first->was_read)
		return take_meter(s, &find);
	if (verdict == NOBODY || verdict == ONE) {
		search_false_alarm(s, first->heard_ns);
		if (++s->rate.false_alarms >
		    FALSE_ALARMS_MAX + 8 * search_finds_meters(s, ANYBODY))
			return give_up(s);
		return verdict == ONE ? take_meter(s, &find) : 0;
	}
	if (adds_up(s, &group, verdict))
		return 0;

	if (field >= 0 && field < ID_FIELDS) {
		int other = search_field_to_split(s, group.pattern, field);

		if (other >= 0 && (other < ID_FIELDS || verdict == SEVERAL))
			field = other;
	}
	if (field >= 0 && field != FIELD_MAKER)
		err = split(s, &group, field);
	else if (field == FIELD_MAKER && s->options->thorough)
		err = try_every_maker(s, &first->group);
	if (err || adds_up(s, &group, verdict))
		return err;
	return settle(s, &find, verdict);
}

/* One good telegram and a failed test of it may be one meter and a late E5. */
static int resolve_primary(struct search *s, struct find *find, int verdict)
{
	uint64_t heard_ns = find->heard_ns;
	struct group group = find->group;

	if (verdict == SEVERAL && find->address != group.pattern) {
		group.careful = true;
		verdict = search_examine(s, &group, find);
		if (verdict == ONE)
			search_false_alarm(s, heard_ns);
	}
	if (verdict < 0)
		return verdict;
	if (verdict == NOBODY)
		return search_silence_note(s, &group);
	return verdict == ONE ? take_meter(s, find) : settle(s, find, verdict);
}

/* Finds the meters of a group that is more, or less, than one named meter. */
static int resolve(struct search *s, struct find *find, int verdict)
{
	struct group *group = &find->group;
	int field, err = 0;

	if (!by_selection(group))
		return resolve_primary(s, find, verdict);
	if (verdict == NAMELESS && id_is_complete(group->pattern))
		return settle(s, find, verdict);

	group->careful = false;
	group->plain = false;
	field = search_field_to_split(s, group->pattern, -1);
	if (group->depth >= SUSPICIOUS_DEPTH)
		err = search_check_line(s, group);
	if (!err && field >= 0)
		err = split(s, group, field);
	if (err || adds_up(s, group, verdict))
		return err;
	return reconsider(s, find, field);
}

static struct group primary_group(const struct search *s, unsigned int a)
{
	return (struct group){
		.a = a,
		.pattern = ANYBODY,
		.reach_us = s->rate.all.reach_us,
	};
}

static int walk_primary(struct search *s)
{
	int err = 0;

	for (unsigned int a = 0; !err && a <= N_MBUS_PRIMARY_MAX; a++) {
		struct group group = primary_group(s, a);

		s->rate.done = a * (WHOLE_SHARE / (N_MBUS_PRIMARY_MAX + 1));
		err = visit(s, &group);
		if (!err)
			err = go_back(s);
	}
	return err;
}

static bool is_unresolved(const struct search *s, const struct find *find)
{
	return find->verdict == SEVERAL && by_selection(&find->group) &&
	       search_finds_meters(s, find->address) < 2;
}

static bool any_unresolved(const struct search *s)
{
	for (size_t i = s->rate.first_find; i < s->finds.count; i++)
		if (is_unresolved(s, &s->finds.at[i]))
			return true;
	return false;
}

/* Meters that no selection tells apart may still differ in primary address. */
static int resolve_by_primary(struct search *s)
{
	struct find find;
	int err = 0;

	for (unsigned int a = 0; err >= 0 && a <= N_MBUS_PRIMARY_MAX; a++) {
		struct group group = primary_group(s, a);
		bool wanted = false;

		/* They were measured with the longer request. */
		group.careful = s->rate.untimed;
		err = search_look(s, &group, &find);
		for (size_t i = s->rate.first_find;
		     err == ONE && i < s->finds.count; i++)
			wanted |= s->finds.at[i].verdict == SEVERAL &&
				  search_address_fits(s->finds.at[i].address,
						      find.address);
		if (!wanted)
			continue;
		err = search_twins_check(s, &find);
		if (err == ONE)
			err = take_meter(s, &find);
	}
	return err < 0 ? err : 0;
}

/* Checks the meters that only the whole of the bus makes suspicious. */
static int check_for_twins(struct search *s)
{
	size_t i = s->rate.first_find;
	int err = 0;

	while (!err && i < s->finds.count) {
		struct find *known = &s->finds.at[i++];

		err = search_twins_likely(s, known, true);
		if (err > 0)
			err = search_twins_check(s, known);
		else if (!err)
			err = search_twins_check_shy(s, known);
		if (err == SEVERAL) {
			struct find find = *known;

			find.group.share = 0;
			find.heard_ns = s->link.result.request_end_ns;
			search_twins_note(s, &find);
			err = resolve(s, &find, SEVERAL);
			i = s->rate.first_find;
		} else if (err > 0) {
			err = 0;
		}
	}
	return err;
}

static int walk_secondary(struct search *s)
{
	struct group all = s->rate.all;
	struct find crowd = { .group = all,
			      .address = all.pattern,
			      .heard_ns = s->link.result.request_end_ns };
	int err;

	if (s->rate.crowd)
		return resolve(s, &crowd, SEVERAL);
	err = visit(s, &all);
	/* They have all answered the calibration, a moment ago. */
	if (!err && s->silences.count == 1 && !search_finds_count(s, ANYBODY))
		s->silences.at[0].state = SILENCE_DOUBTED;
	return err;
}

/* Leaves no silence in doubt, and no meter selected. */
static int finish(struct search *s)
{
	int err = search_await_late(s);
	uint32_t probes = s->progress.probes;

	if (!err)
		err = go_back(s);
	if (!err && any_unresolved(s))
		err = resolve_by_primary(s);
	return err || s->progress.probes == probes ?
		       err :
		       search_deselect(s, &s->rate.all);
}

static int check_vanished(struct search *s)
{
	struct meterbus_address address = { METERBUS_ADDRESS_SELECTED, { 0 } };
	char text[METERBUS_ADDRESS_TEXT];

	if (!s->rate.vanished || search_finds_count(s, s->rate.vanished))
		return 0;
	search_address_to_bytes(s->rate.vanished, address.secondary);
	return bus_fail(
		s->bus, -ETIME,
		"a telegram came from %s, but for %u s after it nobody answered there",
		meterbus_address_format(&address, text), DEAF_LIMIT_MS / 1000);
}

/* Finds the meters of s->rate.all. */
int search_walk(struct search *s)
{
	int err = by_selection(&s->rate.all) ? walk_secondary(s) :
					       walk_primary(s);

	if (!err)
		err = check_for_twins(s);
	if (!err)
		err = finish(s);

	for (size_t i = s->rate.first_find; i < s->finds.count; i++)
		if (err != -EBADMSG && is_unresolved(s, &s->finds.at[i]))
			search_finds_report(s, &s->finds.at[i]);
	return err ?: check_vanished(s);
}
