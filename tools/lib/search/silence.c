// SPDX-License-Identifier: MIT
/* The probes that nobody answered: what they rule out, and when they do not. */

#include "search.h"

#define GO_BACK_NS (1000 * NS_PER_MS)

int silence_note(struct search *s, const struct group *group)
{
	struct silence *silences = list_grow(s->silences.at, s->silences.count,
					     sizeof(*silences));

	if (!silences)
		return bus_fail(s->bus, -ENOMEM, "out of memory");
	s->silences.at = silences;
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
void search_unexplained(struct search *s, uint64_t when_ns, bool ack)
{
	uint64_t span_ns = GO_BACK_NS +
			   NS_PER_US * (2 * s->rate.slack_us +
					search_bits_us(s, 3 * SELECTION_BITS));

	if (ack) {
		s->progress.late++;
		s->rate.calm_probes = 0;
		if (s->rate.slack_us < LONG_WINDOW_US)
			s->rate.slack_us *= 2;
	} else {
		s->progress.noise++;
		s->rate.doubt = true;
	}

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

/*
 * The digits A to E are rare, so each is asked once of the whole bus, not of
 * every group. Returns 1 if somebody has @value in that place, 0 if not.
 */
int silence_hex_occurs(struct search *s, int field, unsigned int value)
{
	struct group everybody = group_part(&s->rate.all, field, value);
	struct rate *rate = &s->rate;

	if (!(rate->hex_asked[field] & 1U << value)) {
		int err = search_probe(s, &everybody);

		if (!err && !search_heard(s))
			err = silence_note(s, &everybody);
		if (err)
			return err;
		rate->hex_asked[field] |= 1U << value;
		rate->hex_heard[field] |= search_heard(s) << value;
	}
	return rate->hex_heard[field] >> value & 1;
}
