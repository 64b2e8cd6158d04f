/* SPDX-License-Identifier: MIT */
/*
 * The inside of meterbus_read():
 *
 *   read.c            one pass through a meter's telegrams, with its known quirks
 *   read-retry.c      further passes, if that one fails or may have missed a telegram
 *   extra-requests.c  the requests that a description adds to a readout
 */
#ifndef METERBUS_READING_H
#define METERBUS_READING_H

#include "gate.h"

struct reading {
	struct exchange_link link;
	struct meterbus_read_options options;
	struct meterbus_readout *readout;
	const struct meterbus_header *header;
	unsigned int wanted; /* telegrams; 0 for all */
	struct meterbus_address route; /* for the frames with a CI field */
	bool silent; /* the meter answers nothing before its application reset */
	/* The open gate of an application reset that erases; else NULL. */
	struct meterbus_meter *reset_meter;

	/* How the next pass begins. */
	bool connect_twice; /* with one more SND_NKE or selection */
	bool rewind; /* with SND_NKE to the selected meter, and a new selection */
	bool slowly; /* and with that SND_NKE only once the meter cannot be deaf */

	/* What the passes have met. */
	bool stranger; /* the telegram of another meter */
	bool repeated; /* the latest telegram is what the meter sent before */
	bool doubtful; /* the first may be stale, or not be the first */
	uint8_t error_code; /* an application error in place of a readout, */
	char error[96]; /* and that in words; or empty */
};

void master_reading_init(struct reading *reading, struct meterbus *bus,
			 const struct meterbus_address *address,
			 enum exchange_mode mode,
			 struct meterbus_readout *readout);
/*
 * The caller of these holds the bus. The first saves the SND_NKE where it may, and
 * else calls the second, which makes as many passes as it takes.
 */
int master_read(struct reading *reading);
int master_read_whole(struct reading *reading);
int master_read_pass(struct reading *reading);
void master_note_quirks(struct reading *reading);
/* After a whole readout. A request that fails is only a warning. */
int master_ask_for_extras(struct reading *reading);

/* gate-read.c: the frames with a CI field that are part of a readout */

/* Asks the meter for more. -EACCES if @frame could set or erase anything. */
int master_gate_query(struct reading *reading, struct master_frame *frame);
/* Finds the route for the application reset. After 0, master_reset_finish() follows. */
int master_reset_prepare(struct reading *reading);
int master_reset_send(struct reading *reading);
/* Returns @err, or -ESTALE if the readout is of another meter than was reset. */
int master_reset_finish(struct reading *reading, int err);

static inline bool by_selection(const struct reading *reading)
{
	return is_secondary(&reading->link.address);
}

/* Whether the meter announces telegrams that the caller wants and has not got. */
static inline bool is_cut_short(const struct reading *reading)
{
	return reading->header->more &&
	       (!reading->wanted ||
		reading->header->telegrams < reading->wanted);
}

#endif
