/* SPDX-License-Identifier: MIT */
/*
 * The history as the queue of an output: what an earlier run has left, and what
 * does not fit into memory. Only for that output's thread, and WITH_HISTORY.
 */
#ifndef GATEWAY_BACKLOG_H
#define GATEWAY_BACKLOG_H

#include "sink.h"

struct backlog *backlog_new(struct sink *sink);
/* The oldest reading, from the history or from sink_take(); or NULL. */
struct reading *backlog_pop(struct backlog *backlog);
/* One that was refused is offered again at the next start. */
void backlog_settle(struct backlog *backlog, struct reading *reading,
		    bool refused);
void backlog_free(struct backlog *backlog);

#endif
