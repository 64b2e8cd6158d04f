// SPDX-License-Identifier: MIT
/*
 * Some meters are deaf for a while after they have answered, and among others
 * nothing betrays them. So no group is probed while any of it may be deaf. The
 * walk has other groups to probe meanwhile, so that this seldom costs time.
 */

#include "search.h"

#define PAUSE_STEP_MS 600

static bool may_overlap(const struct group *a, const struct group *b)
{
	if (by_selection(a) != by_selection(b))
		return true;
	if (!by_selection(a))
		return a->a == b->a || a->a == METERBUS_ADDRESS_TEST ||
		       b->a == METERBUS_ADDRESS_TEST;

	for (int field = 0; field < FIELDS; field++)
		if (search_field_get(a->pattern, field) !=
			    search_field_get(b->pattern, field) &&
		    !search_field_is_wild(a->pattern, field) &&
		    !search_field_is_wild(b->pattern, field))
			return false;
	return true;
}

static void add_rest(struct search *s, const struct group *group,
		     uint64_t until_ns)
{
	struct rest *oldest = s->rate.rests;

	for (size_t i = 1; i < ARRAY_SIZE(s->rate.rests); i++)
		if (s->rate.rests[i].until_ns < oldest->until_ns)
			oldest = &s->rate.rests[i];
	/* If even that one still holds, the new one has to cover it. */
	oldest->group = oldest->until_ns > bus_now_ns(s->bus) ? s->rate.all :
								*group;
	if (until_ns > oldest->until_ns)
		oldest->until_ns = until_ns;
}

/* When @group hears again, if the last request made it acknowledge. */
uint64_t search_ack_rest_ns(const struct search *s, const struct group *group)
{
	uint64_t last_ns = s->result.last_byte_ns;

	/* A crowd may hold the line for longer than a UART reports. */
	if (s->result.outcome != N_MBUS_OUTCOME_ACK &&
	    last_ns < s->result.request_end_ns + group->reach_us * NS_PER_US)
		last_ns = s->result.request_end_ns +
			  group->reach_us * NS_PER_US;
	return last_ns + DEAF_AFTER_ACK_MS * NS_PER_MS;
}

/* The same after the last telegram, or whatever came in its place. */
uint64_t search_readout_rest_ns(const struct search *s)
{
	return s->readout_ns + s->rate.deaf_ms * NS_PER_MS;
}

void search_rest_after_ack(struct search *s, const struct group *group)
{
	if (!group->brisk && search_heard(s))
		add_rest(s, group, search_ack_rest_ns(s, group));
}

void search_rest_after_readout(struct search *s, const struct group *group)
{
	add_rest(s, group, search_readout_rest_ns(s));
}

/* It is not known who that was. */
void search_rest_everybody(struct search *s)
{
	add_rest(s, &s->rate.all,
		 bus_now_ns(s->bus) + DEAF_AFTER_ACK_MS * NS_PER_MS);
}

static uint64_t awake_ns(const struct search *s, const struct group *group)
{
	uint64_t until_ns = 0, now_ns = bus_now_ns(s->bus);

	for (size_t i = 0; i < ARRAY_SIZE(s->rate.rests); i++) {
		const struct rest *rest = &s->rate.rests[i];

		if (rest->until_ns > until_ns && rest->until_ns > now_ns &&
		    may_overlap(&rest->group, group))
			until_ns = rest->until_ns;
	}
	return until_ns;
}

bool search_is_resting(const struct search *s, const struct group *group)
{
	return !group->brisk && awake_ns(s, group);
}

/* A caller with a time limit can end a long pause too. */
int search_pause_until(struct search *s, uint64_t until_ns)
{
	int err = 0;

	while (!err &&
	       bus_now_ns(s->bus) + PAUSE_STEP_MS * NS_PER_MS < until_ns)
		err = bus_pause(s->bus, PAUSE_STEP_MS) ?:
							 search_tell_progress(s);
	return err ?: bus_pause_until(s->bus, until_ns);
}

int search_await_rest(struct search *s, const struct group *group)
{
	return group->brisk ? 0 : search_pause_until(s, awake_ns(s, group));
}
