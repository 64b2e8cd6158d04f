// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Learns from the times of arrival how many bytes the port holds back.
 *
 * A FIFO is emptied whenever it is filled to its mark, so it shows itself by two
 * bursts of one size with no idle line between them. A port that has not done
 * that may wait for an idle line, as those with DMA do, however long the frame.
 */

#include "burst.h"

/* The idle characters after which a FIFO hands over what it has. */
#define TIMEOUT_CHARS 4

static bool n_mbus_burst_is_slow(const struct n_mbus_burst *burst,
				 const struct n_mbus_arrival *arrival)
{
	return (burst->count + TIMEOUT_CHARS) * arrival->char_ns >
	       arrival->allowance_ns;
}

void n_mbus_burst_add(struct n_mbus_burst *burst,
		      const struct n_mbus_arrival *arrival)
{
	u64 wire_ns;

	if (arrival->since_byte_ns >= arrival->char_ns / 2) {
		burst->previous = burst->count;
		burst->count = 0;
		burst->spacing_ns = arrival->since_byte_ns;
		if (arrival->between_pieces)
			burst->mark = 0;
	}
	if (burst->count == N_MBUS_FRAME_MAX)
		return;
	wire_ns = ++burst->count * arrival->char_ns;

	/* Bytes that outrun the baud rate, as on a pty, were not held back. */
	if (wire_ns > arrival->since_request_ns)
		return;

	if (wire_ns > burst->spacing_ns + TIMEOUT_CHARS * arrival->char_ns) {
		/* The port had these at the last burst; the host parted them. */
		burst->mark = 0;
	} else if (burst->count == burst->previous &&
		   !arrival->between_pieces &&
		   burst->spacing_ns < wire_ns + arrival->char_ns) {
		burst->mark = burst->count;
		burst->mark_slow = n_mbus_burst_is_slow(burst, arrival);
	}

	/* After a mark, a larger burst is only a busy host. */
	if (burst->count > burst->size && !burst->mark) {
		burst->size = burst->count;
		burst->fifo = false;
		burst->slow = n_mbus_burst_is_slow(burst, arrival);
	}
}

/*
 * The current piece is a valid frame. A collision proves no FIFO: its gaps can
 * make a port that waits for an idle line hand over two bursts of one size.
 */
void n_mbus_burst_confirm(struct n_mbus_burst *burst)
{
	if (!burst->mark)
		return;
	burst->size = burst->mark;
	burst->fifo = true;
	burst->slow = burst->mark_slow;
}
