/* SPDX-License-Identifier: MIT */
/*
 * The history as the queue of an output: what an earlier run has left, and what
 * does not fit into memory. Only that output's thread calls these functions.
 */
#ifndef GATEWAY_BACKLOG_H
#define GATEWAY_BACKLOG_H

#include "sink.h"

struct backlog;

/* Only WITH_HISTORY. */
struct backlog *backlog_new(struct sink *sink);
/*
 * In place of sink_pop(): the oldest reading from the history or from memory, or
 * NULL. It is @late if the other end may have had a newer one of its meter.
 */
struct reading *backlog_pop(struct backlog *backlog, bool *late);
/* Before sink_delivered() or sink_refused(). A refused one comes again at the next start. */
void backlog_settle(struct backlog *backlog, struct reading *reading,
		    bool refused);
/* Makes sure that no later start, even after a power cut, repeats what is settled. */
void backlog_flush(struct backlog *backlog);
void backlog_free(struct backlog *backlog);

#endif
