// SPDX-License-Identifier: MIT
/* The link to one meter: resetting or selecting it, and the FCBs that follow. */

#include "master.h"

/* The odd byte, and perhaps a stray one before it. */
#define ODD_ACK_BYTES 2
/* With a header; longer than the echo of a selection. */
#define SHORTEST_TELEGRAM 21

static bool by_selection(const struct master_link *link)
{
	return link->a == METERBUS_ADDRESS_SELECTED;
}

static bool is_odd_ack(const struct n_mbus_result *result)
{
	return result->outcome == N_MBUS_OUTCOME_GARBLED &&
	       result->len <= ODD_ACK_BYTES &&
	       result->fault != N_MBUS_FAULT_EXTRA;
}

/* A whole, good frame, which the link layer refused for its A field alone. */
bool master_has_other_address(const struct n_mbus_result *result)
{
	return result->fault == N_MBUS_FAULT_ADDRESS &&
	       result->len == result->expected_len;
}

/* A hash of who a telegram says it is from; 0 if it does not say. */
uint32_t master_identity(const uint8_t *frame, size_t len)
{
	if (len < FRAME_DATA + SECONDARY_BYTES + FRAME_TAIL ||
	    frame[FRAME_CI] != CI_RECORDS)
		return 0;
	return master_hash(frame + FRAME_DATA, SECONDARY_BYTES);
}

static bool is_known_sender(const struct master_link *link,
			    const struct n_mbus_result *result)
{
	uint32_t identity = master_identity(result->data, result->len);

	return link->habits->other_address &&
	       master_has_other_address(result) &&
	       result->data[FRAME_A] == link->habits->a &&
	       (!identity || identity == link->habits->identity);
}

/* Sends @request, which is no command, until it is acknowledged. */
static int greet(struct master_link *link, struct n_mbus_request *request)
{
	struct n_mbus_request once = *request;
	struct n_mbus_result result = { 0 };
	int err = 0;

	/* The link layer would take the odd byte for damage, and ask again. */
	master_one_attempt(&once);
	if (link->lenient && link->habits->odd_ack)
		err = master_exchange(link, &once, &result);
	if (!err && result.outcome != N_MBUS_OUTCOME_ACK &&
	    !is_odd_ack(&result))
		err = master_exchange(link, request, &result);
	if (err)
		return err;

	link->overrun = result.len >= SHORTEST_TELEGRAM;
	if (!link->lenient || result.outcome == N_MBUS_OUTCOME_SILENCE)
		return master_check(link->bus, &result);
	link->odd_ack = is_odd_ack(&result);
	if (!link->odd_ack)
		return master_check(link->bus, &result);
	link->habits->ack = result.data[result.len - 1];
	return 0;
}

static int reset(struct master_link *link)
{
	struct n_mbus_request request;

	meterbus_request_init(&request, METERBUS_C_SND_NKE, link->a, NULL, 0);
	return greet(link, &request);
}

static int select_meter(struct master_link *link)
{
	const uint8_t *secondary = link->address.secondary;
	struct n_mbus_request request;
	uint8_t id_alone[SECONDARY_BYTES];
	bool outwaited = link->outwaited;
	int err;

	memset(id_alone, 0xff, sizeof(id_alone));
	memcpy(id_alone, secondary, ID_BYTES);
	master_selection(&request, link->by_id ? id_alone : secondary);
	err = greet(link, &request);
	if (err != -ETIMEDOUT || link->by_id ||
	    !memcmp(id_alone, secondary, sizeof(id_alone)))
		return err;

	link->outwaited = outwaited;
	master_selection(&request, id_alone);
	err = greet(link, &request);
	link->by_id = !err;
	return err;
}

int master_reconnect(struct master_link *link)
{
	int err = by_selection(link) ? select_meter(link) : reset(link);

	link->next_request = METERBUS_C_REQ_UD2 | METERBUS_C_FCB;
	link->acknowledged = !err;
	return err;
}

int master_connect(struct meterbus *bus, const struct meterbus_address *address,
		   struct master_link *link)
{
	*link = (struct master_link){
		.bus = bus,
		.address = *address,
		.a = address->primary,
	};
	return master_reconnect(link);
}

int master_rewind(struct master_link *link)
{
	int err = reset(link);

	/* Some meters never acknowledge SND_NKE. */
	if (err && err != -ETIMEDOUT && err != -EBADMSG)
		return err;
	link->deaf_after_ack = false;
	return master_reconnect(link);
}

/*
 * Asks a meter that bends the rules. The link layer would repeat the request
 * after a telegram with another A field, or hide a collision by a repetition.
 */
static int request_warily(struct master_link *link,
			  struct n_mbus_request *request,
			  struct n_mbus_result *result)
{
	bool proven = link->habits->odd_ack || !link->odd_ack;
	struct n_mbus_settings settings;

	meterbus_get_settings(link->bus, &settings);
	master_one_attempt(request);
	if (link->odd_ack)
		request->flags = N_MBUS_REQUEST_LISTEN;
	for (unsigned int tries = 1;; tries++) {
		int err = master_exchange(link, request, result);

		if (err || is_known_sender(link, result))
			return err;
		err = master_check(link->bus, result);
		if (err == -EBADMSG && !proven &&
		    !master_has_other_address(result))
			link->lenient = false;
		if ((err != -ETIMEDOUT && err != -EBADMSG) || !link->lenient ||
		    !link->acknowledged || tries >= settings.attempts)
			return err;
		link->asked_again = true;
		link->silences += err == -ETIMEDOUT;
	}
}

int master_request(struct master_link *link, struct n_mbus_result *result)
{
	const struct habits *habits = link->habits;
	bool only_5b = habits && habits->only_5b;
	struct n_mbus_request request;
	int err;

	meterbus_request_init(&request,
			      only_5b ? METERBUS_C_REQ_UD2 : link->next_request,
			      link->a, NULL, 0);
	/* Some meters never acknowledge, but most who do not are absent. */
	if (!link->acknowledged)
		master_one_attempt(&request);

	if (habits && link->lenient && (link->odd_ack || habits->other_address))
		err = request_warily(link, &request, result);
	else
		err = master_exchange(link, &request, result) ?:
			      master_check(link->bus, result);
	link->silences = 0;
	if (err)
		return err;
	/* After silence, an E5 now is more likely the earlier one, late. */
	if (result->outcome == N_MBUS_OUTCOME_ACK && !link->acknowledged)
		return bus_fail(link->bus, -ETIMEDOUT, "no answer in time");
	if (result->outcome == N_MBUS_OUTCOME_ACK)
		return bus_fail(link->bus, -ENODATA,
				"the meter acknowledges, but sends no data");
	link->acknowledged = true;
	link->asked_again |= result->attempts > 1;
	link->next_request ^= METERBUS_C_FCB;
	return 0;
}
