// SPDX-License-Identifier: MIT
/* The probes that nobody answered: what they rule out, and when they do not. */

#include "search.h"

int search_silence_note(struct search *s, const struct group *group)
{
	struct silence *silences = search_list_grow(
		s->silences.at, s->silences.count, sizeof(*silences));

	if (!silences)
		return bus_fail(s->bus, -ENOMEM, "out of memory");
	s->silences.at = silences;
	s->silent_ns = s->link.result.request_end_ns;
	silences[s->silences.count++] = (struct silence){
		.group = *group,
		.end_ns = bus_now_ns(s->bus),
	};
	return 0;
}

/*
 * Something came at @when_ns that the request of that time does not explain.
 * It may be the answer to an earlier probe, so their silence is in doubt.
 */
static void doubt_silences(struct search *s, uint64_t when_ns, bool ack)
{
	uint64_t span_ns = NS_PER_US * (LATE_US + 2 * s->rate.slack_us +
					search_bits_us(s, 3 * SELECTION_BITS));

	search_rest_everybody(s);
	s->rate.doubt |= !ack;
	for (size_t i = s->silences.count; i--;) {
		struct silence *silence = &s->silences.at[i];

		if (silence->end_ns + span_ns < when_ns)
			break;
		if (silence->end_ns <= when_ns &&
		    silence->state == SILENCE_TRUSTED &&
		    (ack || !silence->group.careful))
			silence->state = SILENCE_DOUBTED;
	}
}

void search_unexplained(struct search *s, uint64_t when_ns, bool ack)
{
	doubt_silences(s, when_ns, ack);
	if (!ack) {
		s->noise++;
		return;
	}
	s->progress.late++;
	s->rate.calm_probes = 0;
	if (s->rate.slack_us < LONG_WINDOW_US)
		s->rate.slack_us *= 2;
}

/* What was heard at @when_ns looked like more meters than there are. */
void search_false_alarm(struct search *s, uint64_t when_ns)
{
	doubt_silences(s, when_ns, false);
	s->alarms++;
}

/*
 * False alarms are the line's fault only if no meter explains them. A deaf one
 * misses the next selection, and wakes up to talk over another's telegram.
 */
uint32_t search_noise(const struct search *s)
{
	bool explained = s->rate.deaf_meters || s->rate.shy_meters ||
			 s->rate.odd_meters;

	return s->noise + (explained ? 0 : s->alarms);
}

/* No readout follows that would show an E5 to be left from an earlier probe. */
static int probe_twice(struct search *s, struct group *group)
{
	struct group again = *group;
	int err = search_probe(s, group);
	uint64_t heard_ns = s->link.result.request_end_ns;

	if (err || !search_heard(s))
		return err;
	again.brisk = true;
	err = search_probe(s, &again);
	/* If they are deaf now, they get their rest. */
	again.brisk = false;
	if (!err && !search_heard(s))
		err = search_probe(s, &again);
	else if (!err)
		search_rest_after_ack(s, &again);
	if (!err && !search_heard(s))
		search_unexplained(s, heard_ns, false);
	return err;
}

/*
 * A rare digit, such as A to E, is asked once of the whole bus, not of every
 * group. Returns 1 if somebody has @value in that place, 0 if not.
 */
int search_silence_digit_occurs(struct search *s, int field, unsigned int value)
{
	struct group everybody = search_group_part(&s->rate.all, field, value);
	struct rate *rate = &s->rate;

	if (!(rate->digits_asked[field] & 1U << value)) {
		int err = probe_twice(s, &everybody);

		if (!err && !search_heard(s))
			err = search_silence_note(s, &everybody);
		if (err)
			return err;
		rate->digits_asked[field] |= 1U << value;
		rate->digits_heard[field] |= search_heard(s) << value;
	}
	return rate->digits_heard[field] >> value & 1;
}
