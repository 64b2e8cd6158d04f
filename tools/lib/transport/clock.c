// SPDX-License-Identifier: MIT
/* The real clock, for the transports. */

#include <poll.h>
#include <time.h>

#include "handle.h"
#include "clock.h"

uint64_t transport_now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * NS_PER_S + now.tv_nsec;
}

int transport_wait(int fd, short events, uint64_t deadline_ns)
{
	struct pollfd watch = { .fd = fd, .events = events };
	uint64_t now_ns = transport_now_ns();
	uint64_t left_ns = deadline_ns > now_ns ? deadline_ns - now_ns : 0;
	struct timespec left = {
		.tv_sec = (time_t)(left_ns / NS_PER_S),
		.tv_nsec = (long)(left_ns % NS_PER_S),
	};

	if (ppoll(&watch, 1, deadline_ns == UINT64_MAX ? NULL : &left, NULL) <
	    0)
		return -errno;
	return watch.revents;
}
