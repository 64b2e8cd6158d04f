/* SPDX-License-Identifier: MIT */
/*
 * The page and its API. Each connection has a thread, which takes the poller's
 * lock only to copy from it, so no client can keep a bus waiting.
 */
#ifndef GATEWAY_WEB_H
#define GATEWAY_WEB_H

#include "clients.h"
#include "request.h"
#include "settings.h"

#define WEB_PEERS 64

/* An answer that is costly to make, for all who asked before it was begun. */
struct web_shared {
	pthread_mutex_t lock;
	atomic_ullong editions; /* begun so far */
	struct web_body *body; /* the last, while others wait for it */
	atomic_uint waiting;
};

struct web {
	struct poller *poller;
	struct MHD_Daemon *daemon;
	atomic_bool closing;
	atomic_uint jobs_started;
	struct web_clients clients;
	struct web_shared meters, metrics;

	/* Each lets one request at a time do what its name says. */
	pthread_mutex_t editing;
	pthread_mutex_t reporting;

	pthread_mutex_t
		lock; /* for the rest; the poller's may nest inside it */
	struct config *config; /* the one that the daemon's socket goes with */
	int64_t password_turn_ms[WEB_PEERS];
	struct web_job *jobs;
};

/* server.c: serves @fd, which it takes over, or returns false. */
bool web_serve(struct web *web, int fd);
/* Ends every request. */
void web_unserve(struct web *web);
bool web_tls_works(const struct web_config *config);

/* guard.c: whether the request may be served; if not, it is refused. */
bool web_guard(struct web_request *request);
/* Whether only this machine can reach [HOST:]PORT. */
bool web_is_loopback(const char *endpoint);

/* routes.c */
void web_route(struct web_request *request);

#endif
