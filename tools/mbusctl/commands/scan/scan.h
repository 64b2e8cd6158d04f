/* SPDX-License-Identifier: MIT */
/* The files that a scan can write. */
#ifndef MBUSCTL_SCAN_H
#define MBUSCTL_SCAN_H

#include "common/output/finds.h"

/* config.c: the poller's configuration for @survey on the bus @device. */
void write_poll_config(FILE *file, const char *device,
		       const struct survey *survey, bool complete);

/* list.c: the same as a meter list, which does not name the bus. */
void write_meter_list(FILE *file, const char *device,
		      const struct survey *survey, bool complete);

#endif
