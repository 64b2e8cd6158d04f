/* SPDX-License-Identifier: MIT */
/* Whether water has run without a pause. It has no clock and no I/O. */
#ifndef GATEWAY_ALERTS_LEAK_H
#define GATEWAY_ALERTS_LEAK_H

#include "common/base.h"

struct volume {
	int64_t taken_ms;
	struct meterbus_number m3;
	uint32_t counter; /* a hash of the meter's ID and the record's key */
};

/* What is known of one meter; all zero at first. */
struct leak {
	bool has_volume;
	struct volume first; /* it has risen between all readings from here */
	struct volume last;
};

enum leak_verdict {
	LEAK_UNKNOWN,
	LEAK_NONE, /* the water has stood still, or it is another meter */
	LEAK_FOUND,
};

/* Returns false unless @readout is a water meter's, with its volume. */
bool leak_volume(const struct meterbus_readout *readout, int64_t taken_ms,
		 struct volume *volume);
/* Takes the volumes in their order. */
enum leak_verdict leak_add(struct leak *leak, const struct volume *volume,
			   int64_t interval_ms, int64_t leak_ms);

#endif
