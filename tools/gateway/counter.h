/* SPDX-License-Identifier: MIT */
/* Which records count what was consumed. */
#ifndef GATEWAY_COUNTER_H
#define GATEWAY_COUNTER_H

#include <meterbus.h>

/*
 * Energy, volume, mass or heat cost units as they stand now: no value of a due
 * date, limit, pulse weight or balance. It goes by the names, not by the value.
 */
bool record_is_counter(const struct meterbus_record *record);

#endif
