// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The course of a request: wait for a quiet line, wake the meter, send, listen,
 * and try again. Every deadline of the link layer is in this file.
 */

#include "answer.h"
#include "errors.h"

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

/* After so long an idle line any UART hands over what it has, if only an E5. */
#define IDLE_CHARS 8
/* Two colliding meters cannot keep the line busy for longer than this. */
#define BABBLE_BITS (2 * N_MBUS_FRAME_MAX * CHAR_BITS)
/* For so many requests an answer vouches for its meter. */
#define PRESENCE_REQUESTS 3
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

/*
 * How much longer than the allowance it takes until the port hands over a burst
 * of @chars. An allowance of no characters says that the port holds none back.
 */
static u64 held_ns(const struct n_mbus_link *link, u32 chars)
{
	u32 allowed = link->active.latency_chars;

	if (!allowed || !chars || chars + IDLE_CHARS <= allowed)
		return 0;
	return bits_ns(link, (chars + IDLE_CHARS - allowed) * CHAR_BITS);
}

static bool receiving(const struct n_mbus_link *link)
{
	return link->framer.state != N_MBUS_FRAMER_EMPTY;
}

static u32 longest_burst(const struct n_mbus_link *link)
{
	if (receiving(link) && link->burst.mark)
		return link->burst.mark;
	return link->burst.fifo ? link->burst.size : N_MBUS_FRAME_MAX;
}

/* The same as quiet_ns(), for a piece whose rest the port may be gathering. */
static u64 gap_ns(const struct n_mbus_link *link)
{
	const struct n_mbus_piece *piece = &link->framer.piece;
	u32 chars = link->burst.slow ? link->burst.count : 0;

	if (link->framer.state == N_MBUS_FRAMER_FRAME) {
		u32 size = n_mbus_frame_size(piece->data, piece->len);

		if (size)
			chars = sooner(size - piece->len, longest_burst(link));
		else if (link->burst.slow)
			chars = longest_burst(link);
	}
	return quiet_ns(link) + held_ns(link, chars);
}

/* When the first byte of the latest possible answer has been handed over. */
static u64 window_end_ns(const struct n_mbus_link *link)
{
	bool ack = link->expect == N_MBUS_EXPECT_ACK;
	u64 window_ns = link->active.window_us * US;

	if (!window_ns)
		window_ns = bits_ns(link, WINDOW_BITS) + WINDOW_EXTRA_NS;
	return link->sent_ns + window_ns + bits_ns(link, CHAR_BITS) +
	       latency_ns(link, ack ? IDLE_CHARS : N_MBUS_FRAME_MAX);
}

static u8 address(const struct n_mbus_link *link)
{
	return n_mbus_frame_fields(link->request.data)[1];
}

/* Whether a meter that has shown itself still owes this attempt its telegram. */
static bool telegram_due(const struct n_mbus_link *link)
{
	return link->presence[address(link)] && !link->attempt.answered &&
	       !link->attempt.damaged;
}

/* How many bytes of a telegram the port may gather before it shows the first. */
static u32 first_burst(const struct n_mbus_link *link)
{
	u8 attempts = link->result.attempts;

	if (link->expect == N_MBUS_EXPECT_ACK ||
	    link->expect == N_MBUS_EXPECT_NOTHING)
		return 0;
	/* What is handed over after the window, the line has finished with. */
	if (link->attempt.answered && link->heard_ns > window_end_ns(link))
		return 0;
	if (!telegram_due(link))
		return link->burst.slow ? longest_burst(link) : 0;
	/* The last of several attempts does not rely on what was learned. */
	if (attempts > 1 && attempts == link->active.attempts)
		return N_MBUS_FRAME_MAX;
	return longest_burst(link);
}

static u64 babble_ns(const struct n_mbus_link *link)
{
	return bits_ns(link, BABBLE_BITS) + quiet_ns(link);
}

static u64 listen_end_ns(const struct n_mbus_link *link)
{
	u64 end_ns = window_end_ns(link) + held_ns(link, first_burst(link));
	u64 quiet = link->heard_ns + quiet_ns(link);

	if (receiving(link) || link->attempt.damaged)
		quiet = link->heard_ns + gap_ns(link);
	/* After noise, an answer is believed only if nothing follows it. */
	if (n_mbus_answer_final(link) && !link->listen)
		return quiet;
	if (link->attempt.heard || receiving(link))
		return later(end_ns, quiet);
	return end_ns;
}

/* When a piece that is under way has been cut short. */
static u64 piece_end_ns(const struct n_mbus_link *link)
{
	return link->heard_ns + gap_ns(link);
}

static u64 ready_ns(const struct n_mbus_link *link)
{
	return later(link->ready_ns, receiving(link) ? piece_end_ns(link) : 0);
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
			  enum n_mbus_link_state state, u32 count, u64 now_ns)
{
	/* Some ports spend that delay inside their write, and some after it. */
	link->sent_ns = later(link->sent_ns, now_ns + link->send_delay_us * US);
	n_mbus_errors_unflagged(link, 0);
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
	link->grace_ns = 0;
	if (link->result.attempts++)
		link->counters[N_MBUS_COUNTER_RETRIES]++;

	if (preamble && now_ns >= link->awake_ns) {
		memset(link->preamble, link->active.wakeup_byte,
		       sizeof(link->preamble));
		start_sending(link, N_MBUS_LINK_WAKE, preamble, now_ns);
	} else {
		start_sending(link, N_MBUS_LINK_SEND, link->request.len,
			      now_ns);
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

static void time_arrival(struct n_mbus_link *link, u64 now_ns)
{
	const struct n_mbus_settings *settings = &link->settings;
	u64 char_ns = bits_ns(link, CHAR_BITS);
	struct n_mbus_arrival arrival = {
		.char_ns = char_ns,
		.allowance_ns = settings->latency_us * US +
				settings->latency_chars * char_ns,
		.since_byte_ns = now_ns - sooner(link->heard_ns, now_ns),
		.since_request_ns = now_ns - sooner(link->sent_ns, now_ns),
		.between_pieces = !receiving(link),
	};

	n_mbus_burst_add(&link->burst, &arrival);
	link->heard_ns = now_ns;
}

/* @flag is N_MBUS_FAULT_NONE, _PARITY, _FRAMING, _BREAK or _OVERRUN. */
void n_mbus_link_receive(struct n_mbus_link *link, u8 byte,
			 enum n_mbus_fault flag, u64 now_ns)
{
	n_mbus_errors_note_flag(link, flag);
	/* An optical head hears its own preamble. */
	if (link->state == N_MBUS_LINK_WAKE || link->state == N_MBUS_LINK_PAUSE)
		return;

	time_arrival(link, now_ns);
	flag = n_mbus_errors_own_flag(link, byte, flag);
	if (flag)
		link->counters[N_MBUS_COUNTER_PARITY + flag -
			       N_MBUS_FAULT_PARITY]++;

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
	if (link->expect == N_MBUS_EXPECT_ACK)
		return;
	if (link->sent_ns - link->owed_ns[1] > N_MBUS_WINDOW_MAX_NS)
		memset(link->owed_by, 0, sizeof(link->owed_by));
	link->owed_ns[1] = link->sent_ns;
	n_mbus_include(link->owed_by, address(link), true);
}

/* Errors that the port only counts are the answer's, unless noise explains them. */
static bool damaged_unseen(struct n_mbus_link *link)
{
	unsigned int noise = link->attempt.noise;
	enum n_mbus_fault fault;

	if (receiving(link))
		noise += link->framer.piece.len;
	fault = n_mbus_errors_unflagged(link, noise);
	if (!fault || !link->attempt.answered || link->attempt.damaged)
		return false;
	link->result.fault = fault;
	link->attempt.damaged = true;
	return true;
}

static void end_attempt(struct n_mbus_link *link, u64 now_ns)
{
	struct n_mbus_result *result = &link->result;

	if (receiving(link))
		n_mbus_answer_take(link);
	damaged_unseen(link);
	if (link->attempt.answered && !link->attempt.damaged) {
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
	if (!link->attempt.damaged)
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

/*
 * A meter that has answered may still ignore a request: it is deaf for a while,
 * or knows only one of the two REQ_UD2. Behind a FIFO its telegram shows in time
 * anyway; any other port has to be waited for again.
 */
static void note_presence(struct n_mbus_link *link)
{
	u8 *presence = &link->presence[address(link)];

	if (link->result.len)
		*presence = PRESENCE_REQUESTS;
	else if (link->burst.fifo || link->expect == N_MBUS_EXPECT_ACK)
		*presence = 0;
	else if (*presence)
		--*presence;
}

static u64 state_deadline_ns(const struct n_mbus_link *link)
{
	switch (link->state) {
	case N_MBUS_LINK_QUIET:
		return sooner(ready_ns(link), link->state_ns);
	case N_MBUS_LINK_LISTEN:
		return later(sooner(listen_end_ns(link), link->state_ns),
			     link->grace_ns);
	case N_MBUS_LINK_ANSWERED:
	case N_MBUS_LINK_DONE:
		return 0;
	default:
		return link->state_ns;
	}
}

static u64 piece_deadline_ns(const struct n_mbus_link *link)
{
	if (!receiving(link))
		return N_MBUS_NEVER;
	return later(piece_end_ns(link), link->grace_ns);
}

u64 n_mbus_link_deadline(const struct n_mbus_link *link)
{
	return sooner(state_deadline_ns(link), piece_deadline_ns(link));
}

/*
 * Whatever has held up the host may have held up the port's driver too, with
 * bytes that it has yet to fetch. So it gets its latency once more.
 */
static void allow_for_stall(struct n_mbus_link *link, u64 now_ns)
{
	u64 latency = link->active.latency_us * US;
	u64 due_ns = n_mbus_link_deadline(link);

	if (link->state == N_MBUS_LINK_LISTEN && due_ns > link->grace_ns &&
	    now_ns > due_ns + latency / 4)
		link->grace_ns = now_ns + latency;
}

/* Returns true, once for each request, when @link->result is complete. */
bool n_mbus_link_step(struct n_mbus_link *link, u64 now_ns)
{
	allow_for_stall(link, now_ns);
	if (now_ns >= piece_deadline_ns(link))
		n_mbus_answer_take(link);

	while (now_ns >= state_deadline_ns(link)) {
		switch (link->state) {
		case N_MBUS_LINK_IDLE:
			use_bus_settings(link);
			break;
		case N_MBUS_LINK_QUIET:
			if (now_ns >= ready_ns(link))
				start_attempt(link, now_ns);
			else
				give_up(link, N_MBUS_OUTCOME_BUSY,
					N_MBUS_COUNTER_BUSY);
			break;
		case N_MBUS_LINK_PAUSE:
			if (link->active.attempts)
				start_sending(link, N_MBUS_LINK_SEND,
					      link->request.len, now_ns);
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
			if (damaged_unseen(link))
				link->state = N_MBUS_LINK_LISTEN;
			else
				succeed(link);
			break;
		case N_MBUS_LINK_DONE:
			note_presence(link);
			link->state = N_MBUS_LINK_IDLE;
			link->state_ns = now_ns + LINGER_NS;
			link->line.parity = true;
			return true;
		}
	}
	return false;
}
