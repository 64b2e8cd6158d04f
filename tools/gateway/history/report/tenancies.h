/* SPDX-License-Identifier: MIT */
/* Who lived in which flat, from a spreadsheet. */
#ifndef GATEWAY_HISTORY_TENANCIES_H
#define GATEWAY_HISTORY_TENANCIES_H

#include "gateway/history/store.h"

struct tenancy {
	char *flat; /* a value of the label */
	char *tenant;
	int64_t from_ms; /* -ALL_TIME_MS if it is open */
	int64_t to_ms; /* the end of the last day, or ALL_TIME_MS */
	unsigned int row;
};

/* Sorted by flat, and then by time. */
struct tenancies {
	size_t label; /* its place in the configuration's labels */
	struct tenancy *at;
	size_t count;
};

/* Returns an exit status. @tenancies is to be released in any case. */
int tenancies_read(struct history *history, const char *path,
		   struct tenancies *tenancies);
void tenancies_release(struct tenancies *tenancies);
/* Those of one flat, as a part of @tenancies. @flat may be NULL. */
struct tenancies tenancies_of(const struct tenancies *tenancies,
			      const char *flat);
/* Calls @warn for each flat that no meter has. */
void tenancies_check_flats(const struct tenancies *tenancies,
			   const struct config *config, const char *path,
			   void (*warn)(const char *text));

#endif
