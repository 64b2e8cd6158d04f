/* SPDX-License-Identifier: MIT */
/*
 * The inside of meterbus_read(), from the bottom up:
 *
 *   habits.c  what is known of each meter, and the pauses that it needs
 *   link.c    single requests
 *   read.c    a sequence of telegrams, in the manner that the meter is known to need
 *   coax.c    the other manners, if that fails
 */
#ifndef METERBUS_READING_H
#define METERBUS_READING_H

#include "gate.h"

struct reading {
	struct meterbus *bus;
	const struct meterbus_address *address;
	const struct meterbus_read_options *options;
	struct meterbus_readout *readout;
	const struct meterbus_header *header;
	struct master_link link;
	struct master_reset reset;
	struct n_mbus_result result; /* of the last REQ_UD2 */
	unsigned int wanted; /* telegrams; 0 for all */
	bool rewind; /* send SND_NKE to the selected meter first */
	bool slowly; /* and only once it cannot be deaf from its selection */
	bool stranger; /* another meter has answered */
	bool repeated; /* the latest telegram is what the meter sent before */
	bool doubtful; /* the first may be stale, or not be the first */
};

int master_read_afresh(struct reading *reading);
int master_coax(struct reading *reading);
void master_note_habits(struct reading *reading);
/* extra-requests.c: after a whole readout. One that fails is only a warning. */
int master_ask_for_extras(struct reading *reading);

static inline bool by_selection(const struct reading *reading)
{
	return reading->address->primary == METERBUS_ADDRESS_SELECTED;
}

#endif
