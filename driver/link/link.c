// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The course of a request: wait for a quiet line, wake the meter, send, listen,
 * and try again. Every deadline of the link layer is in this file.
 */

#include "answer.h"

#define US 1000ULL
#define MS (1000 * US)

/* EN 13757-2, in bit times. */
#define CHAR_BITS 11
#define TURNAROUND_BITS 11
#define QUIET_BITS 33
#define WINDOW_BITS 330
#define WINDOW_EXTRA_NS (50 * MS)

/* EN 1434-3: the preamble is 8N1, and the pause 33 to 330 bit times. */
#define PREAMBLE_CHAR_BITS 10
#define WAKEUP_PAUSE_BITS 200
#define AWAKE_NS (1000 * MS)

/* A UART's idle timeout delivers a lone E5, however deep its FIFO is. */
#define ACK_LATENCY_CHARS 8
/* Two colliding meters cannot keep the line busy for longer than this. */
#define BABBLE_BITS (2 * N_MBUS_FRAME_MAX * CHAR_BITS)
#define STALL_NS (1000 * MS)
/* A request's own baud rate stays so long, for the next and for late answers. */
#define LINGER_NS (2000 * MS)

static u64 later(u64 a, u64 b)
{
	return a > b ? a : b;
}

static u64 sooner(u64 a, u64 b)
{
	return a < b ? a : b;
}

static u64 bits_ns(const struct n_mbus_link *link, u32 bits)
{
	return div_u64(1000 * MS * bits, link->active.baud);
}

static u64 latency_ns(const struct n_mbus_link *link, u32 max_chars)
{
	u32 chars = sooner(link->active.latency_chars, max_chars);

	return link->active.latency_us * US + bits_ns(link, chars * CHAR_BITS);
}

/*
 * After so long without a byte, none is on its way. This also ends a frame: a
 * gap of 22 bit times, and the 11 until the next character would be complete.
 */
static u64 quiet_ns(const struct n_mbus_link *link)
{
	return bits_ns(link, QUIET_BITS) + latency_ns(link, N_MBUS_FRAME_MAX);
}

/* When the first byte of the latest possible answer has been handed over. */
static u64 window_end_ns(const struct n_mbus_link *link)
{
	bool ack = link->expect == N_MBUS_EXPECT_ACK;
	u64 window_ns = link->active.window_us * US;

	if (!window_ns)
		window_ns = bits_ns(link, WINDOW_BITS) + WINDOW_EXTRA_NS;
	return link->sent_ns + window_ns + bits_ns(link, CHAR_BITS) +
	       latency_ns(link, ack ? ACK_LATENCY_CHARS : N_MBUS_FRAME_MAX);
}

static u64 babble_ns(const struct n_mbus_link *link)
{
	return bits_ns(link, BABBLE_BITS) + quiet_ns(link);
}

static bool receiving(const struct n_mbus_link *link)
{
	return link->framer.state != N_MBUS_FRAMER_EMPTY;
}

static u64 listen_end_ns(const struct n_mbus_link *link)
{
	u64 quiet = link->heard_ns + quiet_ns(link);

	/* After noise, an answer is believed only if nothing follows it. */
	if (n_mbus_answer_final(link) && !link->listen)
		return quiet;
	if (link->attempt.heard || receiving(link))
		return later(window_end_ns(link), quiet);
	return window_end_ns(link);
}

static void use_bus_settings(struct n_mbus_link *link)
{
	link->active = link->settings;
	link->line.baud = link->settings.baud;
	link->line.parity = true;
	link->state_ns = N_MBUS_NEVER;
}

void n_mbus_link_init(struct n_mbus_link *link, u32 baud,
		      void (*observe)(struct n_mbus_link *link,
				      enum n_mbus_traffic kind,
				      const struct n_mbus_piece *piece))
{
	memset(link, 0, sizeof(*link));
	link->observe = observe;
	n_mbus_settings_init(&link->settings, baud);
	use_bus_settings(link);
}

/* A request under way keeps the settings that it began with. */
int n_mbus_link_configure(struct n_mbus_link *link,
			  const struct n_mbus_settings *changes)
{
	int err = n_mbus_settings_apply(&link->settings, changes);

	if (!err && n_mbus_link_idle(link))
		use_bus_settings(link);
	return err;
}

static void await_quiet(struct n_mbus_link *link, u64 now_ns)
{
	link->state = N_MBUS_LINK_QUIET;
	link->state_ns = later(now_ns, link->ready_ns) + babble_ns(link);
}

/* The link must be idle, and n_mbus_request_check() must pass @request. */
void n_mbus_link_submit(struct n_mbus_link *link,
			const struct n_mbus_request *request, u64 now_ns)
{
	link->active = link->settings;
	n_mbus_settings_apply(&link->active, &request->settings);
	link->expect = request->expect;
	link->listen = request->flags & N_MBUS_REQUEST_LISTEN;
	link->request.len = request->len;
	memcpy(link->request.data, request->data, request->len);
	if (link->expect == N_MBUS_EXPECT_NOTHING)
		link->active.attempts = 1;

	memset(&link->result, 0, sizeof(link->result));
	link->result.cookie = request->cookie;
	link->result.sequence = ++link->sequence;
	link->silent_ns = 0;
	link->retry_until_ns = now_ns + N_MBUS_RETRY_MAX_MS * MS;
	link->counters[N_MBUS_COUNTER_REQUESTS]++;
	await_quiet(link, now_ns);
}

/*
 * Nobody wants the result any more. A request that is on the wire still has
 * its window, and a preamble its end, or they would run into the next turn.
 */
void n_mbus_link_cancel(struct n_mbus_link *link)
{
	link->active.attempts = 0;
	if (link->state == N_MBUS_LINK_QUIET)
		link->state = N_MBUS_LINK_DONE;
}

static void give_up(struct n_mbus_link *link, enum n_mbus_outcome outcome,
		    enum n_mbus_counter counter)
{
	link->counters[counter]++;
	link->ready_ns = later(link->ready_ns, link->sent_ns + quiet_ns(link));
	link->result.outcome = outcome;
	link->state = N_MBUS_LINK_DONE;
}

static bool sending(const struct n_mbus_link *link)
{
	return link->state == N_MBUS_LINK_WAKE ||
	       link->state == N_MBUS_LINK_SEND;
}

/* The port refused the bytes, or the line settings that they need. */
void n_mbus_link_port_failed(struct n_mbus_link *link)
{
	if (sending(link))
		give_up(link, N_MBUS_OUTCOME_STALLED, N_MBUS_COUNTER_STALLS);
}

static void start_sending(struct n_mbus_link *link,
			  enum n_mbus_link_state state, u32 count)
{
	link->state = state;
	link->state_ns = N_MBUS_NEVER;
	link->unsent = count;
	link->line.baud = link->active.baud;
	link->line.parity = state == N_MBUS_LINK_SEND;
}

static void start_attempt(struct n_mbus_link *link, u64 now_ns)
{
	u32 preamble = div_u64((u64)link->active.wakeup_us * link->active.baud,
			       PREAMBLE_CHAR_BITS * 1000000);

	if (receiving(link))
		n_mbus_answer_take(link);
	memset(&link->attempt, 0, sizeof(link->attempt));
	if (link->result.attempts++)
		link->counters[N_MBUS_COUNTER_RETRIES]++;

	if (preamble && now_ns >= link->awake_ns) {
		memset(link->preamble, link->active.wakeup_byte,
		       sizeof(link->preamble));
		start_sending(link, N_MBUS_LINK_WAKE, preamble);
	} else {
		start_sending(link, N_MBUS_LINK_SEND, link->request.len);
	}
}

size_t n_mbus_link_output(const struct n_mbus_link *link, const u8 **data)
{
	if (link->state == N_MBUS_LINK_WAKE) {
		*data = link->preamble;
		return sooner(link->unsent, sizeof(link->preamble));
	}
	if (link->state == N_MBUS_LINK_SEND) {
		*data = link->request.data + link->request.len - link->unsent;
		return link->unsent;
	}
	return 0;
}

/*
 * A port takes bytes long before it sends them, and many cannot tell when they
 * have left. So that moment is computed.
 */
void n_mbus_link_wrote(struct n_mbus_link *link, size_t count, u64 now_ns)
{
	u32 char_bits = link->line.parity ? CHAR_BITS : PREAMBLE_CHAR_BITS;
	u64 start_ns = later(now_ns, link->sent_ns);
	u64 pause_ns = link->active.wakeup_pause_us * US;

	if (!count) {
		link->state_ns = sooner(link->state_ns, start_ns + STALL_NS);
		return;
	}

	if (link->unsent == link->request.len)
		link->request.first_ns = start_ns + bits_ns(link, char_bits);
	link->unsent -= count;
	link->sent_ns = start_ns + bits_ns(link, count * char_bits);

	if (link->unsent) {
		link->state_ns = link->sent_ns + STALL_NS;
	} else if (link->state == N_MBUS_LINK_WAKE) {
		if (!pause_ns)
			pause_ns = bits_ns(link, WAKEUP_PAUSE_BITS);
		link->state = N_MBUS_LINK_PAUSE;
		link->state_ns = link->sent_ns + pause_ns;
	} else {
		link->state = N_MBUS_LINK_LISTEN;
		link->state_ns = window_end_ns(link) + babble_ns(link);
		link->request.last_ns = link->sent_ns;
		link->observe(link, N_MBUS_TRAFFIC_SENT, &link->request);
	}
}

/* @flag is N_MBUS_FAULT_NONE, _PARITY, _FRAMING, _BREAK or _OVERRUN. */
void n_mbus_link_receive(struct n_mbus_link *link, u8 byte,
			 enum n_mbus_fault flag, u64 now_ns)
{
	/* An optical head hears its own preamble. */
	if (link->state == N_MBUS_LINK_WAKE || link->state == N_MBUS_LINK_PAUSE)
		return;

	if (flag)
		link->counters[N_MBUS_COUNTER_PARITY + flag -
			       N_MBUS_FAULT_PARITY]++;
	link->heard_ns = now_ns;

	if (n_mbus_framer_ends_before(&link->framer, byte, flag))
		n_mbus_answer_take(link);
	if (n_mbus_framer_add(&link->framer, byte, flag, now_ns))
		n_mbus_answer_take(link);

	if (link->state != N_MBUS_LINK_LISTEN)
		link->ready_ns = later(link->ready_ns, now_ns + quiet_ns(link));
	else if (n_mbus_answer_final(link) && !link->listen &&
		 !link->attempt.noise)
		link->state = N_MBUS_LINK_ANSWERED;
}

static void succeed(struct n_mbus_link *link)
{
	struct n_mbus_result *result = &link->result;
	u64 ready_ns = later(result->last_byte_ns, link->sent_ns) +
		       bits_ns(link, TURNAROUND_BITS);
	bool ack = result->len == 1;

	/*
	 * This may have been the late answer to an earlier attempt. If so, the
	 * answer to this one is still to come, as much later as it was sent.
	 */
	if (link->silent_ns)
		ready_ns += quiet_ns(link) +
			    sooner(link->sent_ns - link->silent_ns,
				   N_MBUS_WINDOW_MAX_NS);
	link->ready_ns = later(link->ready_ns, ready_ns);
	link->awake_ns = result->last_byte_ns + AWAKE_NS;

	link->counters[ack ? N_MBUS_COUNTER_ACKS : N_MBUS_COUNTER_TELEGRAMS]++;
	result->outcome = ack ? N_MBUS_OUTCOME_ACK : N_MBUS_OUTCOME_TELEGRAM;
	result->noise = link->attempt.noise;
	link->state = N_MBUS_LINK_DONE;
}

static void note_unanswered(struct n_mbus_link *link)
{
	if (link->silent_ns || link->expect == N_MBUS_EXPECT_NOTHING)
		return;
	link->silent_ns = link->sent_ns;
	if (link->expect != N_MBUS_EXPECT_TELEGRAM)
		link->owed_ns[0] = link->sent_ns;
	if (link->expect != N_MBUS_EXPECT_ACK)
		link->owed_ns[1] = link->sent_ns;
}

static void end_attempt(struct n_mbus_link *link, u64 now_ns)
{
	struct n_mbus_result *result = &link->result;

	if (receiving(link))
		n_mbus_answer_take(link);
	if (link->attempt.answered && !link->attempt.spoilt) {
		succeed(link);
		return;
	}

	if (link->attempt.heard) {
		link->counters[N_MBUS_COUNTER_GARBLED]++;
		result->outcome = N_MBUS_OUTCOME_GARBLED;
		link->ready_ns = link->heard_ns + quiet_ns(link);
	} else if (link->expect != N_MBUS_EXPECT_NOTHING) {
		link->counters[N_MBUS_COUNTER_SILENCE]++;
	}
	if (!result->len)
		result->request_end_ns = link->sent_ns;
	/* Hearing only noise, or only others, leaves the meter's answer due. */
	if (!link->attempt.spoilt)
		note_unanswered(link);
	link->ready_ns = later(link->ready_ns,
			       link->sent_ns + bits_ns(link, QUIET_BITS));
	link->awake_ns = 0;

	if (result->attempts < link->active.attempts &&
	    now_ns < link->retry_until_ns)
		await_quiet(link, now_ns);
	else
		link->state = N_MBUS_LINK_DONE;
}

static u64 state_deadline_ns(const struct n_mbus_link *link)
{
	switch (link->state) {
	case N_MBUS_LINK_QUIET:
		return sooner(link->ready_ns, link->state_ns);
	case N_MBUS_LINK_LISTEN:
		return sooner(listen_end_ns(link), link->state_ns);
	case N_MBUS_LINK_ANSWERED:
	case N_MBUS_LINK_DONE:
		return 0;
	default:
		return link->state_ns;
	}
}

static u64 piece_deadline_ns(const struct n_mbus_link *link)
{
	return receiving(link) ? link->heard_ns + quiet_ns(link) : N_MBUS_NEVER;
}

u64 n_mbus_link_deadline(const struct n_mbus_link *link)
{
	return sooner(state_deadline_ns(link), piece_deadline_ns(link));
}

/* Returns true, once for each request, when @link->result is complete. */
bool n_mbus_link_step(struct n_mbus_link *link, u64 now_ns)
{
	if (now_ns >= piece_deadline_ns(link))
		n_mbus_answer_take(link);

	while (now_ns >= state_deadline_ns(link)) {
		switch (link->state) {
		case N_MBUS_LINK_IDLE:
			use_bus_settings(link);
			break;
		case N_MBUS_LINK_QUIET:
			if (now_ns >= link->ready_ns)
				start_attempt(link, now_ns);
			else
				give_up(link, N_MBUS_OUTCOME_BUSY,
					N_MBUS_COUNTER_BUSY);
			break;
		case N_MBUS_LINK_PAUSE:
			if (link->active.attempts)
				start_sending(link, N_MBUS_LINK_SEND,
					      link->request.len);
			else
				link->state = N_MBUS_LINK_DONE;
			break;
		case N_MBUS_LINK_WAKE:
		case N_MBUS_LINK_SEND:
			n_mbus_link_port_failed(link);
			break;
		case N_MBUS_LINK_LISTEN:
			end_attempt(link, now_ns);
			break;
		case N_MBUS_LINK_ANSWERED:
			succeed(link);
			break;
		case N_MBUS_LINK_DONE:
			link->state = N_MBUS_LINK_IDLE;
			link->state_ns = now_ns + LINGER_NS;
			link->line.parity = true;
			return true;
		}
	}
	return false;
}
