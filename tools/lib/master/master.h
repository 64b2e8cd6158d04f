/* SPDX-License-Identifier: MIT */
/* The steps that every conversation with a meter is made of. */
#ifndef METERBUS_MASTER_H
#define METERBUS_MASTER_H

#include "handle.h"

/* A meter that has just been reset or selected. The caller holds the bus. */
struct master_link {
	struct meterbus *bus;
	uint8_t a;
	uint8_t next_request; /* the C fields with the FCB that is due */
	uint8_t next_send;
	bool acknowledged;
};

/* Says what is wrong with @result, as meterbus.h lists it; 0 for an answer. */
int master_check(struct meterbus *bus, const struct n_mbus_result *result);
/* meterbus_exchange() and master_check(); a broadcast's silence is no error. */
int master_ask(struct meterbus *bus, const struct n_mbus_request *request,
	       struct n_mbus_result *result);

int master_reset_link(struct meterbus *bus, uint8_t a);
void master_selection(struct n_mbus_request *request, const uint8_t pattern[8]);

/*
 * SND_NKE, or a selection. A meter that ignores its own full address is
 * selected by its ID alone. @link is usable even after -ETIMEDOUT.
 */
int master_connect(struct meterbus *bus, const struct meterbus_address *address,
		   struct master_link *link);
/* SND_UD with @body, which begins with the CI field, until it is acknowledged. */
int master_send(struct master_link *link, const uint8_t *body, size_t len);
/* REQ_UD2 for the next telegram. */
int master_request(struct master_link *link, struct n_mbus_result *result);

#endif
