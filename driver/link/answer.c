// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Decides what each received piece is: answer, echo, noise, late or damage. */

#include "answer.h"

/*
 * Stray bytes before an answer are forgiven, but so few that a frame whose
 * start byte was damaged cannot be taken for noise and a frame inside it.
 */
#define N_MBUS_NOISE_MAX 8
#define N_MBUS_ODD_NOISE_MAX 2

static bool n_mbus_is_ack(const struct n_mbus_piece *piece)
{
	return piece->data[0] == N_MBUS_ACK;
}

static void n_mbus_count_damage(struct n_mbus_link *link,
				const struct n_mbus_piece *piece)
{
	/* Flagged characters were counted one by one. */
	switch (piece->fault) {
	case N_MBUS_FAULT_LENGTH:
	case N_MBUS_FAULT_STOP:
		link->counters[N_MBUS_COUNTER_LENGTH]++;
		break;
	case N_MBUS_FAULT_CHECKSUM:
		link->counters[N_MBUS_COUNTER_CHECKSUM]++;
		break;
	case N_MBUS_FAULT_TRUNCATED:
		link->counters[N_MBUS_COUNTER_TRUNCATION]++;
		break;
	default:
		break;
	}
}

/* When a request lately went without an answer of this kind, or 0. */
static u64 n_mbus_owed_since(const struct n_mbus_link *link,
			     const struct n_mbus_piece *piece)
{
	u64 from_ns = link->owed_ns[!n_mbus_is_ack(piece)];

	return piece->first_ns - from_ns <= N_MBUS_WINDOW_MAX_NS ? from_ns : 0;
}

/* Any meter may answer to the addresses above the primary ones. */
static bool n_mbus_was_asked(const struct n_mbus_link *link, const u8 *fields)
{
	unsigned int address;

	if (fields[0] & N_MBUS_C_FROM_MASTER)
		return false;
	for (address = N_MBUS_PRIMARY_MAX + 1; address <= 0xff; address++)
		if (n_mbus_among(link->owed_by, address))
			return true;
	return n_mbus_among(link->owed_by, fields[1]);
}

/* A meter's frame out of turn is late if one is owed, else another master's. */
static void n_mbus_out_of_turn(struct n_mbus_link *link,
			       const struct n_mbus_piece *piece)
{
	u64 from_ns = n_mbus_owed_since(link, piece);

	if (!from_ns ||
	    (!n_mbus_is_ack(piece) &&
	     !n_mbus_was_asked(link, n_mbus_frame_fields(piece->data))))
		return;

	link->counters[N_MBUS_COUNTER_LATE]++;
	/* Further answers are those to the repetitions. */
	if (link->late_from_ns != from_ns) {
		link->late_from_ns = from_ns;
		link->late_us = div_u64(piece->first_ns - from_ns, 1000);
	}
}

/* Why a valid frame is not the answer to the request, if it is not. */
static enum n_mbus_fault n_mbus_mismatch(const struct n_mbus_link *link,
					 const struct n_mbus_piece *piece)
{
	u8 asked = n_mbus_frame_fields(link->request.data)[1];
	const u8 *fields = n_mbus_frame_fields(piece->data);

	if (link->expect == N_MBUS_EXPECT_NOTHING)
		return N_MBUS_FAULT_KIND;
	if (n_mbus_is_ack(piece))
		return N_MBUS_FAULT_NONE;
	if (link->expect == N_MBUS_EXPECT_ACK ||
	    fields[0] & N_MBUS_C_FROM_MASTER)
		return N_MBUS_FAULT_KIND;
	if (link->expect == N_MBUS_EXPECT_TELEGRAM &&
	    (piece->data[0] != N_MBUS_START_LONG ||
	     (fields[0] & N_MBUS_C_RSP_UD_MASK) != N_MBUS_C_RSP_UD))
		return N_MBUS_FAULT_KIND;
	if (asked <= N_MBUS_PRIMARY_MAX && fields[1] != asked)
		return N_MBUS_FAULT_ADDRESS;
	return N_MBUS_FAULT_NONE;
}

/* Adds @piece to the result, or with @afresh puts it in place of the rest. */
static void n_mbus_keep(struct n_mbus_link *link,
			const struct n_mbus_piece *piece,
			enum n_mbus_fault fault, bool afresh)
{
	struct n_mbus_result *result = &link->result;
	size_t len;

	if (afresh || !link->attempt.heard) {
		link->attempt.heard = true;
		memset(result->data, 0, result->len);
		result->len = 0;
		result->expected_len = n_mbus_frame_size(piece->data,
							 piece->len);
		result->fault = N_MBUS_FAULT_NONE;
		result->first_byte_ns = piece->first_ns;
		result->request_end_ns = link->sent_ns;
	}
	len = sizeof(result->data) - result->len;
	if (len > piece->len)
		len = piece->len;
	memcpy(result->data + result->len, piece->data, len);
	result->len += len;
	result->last_byte_ns = piece->last_ns;
	if (!result->fault)
		result->fault = fault;
}

static bool n_mbus_forgive_noise(struct n_mbus_attempt *attempt,
				 const struct n_mbus_piece *piece)
{
	unsigned int i;

	/* After an overrun nobody knows how many there were. */
	if (piece->fault == N_MBUS_FAULT_OVERRUN ||
	    attempt->noise + piece->len > N_MBUS_NOISE_MAX)
		return false;
	attempt->noise += piece->len;
	for (i = 0; i < piece->len; i++)
		attempt->odd_noise += !n_mbus_is_pulse(piece->data[i]);
	return attempt->odd_noise <= N_MBUS_ODD_NOISE_MAX;
}

/*
 * An E5 before the request has left is late for an earlier one, unless the port
 * is faster than its baud rate says, as a pty or a gateway can be.
 */
static bool n_mbus_is_early(const struct n_mbus_link *link,
			    const struct n_mbus_piece *piece)
{
	return n_mbus_is_ack(piece) && piece->first_ns < link->sent_ns &&
	       n_mbus_owed_since(link, piece);
}

/* False while there is only an E5 that may be left from an earlier turn. */
bool n_mbus_answer_final(const struct n_mbus_link *link)
{
	return link->attempt.answered && !link->attempt.damaged &&
	       !link->attempt.early &&
	       (link->expect != N_MBUS_EXPECT_TELEGRAM || link->result.len > 1);
}

/* Whether a fitting frame takes the place of what was heard before it. */
static bool n_mbus_is_better(const struct n_mbus_link *link,
			     const struct n_mbus_piece *piece)
{
	if (!link->attempt.answered)
		return true;
	if (n_mbus_answer_final(link))
		return false;
	return !n_mbus_is_ack(piece) || (link->attempt.early && !link->listen);
}

static void n_mbus_judge(struct n_mbus_link *link,
			 const struct n_mbus_piece *piece, bool stray)
{
	struct n_mbus_attempt *attempt = &link->attempt;
	enum n_mbus_fault fault = piece->fault;

	if (!fault) {
		fault = n_mbus_mismatch(link, piece);
		if (fault || (n_mbus_is_ack(piece) &&
			      link->expect == N_MBUS_EXPECT_TELEGRAM))
			n_mbus_out_of_turn(link, piece);
	}

	if (attempt->damaged) {
		n_mbus_keep(link, piece, fault, false);
	} else if (!fault && n_mbus_is_better(link, piece)) {
		/* So the early E5 was late for an earlier request. */
		if (attempt->early && link->expect != N_MBUS_EXPECT_TELEGRAM)
			link->counters[N_MBUS_COUNTER_LATE]++;
		n_mbus_keep(link, piece, fault, true);
		attempt->answered = true;
		attempt->early = n_mbus_is_early(link, piece);
	} else if (attempt->answered) {
		n_mbus_keep(link, piece, N_MBUS_FAULT_EXTRA, false);
		attempt->damaged = true;
	} else if (stray) {
		n_mbus_keep(link, piece, fault, false);
		attempt->damaged = !n_mbus_forgive_noise(attempt, piece);
	} else {
		/* A damaged frame says more than a pulse that came before. */
		n_mbus_keep(link, piece, fault,
			    attempt->noise && !attempt->odd_noise &&
				    link->result.len == attempt->noise);
		attempt->damaged = piece->fault;
	}
}

/* Takes the framer's piece, which must not be empty. */
void n_mbus_answer_take(struct n_mbus_link *link)
{
	bool stray = link->framer.state == N_MBUS_FRAMER_STRAY;
	const struct n_mbus_piece *piece = n_mbus_framer_take(&link->framer);
	bool listening = link->state == N_MBUS_LINK_LISTEN;

	if (!piece->fault)
		n_mbus_burst_confirm(&link->burst);
	if (listening && !piece->fault && piece->len == link->request.len &&
	    !memcmp(piece->data, link->request.data, piece->len)) {
		link->counters[N_MBUS_COUNTER_ECHO]++;
		link->observe(link, N_MBUS_TRAFFIC_ECHO, piece);
		return;
	}

	if (stray)
		link->counters[N_MBUS_COUNTER_NOISE] += piece->len;
	n_mbus_count_damage(link, piece);
	link->observe(link, N_MBUS_TRAFFIC_HEARD, piece);
	if (listening)
		n_mbus_judge(link, piece, stray);
	else if (!piece->fault)
		n_mbus_out_of_turn(link, piece);
}
