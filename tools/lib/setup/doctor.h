/* SPDX-License-Identifier: MIT */
/* What the two halves of meterbus_diagnose() share. */
#ifndef SETUP_DOCTOR_H
#define SETUP_DOCTOR_H

#include "decode/text.h"
#include "exchange/probe.h"

#define ADDRESSES (N_MBUS_PRIMARY_MAX + 1)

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

	/* For the examination of single meters. */
	uint32_t window_us;
	/* The longest that one more probe and telegram can take. */
	uint64_t step_us;
	struct {
		bool probed, heard, shared;
		unsigned int found; /* meters, by the search */
	} at[ADDRESSES];
	unsigned int swept; /* all addresses below this have been probed */
	unsigned int heard, failed, skipped; /* meters */
	unsigned int telegrams, damaged;
	enum n_mbus_fault fault;
	bool strays, out_of_time;
};

/* doctor-line.c: @format gives the finding and, after a newline, any advice. */
PRINTF_LIKE(4, 5)
void setup_tell(const struct doctor *doctor, enum meterbus_severity severity,
		const char *name, const char *format, ...);
/* Whether there is still time for @us, beyond one @step_us. */
bool setup_has_time(const struct doctor *doctor, uint64_t us);

/* doctor-meters.c: the named meters, and with @all the other addresses too. */
int setup_examine_meters(struct doctor *doctor, bool all);

#endif
