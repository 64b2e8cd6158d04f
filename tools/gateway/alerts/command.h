/* SPDX-License-Identifier: MIT */
/* One run of the user's command. No call waits for it. */
#ifndef GATEWAY_ALERTS_COMMAND_H
#define GATEWAY_ALERTS_COMMAND_H

#include <sys/types.h>

#include "gateway/alert-feed.h"

#define COMMAND_TIME_MS (30 * SECOND_MS)

struct command_run {
	pid_t pid; /* 0 if none runs */
	int64_t deadline_ms;
	bool killed;
	uint64_t end; /* of the events that it was given */
	char error[256]; /* once it has ended: why it failed, or empty */
};

/* Gives it all of @events on its stdin. If that fails, it has ended at once. */
void command_start(struct command_run *run, const char *const *words,
		   struct event_queue *events);
/* Past its deadline, this kills it with all that it has started. */
bool command_has_ended(struct command_run *run);

#endif
