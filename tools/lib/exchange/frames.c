// SPDX-License-Identifier: MIT
/* The frames of the link layer: SND_NKE, the selection, and REQ_UD2 with its FCB. */

#include "exchange.h"

void exchange_make_connect(struct n_mbus_request *request,
			   const struct meterbus_address *address)
{
	uint8_t body[1 + SECONDARY_BYTES] = { METERBUS_CI_SELECT };

	memcpy(body + 1, address->secondary, SECONDARY_BYTES);
	if (is_secondary(address))
		meterbus_request_init(request, METERBUS_C_SND_UD,
				      address->primary, body, sizeof(body));
	else
		meterbus_request_init(request, METERBUS_C_SND_NKE,
				      address->primary, NULL, 0);
}

/* Puts wildcards into more of the selection. False if only the ID is left. */
static bool widen(struct exchange_link *link)
{
	uint8_t *secondary = link->reached.secondary;

	if (!memcmp(secondary + ID_BYTES, "\xff\xff\xff\xff", 4))
		return false;
	/* A mere readout is spared this step, which an absent meter would cost. */
	if (link->mode == EXCHANGE_IDENTIFY && secondary[VERSION_AT] != 0xff)
		secondary[VERSION_AT] = 0xff;
	else
		memset(secondary + ID_BYTES, 0xff, SECONDARY_BYTES - ID_BYTES);
	return true;
}

int exchange_connect(struct exchange_link *link)
{
	struct n_mbus_request request;
	int err;

	do {
		exchange_make_connect(&request, &link->reached);
		/*
		 * Unless the whole window is listened out, a slower second meter
		 * sends its E5 during the next request, and stays unseen.
		 */
		if (link->mode == EXCHANGE_IDENTIFY ||
		    link->mode == EXCHANGE_CHANGE)
			request.flags = N_MBUS_REQUEST_LISTEN;
		err = exchange_send(link, &request);
	} while (err == -ETIMEDOUT && link->may_widen &&
		 is_secondary(&link->address) && widen(link));

	if (err == -ETIMEDOUT)
		link->reached = link->address;
	if (!err)
		link->odd_ack = link->result.fault;
	link->next_request = METERBUS_C_REQ_UD2 | METERBUS_C_FCB;
	link->acknowledged = !err;
	return err;
}

bool exchange_resume(struct exchange_link *link)
{
	if (!link->quirks->next_request ||
	    link->bus->sequence != link->bus->quirks_sequence)
		return false;
	link->next_request = link->quirks->next_request;
	return true;
}

int exchange_deselect(struct exchange_link *link)
{
	struct n_mbus_request request;
	int err;

	meterbus_request_init(&request, METERBUS_C_SND_NKE,
			      METERBUS_ADDRESS_SELECTED, NULL, 0);
	/* Nobody may be selected, and some meters never acknowledge SND_NKE. */
	if (!link->acknowledged)
		exchange_one_attempt(&request);
	err = exchange_send(link, &request);
	return is_unanswered(err) ? 0 : err;
}

int exchange_request(struct exchange_link *link)
{
	uint8_t c = link->quirks->only_5b ? METERBUS_C_REQ_UD2 :
					    link->next_request;
	struct meterbus_traffic earlier;
	struct n_mbus_request request;
	int err = 0;

	meterbus_request_init(&request, c, link->address.primary, NULL, 0);
	/* Some meters never acknowledge, but most that do not are absent. */
	if (!link->acknowledged)
		exchange_one_attempt(&request);
	while (link->expects_unasked && !err)
		err = meterbus_listen(link->bus, &earlier, 0);
	/* Where the traffic is not ours to see, a result can still show that more came. */
	if (link->mode == EXCHANGE_IDENTIFY || link->odd_ack || err == -EPERM)
		request.flags = N_MBUS_REQUEST_LISTEN;
	err = exchange_send(link, &request);
	if (err)
		return err;
	/* After silence, an E5 now is more likely the earlier one, late. */
	if (link->result.outcome == N_MBUS_OUTCOME_ACK && !link->acknowledged)
		return bus_fail(link->bus, -ETIMEDOUT, "no answer in time");
	if (link->result.outcome == N_MBUS_OUTCOME_ACK)
		return bus_fail(link->bus, -ENODATA,
				"the meter acknowledges, but sends no data");
	link->acknowledged = true;
	link->next_request ^= METERBUS_C_FCB;
	return 0;
}
