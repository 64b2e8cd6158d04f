// SPDX-License-Identifier: MIT
/*
 * A meter that falls silent is looked for at the other rates at once. That takes
 * seconds, so one that stays silent is looked for only now and then.
 */

#include <stdio.h>

#include "common/options/rates.h"
#include "rate.h"

#define SEARCH_INTERVAL_MS (15 * MINUTE_MS)
/* Repeated searches get at most one part in so many of a bus's time. */
#define SEARCH_SHARE 20

static int read_once(struct meterbus *bus, void *context)
{
	const struct rate_turn *turn = context;
	const struct meter_config *meter = turn->meter;

	return meterbus_read_first(bus, &meter->decoding.address,
				   &meter->options, meter->max_telegrams,
				   turn->readout);
}

static bool may_search(const struct rate_turn *turn, int64_t now_ms)
{
	return !turn->rate.search_ms || (now_ms >= turn->rate.search_ms &&
					 now_ms >= *turn->bus_search_ms);
}

int rate_read(struct meterbus *bus, struct rate_turn *turn, char *error,
	      size_t size)
{
	const struct meter_config *meter = turn->meter;
	struct meter_rate *rate = &turn->rate;
	int64_t start_ms = monotonic_ms(), end_ms;
	struct rate_search search = {
		&meter->decoding.address,
		read_once,
		turn,
		.allowed = rate_is_open(turn->cli, bus) &&
			   may_search(turn, start_ms),
	};
	int err;

	if (rate->configured != meter->pace.settings.baud)
		*rate = (struct meter_rate){
			.configured = meter->pace.settings.baud
		};
	meterbus_set_settings(bus, &meter->pace.settings);
	if (rate->found)
		use_rate(bus, rate->found);

	err = try_at_any_rate(bus, &search);
	if (search.baud) {
		rate->found = search.baud;
		complain(
			"meter %s answers at %u Bd; give it 'baud = %u' to save the search",
			meter->name, search.baud, search.baud);
	}
	if (!err) {
		rate->search_ms = 0;
		return 0;
	}
	snprintf(error, size, "%s", search.error);
	if (search.searched) {
		end_ms = monotonic_ms();
		rate->search_ms = end_ms + SEARCH_INTERVAL_MS;
		*turn->bus_search_ms = start_ms +
				       SEARCH_SHARE * (end_ms - start_ms);
	}
	return err;
}
