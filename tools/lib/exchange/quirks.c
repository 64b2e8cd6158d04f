// SPDX-License-Identifier: MIT
/*
 * The handle's record of each meter, and the two times that follow from it: before
 * which nothing is sent to the meter, and until which its silence may be deafness.
 */

#include <stdlib.h>

#include "exchange.h"

/* The first records hold only a time, for addresses that may be several meters. */
#define GROUPS 32
#define METERS 256

/* As a record has it: a primary address says nothing of the secondary one. */
static struct meterbus_address as_known(const struct meterbus_address *address)
{
	struct meterbus_address known = *address;

	if (!is_secondary(address))
		memset(known.secondary, 0xff, sizeof(known.secondary));
	return known;
}

/* Without memory the handle keeps no records, and learns each time anew. */
static bool has_records(struct meterbus *bus)
{
	if (!bus->quirks) {
		bus->quirks = calloc(GROUPS + METERS, sizeof(*bus->quirks));
		bus->quirks_count = bus->quirks ? GROUPS : 0;
	}
	return bus->quirks;
}

bool exchange_has_whole_id(const uint8_t pattern[SECONDARY_BYTES])
{
	for (size_t i = 0; i < ID_BYTES; i++) {
		if (pattern[i] >= 0xf0 || (pattern[i] & 0x0f) == 0x0f)
			return false;
	}
	return true;
}

static bool is_record_of(const struct meterbus_address *known,
			 const struct meterbus_address *address)
{
	if (!is_secondary(address))
		return known->primary == address->primary;
	if (exchange_has_whole_id(address->secondary))
		return meterbus_address_matches(address->secondary,
						known->secondary);
	return !memcmp(known, address, sizeof(*address));
}

void exchange_init_group(struct exchange_link *link, struct meterbus *bus,
			 const struct meterbus_address *address)
{
	*link = (struct exchange_link){
		.bus = bus,
		.address = *address,
		.reached = *address,
		.quirks = &link->unrecorded,
		.mode = EXCHANGE_PROBE,
		.next_request = METERBUS_C_REQ_UD2 | METERBUS_C_FCB,
		.unrecorded.address = as_known(address),
	};
}

void exchange_init(struct exchange_link *link, struct meterbus *bus,
		   const struct meterbus_address *address,
		   enum exchange_mode mode)
{
	size_t i = GROUPS;

	exchange_init_group(link, bus, address);
	link->mode = mode;
	link->tolerant = mode == EXCHANGE_READ || mode == EXCHANGE_IDENTIFY;
	if (!has_records(bus))
		return;
	while (i < bus->quirks_count &&
	       !is_record_of(&bus->quirks[i].address, address))
		i++;
	if (i == bus->quirks_count) {
		/* Once the table is full, the oldest record makes room. */
		i = GROUPS + bus->quirks_made++ % METERS;
		bus->quirks_count = max_u64(bus->quirks_count, i + 1);
		bus->quirks[i] = link->unrecorded;
	}
	link->quirks = &bus->quirks[i];
	link->odd_ack = link->tolerant && link->quirks->odd_ack;
}

bool exchange_may_reach(const struct meterbus_address *address,
			const struct meterbus_address *known)
{
	uint8_t both[SECONDARY_BYTES];

	if (!is_secondary(address))
		return address->primary == known->primary ||
		       address->primary > N_MBUS_PRIMARY_MAX ||
		       known->primary > N_MBUS_PRIMARY_MAX;
	/* A wildcard has all bits set, so this takes each digit from who has it. */
	for (size_t i = 0; i < sizeof(both); i++)
		both[i] = address->secondary[i] & known->secondary[i];
	return meterbus_address_matches(address->secondary, both) &&
	       meterbus_address_matches(known->secondary, both);
}

uint64_t exchange_not_before_ns(struct meterbus *bus,
				const struct meterbus_address *address)
{
	uint64_t until_ns = 0, now_ns = bus_now_ns(bus);

	for (size_t i = 0; i < bus->quirks_count; i++) {
		const struct quirks *quirks = &bus->quirks[i];

		if (quirks->not_before_ns > max_u64(until_ns, now_ns) &&
		    exchange_may_reach(address, &quirks->address))
			until_ns = quirks->not_before_ns;
	}
	return until_ns;
}

void exchange_defer_until(struct meterbus *bus,
			  const struct meterbus_address *address,
			  uint64_t until_ns)
{
	const struct meterbus_address everybody = { METERBUS_ADDRESS_TEST,
						    { 0 } };
	struct quirks *oldest;

	if (!has_records(bus)) {
		bus_pause_until(bus, until_ns);
		return;
	}
	oldest = bus->quirks;
	for (size_t i = 1; i < GROUPS; i++) {
		if (bus->quirks[i].not_before_ns < oldest->not_before_ns)
			oldest = &bus->quirks[i];
	}
	/* If even that time has not passed, the new record has to cover both. */
	oldest->address = as_known(
		oldest->not_before_ns > bus_now_ns(bus) ? &everybody : address);
	oldest->not_before_ns = max_u64(oldest->not_before_ns, until_ns);
}

void exchange_defer(struct meterbus *bus,
		    const struct meterbus_address *address, unsigned int ms)
{
	exchange_defer_until(bus, address, bus_now_ns(bus) + ms * NS_PER_MS);
}

void exchange_note_answer(struct quirks *quirks, enum answer_kind kind)
{
	quirks->answer = kind;
	quirks->not_before_ns = quirks->answer_ns +
				quirks->deaf_ms[kind] * NS_PER_MS;
}

uint64_t exchange_deaf_until_ns(const struct quirks *quirks)
{
	uint64_t deaf_ms = quirks->answer == ANSWER_ACK ?
				   DEAF_AFTER_ACK_MS :
				   DEAF_AFTER_TELEGRAM_MS;

	return quirks->answer_ns ? quirks->answer_ns + deaf_ms * NS_PER_MS : 0;
}

/* The same for the meters of the other records, or only for those at its address. */
static uint64_t others_awake_ns(const struct exchange_link *link, bool all)
{
	const struct meterbus *bus = link->bus;
	uint64_t until_ns = bus->unseen_ns + DEAF_AFTER_TELEGRAM_MS * NS_PER_MS;

	for (size_t i = GROUPS; i < bus->quirks_count; i++) {
		const struct quirks *other = &bus->quirks[i];

		if (other != link->quirks &&
		    exchange_deaf_until_ns(other) > until_ns &&
		    (all ||
		     exchange_may_reach(&link->address, &other->address)))
			until_ns = exchange_deaf_until_ns(other);
	}
	return until_ns;
}

void exchange_defer_while_deaf(struct exchange_link *link)
{
	exchange_defer_until(link->bus, &link->address,
			     exchange_deaf_until_ns(link->quirks));
}

void exchange_defer_for_others(struct exchange_link *link)
{
	exchange_defer_until(link->bus, &link->address,
			     others_awake_ns(link, true));
}

/*
 * Until it has answered in this conversation, the meter may have been read by
 * another program or under another address. One that was there before may also
 * have stayed selected, and have answered along with any other meter.
 */
uint64_t exchange_awake_ns(const struct exchange_link *link)
{
	const struct quirks *quirks = link->quirks;

	if (link->acknowledged || quirks->absent)
		return exchange_deaf_until_ns(quirks);
	return max_u64(exchange_deaf_until_ns(quirks),
		       others_awake_ns(link, quirks->answer_ns));
}

void exchange_assume_readout(struct meterbus *bus)
{
	bus->unseen_ns = bus_now_ns(bus);
}

bool exchange_note_sender(struct exchange_link *link,
			  const struct meterbus_header *header)
{
	struct quirks *quirks = link->quirks;
	struct meterbus_address *known = &quirks->address;
	bool by_selection = is_secondary(&link->address);
	bool replaced = quirks->identified && header->has_id &&
			memcmp(known->secondary, header->secondary,
			       SECONDARY_BYTES) != 0;

	/* The record of a pattern with wildcards is found by that pattern alone. */
	if (!header->has_id ||
	    (by_selection && !exchange_has_whole_id(link->address.secondary)))
		return false;
	if (replaced)
		*quirks = (struct quirks){ .address = as_known(&link->address),
					   .answer = quirks->answer,
					   .answer_ns = quirks->answer_ns,
					   .ack = quirks->ack };
	memcpy(known->secondary, header->secondary, SECONDARY_BYTES);
	quirks->identified = true;
	/* Meters leave the factory with address 0, so that one names nobody. */
	if (by_selection && header->primary && !quirks->other_address &&
	    header->primary <= N_MBUS_PRIMARY_MAX &&
	    known->primary != METERBUS_ADDRESS_TEST)
		known->primary = header->primary;
	return replaced;
}
