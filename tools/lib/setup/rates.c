// SPDX-License-Identifier: MIT
/* Finds the other baud rates at which a bus has meters, and searches there. */

#include "exchange/probe.h"
#include "master/rates.h"

int meterbus_scan_other_rates(struct meterbus *bus,
			      const struct meterbus_scan_options *options,
			      uint32_t baud_min, uint32_t *answered)
{
	struct meterbus_address all = {
		.primary = options->primary ? METERBUS_ADDRESS_TEST :
					      METERBUS_ADDRESS_SELECTED
	};
	struct n_mbus_settings settings;
	struct exchange_link link;
	int gave_up = 0;

	memset(all.secondary, 0xff, SECONDARY_BYTES);
	if (options->mask)
		memcpy(all.secondary, options->mask, SECONDARY_BYTES);
	meterbus_get_settings(bus, &settings);
	for (uint32_t baud = BAUD_MIN;
	     baud <= BAUD_MAX && !meterbus_rate_is_fixed(bus); baud *= 2) {
		int heard;

		if (baud < baud_min || baud == settings.baud)
			continue;
		master_use_rate(bus, baud);
		heard = exchange_probe(&link, bus, &all, 0);
		if (heard > 0 && answered)
			*answered |= baud / BAUD_MIN;
		else if (heard > 0)
			heard = meterbus_scan(bus, options);
		meterbus_set_settings(bus, &settings);
		/* A cable or a port that fails at one rate says nothing of the next. */
		if (heard == -EBADMSG || heard == -ETIME)
			gave_up = heard;
		else if (heard < 0 && heard != -ECOMM && heard != -EBUSY)
			return heard;
	}
	return gave_up;
}
