/* SPDX-License-Identifier: MIT */
/* The real clock, for the transports. */
#ifndef METERBUS_CLOCK_H
#define METERBUS_CLOCK_H

#include <stdint.h>

uint64_t transport_now_ns(void);

/*
 * Waits for @events on @fd, or only for the deadline if @fd is negative.
 * Returns the events that came, 0 at the deadline, or a negative errno.
 */
int transport_wait(int fd, short events, uint64_t deadline_ns);

#endif
