/* SPDX-License-Identifier: MIT */
/* From the bytes that a client sends to its requests. */
#ifndef MBUSCTL_SERVE_INBOX_H
#define MBUSCTL_SERVE_INBOX_H

#include "common/options/cli.h"

#define INBOX_MAX 64

struct inbox_entry {
	struct n_mbus_request request;
	int64_t sent_ms; /* when the client last sent it */
};

struct inbox {
	struct inbox_entry entries[INBOX_MAX];
	size_t count;
	uint8_t partial[N_MBUS_FRAME_MAX];
	size_t partial_len;
	int64_t partial_ms;
};

/*
 * Passes over what is no frame, as a meter would. A repetition of the newest
 * request is not added: one answer serves for both. Returns false if requests
 * come faster than a bus could ever take them.
 */
bool inbox_add(struct inbox *inbox, const uint8_t *data, size_t len,
	       int64_t sent_ms);
void inbox_remove_first(struct inbox *inbox);

/* The C field; A follows it, and in a long frame CI and the data. */
static inline const uint8_t *request_fields(const struct n_mbus_request *r)
{
	return r->data + (r->data[0] == 0x68 ? 4 : 1);
}

#endif
