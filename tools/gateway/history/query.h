/* SPDX-License-Identifier: MIT */
/* What a user asked for, checked: which meters, and from when to when. */
#ifndef GATEWAY_HISTORY_QUERY_H
#define GATEWAY_HISTORY_QUERY_H

#include "store.h"

struct selection {
	char **names; /* as asked; else the configuration's, then the others */
	size_t count;
	int64_t from_ms; /* -ALL_TIME_MS if there is no limit */
	int64_t to_ms; /* ALL_TIME_MS likewise */
	bool to_is_instant; /* it was a time of day, not the end of a date */
};

/* Returns an exit status. @selection is to be released in any case. */
int query_select(struct history *history, const struct history_query *query,
		 struct selection *selection);
/* What stands before the name of an option in an error. */
const char *query_dashes(const struct history_query *query);
void query_release(struct selection *selection);

#endif
