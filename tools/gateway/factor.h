/* SPDX-License-Identifier: MIT */
/*
 * multiply_by. The history keeps what a meter sent, and the factor is applied
 * whenever a reading is decoded. A factor of 0 stands for none.
 */
#ifndef GATEWAY_FACTOR_H
#define GATEWAY_FACTOR_H

#include "common/output/output.h"

/* For a readout that is complete. */
void factor_apply(struct meterbus_readout *readout,
		  const struct meterbus_number *factor);
/* The same for a reading as JSON. */
void factor_apply_json(struct json_object *reading,
		       const struct meterbus_number *factor);
/* Makes each record with a "multiply_by" what the meter sent. False if it cannot be. */
bool factor_undo_json(struct json_object *reading, bool *changed);

#endif
