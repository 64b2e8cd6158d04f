/* SPDX-License-Identifier: MIT */
/* The files that a scan can write. */
#ifndef MBUSCTL_SCAN_H
#define MBUSCTL_SCAN_H

#include "common/survey.h"

/* config.c: the poller's configuration for @survey on the bus @device. */
void write_poll_config(FILE *file, const char *device,
		       const struct survey *survey, bool complete);

#endif
