// SPDX-License-Identifier: MIT
/* Finds the baud rate at which a meter answers. */

#include "rates.h"

/* clang-format off */
const uint32_t master_rates[] = { 9600, 2400, 38400, 19200, 4800, 300, 1200, 600, 0 };

/* clang-format on */

void master_use_rate(struct meterbus *bus, uint32_t baud)
{
	bus->own.mask |= N_MBUS_SET_BAUD;
	bus->own.baud = baud;
}

/* With the pauses that the meter is known to need. */
static int ask_once(struct meterbus *bus,
		    const struct meterbus_address *address,
		    struct n_mbus_request *request)
{
	struct master_link link = { .bus = bus,
				    .habits = master_habits(bus, address) };
	struct n_mbus_result result;

	master_one_attempt(request);
	return master_exchange(&link, request, &result) ?:
		       master_check(bus, &result);
}

static int probe(struct meterbus *bus, const struct meterbus_address *address)
{
	bool selected = address->primary == METERBUS_ADDRESS_SELECTED;
	struct n_mbus_request request;
	uint8_t id_alone[SECONDARY_BYTES];
	int greeted, err;

	/* Some meters do not respond to their own full address. */
	memset(id_alone, 0xff, sizeof(id_alone));
	memcpy(id_alone, address->secondary, ID_BYTES);
	if (selected)
		master_selection(&request, id_alone);
	else
		meterbus_request_init(&request, METERBUS_C_SND_NKE,
				      address->primary, NULL, 0);
	greeted = ask_once(bus, address, &request);
	if (greeted != -EBADMSG && (greeted != -ETIMEDOUT || selected))
		return greeted;

	/* Some never acknowledge SND_NKE, and some with another byte. */
	meterbus_request_init(&request, METERBUS_C_REQ_UD2, address->primary,
			      NULL, 0);
	err = ask_once(bus, address, &request);
	return err == -ETIMEDOUT ? greeted : err;
}

int master_probe(struct meterbus *bus, const struct meterbus_address *address)
{
	int err = meterbus_hold(bus);

	if (err)
		return err;
	err = probe(bus, address);
	meterbus_release(bus);
	return err;
}

int meterbus_find_rate(struct meterbus *bus,
		       const struct meterbus_address *address)
{
	struct n_mbus_settings settings;

	if (meterbus_rate_is_fixed(bus))
		return bus_fail(
			bus, -EOPNOTSUPP,
			"the baud rate of a gateway is set in the gateway");
	meterbus_get_settings(bus, &settings);
	for (const uint32_t *baud = master_rates; *baud; baud++) {
		int err;

		if (*baud == settings.baud)
			continue;
		master_use_rate(bus, *baud);
		err = master_probe(bus, address);
		meterbus_set_settings(bus, &settings);
		if (!err)
			return (int)*baud;
		if (err != -ETIMEDOUT && err != -EBADMSG && err != -ECOMM)
			return err;
	}
	return bus_fail(bus, -ETIMEDOUT, "no answer at any other rate");
}
