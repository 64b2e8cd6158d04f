// SPDX-License-Identifier: MIT
/*
 * Changes to how a meter is reached. The acknowledgement of these is easily
 * lost, so only finding the meter at its new place counts.
 */

#include <stdio.h>

#include "meter.h"
#include "rates.h"

/* Returns 1 if anything answers at @address, else 0 or an error. */
static int is_taken(struct meterbus *bus,
		    const struct meterbus_address *address)
{
	struct exchange_link link;
	int err;

	exchange_init(&link, bus, address, EXCHANGE_READ);
	/* The gate has waited until every other meter hears, so none is waited for. */
	link.acknowledged = true;
	err = exchange_connect(&link);
	/* Some meters never acknowledge SND_NKE. */
	if (err == -ETIMEDOUT && !is_secondary(address))
		err = exchange_request(&link);
	if (err == -ETIMEDOUT)
		return 0;
	return !err || err == -EBADMSG ? 1 : err;
}

static int send_move(struct meterbus_meter *meter, const struct order *order)
{
	int sent = master_order_send(meter, order);

	/* Under its new address the handle does not know that it may be deaf now. */
	exchange_assume_readout(meter->bus);
	return sent;
}

int master_run_address(struct meterbus_meter *meter, struct order *order)
{
	struct meterbus_address new = { .primary = order->number };
	uint8_t old = meterbus_readout_header(meter->readout)->primary;
	int sent = 0, err = is_taken(meter->bus, &new);
	bool taken = err > 0;

	if (err < 0)
		return err;
	/* A meter whose A field is 253 may have the address without saying so. */
	if (!taken)
		sent = send_move(meter, order);
	else if (old != new.primary && old <= N_MBUS_PRIMARY_MAX)
		err = -ESTALE;
	if (sent && !is_unanswered(sent))
		return sent;

	if (err >= 0)
		err = master_identify(meter, &new);
	if (taken && (err == -ESTALE || is_unanswered(err)))
		return bus_fail(meter->bus, -EADDRINUSE,
				"address %u is in use; choose another",
				new.primary);
	if (err == -ETIMEDOUT)
		return master_order_failed(
			meter, order, sent,
			"it does not answer at the new address");
	if (err)
		return bus_fail(meter->bus, err, "at the new address: %s",
				meterbus_error(meter->bus));
	if (!is_secondary(&meter->address))
		meter->address = new;
	return READ_BACK;
}

static int move_secondary(struct meterbus_meter *meter, struct order *order,
			  const uint8_t new[SECONDARY_BYTES])
{
	const struct meterbus_header *header =
		meterbus_readout_header(meter->readout);
	const struct meterbus_address moved = master_secondary(new);
	int sent, err;

	if (!memcmp(new, meter->secondary, SECONDARY_BYTES))
		return READ_BACK;
	err = is_taken(meter->bus, &moved);
	if (err > 0)
		return bus_fail(
			meter->bus, -EADDRINUSE,
			"another meter has that secondary address; choose another");
	if (err)
		return err;

	sent = send_move(meter, order);
	if (sent && !is_unanswered(sent))
		return sent;
	err = master_reach(meter, is_secondary(&meter->address) ?
					  &moved :
					  &meter->address);
	if (err && err != -ETIMEDOUT && err != -ESTALE)
		return err;
	if (!err && !header->has_id)
		return sent;
	if (err || memcmp(header->secondary, new, SECONDARY_BYTES) != 0)
		return master_order_failed(meter, order, sent,
					   "it does not show the new address");
	memcpy(meter->secondary, new, SECONDARY_BYTES);
	return READ_BACK;
}

int master_run_id(struct meterbus_meter *meter, struct order *order)
{
	uint8_t new[SECONDARY_BYTES];

	memcpy(new, meter->secondary, sizeof(new));
	memcpy(new, order->body + order->len - ID_BYTES, ID_BYTES);
	return move_secondary(meter, order, new);
}

int master_run_manufacturer(struct meterbus_meter *meter, struct order *order)
{
	const struct family *own = meter->recognised ?: meter->family;
	uint8_t *new = order->body + order->command->start.len;

	if (!meterbus_readout_header(meter->readout)->has_address)
		return bus_fail(meter->bus, -EOPNOTSUPP,
				"the meter's telegram names no manufacturer");
	for (size_t i = 0; meters_family_at(i); i++) {
		if (meters_family_at(i)->maker == order->number &&
		    (!own || own->maker != order->number))
			return bus_fail(
				meter->bus, -EMEDIUMTYPE,
				"the meter would pass for one of the family %s, whose commands could erase its data; if it is one, say so with a profile",
				meters_family_at(i)->name);
	}
	meters_order_put(order, little_endian(meter->secondary, ID_BYTES),
			 ID_BYTES);
	meters_order_put(order, order->number, 2);
	meters_order_put(order, little_endian(meter->secondary + 6, 2), 2);
	return move_secondary(meter, order, new);
}

int master_run_baud(struct meterbus_meter *meter, struct order *order)
{
	struct n_mbus_settings old;
	char finding[80];
	int sent, err;

	if (meter->family && order->number > meter->family->baud_max)
		return bus_fail(meter->bus, -EINVAL,
				"%s goes no faster than %u Bd",
				master_model(meter), meter->family->baud_max);
	sent = master_order_send(meter, order);
	if (sent && !is_unanswered(sent))
		return sent;

	if (meterbus_rate_is_fixed(meter->bus))
		return sent ? master_order_failed(meter, order, sent, NULL) :
			      ACKNOWLEDGED;

	/* Being spoken to at the new rate is also what keeps the meter there. */
	meterbus_get_settings(meter->bus, &old);
	master_use_rate(meter->bus, order->number);
	err = master_identify(meter, &meter->address);
	if (!err)
		return READ_BACK;
	meterbus_set_settings(meter->bus, &old);
	if (!is_unanswered(err))
		return err;

	err = master_identify(meter, &meter->address);
	if (is_unanswered(err))
		return bus_fail(
			meter->bus, -EREMOTEIO,
			"the meter answers neither at %u Bd nor at %u Bd; most return to the old rate within 10 minutes",
			(uint32_t)order->number, old.baud);
	snprintf(finding, sizeof(finding), "it stays at %u Bd", old.baud);
	return err ?: master_order_failed(meter, order, sent, finding);
}
