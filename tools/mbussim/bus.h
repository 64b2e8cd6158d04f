/* SPDX-License-Identifier: MIT */
/* The insides of a simulated bus. */
#ifndef MBUSSIM_BUS_H
#define MBUSSIM_BUS_H

#include "meter.h"

#define SIM_QUEUE_CHARS 4096

enum sim_echo {
	SIM_ECHO_NONE,
	SIM_ECHO_EXACT,
	SIM_ECHO_DISTORTED,
};

/* Which characters the port flags as bad. */
enum sim_flags {
	SIM_FLAGS_EACH,
	SIM_FLAGS_BURST,
	SIM_FLAGS_NONE,
};

struct sim_config {
	unsigned int seed;
	unsigned int baud;
	int64_t time_s;
	unsigned int echo;
	unsigned int flip_ppm;
	unsigned int stray_ppm;
	int stray_byte;
	bool babble;
	unsigned int burst;
	unsigned int idle_bits;
	unsigned int flags;
	uint64_t converter_delay_ns;
	/* These three are for the TCP gateway. */
	uint64_t idle_close_ns;
	unsigned int stall_after;
	uint64_t stall_ns;
};

/* The master's transmitter, and the frame or preamble that it is in the middle of. */
struct sim_transmitter {
	/* Counting bits from the start of a run keeps rounding from adding up. */
	uint64_t run_start_ns;
	uint64_t run_bits;
	uint64_t end_ns;
	unsigned int baud;
	struct sim_buf frame;
	uint64_t frame_start_ns;
	uint64_t preamble_ns;
	uint8_t preamble_byte;
	/* A real port may hide parity, and may tear a frame apart in time. */
	bool hides_parity;
	uint64_t gap_slack_ns;
};

/* The master's receiver. The last @held of @count characters are still in its FIFO. */
struct sim_receiver {
	struct sim_char queue[SIM_QUEUE_CHARS];
	size_t head;
	size_t count;
	size_t held;
	uint64_t last_ns;
	bool overrun;
	/* The next character on the wire, valid until the wire changes. */
	bool peeked;
	struct sim_char next;
	uint64_t next_cursor_ns;
	uint64_t babble_end_ns;
	uint64_t babble_random;
};

struct sim_bus {
	struct sim_config config;
	struct sim_fault fault;
	struct sim_meter **meters;
	size_t meter_count;
	bool started;
	uint64_t origin_ns;
	uint64_t now_ns;
	uint64_t random;
	struct sim_wire wire;
	struct sim_transmitter tx;
	struct sim_receiver rx;
	struct sim_counters counters;
	struct sim_frame log[SIM_LOG_FRAMES];
	char error[256];
};

/* SplitMix64, reduced to a number below @limit. */
static inline uint64_t sim_random(uint64_t *state, uint64_t limit)
{
	uint64_t z;

	*state += UINT64_C(0x9e3779b97f4a7c15);
	z = *state;
	z = (z ^ z >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
	z = (z ^ z >> 27) * UINT64_C(0x94d049bb133111eb);
	return (z ^ z >> 31) % limit;
}

struct sim_bus *sim_bus_new(void);

/* Tells the bus the time, and takes in the characters that are complete by then. */
void sim_bus_advance(struct sim_bus *bus, uint64_t now_ns);

/* Puts a meter's answer on the wire, with the faults that are due. Returns when it ends. */
uint64_t sim_bus_answer(struct sim_meter *meter,
			const struct sim_request *request,
			struct sim_buf *answer, unsigned int bus_fault);

/* Adds the stray bytes of one exchange, whose first answer starts at @answer_ns, if ever. */
void sim_bus_stray(struct sim_bus *bus, const struct sim_request *request,
		   uint64_t answer_ns);

/* Counts an answer, and returns the kind of fault that is due for it. */
unsigned int sim_fault_next(struct sim_fault *fault);

#endif
