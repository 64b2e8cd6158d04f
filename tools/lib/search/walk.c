// SPDX-License-Identifier: MIT
/*
 * The secondary search splits each group of several meters by one field of the
 * address, until every meter is alone. The primary scan has its groups ready.
 */

#include "search.h"

/* Meters seldom agree in so many digits, while noise agrees in all. */
#define SUSPICIOUS_DEPTH 3
#define VAIN_SPLITS_MAX 12
#define UNRESOLVED_MAX 1
#define PROBES_MAX 4000
#define PROBES_PER_METER 600
#define FINDS_MAX 2000
#define DIGITS 15

static int resolve(struct search *s, struct find *find, int verdict);

/* A group that could not be told apart counts for two meters. */
static unsigned int count_all(const struct search *s, uint64_t pattern)
{
	return search_count(s, pattern, 1, 2);
}

static int give_up(struct search *s)
{
	return bus_fail(
		s->bus, -EBADMSG, "%s",
		s->progress.noise ?
			"too many answers are damaged or come from nobody, so the line is noisy" :
			"too many meters acknowledge, but cannot be read or told apart");
}

/* Notes nobody or one meter. Returns 0, or the verdict that is left to resolve. */
static int note(struct search *s, const struct group *group, struct find *find,
		int verdict)
{
	if (verdict == NOBODY)
		return search_note_silence(s, group);
	return verdict == ONE ? search_add_find(s, find, ONE) : verdict;
}

static int sort_out(struct search *s, struct group *group, struct find *find)
{
	uint32_t probes = PROBES_MAX + PROBES_PER_METER * s->rate.meters;

	/* Only meters that are confirmed earn more probes, so every search ends. */
	if (s->find_count - s->rate.first_find > FINDS_MAX ||
	    s->progress.probes - s->rate.first_probe >
		    probes * s->rate.timing.settings.attempts)
		return give_up(s);
	return note(s, group, find, search_examine_and_confirm(s, group, find));
}

static int visit(struct search *s, struct group *group)
{
	struct find find = { 0 };
	int verdict = sort_out(s, group, &find);

	return verdict > 0 ? resolve(s, &find, verdict) : verdict;
}

/* Repeats the probes whose silence has come into doubt. */
static int repeat_doubted(struct search *s)
{
	size_t i = 0;
	int err = 0;

	if (s->repeating)
		return 0;
	s->repeating = true;
	while (!err && i < s->silence_count) {
		struct silence *silence = &s->silences[i++];
		struct group group = silence->group;

		if (silence->state != SILENCE_DOUBTED)
			continue;
		silence->state = SILENCE_REDONE;
		group.careful = true;
		group.share = 0;
		err = visit(s, &group);
		i = 0;
	}
	s->repeating = false;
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
	return rare ? search_digit_occurs(s, field, digit) : 1;
}

/*
 * Probes all parts before it splits any of them, and in a second round those that
 * may be deaf. So the single meters are listed first, and waiting takes little time.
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
		struct meterbus_address address = address_of(part.a,
							     part.pattern);

		part.share = digit < FIRST_HEX_DIGIT ? share : 0;
		err = i < DIGITS ? may_have_digit(s, group, field, digit) :
				   (int)(todo >> digit & 1);
		if (err > 0 && i < DIGITS &&
		    exchange_not_before_ns(s->bus, &address)) {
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
			part->slowest_us = max_u64(part->slowest_us,
						   group->slowest_us);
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

	return err ?: repeat_doubted(s);
}

/* Only a thorough search does this: it takes up to five hours at 2400 Bd. */
static int try_every_maker(struct search *s, const struct group *group)
{
	int err = 0;

	for (unsigned int i = 0; !err && i < 26 * 26 * 26; i++) {
		struct group part = search_group_part(
			group, FIELD_MAKER,
			search_maker_code(i / 676 + 1, i / 26 % 26 + 1,
					  i % 26 + 1));
		uint32_t probes = s->progress.probes;

		if (count_all(s, group->pattern) > 1)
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
	unsigned int meters = search_count(s, ANYBODY, 1, 0);
	int err = search_check_line(s, group);

	find->address = group->pattern;
	if (verdict == SEVERAL && by_selection(group))
		find->primary = -1;
	if (!err)
		err = search_add_find(s, find, verdict);
	if (!err && verdict == SEVERAL && by_selection(group) &&
	    count_all(s, ANYBODY) - meters > 2 * (UNRESOLVED_MAX + meters))
		return give_up(s);
	return err;
}

static bool adds_up(const struct search *s, const struct group *group,
		    int verdict)
{
	return count_all(s, group->pattern) >= (verdict == SEVERAL ? 2 : 1);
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

	if (first->was_read && !s->rate.noisy) {
		s->rate.deaf_ms = DEAF_LIMIT_MS;
		s->link.quirks->not_before_ns = first->heard_ns +
						DEAF_LIMIT_MS * NS_PER_MS;
	}
	group.careful = true;
	group.share = 0;
	/* A meter that stayed selected may be deaf from another group's readout. */
	group.kind = PROBE_AGAIN;
	verdict = search_examine_and_confirm(s, &group, &find);
	group.kind = PROBE_FIRST;
	find.group.kind = PROBE_FIRST;
	if (verdict < 0)
		return verdict;
	if (verdict != SEVERAL)
		s->rate.deaf_ms = deaf_ms;
	/* What looked like a collision was this meter's own acknowledgement. */
	if (verdict == ONE && find.group.odd_ack && !first->was_read)
		return search_add_find(s, &find, ONE);
	if (verdict == NOBODY || verdict == ONE) {
		search_false_alarm(s, first->heard_ns);
		if (++s->rate.vain_splits >
		    VAIN_SPLITS_MAX + 8 * search_count(s, ANYBODY, 1, 0))
			return give_up(s);
		return verdict == ONE ? search_add_find(s, &find, ONE) : 0;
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

/* A good telegram that was then not confirmed may be one meter and a late E5. */
static int resolve_primary(struct search *s, struct find *find, int verdict)
{
	uint64_t heard_ns = find->heard_ns;
	struct group group = find->group;

	if (verdict == SEVERAL && find->address != group.pattern) {
		group.careful = true;
		verdict = search_examine_and_confirm(s, &group, find);
		if (verdict == ONE)
			search_false_alarm(s, heard_ns);
	}
	verdict = note(s, &group, find, verdict);
	return verdict > 0 ? settle(s, find, verdict) : verdict;
}

/* Finds the meters of a group whose verdict is SEVERAL or NAMELESS. */
static int resolve(struct search *s, struct find *find, int verdict)
{
	struct group *group = &find->group;
	int field, err = 0;

	if (!by_selection(group))
		return resolve_primary(s, find, verdict);
	if (verdict == NAMELESS && id_is_complete(group->pattern))
		return settle(s, find, verdict);

	group->careful = false;
	group->only_5b = false;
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
		.slowest_us = s->rate.all.slowest_us,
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
			err = repeat_doubted(s);
	}
	return err;
}

/* Whether a selection without a name is not explained by the meters in it. */
static bool is_unresolved(const struct search *s, const struct find *find)
{
	if (find->verdict == ONE || !by_selection(&find->group))
		return false;
	return find->verdict == SEVERAL ?
		       search_count(s, find->address, 1, 0) < 2 :
		       !search_count(s, find->address, 0, 0);
}

/* Meters that no selection tells apart may still differ in primary address. */
static int resolve_by_primary(struct search *s)
{
	bool needed = false;
	struct find find;
	int err = 0;

	for_each_find(known, s)
		needed |= known->verdict == SEVERAL && is_unresolved(s, known);
	for (unsigned int a = 0; needed && err >= 0 && a <= N_MBUS_PRIMARY_MAX;
	     a++) {
		struct group group = primary_group(s, a);
		bool wanted = false;

		/* On such a port the delays were measured with the longer request. */
		group.careful = s->rate.timing.untimed;
		err = search_examine(s, &group, &find);
		for_each_find(known, s)
			wanted |= err == ONE && known->verdict == SEVERAL &&
				  search_address_fits(known->address,
						      find.address);
		if (!wanted)
			continue;
		err = search_check_twins(s, &find);
		if (err == ONE)
			err = search_add_find(s, &find, ONE);
	}
	return err < 0 ? err : 0;
}

/* Checks the meters that only the whole of the bus makes suspicious. */
static int check_for_twins(struct search *s)
{
	size_t i = s->rate.first_find;
	int err = 0;

	while (err >= 0 && i < s->find_count) {
		struct find find;

		err = search_check_hidden(s, &s->finds[i++], true);
		if (err != SEVERAL)
			continue;
		find = s->finds[i - 1];
		find.group.share = 0;
		find.heard_ns = s->link.result.request_end_ns;
		search_note_in_step(s, find.ack_us);
		search_defer(s, &find.group, awake_after_readout_ns(s));
		err = resolve(s, &find, SEVERAL);
		/* That makes a twin likely for others with the same delay. */
		i = s->rate.first_find;
	}
	return err < 0 ? err : 0;
}

static int walk_secondary(struct search *s, enum verdict first_probe)
{
	struct group all = s->rate.all;
	struct find everybody = { .group = all,
				  .address = all.pattern,
				  .heard_ns = s->link.result.request_end_ns };
	int err;

	if (first_probe == SEVERAL)
		return resolve(s, &everybody, SEVERAL);
	err = visit(s, &all);
	/* Somebody answered the same probe a moment ago, so this silence is odd. */
	if (!err && s->silence_count == 1 && !count_all(s, ANYBODY))
		s->silences[0].state = SILENCE_DOUBTED;
	return err;
}

/* Leaves no silence in doubt, and no meter selected. */
static int finish(struct search *s)
{
	int err = search_await_late(s);
	uint32_t probes = s->progress.probes;

	if (!err)
		err = repeat_doubted(s);
	if (!err)
		err = resolve_by_primary(s);
	return err || s->progress.probes == probes ?
		       err :
		       search_deselect(s, &s->rate.all);
}

static int check_vanished(struct search *s)
{
	struct meterbus_address address = address_of(METERBUS_ADDRESS_SELECTED,
						     s->rate.vanished);
	char text[METERBUS_ADDRESS_TEXT];

	if (!s->rate.vanished || count_all(s, s->rate.vanished))
		return 0;
	return bus_fail(
		s->bus, -ETIME,
		"a telegram came from %s, but for %u s after it nobody answered there",
		meterbus_address_format(&address, text), DEAF_LIMIT_MS / 1000);
}

/* Finds the meters of s->rate.all. */
int search_walk(struct search *s, enum verdict first_probe)
{
	int err = by_selection(&s->rate.all) ? walk_secondary(s, first_probe) :
					       walk_primary(s);

	if (!err)
		err = check_for_twins(s);
	if (!err)
		err = finish(s);

	for_each_find(find, s)
		if (is_unresolved(s, find) &&
		    (err != -EBADMSG || find->verdict == NAMELESS))
			search_report(s, find);
	return err ?: check_vanished(s);
}
