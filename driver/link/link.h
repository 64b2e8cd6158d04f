/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The link layer of an M-Bus master, as a state machine with no clock, lock,
 * allocation or I/O of its own. Its host
 *
 *  - hands it each byte that arrives, with n_mbus_link_receive();
 *  - calls n_mbus_link_step() no later than n_mbus_link_deadline(), with a time
 *    by which the port had nothing more to hand over;
 *  - after each step, sets the port to @line, offers it what
 *    n_mbus_link_output() has, and tells n_mbus_link_wrote() how much it took.
 */
#ifndef N_MBUS_LINK_H
#define N_MBUS_LINK_H

#include "burst.h"
#include "framer.h"
#include "settings.h"

#define N_MBUS_NEVER (~(u64)0)
#define N_MBUS_WINDOW_MAX_NS (1000ULL * N_MBUS_WINDOW_MAX_US)

enum n_mbus_link_state {
	N_MBUS_LINK_IDLE,
	N_MBUS_LINK_QUIET, /* waiting for the line to fall quiet */
	N_MBUS_LINK_WAKE, /* sending the preamble */
	N_MBUS_LINK_PAUSE, /* between the preamble and the request */
	N_MBUS_LINK_SEND,
	N_MBUS_LINK_LISTEN,
	N_MBUS_LINK_ANSWERED, /* the next step reports the answer */
	N_MBUS_LINK_DONE, /* the next step reports the result */
};

struct n_mbus_line {
	u32 baud;
	bool parity; /* 8E1, else 8N1 */
};

/* What one attempt has heard so far. */
struct n_mbus_attempt {
	bool heard; /* anything but the echo */
	bool answered; /* the result's data is, or begins with, an answer */
	bool early; /* an E5, before the request had left, while one was owed */
	bool damaged; /* nothing can be accepted any more */
	u8 noise;
	u8 odd_noise; /* of that, bytes that no single pulse explains */
};

/* Parity, framing and break. */
#define N_MBUS_ERROR_KINDS 3

struct n_mbus_errors {
	u32 counted[N_MBUS_ERROR_KINDS]; /* by the port */
	u32 known[N_MBUS_ERROR_KINDS]; /* flagged, or else accounted for */
	u8 packet_flag; /* of the pulse that began this burst */
};

/* One pulse on an idle line reads as FF, FE, FC, ... 80 or 00. */
static inline bool n_mbus_is_pulse(u8 byte)
{
	return (u8)(byte | (byte - 1)) == 0xff;
}

/* A set of addresses. */
static inline bool n_mbus_among(const u8 *set, u8 address)
{
	return set[address / 8] & 1 << address % 8;
}

static inline void n_mbus_include(u8 *set, u8 address, bool member)
{
	set[address / 8] &= ~(1 << address % 8);
	set[address / 8] |= member << address % 8;
}

struct n_mbus_link {
	/* The host may read these. */
	struct n_mbus_settings settings;
	struct n_mbus_line line;
	struct n_mbus_result result;
	u64 counters[__N_MBUS_COUNTER_COUNT];
	u32 late_us;
	u64 heard_ns; /* when the last byte arrived */
	struct n_mbus_burst burst;

	/* The host may set this: how long an RS-485 port waits before it sends. */
	u32 send_delay_us;

	void (*observe)(struct n_mbus_link *link, enum n_mbus_traffic kind,
			const struct n_mbus_piece *piece);

	enum n_mbus_link_state state;
	struct n_mbus_framer framer;
	struct n_mbus_attempt attempt;
	struct n_mbus_errors errors;
	/* By address: for how many more requests its meter counts as there. */
	u8 presence[256];

	/* The current or last request, and the settings in force. */
	struct n_mbus_piece request;
	struct n_mbus_settings active;
	enum n_mbus_expect expect;
	bool listen;

	u8 preamble[32];
	u32 unsent; /* bytes of the preamble or the request */
	u32 sequence;

	u64 state_ns; /* when the state has lasted too long, or long enough */
	u64 retry_until_ns;
	u64 sent_ns; /* when the last byte written will have left */
	u64 grace_ns; /* after the host was held up, no verdict before */
	u64 ready_ns; /* nothing may be sent before */
	u64 awake_ns; /* no preamble is needed before */
	u64 silent_ns; /* end of this request's first unanswered attempt */
	u64 owed_ns[2]; /* the same for the last one owed an E5, a telegram */
	u64 late_from_ns; /* which of those @late_us was measured from */
	u8 owed_by[256 / 8]; /* the addresses asked in vain for a telegram */
};

void n_mbus_link_init(struct n_mbus_link *link, u32 baud,
		      void (*observe)(struct n_mbus_link *link,
				      enum n_mbus_traffic kind,
				      const struct n_mbus_piece *piece));
int n_mbus_link_configure(struct n_mbus_link *link,
			  const struct n_mbus_settings *changes);

static inline bool n_mbus_link_idle(const struct n_mbus_link *link)
{
	return link->state == N_MBUS_LINK_IDLE;
}

void n_mbus_link_submit(struct n_mbus_link *link,
			const struct n_mbus_request *request, u64 now_ns);
void n_mbus_link_cancel(struct n_mbus_link *link);
void n_mbus_link_port_failed(struct n_mbus_link *link);

void n_mbus_link_receive(struct n_mbus_link *link, u8 byte,
			 enum n_mbus_fault flag, u64 now_ns);
void n_mbus_link_count_errors(struct n_mbus_link *link, u32 parity, u32 framing,
			      u32 breaks);
bool n_mbus_link_step(struct n_mbus_link *link, u64 now_ns);
u64 n_mbus_link_deadline(const struct n_mbus_link *link);

size_t n_mbus_link_output(const struct n_mbus_link *link, const u8 **data);
void n_mbus_link_wrote(struct n_mbus_link *link, size_t count, u64 now_ns);

#endif
