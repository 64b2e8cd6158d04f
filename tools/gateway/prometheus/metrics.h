/* SPDX-License-Identifier: MIT */
/* The latest readings and the counters, in Prometheus's text format. */
#ifndef GATEWAY_METRICS_H
#define GATEWAY_METRICS_H

#include "gateway/snapshot.h"

/* @readout is room to decode in. */
void metrics_print(FILE *file, const struct snapshot *shot,
		   struct meterbus_readout *readout);
/* prometheus.c: the file that they are written to, or NULL. */
const char *metrics_path(const struct config *config);

#endif
