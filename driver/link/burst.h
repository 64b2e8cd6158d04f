/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Learns from the times of arrival how many bytes the port holds back. */
#ifndef N_MBUS_LINK_BURST_H
#define N_MBUS_LINK_BURST_H

#include "env.h"

/* A burst is the bytes that the port hands over at one time. */
struct n_mbus_burst {
	u16 size; /* of the port's bursts; 0 until something was heard */
	bool fifo; /* @size is its limit, not just the most seen so far */
	bool slow; /* gathering @size outlasts the latency allowance */

	u16 count; /* bytes of the current burst */
	u16 previous; /* and of the one before */
	u64 spacing_ns; /* between the two */
	u16 mark; /* the limit that the current piece has shown, or 0 */
	bool mark_slow;
};

/* What the engine knows of a byte that has just arrived. */
struct n_mbus_arrival {
	u64 char_ns; /* one character on the wire */
	u64 allowance_ns; /* what the settings allow for */
	u64 since_byte_ns;
	u64 since_request_ns;
	bool between_pieces;
};

void n_mbus_burst_add(struct n_mbus_burst *burst,
		      const struct n_mbus_arrival *arrival);
void n_mbus_burst_confirm(struct n_mbus_burst *burst);

#endif
