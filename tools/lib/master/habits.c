// SPDX-License-Identifier: MIT
/* What a handle remembers of each meter, and waiting for one that is deaf. */

#include "master.h"

#define CHAR_BITS 11
/* A single miss is more likely the fault of the line. */
#define MISSES_TO_LEARN 2

/* FNV-1a */
uint32_t master_hash(const uint8_t *bytes, size_t len)
{
	uint32_t value = 2166136261U;

	while (len--)
		value = (value ^ *bytes++) * 16777619U;
	return value;
}

/* Never NULL: the meter that has been known the longest makes room. */
struct habits *master_habits(struct meterbus *bus,
			     const struct meterbus_address *address)
{
	uint32_t key = address->primary == METERBUS_ADDRESS_SELECTED ?
			       master_hash(address->secondary,
					   SECONDARY_BYTES) :
			       master_hash(&address->primary, 1);
	struct habits *habits;

	for (size_t i = 0; i < ARRAY_SIZE(bus->habits); i++)
		if (bus->habits[i].address == key)
			return &bus->habits[i];
	habits = &bus->habits[bus->oldest_habits++];
	*habits = (struct habits){ .address = key };
	return habits;
}

/* Lost answers can pass for habits, and nothing else would disprove these. */
void master_age_habits(struct habits *habits)
{
	if (++habits->readouts)
		return;
	memset(habits->deaf_ms, 0, sizeof(habits->deaf_ms));
	memset(habits->misses, 0, sizeof(habits->misses));
	habits->link_failures = 0;
	habits->disturbed = false;
}

/* Sends nothing until then. Returns 1 if no late answer came, 0 if one did. */
int master_hear_out(struct meterbus *bus, uint64_t until_ns)
{
	struct meterbus_status before, after;
	int err = meterbus_get_status(bus, &before)	 ?:
			  bus_pause_until(bus, until_ns) ?:
			  meterbus_get_status(bus, &after);

	if (err)
		return err;
	return before.counters[N_MBUS_COUNTER_LATE] ==
	       after.counters[N_MBUS_COUNTER_LATE];
}

/* When the meter hears again at the latest, after its last answer. */
static uint64_t awake_ns(const struct habits *habits)
{
	uint64_t deaf_ms = habits->answer == ANSWER_ACK ?
				   DEAF_AFTER_ACK_MS :
				   DEAF_AFTER_TELEGRAM_MS;

	return habits->answer_ns ? habits->answer_ns + deaf_ms * NS_PER_MS : 0;
}

int master_await_hearing(struct master_link *link)
{
	return bus_pause_until(link->bus, awake_ns(link->habits));
}

static bool may_be_named(const struct habits *habits,
			 const struct meterbus_address *address)
{
	if (address->primary == METERBUS_ADDRESS_SELECTED)
		return meterbus_address_matches(address->secondary,
						habits->secondary);
	/* Not every meter puts its address into its telegrams. */
	return address->primary == habits->a || !habits->a ||
	       habits->a > N_MBUS_PRIMARY_MAX ||
	       address->primary == METERBUS_ADDRESS_TEST;
}

/*
 * The same, if it may also have been read by another address or program. One that
 * was there before may have stayed selected, and answered along with any other.
 */
static uint64_t surely_awake_ns(const struct master_link *link)
{
	const struct meterbus *bus = link->bus;
	uint64_t latest_ns = awake_ns(link->habits);
	uint64_t other_ns = bus->unseen_ns + DEAF_AFTER_TELEGRAM_MS * NS_PER_MS;

	if (link->habits->absent)
		return latest_ns;
	for (size_t i = 0; i < ARRAY_SIZE(bus->habits); i++)
		if (awake_ns(&bus->habits[i]) > other_ns &&
		    (latest_ns ||
		     may_be_named(&bus->habits[i], &link->address)))
			other_ns = awake_ns(&bus->habits[i]);
	return other_ns > latest_ns ? other_ns : latest_ns;
}

/*
 * A deaf meter misses the next selection, stays selected, and answers for the
 * next meter when it wakes up. Waits until all others hear a selection.
 */
int master_outwait_others(struct master_link *link)
{
	struct meterbus *bus = link->bus;
	uint64_t until_ns = (bus->telegram_ns > bus->unseen_ns ?
				     bus->telegram_ns :
				     bus->unseen_ns) +
			    DEAF_AFTER_TELEGRAM_MS * NS_PER_MS;

	for (size_t i = 0; i < ARRAY_SIZE(bus->habits); i++)
		if (&bus->habits[i] != link->habits &&
		    awake_ns(&bus->habits[i]) > until_ns)
			until_ns = awake_ns(&bus->habits[i]);
	return bus_pause_until(bus, until_ns);
}

/* When the last attempt at @request began. */
static uint64_t start_ns(struct meterbus *bus,
			 const struct n_mbus_request *request,
			 const struct n_mbus_result *result)
{
	struct n_mbus_settings settings;

	meterbus_get_settings(bus, &settings);
	return result->request_end_ns -
	       NS_PER_S * request->len * CHAR_BITS / settings.baud;
}

/*
 * After silence, waits until the meter cannot be deaf any more. Returns 1 if it
 * is worth asking once more, 0 if not, or an error.
 */
int master_outwait(struct master_link *link)
{
	uint64_t until_ns = link->acknowledged ? awake_ns(link->habits) :
						 surely_awake_ns(link);
	struct n_mbus_settings settings;

	if (link->missed_ns >= until_ns)
		return 0;
	meterbus_get_settings(link->bus, &settings);
	if (settings.attempts == 1)
		return 0;
	link->outwaited = true;
	return master_hear_out(link->bus, until_ns);
}

static void learn(struct master_link *link,
		  const struct n_mbus_request *request,
		  const struct n_mbus_result *result)
{
	struct habits *habits = link->habits;
	uint8_t *misses = &habits->misses[habits->answer];
	uint16_t *deaf_ms = &habits->deaf_ms[habits->answer];
	/* Of a damaged answer it is not known which attempts were missed. */
	unsigned int missed = link->silences +
			      (result->fault ? 0 : result->attempts - 1);
	uint64_t heard_ns = start_ns(link->bus, request, result);

	if (heard_ns > awake_ns(habits))
		heard_ns = awake_ns(habits);
	link->deaf_after_ack |= habits->answer == ANSWER_ACK &&
				(missed || link->outwaited);
	/* Without an FCB, one miss costs the whole readout. */
	if (link->outwaited || (missed && habits->only_5b))
		missed = MISSES_TO_LEARN;
	*misses = missed ? *misses + missed : 0;
	if (missed && !link->outwaited && *deaf_ms) {
		/* The pause has not helped, so it was not deafness. */
		*deaf_ms = 0;
	} else if (*misses >= MISSES_TO_LEARN) {
		*misses = 0;
		if (link->asked_ns < heard_ns && heard_ns > habits->answer_ns)
			*deaf_ms = (heard_ns - habits->answer_ns) / NS_PER_MS +
				   1;
	}

	habits->answer = result->len < N_MBUS_SHORT_SIZE ? ANSWER_ACK :
							   ANSWER_READOUT;
	habits->answer_ns = result->last_byte_ns;
	habits->absent = false;
}

static int exchange(struct master_link *link,
		    const struct n_mbus_request *request,
		    struct n_mbus_result *result)
{
	const struct habits *habits = link->habits;
	uint64_t pause_ns = habits->deaf_ms[habits->answer] * NS_PER_MS;
	int err = bus_pause_until(link->bus, habits->answer_ns + pause_ns);

	if (!link->outwaited && !link->silences)
		link->asked_ns = bus_now_ns(link->bus);
	if (!err)
		err = meterbus_exchange(link->bus, request, result);
	if (err)
		return err;
	if (result->outcome == N_MBUS_OUTCOME_SILENCE)
		link->missed_ns = start_ns(link->bus, request, result);
	else if (result->len)
		learn(link, request, result);
	/* Where there was damage, any meter may have had a part in it. */
	if (result->len >= N_MBUS_SHORT_SIZE &&
	    (result->fault || result->attempts > 1))
		link->bus->unseen_ns = result->last_byte_ns;
	link->outwaited = false;
	return 0;
}

/*
 * meterbus_exchange() with the pauses that the meter needs. If it has been heard
 * in this conversation, its silence counts only once it cannot be deaf.
 */
int master_exchange(struct master_link *link,
		    const struct n_mbus_request *request,
		    struct n_mbus_result *result)
{
	struct n_mbus_request once = *request;
	int err;

	if (!link->habits)
		return meterbus_exchange(link->bus, request, result);
	if (link->outwaited)
		master_one_attempt(&once);
	err = exchange(link, &once, result);
	if (err || result->outcome != N_MBUS_OUTCOME_SILENCE ||
	    !link->acknowledged)
		return err;

	err = master_outwait(link);
	if (err <= 0) {
		link->outwaited = false;
		return err;
	}
	link->asked_again = true;
	master_one_attempt(&once);
	return exchange(link, &once, result);
}
