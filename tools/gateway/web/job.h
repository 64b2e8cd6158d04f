/* SPDX-License-Identifier: MIT */
/* A job that a client starts, asks about and may stop. */
#ifndef GATEWAY_WEB_JOB_H
#define GATEWAY_WEB_JOB_H

#include "gateway/schedule/bus-job.h"
#include "web.h"

struct web_job;

struct web_job_kind {
	size_t size; /* of a structure that begins with a struct web_job */
	size_t row_size, rows_max;
	bool of_meter; /* the request names a meter, not a bus */
	size_t older_kept; /* how many a bus remembers beside the last */
	const char *const *members; /* that its request may have */
	/* Optional: takes them in, or refuses the request. */
	bool (*prepare)(struct web_request *request, struct web_job *job);
	/* In the bus's thread. Returns 0 or an error, which it may explain. */
	int (*run)(struct web_job *job, struct meterbus *bus);
	/* A new object for one of the @count rows that the client is told. */
	struct json_object *(*row)(struct web_request *request,
				   struct web_job *job, size_t index,
				   size_t count);
	/* Optional: adds members to the job's own object. */
	void (*describe)(struct web_job *job, struct json_object *object);
	/* Optional: the same for those that depend on the request's snapshot. */
	void (*relate)(struct web_request *request, struct web_job *job,
		       struct json_object *object);
	/*
	 * Optional: follows the meter list, about once a second. Without it, the
	 * results no longer hold once the meters of the bus have been changed.
	 */
	void (*watch)(struct web_job *job, const struct snapshot *shot);
	/* Optional: frees what the job has beside @rows. */
	void (*release)(struct web_job *job);
};

enum web_job_state {
	WEB_JOB_RUNNING,
	WEB_JOB_DONE,
	WEB_JOB_STOPPED,
	WEB_JOB_FAILED,
};

/*
 * The bus's thread never waits for a reader: rows are only added, and each is
 * whole before @count has it. What @state announces is written before it.
 */
struct web_job {
	struct bus_job bus_job;
	struct web_job *next;
	atomic_uint users;
	unsigned int number;
	const struct web_job_kind *kind;
	struct config *config;
	const struct bus_config *bus;
	struct meter
		meter; /* without its readings; no config for a whole bus */
	struct n_mbus_settings settings;

	void *rows;
	atomic_size_t count;
	atomic_int percent; /* negative if it cannot tell */
	atomic_bool begun;
	int64_t start_ms, end_ms;
	int64_t end_time_ms; /* since 1970 */
	int err;
	char error[640];
	atomic_int state; /* an enum web_job_state */
	/* Why its results no longer hold, or NULL. */
	_Atomic(const char *) outdated;
};

/* GET tells of the last job of @kind, POST starts one, DELETE stops it. */
void web_job_serve(struct web_request *request,
		   const struct web_job_kind *kind);
/* Each returns a job to be put, or NULL: after a refusal, or if there is none. */
struct web_job *web_job_start(struct web_request *request,
			      const struct web_job_kind *kind);
struct web_job *web_job_find(struct web_request *request,
			     const struct web_job_kind *kind);
/* The last of @kind for the bus or meter of that name, to be put; or NULL. */
struct web_job *web_job_last(struct web *web, const struct web_job_kind *kind,
			     const char *name);
/* Marks the jobs whose results no longer hold. */
void web_jobs_watch(struct web *web, const struct snapshot *shot);
void web_job_put(struct web_job *job);
/* Stops all, and forgets them. */
void web_jobs_drop(struct web *web);

/* For run(). Returns false, and says so in the job, if there is no more room. */
bool web_job_add_row(struct web_job *job, const void *row);
/* Opens the meter that is polled under the job's name, and no other. */
int web_job_open_meter(struct web_job *job, struct meterbus *bus,
		       struct meterbus_meter **meter);

#endif
