/* SPDX-License-Identifier: MIT */
/* The link engine alone, on a line that follows a script, in virtual time. */
#ifndef SELFTESTS_LINK_RIG_H
#define SELFTESTS_LINK_RIG_H

#include "link/link.h"

#define RIG_MS 1000000ULL
#define RIG_CHARS_MAX 8192
#define RIG_SENDS_MAX 32

struct rig_char {
	unsigned int send; /* after which request, from 0 */
	u64 after_ns; /* from the end of that request */
	u8 byte;
	u8 flag;
};

struct rig_send {
	u64 start_ns;
	u64 end_ns;
	u32 baud;
	size_t len;
	u8 data[N_MBUS_FRAME_MAX];
};

struct rig {
	struct n_mbus_link link;
	u64 now_ns;
	size_t port_room; /* bytes that the port takes in all */
	size_t port_chunk; /* and in one write */

	struct rig_char chars[RIG_CHARS_MAX];
	size_t char_count;
	size_t first_due;
	struct rig_send sends[RIG_SENDS_MAX];
	unsigned int send_count;
	size_t preamble_len;
	u64 preamble_end_ns;
	unsigned int heard; /* pieces shown to the monitor */
	enum n_mbus_fault heard_fault; /* of the last of them */
};

/* With the default settings at @baud; without @latency no allowance at all. */
void rig_init(struct rig *rig, u32 baud, bool latency);
u64 rig_bits_ns(const struct rig *rig, u64 bits);

/*
 * Bytes whose first start bit comes @delay_ns after the end of request @send.
 * They are handed over @burst at a time, and the rest 4 characters late, as a
 * 16550 does. Scripts must be in order of time. Returns the first character.
 */
struct rig_char *rig_script(struct rig *rig, unsigned int send, u64 delay_ns,
			    const u8 *bytes, size_t len, size_t burst);

const struct n_mbus_result *rig_run(struct rig *rig,
				    const struct n_mbus_request *request);
void rig_wait(struct rig *rig, u64 duration_ns);

/* A valid RSP_UD of @size bytes from address @a, with data from @seed. */
size_t rig_telegram(u8 *frame, u8 a, size_t size, u32 seed);
u32 rig_random(u32 *state);

#endif
