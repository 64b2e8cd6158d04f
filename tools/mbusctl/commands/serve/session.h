/* SPDX-License-Identifier: MIT */
/*
 * Lets each client believe that it has the bus to itself. There is no clock
 * and no socket here: the caller says what time it is.
 */
#ifndef MBUSCTL_SERVE_SESSION_H
#define MBUSCTL_SERVE_SESSION_H

#include <meterbus.h>

#include "inbox.h"

/* Where a client's own requests would have left the meter at one address. */
struct position {
	bool in_step; /* the meter is there, as nobody else has used the bus since */
	bool more; /* the last telegram may have a successor */
	uint8_t telegrams; /* that the client has had, from the first on */
	uint8_t c; /* the C field that fetched the last of them */
	uint32_t layout; /* a hash of its record headers */
	int64_t last_ms;
};

/* What a client has reason to think of the bus. Zeroed at first. */
struct session {
	struct n_mbus_request selection; /* without a length if there is none */
	struct position positions[UINT8_MAX + 1]; /* by A field */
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
	int64_t held_ms;
	int64_t patience_ms; /* how long the holder may stay silent */
	/* SND_NKE for a meter whose readout was left unfinished; or no length. */
	struct n_mbus_request rewind;
	/* By its A field: each meter's last telegram that was not its first. */
	uint32_t later_telegrams[UINT8_MAX + 1];
	bool maybe_deaf; /* a frame that no client sent has just been acknowledged */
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
