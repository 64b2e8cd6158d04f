/* SPDX-License-Identifier: MIT */
/* Fetches, of all the readings of a name, the few that a report needs. */
#ifndef GATEWAY_HISTORY_GATHER_H
#define GATEWAY_HISTORY_GATHER_H

#include "ledger.h"

struct books {
	struct ledger *ledgers; /* one for each counter */
	size_t count;
	struct ledger meters; /* every reading, for its identity alone */
};

/* For the periods between @count boundaries; only for @key, unless it is NULL. */
void gather_books(struct history *history, const char *name, const char *key,
		  const int64_t *boundaries_ms, size_t count,
		  struct books *books);
void gather_release(struct books *books);

#endif
