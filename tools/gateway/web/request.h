/* SPDX-License-Identifier: MIT */
/* A request, as a handler sees it, and its answer. */
#ifndef GATEWAY_WEB_REQUEST_H
#define GATEWAY_WEB_REQUEST_H

#include <microhttpd.h>

#include "body.h"
#include "known.h"

/* How long a request waits for its turn on a bus. */
#define WEB_WAIT_MS (30 * SECOND_MS)

#define WEB_JSON "application/json"
#define WEB_CSV "text/csv; charset=utf-8"

struct web_shared;

struct web_request {
	struct web *web;
	struct MHD_Connection *connection;
	struct config *config; /* for [web]; the meters are in @shot */
	const char *method;
	char *path; /* as it came, without its query */
	const char *name; /* what stood for the * of its route */
	struct json_object *input; /* NULL without a body */
	FILE *upload; /* in its place, the body of a PUT */
	struct snapshot shot;
	struct known_meter *known; /* of @shot, or NULL until they are needed */
	struct meterbus_readout *readout;

	/* The answer: 200 and JSON unless the handler says otherwise. */
	FILE *file;
	struct output *out; /* JSON to @file */
	struct web_body *body;
	FILE *download; /* takes the place of @body, or NULL */
	unsigned int status;
	const char *type;
	const char *header; /* one more, or NULL */
	char header_value[256];
	size_t list_at;
	const char *list_end; /* NULL unless there is a list */
};

typedef void web_handler(struct web_request *request);

/* Begins the answer, or begins it anew. */
void web_begin(struct web_request *request);
/* The lines of JSON that follow become an array. */
void web_begin_list(struct web_request *request);
/* The same, as the last member of @object, which is put and must not be empty. */
void web_begin_member_list(struct web_request *request,
			   struct json_object *object, const char *key);
/* Makes the answer a file NAME.csv. @name must need no quoting. */
void web_begin_csv(struct web_request *request, const char *name);
/*
 * Makes the answer a file of any size, called @name, which must need no quoting.
 * Returns the stream that fills it and that the request closes, or NULL after a
 * refusal.
 */
FILE *web_begin_file(struct web_request *request, const char *type,
		     const char *name);
/* The same for a file that is complete. It takes over @fd. */
void web_send_fd(struct web_request *request, int fd, const char *type,
		 const char *name);
void web_add_header(struct web_request *request, const char *name,
		    const char *value);
/* Writes @object as a line, and puts it. */
void web_put(struct web_request *request, struct json_object *object);
/* Makes the answer {"error":...}, and returns false. */
PRINTF_LIKE(3, 4)
bool web_refuse(struct web_request *request, unsigned int status,
		const char *format, ...);
/* The same, with the "name" of the meter whose row is wrong, if there is one. */
PRINTF_LIKE(4, 5)
bool web_refuse_row(struct web_request *request, unsigned int status,
		    const char *name, const char *format, ...);
/* Completes the body. */
void web_end(struct web_request *request);
/* Has @handler make the answer, unless it did since this request came. */
void web_share(struct web_request *request, struct web_shared *shared,
	       web_handler *handler);

/* Each is NULL if it is not there or, but for a header, empty. */
const char *web_header(struct web_request *request, const char *name);
const char *web_argument(struct web_request *request, const char *name);
const char *web_member(struct json_object *object, const char *name);
/* Whether the members of @object are plain values, and among any @names. */
bool web_check_members(struct web_request *request, struct json_object *object,
		       const char *const *names);

/* Takes @shot anew, which ends the life of all that was in it. */
const struct snapshot *web_snapshot(struct web_request *request);
/* The same, and finds the meter of the request's name there, or refuses. */
const struct known_meter *web_known_meter(struct web_request *request);
/* The same, but one that is out of service is refused too. */
const struct meter *web_meter(struct web_request *request);
/* What is known of each meter in @shot's configuration. */
const struct known_meter *web_known(struct web_request *request);
/* The request's readout, with @reading in it unless that is NULL. */
struct meterbus_readout *web_decode(struct web_request *request,
				    const struct reading *reading);
/* Lets go of the snapshot and the readout. */
void web_release(struct web_request *request);

/* Sleeps a moment. Refuses the request if the server is closing. */
bool web_pause(struct web_request *request);

#endif
