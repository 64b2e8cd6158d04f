// SPDX-License-Identifier: MIT
/* The probes that nobody answered: what they rule out, and when they do not. */

#include "search.h"

int search_note_silence(struct search *s, const struct group *group)
{
	struct silence *silences = search_grow(s, s->silences, s->silence_count,
					       sizeof(*silences));

	if (!silences)
		return -ENOMEM;
	s->silences = silences;
	s->silent_ns = s->link.result.request_end_ns;
	silences[s->silence_count++] = (struct silence){
		.group = *group,
		.end_ns = bus_now_ns(s->bus),
	};
	return 0;
}

/*
 * Something came at @when_ns that the request of that time does not explain. It
 * may be the answer to an earlier probe, so the silence of those is in doubt.
 */
static void doubt_silences(struct search *s, uint64_t when_ns, bool ack)
{
	uint64_t span_ns = exchange_late_span_ns(&s->rate.timing);

	/* It is not known which meter that was, so any may be deaf now. */
	search_defer(s, &s->rate.all,
		     bus_now_ns(s->bus) + DEAF_AFTER_ACK_MS * NS_PER_MS);
	s->rate.noisy |= !ack;
	for (size_t i = s->silence_count; i--;) {
		struct silence *silence = &s->silences[i];

		if (silence->end_ns + span_ns < when_ns)
			break;
		if (silence->end_ns <= when_ns &&
		    silence->state == SILENCE_TRUSTED &&
		    (ack || !silence->group.careful))
			silence->state = SILENCE_DOUBTED;
	}
}

/* With @ack it was a meter's late answer; without, it may be noise. */
void search_unexplained(struct search *s, uint64_t when_ns, bool ack)
{
	doubt_silences(s, when_ns, ack);
	s->noise += !ack;
	s->progress.late += ack;
	if (ack)
		exchange_timing_note_late(&s->rate.timing);
}

/* What was heard at @when_ns looked like more meters than there are. */
void search_false_alarm(struct search *s, uint64_t when_ns)
{
	doubt_silences(s, when_ns, false);
	s->false_alarms++;
}

/*
 * No readout follows this probe that would show an E5 to be left from an earlier
 * one. So an answer counts only if it comes again, at once or after a pause.
 */
static int probe_twice(struct search *s, struct group *group)
{
	struct group again = with_kind(*group, PROBE_AT_ONCE);
	int err = search_probe(s, group);
	uint64_t heard_ns = s->link.result.request_end_ns;

	if (err || !heard(s))
		return err;
	err = search_probe(s, &again);
	again.kind = PROBE_FIRST;
	if (!err && heard(s))
		search_defer(s, &again, search_awake_after_ack_ns(s, &again));
	else if (!err)
		err = search_probe(s, &again);
	if (!err && !heard(s))
		search_unexplained(s, heard_ns, false);
	return err;
}

/*
 * A rare digit, such as A to E, is asked once of the whole bus, not of every
 * group. Returns 1 if somebody has @value in that place, 0 if not.
 */
int search_digit_occurs(struct search *s, int field, unsigned int value)
{
	struct group everybody = search_group_part(&s->rate.all, field, value);
	struct rate *rate = &s->rate;

	if (!(rate->digits_asked[field] & 1U << value)) {
		int err = probe_twice(s, &everybody);

		if (!err && !heard(s))
			err = search_note_silence(s, &everybody);
		if (err)
			return err;
		rate->digits_asked[field] |= 1U << value;
		rate->digits_heard[field] |= heard(s) << value;
	}
	return rate->digits_heard[field] >> value & 1;
}
