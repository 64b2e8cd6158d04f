/* SPDX-License-Identifier: MIT */
/* Scans of a virtual bus, compared with the meters that are on it. */
#ifndef SELFTESTS_SCAN_RIG_H
#define SELFTESTS_SCAN_RIG_H

#include <meterbus.h>

#include "virtual-bus.h"

#define SCAN_FINDS_MAX 300

struct scan_run {
	struct meterbus_found finds[SCAN_FINDS_MAX];
	size_t count;
	struct meterbus_scan_progress progress;
	uint64_t took_ms;
	int err;
	/* The caller may set this, to be called before each probe. */
	bool (*before_probe)(struct virtual_bus *bus, struct scan_run *run);
	/* And mark the meters, by index, that are to be found with address 0. */
	bool says_zero[SCAN_FINDS_MAX];
	struct virtual_bus *bus;
};

/* @options needs no callbacks. */
void scan_run(struct scan_run *run, struct virtual_bus *bus,
	      struct meterbus_scan_options options);

/*
 * NULL if the finds are exactly the bus's meters, each once and with its
 * addresses and baud rate. Else what differs, in @text.
 */
const char *scan_mismatch(const struct scan_run *run, char *text, size_t size);

/* A number below @limit; any @state will do as the seed. */
uint32_t scan_random(uint64_t *state, uint32_t limit);
/* @number as an ID: 12345678 gives 0x12345678. */
uint32_t scan_bcd(uint32_t number);

#endif
