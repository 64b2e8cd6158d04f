// SPDX-License-Identifier: MIT
/* A factor that the caller knows and the meter does not. */
#include <errno.h>

#include "readout.h"

static bool multiply(struct meterbus_number *number,
		     struct meterbus_number factor)
{
	/* The factor's zeros go into the exponent only where they must. */
	while (!decode_multiply(number, factor.magnitude)) {
		if (factor.magnitude % 10)
			return false;
		factor.magnitude /= 10;
		factor.exponent++;
	}
	number->exponent += factor.exponent;
	return true;
}

int meterbus_readout_multiply(struct meterbus_readout *readout, size_t index,
			      const struct meterbus_number *factor)
{
	struct record *record;

	if (index >= readout->decoded.record_count || !factor->magnitude ||
	    factor->negative || factor->exponent < -20 || factor->exponent > 20)
		return -EINVAL;
	record = &readout->decoded.records[index];
	if (record->factor.magnitude)
		return -EALREADY;
	record->factor = *factor;
	for (size_t i = 0; i < record->stored.series_len; i++)
		if (record->elements[i].valid)
			record->elements[i].valid =
				multiply(&record->elements[i].number, *factor);
	if (record->pub.type == METERBUS_VALUE_NUMBER &&
	    !multiply(&record->pub.number, *factor)) {
		record->pub.type = METERBUS_VALUE_NONE;
		record->pub.number = (struct meterbus_number){ 0 };
		record->pub.error = "too large to be multiplied";
	}
	return 0;
}

const struct meterbus_number *
meterbus_readout_factor(const struct meterbus_readout *readout, size_t index)
{
	const struct record *records = readout->decoded.records;

	return index < readout->decoded.record_count &&
			       records[index].factor.magnitude ?
		       &records[index].factor :
		       NULL;
}
