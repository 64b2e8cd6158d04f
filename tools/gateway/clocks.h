/* SPDX-License-Identifier: MIT */
/* What the system's clocks say at one moment. */
#ifndef GATEWAY_CLOCKS_H
#define GATEWAY_CLOCKS_H

#include <stdbool.h>
#include <stdint.h>

struct clocks {
	int64_t boot; /* differs from one boot to the next, and is never 0 */
	int64_t uptime_ms;
	/* The time since 1970, less the uptime. Only a step of the clock changes it. */
	int64_t offset_ms;
	bool synchronised; /* as the kernel has been told by NTP or the like */
};

struct clocks clocks_now(void);

#endif
