/* SPDX-License-Identifier: MIT */
/* A search of a bus, and how its finds relate to the list. */
#ifndef GATEWAY_WEB_SCAN_H
#define GATEWAY_WEB_SCAN_H

#include "job.h"

#define FINDS_MAX 1000

/* Its rows are of struct surveyed. */
struct scan {
	struct web_job job;
	struct survey survey; /* the bus's thread's */
	atomic_uint baud;
	/* The find has been in the list at some time since. */
	atomic_bool was_listed[FINDS_MAX];
};

extern const struct web_job_kind web_scan_kind;

/* finds.c: the parts of that kind. */
struct json_object *web_find_to_json(struct web_request *request,
				     struct web_job *job, size_t index,
				     size_t count);
void web_add_missing(struct web_request *request, struct web_job *job,
		     struct json_object *object);
void web_note_listed(struct web_job *job, const struct snapshot *shot);

/* Tells each row that is polled by address who was found there, if just one was. */
void web_learn_from_searches(struct web *web, struct known_meter *rows,
			     size_t count);

#endif
