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
	bool connected; /* the caller has just reset or selected the meter */
	bool once; /* silence is an answer, unless the meter may be deaf */
	bool query; /* it changes nothing, so the quirks of a readout are allowed */
	bool foreign; /* a user's bytes: any records, and to be sent as they are */
	struct n_mbus_request sent; /* of length 0 until it was sent */
};

/* gate.c: frames to an identified meter */

/*
 * Holds the bus, and proves with @proofs readouts that the meter is alone. That
 * holds until master_gate_leave(), which follows only after 0.
 */
int master_gate_enter(struct meterbus_meter *meter, unsigned int proofs,
		      bool confirmed);
/* SND_NKE or the selection, before frames that change nothing. */
int master_connect(struct meterbus_meter *meter);
int master_gate_send(struct meterbus_meter *meter, struct master_frame *frame,
		     struct n_mbus_result *result);
void master_gate_leave(struct meterbus_meter *meter);
/* Whether @frame may erase data, and if so which. With no @meter, on any. */
bool master_gate_loss(const struct meterbus_meter *meter,
		      const struct master_frame *frame, struct text *loss);

/* gate.c: frames to whoever hears them. Unless it recalls, the caller holds the bus. */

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
/* Nobody has been identified, so only a frame that erases nothing passes. */
int master_gate_override(struct meterbus *bus,
			 const struct meterbus_address *to,
			 struct master_frame *frame,
			 struct n_mbus_result *result);

#endif
