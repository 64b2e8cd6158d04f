/* SPDX-License-Identifier: MIT */
/* Meters that are at another baud rate than expected. */
#ifndef COMMON_RATES_H
#define COMMON_RATES_H

#include "cli.h"

#define BAUD_MIN 300U
#define BAUD_MAX 38400U

/* Whether other rates may be tried: no --baud was given, and no gateway sets it. */
bool rate_is_open(const struct cli *cli, const struct meterbus *bus);
uint32_t rate_in_use(struct meterbus *bus);
/* Changes the handle's rate, and none of its other settings. */
void use_rate(struct meterbus *bus, uint32_t baud);

struct rate_search {
	const struct meterbus_address *address;
	/* Talks to the meter at the handle's rate. Returns 0 or an error. */
	int (*attempt)(struct meterbus *bus, void *context);
	void *context;
	bool allowed; /* to try other rates after silence */

	uint32_t baud; /* another rate that answered, or 0 */
	bool searched;
	char error[512]; /* as from explain_error() */
};

/* Returns what the attempt gave. The handle is left at the rate that answered. */
int try_at_any_rate(struct meterbus *bus, struct rate_search *search);

#endif
