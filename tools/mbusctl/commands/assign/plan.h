/* SPDX-License-Identifier: MIT */
/* Which meter gets which primary address, and the giving of it. */
#ifndef MBUSCTL_PLAN_H
#define MBUSCTL_PLAN_H

#include "common/survey.h"

struct move {
	const struct surveyed *meter;
	int to; /* or -1, and then: */
	const char *obstacle;
};

struct plan {
	struct move *moves;
	size_t count;
};

/*
 * Plans to move every meter at address 0, and all but one of those that share
 * another, to free addresses from @first on. Changes no meter. Returns 0 or an
 * error of the bus; free() @plan->moves either way.
 */
int plan_moves(struct plan *plan, struct survey *survey, struct meterbus *bus,
	       unsigned int first);
/* Returns as meterbus_set_address(). */
int make_move(const struct move *move, struct meterbus *bus);

#endif
