// SPDX-License-Identifier: MIT
/*
 * Some meters, such as the Landis+Gyr T230, send all their telegrams after one
 * request. A result holds only one, so the others are taken from the bus's
 * traffic, as a monitor sees it. That works with every release of the module.
 */

#include "exchange.h"

/* The longest pause between two such telegrams. */
#define GAP_MS 700
/* From the C field to the end of the secondary address. */
#define SENDER_BYTES (3 + SECONDARY_BYTES)
#define FIRST_RECORD (FRAME_DATA + 12)

bool exchange_cut_unasked(struct exchange_link *link)
{
	struct n_mbus_result *result = &link->result;
	const uint8_t *first = result->data;
	const uint8_t *next = first + result->expected_len;
	size_t len = result->len - result->expected_len;

	if (result->fault != N_MBUS_FAULT_EXTRA ||
	    first[0] != N_MBUS_START_LONG || next[0] != N_MBUS_START_LONG)
		return false;
	/* A second meter has another address, or else the same kind of telegram. */
	if (len >= FRAME_C + SENDER_BYTES &&
	    memcmp(first + FRAME_C, next + FRAME_C, SENDER_BYTES) != 0)
		return false;
	if (len >= FIRST_RECORD + 2 && first[1] == next[1] &&
	    !memcmp(first + FIRST_RECORD, next + FIRST_RECORD, 2))
		return false;
	result->len = result->expected_len;
	result->fault = N_MBUS_FAULT_NONE;
	result->outcome = N_MBUS_OUTCOME_TELEGRAM;
	return true;
}

/* Waits for the next piece of traffic, for as long as bytes keep coming. */
static int await_traffic(struct meterbus *bus, struct meterbus_traffic *traffic)
{
	for (;;) {
		uint64_t since_ns = bus_now_ns(bus);
		int err = meterbus_listen(bus, traffic, GAP_MS);

		if (err != -ETIMEDOUT || bus_heard_ns(bus) <= since_ns)
			return err;
	}
}

/* Puts the telegram after @result in its place. -ETIMEDOUT if none comes. */
static int take_from_traffic(struct meterbus *bus, struct n_mbus_result *result)
{
	struct meterbus_traffic traffic;
	bool lost = false;
	int err = 0;

	/* After a loss the meter still has to finish, before it is asked again. */
	for (int pieces = 0; !err && pieces < 4 * METERBUS_TELEGRAMS_MAX;
	     pieces++) {
		err = await_traffic(bus, &traffic);
		if (err || traffic.kind != N_MBUS_TRAFFIC_HEARD ||
		    traffic.first_byte_ns < result->first_byte_ns ||
		    traffic.len < N_MBUS_SHORT_SIZE ||
		    !memcmp(traffic.data, result->data, traffic.len))
			continue;
		lost |= traffic.fault || traffic.missed;
		if (lost)
			continue;
		memcpy(result->data, traffic.data, traffic.len);
		result->len = traffic.len;
		result->first_byte_ns = traffic.first_byte_ns;
		result->last_byte_ns = traffic.last_byte_ns;
		return 0;
	}
	return lost && (!err || err == -ETIMEDOUT) ?
		       bus_fail(bus, -EBADMSG, "it came damaged") :
		       (err ?: -ETIMEDOUT);
}

int exchange_next_telegram(struct exchange_link *link)
{
	struct quirks *quirks = link->quirks;
	int err;

	if (!link->expects_unasked)
		return exchange_request(link);
	err = take_from_traffic(link->bus, &link->result);
	if (!err)
		quirks->answer_ns = link->result.last_byte_ns;
	quirks->sends_unasked |= !err;
	if (err != -ETIMEDOUT && err != -EPERM)
		return err;
	if (quirks->sends_unasked)
		return bus_fail(
			link->bus, err == -EPERM ? -EPROTO : err, "%s",
			err == -EPERM ?
				"the meter sends it unasked, and to hear that on an attached bus takes CAP_NET_ADMIN; run as root, or detach the port" :
				"it is announced, but does not come");
	quirks->waits_for_request = true;
	link->expects_unasked = false;
	return exchange_request(link);
}
