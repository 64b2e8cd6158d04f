/* SPDX-License-Identifier: MIT */
/* The one value that stands for a whole meter. */
#ifndef GATEWAY_MAIN_VALUE_H
#define GATEWAY_MAIN_VALUE_H

#include "common/output/output.h"

/*
 * The counter of what the meter's medium is billed by, or else the record that
 * comes nearest to it. It may be one of several tariffs. NULL if there is none.
 */
const struct meterbus_record *
main_record(const struct meterbus_readout *readout);
/*
 * A new object: that record, or NULL. Where the meter sends tariffs and no total
 * it is their sum, under the key without the tariff, and "sum_of" has their keys.
 */
struct json_object *main_value_to_json(const struct meterbus_readout *readout);

#endif
