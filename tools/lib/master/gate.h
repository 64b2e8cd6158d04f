/* SPDX-License-Identifier: MIT */
/*
 * The one gate for frames that write: all with a CI field but the selection.
 * Nothing else in the library sends one.
 *
 *  - Any sign of a second meter, at any attempt, closes it.
 *  - A frame goes to the narrowest address that its meter responds to.
 *  - What it erases on any family that the meter might be needs a confirmation.
 */
#ifndef METERBUS_GATE_H
#define METERBUS_GATE_H

#include "meter.h"

struct master_frame {
	uint8_t c;
	const uint8_t *body; /* from the CI field on */
	size_t len;
	enum n_mbus_expect expect;
	bool in_line; /* the secondary address is to follow the CI field */
	bool greeted; /* the caller has just done master_address() */
	bool foreign; /* a user's bytes: any records, and to be sent as they are */
	struct n_mbus_request sent; /* of length 0 until it was sent */
};

/* gate.c: frames to an identified meter */

/*
 * Holds the bus, and proves with @looks readouts that the meter is alone.
 * Only after 0 does master_gate_leave() follow.
 */
int master_gate_enter(struct meterbus_meter *meter, unsigned int looks,
		      bool confirmed);
int master_gate_send(struct meterbus_meter *meter, struct master_frame *frame,
		     struct n_mbus_result *result);
void master_gate_leave(struct meterbus_meter *meter);
/* Whether @frame may erase data, and if so which. With no @meter, on any. */
bool master_gate_loss(const struct meterbus_meter *meter,
		      const struct master_frame *frame, struct text *loss);

/* gate.c: frames to whoever hears them. The caller holds the bus. */

bool master_is_clock(const struct master_frame *frame);
/* Only the clock passes. */
int master_gate_broadcast(struct meterbus *bus,
			  const struct meterbus_address *to,
			  struct master_frame *frame);
/*
 * Only a slower rate passes, for a meter that cannot be read at the handle's.
 * Returns 0 whether or not it was heard; -ENOTUNIQ if @to may be several.
 */
int master_gate_recall(struct meterbus *bus, const struct meterbus_address *to,
		       struct master_frame *frame);
/* Without a look at who is there, so only what erases nothing passes. */
int master_gate_override(struct meterbus *bus,
			 const struct meterbus_address *to,
			 struct master_frame *frame,
			 struct n_mbus_result *result);

/* gate-read.c: frames that are part of a readout. The caller holds the bus. */

struct master_reset {
	struct meterbus_meter *meter; /* only for a subcode that may erase */
	struct meterbus_address to;
	uint8_t body[2];
	size_t len;
};

/* Finds the way for the application reset in @options. An error is final. */
int master_reset_prepare(struct meterbus *bus,
			 const struct meterbus_address *address,
			 const struct meterbus_read_options *options,
			 struct master_reset *reset);
/* After SND_NKE or a selection at the address. A selection has to be renewed. */
int master_reset_send(struct meterbus *bus, struct master_reset *reset);
/* Follows a prepare that gave 0. Returns @err, or -ESTALE for another meter. */
int master_reset_finish(struct meterbus *bus,
			const struct meterbus_address *address,
			struct master_reset *reset,
			const struct meterbus_readout *readout, int err);
/*
 * Asks the meter that has just given @readout at @address for more. -EACCES
 * for a frame that could set or erase anything.
 */
int master_gate_query(struct meterbus *bus,
		      const struct meterbus_address *address,
		      const struct meterbus_readout *readout,
		      struct master_frame *frame, struct n_mbus_result *result);

#endif
