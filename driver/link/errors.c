// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Bad characters, on ports that flag too many of them or none. */

#include "errors.h"

/* The order of struct n_mbus_errors, of the faults and of their counters. */
#define KIND(flag) (-N_MBUS_FAULT_PARITY + (flag))

/* 68 L L 68 proves itself, with or without parity. */
#define HEADER_SIZE 4

static bool n_mbus_begins_answer(const struct n_mbus_link *link, u8 byte)
{
	const struct n_mbus_piece *piece = &link->framer.piece;

	if (link->framer.state == N_MBUS_FRAMER_FRAME)
		return piece->data[0] == N_MBUS_START_LONG &&
		       piece->len < HEADER_SIZE;
	/* Whoever listens for a second meter wants to hear of any doubt. */
	return link->framer.state == N_MBUS_FRAMER_STRAY &&
	       (byte == N_MBUS_START_LONG ||
		(byte == N_MBUS_ACK && !link->listen));
}

/*
 * Some USB adapters flag all bytes of a packet alike. If a pulse opens the
 * packet, that explains the flag on the beginning of an answer behind it.
 */
enum n_mbus_fault n_mbus_errors_own_flag(struct n_mbus_link *link, u8 byte,
					 enum n_mbus_fault flag)
{
	struct n_mbus_errors *errors = &link->errors;

	if (link->burst.count == 1 &&
	    link->framer.state != N_MBUS_FRAMER_FRAME && n_mbus_is_pulse(byte))
		errors->packet_flag = flag;
	else if (link->burst.count == 1 || flag != errors->packet_flag)
		errors->packet_flag = N_MBUS_FAULT_NONE;
	else if (flag != N_MBUS_FAULT_OVERRUN &&
		 n_mbus_begins_answer(link, byte))
		return N_MBUS_FAULT_NONE;
	return flag;
}

void n_mbus_errors_note_flag(struct n_mbus_link *link, enum n_mbus_fault flag)
{
	if (flag && KIND(flag) < N_MBUS_ERROR_KINDS)
		link->errors.known[KIND(flag)]++;
}

/* Whether the port has counted more than was flagged, and by how much. */
static u32 n_mbus_excess(u32 counted, u32 known)
{
	return counted - known < 1U << 31 ? counted - known : 0;
}

/*
 * Accounts for the errors that the port has counted without flagging them.
 * Returns their kind, if there were more than @forgiven since the last call.
 */
enum n_mbus_fault n_mbus_errors_unflagged(struct n_mbus_link *link,
					  unsigned int forgiven)
{
	struct n_mbus_errors *errors = &link->errors;
	enum n_mbus_fault fault = N_MBUS_FAULT_NONE;
	u32 counted = 0, known = 0, total;
	unsigned int i;

	/* A port may count one bad character as one kind, and flag another. */
	for (i = 0; i < N_MBUS_ERROR_KINDS; i++) {
		counted += errors->counted[i];
		known += errors->known[i];
	}
	total = n_mbus_excess(counted, known);

	for (i = 0; i < N_MBUS_ERROR_KINDS && total; i++) {
		u32 excess = n_mbus_excess(errors->counted[i],
					   errors->known[i]);

		errors->known[i] += excess;
		link->counters[N_MBUS_COUNTER_PARITY + i] += excess;
		if (excess && !fault)
			fault = N_MBUS_FAULT_PARITY + i;
	}
	return total > forgiven ? fault : N_MBUS_FAULT_NONE;
}

/*
 * The port's own counts since the link began, where it keeps any. The host reads
 * them first, and hands over the bytes that have come by then before it steps.
 */
void n_mbus_link_count_errors(struct n_mbus_link *link, u32 parity, u32 framing,
			      u32 breaks)
{
	link->errors.counted[KIND(N_MBUS_FAULT_PARITY)] = parity;
	link->errors.counted[KIND(N_MBUS_FAULT_FRAMING)] = framing;
	link->errors.counted[KIND(N_MBUS_FAULT_BREAK)] = breaks;
}
