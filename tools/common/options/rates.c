// SPDX-License-Identifier: MIT
/* Meters that are at another baud rate than expected. */

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "rates.h"

bool rate_is_open(const struct cli *cli, const struct meterbus *bus)
{
	return !(cli->settings.mask & N_MBUS_SET_BAUD) &&
	       !meterbus_rate_is_fixed(bus);
}

uint32_t rate_in_use(struct meterbus *bus)
{
	struct n_mbus_settings settings;

	meterbus_get_settings(bus, &settings);
	return settings.baud;
}

void use_rate(struct meterbus *bus, uint32_t baud)
{
	struct n_mbus_settings settings;

	meterbus_get_settings(bus, &settings);
	settings.mask |= N_MBUS_SET_BAUD;
	settings.baud = baud;
	meterbus_set_settings(bus, &settings);
}

static int attempt(struct meterbus *bus, struct rate_search *search)
{
	int err = search->attempt(bus, search->context);

	if (err)
		explain_error(bus, err, search->error, sizeof(search->error));
	return err;
}

int try_at_any_rate(struct meterbus *bus, struct rate_search *search)
{
	int err = attempt(bus, search);
	struct n_mbus_settings settings;
	int baud;

	search->baud = 0;
	/* Damage is no reason: one of two meters that collide may follow any rate. */
	search->searched = err == -ETIMEDOUT && search->allowed;
	if (!search->searched)
		return err;
	baud = meterbus_find_rate(bus, search->address);
	if (baud == -ETIMEDOUT)
		return err;
	if (baud < 0) {
		explain_error(bus, baud, search->error, sizeof(search->error));
		return baud;
	}

	/* One that follows any rate may only have been busy. */
	err = attempt(bus, search);
	if (err != -ETIMEDOUT)
		return err;
	meterbus_get_settings(bus, &settings);
	use_rate(bus, baud);
	err = attempt(bus, search);
	if (!err) {
		search->baud = baud;
		return 0;
	}
	meterbus_set_settings(bus, &settings);
	if (err != -ETIMEDOUT)
		snprintf(
			search->error + strlen(search->error),
			sizeof(search->error) - strlen(search->error),
			" (at %d Bd; if the cable is too poor for that, 'mbusctl tune' calls the meter back)",
			baud);
	return err;
}
