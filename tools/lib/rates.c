// SPDX-License-Identifier: MIT
/* The baud rate of a handle. */

#include "handle.h"

bool meterbus_rate_is_fixed(const struct meterbus *bus)
{
	return bus->transport == METERBUS_TRANSPORT_TCP ||
	       bus->transport == METERBUS_TRANSPORT_UDP;
}
