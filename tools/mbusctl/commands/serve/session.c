// SPDX-License-Identifier: MIT
/*
 * A meter remembers whether it is selected, the last frame count bit, and which
 * telegram comes next. On a shared bus, other programs change all three. So each
 * session keeps what its own requests would have made of them, and whenever
 * somebody else has used the bus, that state is restored before the client's
 * request is sent: by SND_NKE or the client's selection, and then by asking again
 * for the telegrams that the client has had.
 *
 * That takes time, so a client keeps the bus while its conversation goes on.
 */

#include <errno.h>
#include <string.h>

#include "common/base.h"
#include "session.h"

#define SHORT_SIZE 5
#define ADDRESS_AT 5
#define ACCESS_NUMBER_AT 15

/* Many clients sit out their whole timeout after an E5, to hear a second. */
#define RESTORABLE_PATIENCE_MS 250
/* A request after so long a pause is a new readout, not the next telegram. */
#define SEQUENCE_MS 60000
/* To ask for more telegrams again would take longer than any client waits. */
#define REPLAY_MAX 16
/* Some meters hear nothing for half a second after they have sent E5. */
#define DEAF_US 600000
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

/* Whether @request asks for the last telegram once more. */
static bool repeats(const struct position *position,
		    const struct n_mbus_request *request)
{
	return position->telegrams && position->c & METERBUS_C_FCV &&
	       request_fields(request)[0] == position->c;
}

/* Whether @request asks for another telegram than the meter's first. */
static bool continues(const struct position *position,
		      const struct n_mbus_request *request, int64_t now_ms)
{
	return is_readout(request) &&
	       now_ms - position->last_ms < SEQUENCE_MS &&
	       (repeats(position, request) ? position->telegrams > 1 :
					     position->more);
}

bool session_can_yield(const struct session *session,
		       const struct n_mbus_request *request, int64_t now_ms)
{
	const struct position *position =
		&session->positions[address_of(request)];

	return is_reset(request) || is_selection(request) ||
	       (is_readout(request) && position->telegrams &&
		!continues(position, request, now_ms));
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
}

static void lose_step(struct session *session)
{
	for (size_t i = 0; i < ARRAY_SIZE(session->positions); i++)
		session->positions[i].in_step = false;
}

/* A client makes no pause after a frame of ours, as it does not know of it. */
static void allow_for_deafness(struct meterbus *bus,
			       struct n_mbus_request *request)
{
	struct n_mbus_settings usual;

	meterbus_get_settings(bus, &usual);
	request->settings.mask = N_MBUS_SET_ATTEMPTS;
	request->settings.attempts = usual.attempts > 1 ? usual.attempts : 2;
	/* Up to 600 Bd, the standard's window is long enough. */
	if (usual.window_us < DEAF_US && usual.baud > 600) {
		request->settings.mask |= N_MBUS_SET_WINDOW;
		request->settings.window_us = DEAF_US;
	}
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
	if (gateway->maybe_deaf)
		allow_for_deafness(gateway->bus, &request);
	gateway->maybe_deaf = false;

	err = meterbus_exchange(gateway->bus, &request, result);
	if (result->sequence != session->last_request + 1)
		lose_step(session);
	session->last_request = result->sequence;
	return err;
}

static bool was_heard(const struct n_mbus_result *result)
{
	return result->outcome == N_MBUS_OUTCOME_ACK ||
	       result->outcome == N_MBUS_OUTCOME_TELEGRAM ||
	       result->outcome == N_MBUS_OUTCOME_GARBLED;
}

/* Sends a SND_NKE or a selection of our own. Returns 1 if it was answered. */
static int insert(struct gateway *gateway, struct session *session,
		  const struct n_mbus_request *request)
{
	struct n_mbus_result result;
	int err = exchange(gateway, session, request, &result);

	gateway->maybe_deaf = !err && was_heard(&result);
	return err ?: was_heard(&result);
}

/* The length, access number and checksum tell a repetition of a telegram. */
static uint32_t fingerprint(const struct n_mbus_result *result)
{
	return result->len << 16 | result->data[ACCESS_NUMBER_AT] << 8 |
	       result->data[result->len - 2];
}

/* Notes that the meter has answered @request with the telegram in @result. */
static void advance(struct gateway *gateway, struct position *position,
		    const struct n_mbus_request *request,
		    const struct n_mbus_result *result)
{
	struct meterbus_readout *readout = gateway->readout;
	const struct meterbus_header *header = meterbus_readout_header(readout);
	uint32_t layout = HASH_START;
	bool more;

	meterbus_readout_clear(readout);
	/* Where the records cannot be read, the client may know better than we. */
	more = meterbus_readout_add(readout, result->data, result->len) ||
	       header->problem == METERBUS_PROBLEM_ENCRYPTED ||
	       header->problem == METERBUS_PROBLEM_DAMAGED ||
	       (!header->problem && header->payload_ci >= 0);
	for (size_t i = 0; i < meterbus_readout_count(readout); i++)
		layout = hash_text(layout,
				   meterbus_readout_record(readout, i)->key);

	/* A meter that ignores the frame count bit goes on at any request. */
	if (!repeats(position, request) || layout != position->layout)
		position->telegrams = !position->more ?
					      1 :
					      position->telegrams +
						      (position->telegrams <=
						       REPLAY_MAX);
	if (position->telegrams > 1)
		gateway->later_telegrams[result->data[ADDRESS_AT]] =
			fingerprint(result);
	position->more = more;
	position->c = request_fields(request)[0];
	position->layout = layout;
	gateway->rewind.len = 0;
	if (header->more)
		meterbus_request_init(&gateway->rewind, METERBUS_C_SND_NKE,
				      address_of(request), NULL, 0);
}

/* Returns 1 once the meter has sent the client's last telegram again. */
static int replay(struct gateway *gateway, struct session *session,
		  uint8_t address)
{
	const struct position *wanted = &session->positions[address];
	struct position now = { 0 };

	if (wanted->telegrams > REPLAY_MAX)
		return 0;
	for (int left = wanted->telegrams; left--;) {
		bool other_fcb = left % 2 && wanted->c & METERBUS_C_FCV;
		struct n_mbus_request request;
		struct n_mbus_result result;
		int err;

		meterbus_request_init(
			&request, wanted->c ^ (other_fcb ? METERBUS_C_FCB : 0),
			address, NULL, 0);
		err = exchange(gateway, session, &request, &result);
		if (err || result.outcome != N_MBUS_OUTCOME_TELEGRAM)
			return err;
		advance(gateway, &now, &request, &result);
	}
	return now.telegrams == wanted->telegrams &&
	       now.layout == wanted->layout;
}

/* Returns 1 if @request may be sent, 0 if it has to get silence, or an error. */
static int restore(struct gateway *gateway, struct session *session,
		   const struct n_mbus_request *request, int64_t now_ms)
{
	struct position *position = &session->positions[address_of(request)];
	bool selected = is_to_selected(request);
	struct n_mbus_request reset;
	int ready;

	meterbus_request_init(&reset, METERBUS_C_SND_NKE, address_of(request),
			      NULL, 0);
	if (is_selection(request) || (is_reset(request) && !selected) ||
	    address_of(request) == METERBUS_ADDRESS_BROADCAST)
		return 1;
	/* Only a long frame can name its meter itself, as some makers allow. */
	if (selected && !session->selection.len && request->len == SHORT_SIZE)
		return 0;

	/* Not every meter acknowledges SND_NKE. */
	if (selected && session->selection.len)
		ready = insert(gateway, session, &session->selection);
	else
		ready = insert(gateway, session, &reset) ?: 1;
	if (ready > 0 && continues(position, request, now_ms))
		return replay(gateway, session, address_of(request));
	if (ready > 0)
		*position = (struct position){ 0 };
	return ready;
}

/*
 * Some meters keep their frame count bit over SND_NKE, and repeat what they sent
 * last. A request with the other bit makes the client's own count as a new one.
 */
static int undo_repetition(struct gateway *gateway, struct session *session,
			   const struct n_mbus_request *request,
			   struct n_mbus_result *result)
{
	struct n_mbus_request other;
	int ready;

	if (!is_readout(request) ||
	    result->outcome != N_MBUS_OUTCOME_TELEGRAM ||
	    session->positions[address_of(request)].telegrams ||
	    gateway->later_telegrams[result->data[ADDRESS_AT]] !=
		    fingerprint(result))
		return 0;
	meterbus_request_init(&other,
			      request_fields(request)[0] ^ METERBUS_C_FCB,
			      address_of(request), NULL, 0);
	ready = exchange(gateway, session, &other, result) ?:
			restore(gateway, session, request, 0);
	return ready < 0 ? ready : exchange(gateway, session, request, result);
}

static int64_t patience_ms(const struct position *position,
			   const struct n_mbus_request *request,
			   const struct n_mbus_result *result)
{
	if (is_readout(request))
		return position->more ? N_MBUS_HOLD_IDLE_MS : 0;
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
static void note(struct session *session, const struct n_mbus_request *request,
		 bool sent)
{
	bool restarts = is_reset(request) || is_selection(request) ||
			(request->len > SHORT_SIZE &&
			 request_fields(request)[2] == METERBUS_CI_RESET);

	if (is_selection(request))
		session->selection = *request;
	if (is_reset(request) && is_to_selected(request))
		session->selection.len = 0;
	if (restarts && address_of(request) == METERBUS_ADDRESS_BROADCAST)
		memset(session->positions, 0, sizeof(session->positions));
	else if (restarts)
		session->positions[address_of(request)] =
			(struct position){ .in_step = sent };
}

void session_skip(struct gateway *gateway, struct session *session,
		  const struct n_mbus_request *request)
{
	note(session, request, false);
	if (gateway->holder == session &&
	    !session->positions[address_of(request)].more)
		gateway_release(gateway);
}

static int take_bus(struct gateway *gateway, struct session *session,
		    const struct n_mbus_request *request, int64_t now_ms)
{
	struct position *selected =
		&session->positions[METERBUS_ADDRESS_SELECTED];
	struct meterbus_status status;
	int err = meterbus_get_status(gateway->bus, &status) ?:
			  meterbus_hold(gateway->bus);

	if (err)
		return err;
	gateway->holder = session;
	gateway->held_ms = now_ms;
	/* Only a readout can be taken back if it has reached another meter. */
	if (!is_to_selected(request) || !continues(selected, request, now_ms))
		selected->in_step = false;
	if ((uint32_t)status.counters[N_MBUS_COUNTER_REQUESTS] ==
	    session->last_request)
		return 0;
	lose_step(session);
	/* Some meters do not go back to their first telegram when selected. */
	if (gateway->rewind.len && is_to_selected(request))
		err = insert(gateway, session, &gateway->rewind);
	if (is_to_selected(request))
		gateway->rewind.len = 0;
	return err < 0 ? err : 0;
}

/* Returns 1 if @request was sent, 0 if not, or an error. */
static int converse(struct gateway *gateway, struct session *session,
		    const struct n_mbus_request *request, int64_t now_ms,
		    struct answer *answer)
{
	struct position *position = &session->positions[address_of(request)];
	int err = gateway->holder ? 0 :
				    take_bus(gateway, session, request, now_ms);
	struct n_mbus_result result;
	bool sent = false;

	gateway->patience_ms = 0;
	if (!err && position->in_step) {
		err = exchange(gateway, session, request, &result);
		/* Another program may have had its turn before our hold began. */
		sent = position->in_step || !is_readout(request);
	}
	if (!err && !sent) {
		err = restore(gateway, session, request, now_ms);
		if (err <= 0)
			return err;
		err = exchange(gateway, session, request, &result);
	}
	err = err ?: undo_repetition(gateway, session, request, &result);
	if (err)
		return err;
	position->in_step |= !sent;

	make_answer(&result, is_searching(session, request), answer);
	if (is_readout(request) && result.outcome == N_MBUS_OUTCOME_TELEGRAM) {
		advance(gateway, position, request, &result);
		position->last_ms = now_ms;
	}
	gateway->patience_ms = patience_ms(position, request, &result);
	return 1;
}

int session_request(struct gateway *gateway, struct session *session,
		    const struct n_mbus_request *request, int64_t now_ms,
		    struct answer *answer)
{
	int sent;

	answer->len = 0;
	/* is_searching() goes by the selection that is about to be sent. */
	if (is_selection(request))
		session->selection = *request;
	sent = converse(gateway, session, request, now_ms, answer);
	if (sent == -ENOLCK) {
		gateway_release(gateway);
		sent = converse(gateway, session, request, now_ms, answer);
	}
	note(session, request, sent > 0);
	if (sent < 0 || !gateway->patience_ms)
		gateway_release(gateway);
	return sent > 0 || sent == -ENOLCK ? 0 : sent;
}
