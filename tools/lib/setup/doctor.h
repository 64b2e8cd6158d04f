/* SPDX-License-Identifier: MIT */
/* What the two halves of meterbus_diagnose() share. */
#ifndef SETUP_DOCTOR_H
#define SETUP_DOCTOR_H

#include "exchange/probe.h"

struct doctor {
	struct meterbus *bus;
	const struct meterbus_diagnose_options *options;
	struct meterbus_status status; /* before the first request */
	struct n_mbus_settings settings;
	struct exchange_link link; /* of the last probe */
	uint64_t end_ns; /* when the examination has to be over */
	/* When the last byte came, as all meters were asked at once. */
	uint32_t slowest_us;
	bool noisy;
};

/* doctor-line.c: @format gives the finding and, after a newline, any advice. */
PRINTF_LIKE(4, 5)
void setup_tell(struct doctor *doctor, enum meterbus_severity severity,
		const char *name, const char *format, ...);
/* Adds @number to a list such as "1, 7". */
void setup_list(char *list, size_t size, unsigned int number);
/* Whether there is still time for something that takes @us. */
bool setup_has_time(const struct doctor *doctor, uint64_t us);

/* doctor-meters.c: the named meters, and with @all the other addresses too. */
int setup_examine_meters(struct doctor *doctor, bool all);

#endif
