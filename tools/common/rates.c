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
