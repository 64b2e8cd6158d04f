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

int master_probe(struct meterbus *bus, const struct meterbus_address *address)
{
	struct n_mbus_request request;
	struct exchange_link link;
	int connected = exchange_hold(bus, address), err = -ETIMEDOUT;

	if (connected)
		return connected;
	exchange_init(&link, bus, address, EXCHANGE_PROBE);
	/* Some meters do not respond to their own full address. */
	memset(link.reached.secondary + ID_BYTES, 0xff,
	       SECONDARY_BYTES - ID_BYTES);
	connected = exchange_connect(&link);

	/* Some never acknowledge SND_NKE, and some with another byte. */
	meterbus_request_init(&request, METERBUS_C_REQ_UD2, address->primary,
			      NULL, 0);
	if (connected == -EBADMSG ||
	    (connected == -ETIMEDOUT && !is_secondary(address)))
		err = exchange_send(&link, &request);
	meterbus_release(bus);
	return err == -ETIMEDOUT ? connected : err;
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
