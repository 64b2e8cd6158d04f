// SPDX-License-Identifier: MIT
/* meterbus_scan(): one search for each baud rate. */

#include <stdlib.h>

#include "search.h"

/* The commonest first. */
static const uint32_t bauds[] = {
	2400, 9600, 300, 4800, 1200, 19200, 38400, 600
};

static int scan_at(struct search *s, uint32_t baud)
{
	const struct meterbus_scan_options *options = s->options;
	int verdict;

	s->progress.baud = baud;
	s->silence_count = 0;
	s->rate = (struct rate){
		.timing.settings = s->rate.timing.settings,
		.first_find = s->find_count,
		.first_probe = s->progress.probes,
		.deaf_ms = DEAF_AFTER_TELEGRAM_MS,
		.few_acks = true,
		.all.a = options->primary ? METERBUS_ADDRESS_TEST :
					    METERBUS_ADDRESS_SELECTED,
		.all.pattern = options->mask ? pattern_of(options->mask) :
					       ANYBODY,
		.all.share = WHOLE_SHARE,
	};
	s->rate.timing.settings.baud = baud;

	verdict = search_calibrate(s);
	/* An old meter may answer to nothing but its own primary address. */
	if (verdict < 0 || (verdict == NOBODY && !options->thorough &&
			    (!options->primary || options->all_bauds)))
		return verdict;
	return search_walk(s, verdict);
}

int meterbus_scan(struct meterbus *bus,
		  const struct meterbus_scan_options *options)
{
	struct search *s;
	uint32_t first;
	int err;

	if (options->primary && options->mask)
		return bus_fail(bus, -EINVAL, "a primary scan takes no mask");
	if (options->all_bauds && meterbus_rate_is_fixed(bus))
		return bus_fail(
			bus, -EOPNOTSUPP,
			"the baud rate of a gateway is set in the gateway");

	s = calloc(1, sizeof(*s));
	if (s)
		s->readout = meterbus_readout_new();
	if (!s || !s->readout) {
		free(s);
		return bus_fail(bus, -ENOMEM, "out of memory");
	}
	s->bus = bus;
	exchange_init_group(&s->link, bus, &s->progress.address);
	s->link.waiting = search_tell_progress;
	s->link.context = s;
	s->options = options;
	s->start_ns = bus_now_ns(bus);
	meterbus_get_settings(bus, &s->rate.timing.settings);
	first = s->rate.timing.settings.baud;

	err = scan_at(s, first);
	for (size_t i = 0; i < ARRAY_SIZE(bauds); i++)
		if (!err && options->all_bauds && bauds[i] != first)
			err = scan_at(s, bauds[i]);

	meterbus_readout_free(s->readout);
	free(s->finds);
	free(s->silences);
	free(s);
	return err;
}
