// SPDX-License-Identifier: MIT
/*
 * A client keeps the bus while its conversation goes on briskly. After a pause
 * its selection is made again. The middle of a sequence cannot be restored, so
 * if others were on the bus meanwhile, the client gets silence and starts over.
 */

#include <errno.h>
#include <string.h>

#include "session.h"

#define SHORT_SIZE 5

/* Many clients sit out their whole timeout after an E5, to hear a second. */
#define RESTORABLE_PATIENCE_MS 250
/* A client that asks on after so long polls, and follows no sequence. */
#define SEQUENCE_MS 60000
/* Starts no frame, and is what colliding acknowledgements often look like. */
#define BAD_BYTE 0xfe

static uint8_t address_of(const struct n_mbus_request *request)
{
	return request_fields(request)[1];
}

static bool is_to_selected(const struct n_mbus_request *request)
{
	return address_of(request) == METERBUS_ADDRESS_SELECTED;
}

static bool is_reset(const struct n_mbus_request *request)
{
	return request_fields(request)[0] == METERBUS_C_SND_NKE;
}

static bool is_readout(const struct n_mbus_request *request)
{
	return ((request_fields(request)[0] & ~METERBUS_C_FCB) |
		METERBUS_C_FCV) == METERBUS_C_REQ_UD2;
}

static bool is_selection(const struct n_mbus_request *request)
{
	uint8_t ci = request_fields(request)[2];

	return request->len > SHORT_SIZE && is_to_selected(request) &&
	       (ci == METERBUS_CI_SELECT || ci == METERBUS_CI_SELECT_REVERSED);
}

static bool has_wildcard(const struct n_mbus_request *selection)
{
	const uint8_t *pattern = request_fields(selection) + 3;

	for (size_t i = 0; i < 8; i++)
		if (pattern[i] == 0xff ||
		    (i < 4 &&
		     (pattern[i] >= 0xf0 || (pattern[i] & 0xf) == 0xf)))
			return true;
	return false;
}

static bool is_searching(const struct session *session,
			 const struct n_mbus_request *request)
{
	return is_to_selected(request) && !is_reset(request) &&
	       session->selection.len && has_wildcard(&session->selection);
}

/* Asking for the first telegram again is all that some clients ever do. */
static bool continues(const struct sequence *sequence,
		      const struct n_mbus_request *request, int64_t now_ms)
{
	return sequence->telegrams && is_readout(request) &&
	       address_of(request) == sequence->address &&
	       now_ms - sequence->last_ms < SEQUENCE_MS &&
	       (sequence->telegrams > 1 ||
		request_fields(request)[0] != sequence->c);
}

bool session_can_yield(const struct session *session,
		       const struct n_mbus_request *request, int64_t now_ms)
{
	return is_reset(request) || is_selection(request) ||
	       (is_readout(request) && session->sequence.telegrams &&
		!continues(&session->sequence, request, now_ms));
}

bool request_matters_to(const struct n_mbus_request *request,
			const struct n_mbus_request *next)
{
	if (address_of(request) == METERBUS_ADDRESS_BROADCAST)
		return true;
	return address_of(request) == address_of(next) &&
	       !is_readout(request) && !is_reset(next) && !is_selection(next);
}

void gateway_release(struct gateway *gateway)
{
	if (gateway->holder)
		meterbus_release(gateway->bus);
	gateway->holder = NULL;
	gateway->selection_made = false;
}

static int exchange(struct gateway *gateway, struct session *session,
		    const struct n_mbus_request *wanted,
		    struct n_mbus_result *result)
{
	struct n_mbus_request request = *wanted;
	int err;

	/* Data loggers answer a SND_UD with a telegram. */
	if (request.expect == N_MBUS_EXPECT_ACK && !is_reset(&request) &&
	    !is_selection(&request))
		request.expect = N_MBUS_EXPECT_ANY;
	if (is_searching(session, &request))
		request.flags |= N_MBUS_REQUEST_LISTEN;

	err = meterbus_exchange(gateway->bus, &request, result);
	if (result->sequence != session->last_request + 1)
		session->sequence.broken = true;
	session->last_request = result->sequence;
	return err;
}

static bool was_heard(const struct n_mbus_result *result)
{
	return result->outcome == N_MBUS_OUTCOME_ACK ||
	       result->outcome == N_MBUS_OUTCOME_TELEGRAM ||
	       result->outcome == N_MBUS_OUTCOME_GARBLED;
}

/* Returns 1 if no other meter than the client's can be selected now. */
static int restore_selection(struct gateway *gateway, struct session *session,
			     const struct n_mbus_request *request)
{
	struct n_mbus_request deselect;
	struct n_mbus_result result;
	int err;

	if (session->selection.len) {
		err = exchange(gateway, session, &session->selection, &result);
		return err ?: was_heard(&result);
	}
	/* Only a long frame can name its meter itself, as some makers allow. */
	if (request->len == SHORT_SIZE)
		return 0;
	meterbus_request_init(&deselect, METERBUS_C_SND_NKE,
			      METERBUS_ADDRESS_SELECTED, NULL, 0);
	return exchange(gateway, session, &deselect, &result) ?: 1;
}

/* Returns 1 if @request may be sent, 0 if not, or an error. */
static int restore(struct gateway *gateway, struct session *session,
		   const struct n_mbus_request *request, bool new_hold)
{
	struct n_mbus_result result;
	int ready = 1;

	if (is_to_selected(request)) {
		if (!gateway->selection_made && !is_selection(request))
			ready = restore_selection(gateway, session, request);
		gateway->selection_made = ready > 0;
	} else if (new_hold && session->reset.len && !is_reset(request) &&
		   address_of(&session->reset) == address_of(request)) {
		ready = exchange(gateway, session, &session->reset, &result) ?:
									       1;
	}
	return ready;
}

/* Where the records cannot be read, the client may know better than we. */
static bool may_go_on(struct meterbus_readout *readout,
		      const struct n_mbus_result *result)
{
	const struct meterbus_header *header = meterbus_readout_header(readout);

	meterbus_readout_clear(readout);
	return meterbus_readout_add(readout, result->data, result->len) ||
	       header->problem == METERBUS_PROBLEM_ENCRYPTED ||
	       header->problem == METERBUS_PROBLEM_DAMAGED ||
	       (!header->problem && header->payload_ci >= 0);
}

static void follow_sequence(struct gateway *gateway, struct sequence *sequence,
			    const struct n_mbus_request *request,
			    const struct n_mbus_result *result, int64_t now_ms)
{
	uint8_t c = request_fields(request)[0];

	if (!is_readout(request) || result->outcome != N_MBUS_OUTCOME_TELEGRAM)
		return;
	if (!may_go_on(gateway->readout, result)) {
		sequence->telegrams = 0;
		return;
	}
	*sequence = (struct sequence){
		.telegrams = sequence->telegrams +
			     (!sequence->telegrams || c != sequence->c),
		.address = address_of(request),
		.c = c,
		.last_ms = now_ms,
	};
}

static int64_t patience_ms(const struct session *session,
			   const struct n_mbus_request *request,
			   const struct n_mbus_result *result)
{
	if (is_readout(request))
		return session->sequence.telegrams ? N_MBUS_HOLD_IDLE_MS : 0;
	if (result->outcome != N_MBUS_OUTCOME_ACK &&
	    result->outcome != N_MBUS_OUTCOME_TELEGRAM)
		return 0;
	return is_reset(request) || is_selection(request) ?
		       RESTORABLE_PATIENCE_MS :
		       N_MBUS_HOLD_IDLE_MS;
}

/*
 * TCP has no parity bit. An E5 with a wrong one would pass for good, and a
 * frame cut short for silence, so nothing damaged may look like a start.
 */
static void make_answer(const struct n_mbus_result *result, bool searching,
			struct answer *answer)
{
	bool garbled = result->outcome == N_MBUS_OUTCOME_GARBLED;

	if (!was_heard(result))
		return;
	/* In a search, the stray byte before an answer may be another meter. */
	if ((garbled && !result->len) || (searching && result->noise))
		answer->data[answer->len++] = BAD_BYTE;
	for (size_t i = 0; i < result->len; i++) {
		uint8_t byte = result->data[i];

		if (garbled && (byte == 0xe5 || byte == 0x10 || byte == 0x68))
			byte = BAD_BYTE;
		answer->data[answer->len++] = byte;
	}
}

/* What the client believes, whether or not @request was sent or answered. */
static void note(struct session *session, const struct n_mbus_request *request)
{
	session->reset.len = 0;
	if (is_reset(request) && is_to_selected(request))
		session->selection.len = 0;
	else if (is_reset(request))
		session->reset = *request;
}

static void note_start(struct session *session,
		       const struct n_mbus_request *request)
{
	if (is_selection(request))
		session->selection = *request;
	if (is_selection(request) || is_reset(request))
		session->sequence.telegrams = 0;
}

void session_skip(struct gateway *gateway, struct session *session,
		  const struct n_mbus_request *request)
{
	note_start(session, request);
	note(session, request);
	if (gateway->holder == session && !session->sequence.telegrams)
		gateway_release(gateway);
}

static int converse(struct gateway *gateway, struct session *session,
		    const struct n_mbus_request *request, int64_t now_ms,
		    struct answer *answer)
{
	struct sequence *sequence = &session->sequence;
	bool going_on = continues(sequence, request, now_ms);
	bool new_hold = !gateway->holder;
	struct n_mbus_result result;
	int ready, err;

	if (new_hold) {
		err = meterbus_hold(gateway->bus);
		if (err)
			return err;
		gateway->holder = session;
		gateway->held_ms = now_ms;
	}
	gateway->patience_ms = 0;
	if (!going_on && is_readout(request))
		sequence->telegrams = 0;

	ready = going_on ? !sequence->broken :
			   restore(gateway, session, request, new_hold);
	if (ready <= 0)
		return ready;
	/* Whether others came between shows only in the request's number. */
	err = exchange(gateway, session, request, &result);
	if (err || (going_on && sequence->broken))
		return err;

	make_answer(&result, is_searching(session, request), answer);
	follow_sequence(gateway, sequence, request, &result, now_ms);
	gateway->patience_ms = patience_ms(session, request, &result);
	return 0;
}

int session_request(struct gateway *gateway, struct session *session,
		    const struct n_mbus_request *request, int64_t now_ms,
		    struct answer *answer)
{
	int err;

	answer->len = 0;
	note_start(session, request);
	err = converse(gateway, session, request, now_ms, answer);
	if (err == -ENOLCK) {
		gateway_release(gateway);
		err = converse(gateway, session, request, now_ms, answer);
	}
	note(session, request);
	if (err || !gateway->patience_ms)
		gateway_release(gateway);
	return err == -ENOLCK ? 0 : err;
}
