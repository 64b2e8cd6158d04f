/* SPDX-License-Identifier: MIT */
/* libmeterbus: finding meters. */
#ifndef METERBUS_SCAN_H
#define METERBUS_SCAN_H

#include "meterbus-readout.h"
#include "meterbus.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Finding meters */

enum meterbus_found_kind {
	METERBUS_FOUND_METER,
	METERBUS_FOUND_NAMELESS, /* it answers, but does not say who it is */
	METERBUS_FOUND_SEVERAL, /* meters that could not be told apart */
};

/**
 * struct meterbus_found - what a scan has found
 * @kind: one meter, or less than that
 * @primary: its primary address, or -1 if that is not known
 * @secondary: its secondary address, with wildcards for what is not known
 * @baud: the rate at which it answered
 * @delay_us: from the end of a request to the start of its answer
 * @late: that is later than the standard allows
 * @readout: the first telegram of a METERBUS_FOUND_METER, else NULL; valid
 *	during the call
 */
struct meterbus_found {
	enum meterbus_found_kind kind;
	int primary;
	uint8_t secondary[8];
	uint32_t baud;
	uint32_t delay_us;
	bool late;
	const struct meterbus_readout *readout;
};

/**
 * struct meterbus_scan_progress - how far a scan has come
 * @address: what is being probed
 * @baud: at which rate
 * @percent: an estimate of how much of that rate is done
 * @elapsed_ms: since the scan began
 * @probes: selections and SND_NKE so far
 * @late: answers that came too late, and made the scan go back
 * @noise: bytes from nobody, and damage to the answers of a single meter
 */
struct meterbus_scan_progress {
	struct meterbus_address address;
	uint32_t baud;
	unsigned int percent;
	uint32_t elapsed_ms;
	uint32_t probes;
	uint32_t late;
	uint32_t noise;
};

/**
 * struct meterbus_scan_options - what to look for, and whom to tell
 * @found: called once for each find, at once
 * @progress: NULL, or called before each probe; false ends the scan
 * @context: passed to both, which must not use the bus
 * @mask: NULL, or the 8 bytes of a secondary address with wildcards
 * @primary: try the primary addresses 0 to 250, not the secondary search
 * @all_bauds: go through every rate, beginning with the handle's
 * @thorough: never shorten the answer window, repeat silent probes, look for a
 *	second meter behind every meter, and try every manufacturer if need be
 * @reserved: zero
 */
struct meterbus_scan_options {
	void (*found)(const struct meterbus_found *found, void *context);
	bool (*progress)(const struct meterbus_scan_progress *progress,
			 void *context);
	void *context;
	const uint8_t *mask;
	bool primary;
	bool all_bauds;
	bool thorough;
	uint8_t reserved[13];
};

/**
 * meterbus_scan() - find the meters on a bus
 * @bus: the bus; it is held for one selection and readout at a time
 * @options: what to look for
 *
 * The scan fits its answer window to the meters, unless the handle has a window
 * of its own. It repeats silent probes if the handle has its own attempts.
 *
 * Return: 0, also on an empty bus; -EBADMSG if noise made the scan give up,
 * -EINTR if @options->progress ended it, -EINVAL for a mask in a primary scan,
 * -EOPNOTSUPP for all rates on a TCP gateway, -ENOMEM, or an error of the bus.
 */
int meterbus_scan(struct meterbus *bus,
		  const struct meterbus_scan_options *options);

#ifdef __cplusplus
}
#endif

#endif /* METERBUS_SCAN_H */
