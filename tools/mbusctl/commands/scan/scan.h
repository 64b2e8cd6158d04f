/* SPDX-License-Identifier: MIT */
/* The files that a scan can write. */
#ifndef MBUSCTL_SCAN_H
#define MBUSCTL_SCAN_H

#include "common/survey.h"

/* config.c: the poller's configuration for @survey on the bus @device. */
void write_poll_config(FILE *file, const char *device,
		       const struct survey *survey, bool complete);
/* What the poller is to call a meter, to free(); and how to reach it. */
char *name_for(const struct survey *survey, const struct surveyed *meter);
bool goes_by_primary(const struct survey *survey, const struct surveyed *meter);

/* list.c: the same as a meter list, which does not name the bus. */
void write_meter_list(FILE *file, const char *device,
		      const struct survey *survey, bool complete);

#endif
