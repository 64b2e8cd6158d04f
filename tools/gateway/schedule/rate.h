/* SPDX-License-Identifier: MIT */
/* Reads a meter that may not be at the baud rate that the configuration says. */
#ifndef GATEWAY_RATE_H
#define GATEWAY_RATE_H

#include "gateway/config/config.h"

/* What is known of one meter; all zero at first. */
struct meter_rate {
	uint32_t found; /* in place of @configured, or 0 */
	uint32_t configured;
	int64_t search_ms; /* after a search in vain: no other before */
};

struct rate_turn {
	const struct meter_config *meter;
	struct meter_rate rate;
	const struct cli *cli;
	int64_t *bus_search_ms; /* the same for all of a bus's silent meters */
	struct meterbus_readout *readout;
};

/* Returns as meterbus_read(), with the cause and advice in @error. */
int rate_read(struct meterbus *bus, struct rate_turn *turn, char *error,
	      size_t size);

#endif
