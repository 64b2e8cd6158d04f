// SPDX-License-Identifier: MIT
/*
 * Some meters are deaf for a while after they have answered, and among others
 * nothing betrays them. So no group is probed while any of it may be deaf. The
 * walk has other groups to probe meanwhile, so that this seldom costs time.
 */

#include "search.h"

#define PAUSE_STEP_MS 600

static struct meterbus_address address_of(const struct group *group)
{
	struct meterbus_address address = { .primary = group->a };

	search_address_to_bytes(group->pattern, address.secondary);
	return address;
}

static void add_rest(struct search *s, const struct group *group,
		     uint64_t until_ns)
{
	const struct meterbus_address address = address_of(group);

	exchange_defer_until(s->bus, &address, until_ns);
}

/* When @group hears again, if the last request made it acknowledge. */
uint64_t search_ack_rest_ns(const struct search *s, const struct group *group)
{
	uint64_t last_ns = s->link.result.last_byte_ns;

	/* A crowd may hold the line for longer than a UART reports. */
	if (s->link.result.outcome != N_MBUS_OUTCOME_ACK &&
	    last_ns <
		    s->link.result.request_end_ns + group->reach_us * NS_PER_US)
		last_ns = s->link.result.request_end_ns +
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
	const struct meterbus_address address = address_of(group);

	return exchange_not_before_ns(s->bus, &address);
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
