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

#endif
