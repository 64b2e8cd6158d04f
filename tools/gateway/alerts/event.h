/* SPDX-License-Identifier: MIT */
/* Alerts as JSON: their events, and the form in which the history keeps them. */
#ifndef GATEWAY_ALERTS_EVENT_H
#define GATEWAY_ALERTS_EVENT_H

#include "watch.h"

/* event.c: one line, to free(). Without @config it has no member "labels". */
char *event_text(const struct alert *alert, int64_t time_ms,
		 const struct config *config);

/* saved.c: all that is to outlast a restart, to free(). */
char *saved_text(struct watch *watch, struct event_queue *for_command,
		 struct event_queue *for_broker);
/* Takes that in. Returns false if it is of a later version, or damaged. */
bool saved_restore(const char *text, struct watch *watch,
		   struct event_queue *for_command,
		   struct event_queue *for_broker);

#endif
