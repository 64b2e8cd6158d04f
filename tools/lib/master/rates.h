/* SPDX-License-Identifier: MIT */
/* Meters at other baud rates than the handle's. */
#ifndef METERBUS_RATES_H
#define METERBUS_RATES_H

#include "exchange/exchange.h"

#define BAUD_MIN 300U
#define BAUD_USUAL 2400U
#define BAUD_MAX 38400U

/* Every rate, the likeliest and the quickest to try first. Ends with 0. */
extern const uint32_t master_rates[];

/* Changes the handle's own rate. */
void master_use_rate(struct meterbus *bus, uint32_t baud);

/*
 * One quick try at the handle's rate. Returns 0 if somebody answers at @address,
 * -ETIMEDOUT, -EBADMSG for nothing but damage, or an error of the bus.
 */
int master_probe(struct meterbus *bus, const struct meterbus_address *address);

#endif
