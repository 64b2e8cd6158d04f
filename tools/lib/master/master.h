/* SPDX-License-Identifier: MIT */
/* The steps that every conversation with a meter is made of. */
#ifndef METERBUS_MASTER_H
#define METERBUS_MASTER_H

#include "handle.h"

/* A meter that has just been reset or selected. The caller holds the bus. */
struct master_link {
	struct meterbus *bus;
	struct meterbus_address address;
	uint8_t a;
	uint8_t next_request; /* the C field with the FCB that is due */
	bool acknowledged;
	bool by_id; /* it ignored its full address */

	/* The rest is for readouts. Commands have no @habits. */
	struct habits *habits;
	uint64_t asked_ns; /* when the first attempt at a request began */
	unsigned int silences; /* single attempts at it that got no answer */
	uint64_t missed_ns; /* when the last unanswered request began */
	bool lenient; /* an odd acknowledgement or A field may pass */
	bool odd_ack; /* and the last acknowledgement was */
	bool outwaited; /* the next request follows a wait for a deaf meter */
	bool overrun; /* a telegram came in place of the last acknowledgement */
	bool asked_again; /* a request had to be repeated */
	bool deaf_after_ack; /* it has seemed so since master_rewind() */
};

/* Says what is wrong with @result, as meterbus.h lists it; 0 for an answer. */
int master_check(struct meterbus *bus, const struct n_mbus_result *result);
/* meterbus_exchange() and master_check(); a broadcast's silence is no error. */
int master_ask(struct meterbus *bus, const struct n_mbus_request *request,
	       struct n_mbus_result *result);

int master_reset_link(struct meterbus *bus, uint8_t a);
void master_selection(struct n_mbus_request *request, const uint8_t pattern[8]);
void master_one_attempt(struct n_mbus_request *request);

/* link.c */

/*
 * SND_NKE, or a selection. A meter that ignores its own full address is
 * selected by its ID alone. @link is usable even after -ETIMEDOUT.
 */
int master_connect(struct meterbus *bus, const struct meterbus_address *address,
		   struct master_link *link);
int master_reconnect(struct master_link *link);
/* SND_NKE to a selected meter, and a new selection. */
int master_rewind(struct master_link *link);
/* REQ_UD2 for the next telegram. */
int master_request(struct master_link *link, struct n_mbus_result *result);
bool master_has_other_address(const struct n_mbus_result *result);
uint32_t master_identity(const uint8_t *frame, size_t len);

/* habits.c */
uint32_t master_hash(const uint8_t *bytes, size_t len);
struct habits *master_habits(struct meterbus *bus,
			     const struct meterbus_address *address);
void master_age_habits(struct habits *habits);
int master_hear_out(struct meterbus *bus, uint64_t until_ns);
int master_await_hearing(struct master_link *link);
int master_outwait(struct master_link *link);
int master_outwait_others(struct master_link *link);
int master_exchange(struct master_link *link,
		    const struct n_mbus_request *request,
		    struct n_mbus_result *result);

#endif
