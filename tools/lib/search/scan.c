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
	int heard;

	s->silences.count = 0;
	s->rate = (struct rate){
		.baud = baud,
		.first_find = s->finds.count,
		.first_probe = s->progress.probes,
		.all.a = options->primary ? METERBUS_ADDRESS_TEST :
					    METERBUS_ADDRESS_SELECTED,
		.all.pattern = options->mask ? search_address_from_bytes(
						       options->mask) :
					       ANYBODY,
		.all.share = WHOLE_SHARE,
	};

	heard = search_calibrate(s);
	if (heard < 0)
		return heard;
	/* An old meter may answer to nothing but its own primary address. */
	if (heard || options->thorough ||
	    (options->primary && !options->all_bauds))
		return search_walk(s);
	return 0;
}

int meterbus_scan(struct meterbus *bus,
		  const struct meterbus_scan_options *options)
{
	struct search *s;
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
	s->link.no_wait = true;
	s->options = options;
	s->start_ns = bus_now_ns(bus);
	meterbus_get_settings(bus, &s->settings);

	err = scan_at(s, s->settings.baud);
	for (size_t i = 0; i < ARRAY_SIZE(bauds); i++)
		if (!err && options->all_bauds && bauds[i] != s->settings.baud)
			err = scan_at(s, bauds[i]);

	meterbus_readout_free(s->readout);
	free(s->finds.at);
	free(s->silences.at);
	free(s);
	return err;
}
