/* SPDX-License-Identifier: MIT */
/* What a scan found: as a row, and as a meter to be polled. */
#ifndef COMMON_FINDS_H
#define COMMON_FINDS_H

#include "survey.h"

/* A new object: a row of mbusctl scan. */
struct json_object *find_to_json(const struct surveyed *meter);

/* What the poller is to call a meter, to free(); and how to reach it. */
char *name_for(const struct survey *survey, const struct surveyed *meter);
bool goes_by_primary(const struct survey *survey, const struct surveyed *meter);
/* The interval for a new meter of @medium, or NULL for that of its bus. */
const char *interval_for(const char *medium);
/*
 * A new object: its cells in a meter list, by their keys. Unless @survey is
 * @complete, any primary address may be shared with a meter that it lacks.
 */
struct json_object *find_to_cells(const struct survey *survey,
				  const struct surveyed *meter, bool complete);

#endif
