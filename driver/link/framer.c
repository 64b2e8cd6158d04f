// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Cuts the received bytes into pieces: frames, and runs that are none.
 *
 * Nothing is escaped on the wire, so a start byte counts only between frames.
 * A flagged character damages its frame but keeps its place in it.
 */

#include "framer.h"

static bool n_mbus_framer_starts(u8 byte, enum n_mbus_fault flag)
{
	return !flag && n_mbus_is_start(byte);
}

bool n_mbus_framer_ends_before(const struct n_mbus_framer *framer, u8 byte,
			       enum n_mbus_fault flag)
{
	return framer->state == N_MBUS_FRAMER_STRAY &&
	       n_mbus_framer_starts(byte, flag);
}

bool n_mbus_framer_add(struct n_mbus_framer *framer, u8 byte,
		       enum n_mbus_fault flag, u64 now_ns)
{
	struct n_mbus_piece *piece = &framer->piece;
	enum n_mbus_fault fault;

	if (framer->state == N_MBUS_FRAMER_EMPTY) {
		framer->state = n_mbus_framer_starts(byte, flag) ?
					N_MBUS_FRAMER_FRAME :
					N_MBUS_FRAMER_STRAY;
		piece->first_ns = now_ns;
		piece->fault = N_MBUS_FAULT_NONE;
		piece->len = 0;
	}
	piece->data[piece->len++] = byte;
	piece->last_ns = now_ns;
	if (!piece->fault)
		piece->fault = flag;

	if (framer->state != N_MBUS_FRAMER_FRAME)
		return piece->len == sizeof(piece->data);

	fault = n_mbus_frame_check(piece->data, piece->len);
	if (fault == N_MBUS_FAULT_TRUNCATED)
		return false;
	if (!piece->fault)
		piece->fault = fault;
	if (fault == N_MBUS_FAULT_LENGTH)
		framer->state = N_MBUS_FRAMER_LOST;
	return framer->state == N_MBUS_FRAMER_FRAME;
}

const struct n_mbus_piece *n_mbus_framer_take(struct n_mbus_framer *framer)
{
	struct n_mbus_piece *piece = &framer->piece;

	if (!piece->fault)
		piece->fault = n_mbus_frame_check(piece->data, piece->len);
	framer->state = N_MBUS_FRAMER_EMPTY;
	return piece;
}
