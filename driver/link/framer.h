/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Cuts the received bytes into pieces: frames, and runs that are none. */
#ifndef N_MBUS_LINK_FRAMER_H
#define N_MBUS_LINK_FRAMER_H

#include "frame.h"

enum n_mbus_framer_state {
	N_MBUS_FRAMER_EMPTY,
	N_MBUS_FRAMER_STRAY, /* bytes that start no frame */
	N_MBUS_FRAMER_FRAME, /* its end will follow from its header */
	N_MBUS_FRAMER_LOST, /* bad header: only a quiet line ends it */
};

struct n_mbus_piece {
	u64 first_ns;
	u64 last_ns;
	enum n_mbus_fault fault;
	u16 len;
	u8 data[N_MBUS_DATA_SIZE];
};

struct n_mbus_framer {
	enum n_mbus_framer_state state;
	struct n_mbus_piece piece;
};

/*
 * For each byte: if it _ends_before() a piece, take that piece; then _add() it,
 * and take the piece if that completes it. When the line falls quiet, take
 * what there is. A piece stays valid until the next _add().
 */
bool n_mbus_framer_ends_before(const struct n_mbus_framer *framer, u8 byte,
			       enum n_mbus_fault flag);
bool n_mbus_framer_add(struct n_mbus_framer *framer, u8 byte,
		       enum n_mbus_fault flag, u64 now_ns);
const struct n_mbus_piece *n_mbus_framer_take(struct n_mbus_framer *framer);

#endif
