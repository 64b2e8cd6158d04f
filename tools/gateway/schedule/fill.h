/* SPDX-License-Identifier: MIT */
/* fill_from_logger: after an outage, fetches what the history lacks. */
#ifndef GATEWAY_FILL_H
#define GATEWAY_FILL_H

#include "bus-job.h"

/* Both are called under the poller's lock. @reading is to be the meter's last. */
void fill_see_reading(struct meter *meter, const struct reading *reading);
/* A job for a bus that is idle; NULL if none of its meters needs one. */
struct bus_job *fill_next_job(struct worker *worker);

#endif
