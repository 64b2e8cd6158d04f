/* SPDX-License-Identifier: MIT */
/* A frame, field by field: mbusctl decode --explain. */
#ifndef COMMON_EXPLAIN_H
#define COMMON_EXPLAIN_H

#include "output.h"

struct explainer {
	struct output *out;
	enum format format;
	unsigned long frames; /* how many were explained */
};

/*
 * @readout has @frame as its last telegram; it is NULL for a frame that no
 * readout takes. @place says where the frame was found.
 */
void explain_frame(struct explainer *explainer, const char *place,
		   const uint8_t *frame, size_t len,
		   const struct meterbus_readout *readout);
/* All its telegrams, as rows. */
void explain_readout(struct output *out,
		     const struct meterbus_readout *readout);

#endif
