// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The four frame formats of EN 13757-2. */

#include "frame.h"

u8 n_mbus_checksum(const u8 *data, size_t len)
{
	u8 sum = 0;

	while (len--)
		sum += *data++;
	return sum;
}

/* The size of the frame that @data starts, or 0 if that cannot be told yet. */
size_t n_mbus_frame_size(const u8 *data, size_t len)
{
	if (!len)
		return 0;

	switch (data[0]) {
	case N_MBUS_ACK:
		return 1;
	case N_MBUS_START_SHORT:
		return N_MBUS_SHORT_SIZE;
	case N_MBUS_START_LONG:
		return len > 1 ? data[1] + N_MBUS_LONG_OVERHEAD : 0;
	default:
		return 0;
	}
}

static bool n_mbus_long_header_ok(const u8 *data, size_t len)
{
	return (len < 2 || data[1] >= 3) && (len < 3 || data[2] == data[1]) &&
	       (len < 4 || data[3] == N_MBUS_START_LONG);
}

/*
 * Whether @data is exactly one valid frame. N_MBUS_FAULT_TRUNCATED means that
 * it is good as far as it goes.
 */
enum n_mbus_fault n_mbus_frame_check(const u8 *data, size_t len)
{
	size_t size = n_mbus_frame_size(data, len);

	if (len && !n_mbus_is_start(data[0]))
		return N_MBUS_FAULT_NOISE;
	if (len && data[0] == N_MBUS_START_LONG &&
	    !n_mbus_long_header_ok(data, len))
		return N_MBUS_FAULT_LENGTH;
	if (!size || len < size)
		return N_MBUS_FAULT_TRUNCATED;

	if (size > 1) {
		const u8 *fields = n_mbus_frame_fields(data);
		const u8 *sum = data + size - 2;

		if (sum[1] != N_MBUS_STOP)
			return N_MBUS_FAULT_STOP;
		if (sum[0] != n_mbus_checksum(fields, sum - fields))
			return N_MBUS_FAULT_CHECKSUM;
	}
	return len > size ? N_MBUS_FAULT_EXTRA : N_MBUS_FAULT_NONE;
}
