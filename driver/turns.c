// SPDX-License-Identifier: GPL-2.0
/* Whose turn it is: one request from each client in rotation, and holds. */

#include <linux/poll.h>

#include "bus.h"

#define HOLD_IDLE_NS ((u64)N_MBUS_HOLD_IDLE_MS * NSEC_PER_MSEC)
#define HOLD_MAX_NS ((u64)N_MBUS_HOLD_MAX_MS * NSEC_PER_MSEC)

static bool n_mbus_waiting(const struct n_mbus_client *client)
{
	return client->written != client->answered;
}

static struct n_mbus_client *n_mbus_first_waiting(struct n_mbus_bus *bus)
{
	struct n_mbus_client *client;

	if (bus->holder)
		return n_mbus_waiting(bus->holder) ? bus->holder : NULL;
	list_for_each_entry(client, &bus->clients, node)
		if (n_mbus_waiting(client))
			return client;
	return NULL;
}

static void n_mbus_deliver(struct n_mbus_client *client,
			   const struct n_mbus_result *result)
{
	n_mbus_slot(client, client->answered)->result = *result;
	WRITE_ONCE(client->answered, client->answered + 1);
	wake_up_interruptible_poll(&client->wait, EPOLLIN | EPOLLRDNORM);
}

/* What was written under the hold must not go out to another's selection. */
static void n_mbus_hold_lose(struct n_mbus_client *holder)
{
	struct n_mbus_result result = { .outcome = N_MBUS_OUTCOME_EXPIRED };

	while (n_mbus_waiting(holder)) {
		result.cookie =
			n_mbus_slot(holder, holder->answered)->request.cookie;
		n_mbus_deliver(holder, &result);
	}
	holder->hold = N_MBUS_HOLD_LOST;
	holder->bus->holder = NULL;
}

static void n_mbus_hold_expire(struct n_mbus_bus *bus, u64 now_ns)
{
	struct n_mbus_client *holder = bus->holder;
	struct n_mbus_client *client;

	if (!holder)
		return;

	if (bus->hold_max_ns == N_MBUS_NEVER)
		list_for_each_entry(client, &bus->clients, node)
			if (client != holder && n_mbus_waiting(client))
				bus->hold_max_ns = now_ns + HOLD_MAX_NS;

	if (bus->active != holder &&
	    (now_ns >= bus->hold_max_ns ||
	     (!n_mbus_waiting(holder) && now_ns >= bus->hold_idle_ns)))
		n_mbus_hold_lose(holder);
}

/* Makes the next client the active one. The engine must be idle. */
struct n_mbus_client *n_mbus_turn_next(struct n_mbus_bus *bus, u64 now_ns)
{
	struct n_mbus_client *client;

	n_mbus_hold_expire(bus, now_ns);
	client = n_mbus_first_waiting(bus);
	if (!client)
		return NULL;

	if (client->hold == N_MBUS_HOLD_WANTED && !bus->holder) {
		bus->holder = client;
		bus->hold_max_ns = N_MBUS_NEVER;
	}
	bus->active = client;
	return client;
}

/* Hands the engine's result to the active client, and sends that to the back. */
void n_mbus_turn_done(struct n_mbus_bus *bus, u64 now_ns)
{
	struct n_mbus_client *client = bus->active;

	if (!client)
		return;
	bus->active = NULL;
	bus->hold_idle_ns = now_ns + HOLD_IDLE_NS;
	list_move_tail(&client->node, &bus->clients);
	n_mbus_deliver(client, &bus->link.result);
}

/* When n_mbus_turn_next() has something to do. */
u64 n_mbus_turn_deadline(struct n_mbus_bus *bus)
{
	if (!n_mbus_link_idle(&bus->link))
		return N_MBUS_NEVER;
	if (n_mbus_first_waiting(bus))
		return 0;
	return bus->holder ? bus->hold_idle_ns : N_MBUS_NEVER;
}

/* Whether @client may add a request. */
int n_mbus_hold_check(struct n_mbus_client *client, u64 now_ns)
{
	n_mbus_hold_expire(client->bus, now_ns);
	return client->hold == N_MBUS_HOLD_LOST ? -ENOLCK : 0;
}

/* Asking again for a hold that is in force does not make it last longer. */
void n_mbus_hold_set(struct n_mbus_client *client, bool wanted)
{
	struct n_mbus_bus *bus = client->bus;

	if (bus->holder == client && !wanted)
		bus->holder = NULL;
	client->hold = wanted ? N_MBUS_HOLD_WANTED : N_MBUS_HOLD_NONE;
}
