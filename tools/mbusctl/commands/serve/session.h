/* SPDX-License-Identifier: MIT */
/*
 * Lets each client believe that it has the bus to itself. There is no clock
 * and no socket here: the caller says what time it is.
 */
#ifndef MBUSCTL_SERVE_SESSION_H
#define MBUSCTL_SERVE_SESSION_H

#include <meterbus.h>

#include "inbox.h"

/* A multi-telegram readout that has not reached its end. */
struct sequence {
	unsigned int telegrams; /* 0 if there is none */
	uint8_t address;
	uint8_t c; /* that fetched the last of them */
	bool broken; /* others have used the bus since */
	int64_t last_ms;
};

/* What a client has reason to think of the bus. Zeroed at first. */
struct session {
	struct n_mbus_request selection; /* without a length if there is none */
	struct n_mbus_request reset; /* a SND_NKE that nothing has followed */
	struct sequence sequence;
	uint32_t last_request; /* its number on the bus */
};

/*
 * All sessions share one handle. That works on a direct bus too, and on a
 * kernel bus any number of clients get as many turns as one other program.
 */
struct gateway {
	struct meterbus *bus;
	struct meterbus_readout *readout;

	struct session *holder; /* the only one to be served, or NULL */
	bool selection_made; /* during this hold, so it is the holder's */
	int64_t held_ms;
	int64_t patience_ms; /* how long the holder may stay silent */
};

struct answer {
	size_t len; /* 0 for silence */
	uint8_t data[N_MBUS_DATA_SIZE + 1];
};

/* There must be no other holder. Returns 0, -EINTR or -ENODEV. */
int session_request(struct gateway *gateway, struct session *session,
		    const struct n_mbus_request *request, int64_t now_ms,
		    struct answer *answer);
/* For a request that is not sent, because the client has given up on it. */
void session_skip(struct gateway *gateway, struct session *session,
		  const struct n_mbus_request *request);
/* Whether @request starts something new, so that others may go first. */
bool session_can_yield(const struct session *session,
		       const struct n_mbus_request *request, int64_t now_ms);
/* Whether @request, though given up, changes what @next will be answered. */
bool request_matters_to(const struct n_mbus_request *request,
			const struct n_mbus_request *next);

void gateway_release(struct gateway *gateway);

#endif
