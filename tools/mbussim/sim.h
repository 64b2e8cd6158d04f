/* SPDX-License-Identifier: MIT */
/*
 * A simulated M-Bus: the wire, the level converter and the meters. The model
 * has no clock and no I/O. Its user says what time it is, in nanoseconds from
 * any origin, and never goes back.
 *
 *	[bus]
 *	seed = 7
 *	echo = exact
 *
 *	[meter kitchen]
 *	address = 5
 *	id = 12345678
 *	records = 04 13 39 30 00 00
 *
 * mbussim(1) lists all keys.
 */
#ifndef MBUSSIM_SIM_H
#define MBUSSIM_SIM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define SIM_NEVER UINT64_MAX
#define SIM_FRAME_MAX 261
#define SIM_LOG_FRAMES 256

struct sim_bus;
struct sim_meter;

enum sim_error {
	SIM_PARITY = 1 << 0,
	SIM_FRAMING = 1 << 1,
	SIM_BREAK = 1 << 2,
	SIM_OVERRUN = 1 << 3,
};

/* A character as the master's UART hands it over. */
struct sim_char {
	uint64_t time_ns;
	uint8_t byte;
	uint8_t errors; /* enum sim_error */
};

/* Returns NULL with "line N: ..." in @error. An empty text gives an empty bus. */
struct sim_bus *sim_bus_parse(const char *ini_text, char *error, size_t size);
void sim_bus_free(struct sim_bus *bus);

/*
 * The master hands bytes to its UART, in any pieces. They take their wire time
 * from @now_ns or from the end of earlier bytes, whichever is later. @parity
 * is true for 8E1 and false for 8N1. The master's receiver follows @baud.
 */
void sim_bus_send(struct sim_bus *bus, uint64_t now_ns, unsigned int baud,
		  bool parity, const uint8_t *data, size_t len);

/* Changes the rate of the master's receiver without sending. */
void sim_bus_set_baud(struct sim_bus *bus, unsigned int baud);

/* When the next character reaches the master unless it sends again, or SIM_NEVER. */
uint64_t sim_bus_next(struct sim_bus *bus);

/* Takes one character that has reached the master by @now_ns. */
bool sim_bus_receive(struct sim_bus *bus, uint64_t now_ns, struct sim_char *c);

/* When the last byte given to sim_bus_send() has left the master. */
uint64_t sim_bus_sent_ns(const struct sim_bus *bus);

/*
 * Sets a key as the INI text would, at any time. @section is "bus" or
 * "meter NAME". "present = no" takes a meter off the bus. Returns 0, or -1
 * with the reason in sim_bus_error().
 */
int sim_bus_set(struct sim_bus *bus, const char *section, const char *key,
		const char *value);
int sim_meter_set(struct sim_meter *meter, const char *key, const char *value);
const char *sim_bus_error(const struct sim_bus *bus);

/* A generic meter, for building large buses without text. */
struct sim_meter_spec {
	uint32_t id; /* as it is printed: 0x12345678 */
	uint16_t manufacturer; /* EMU is 0x15b5; 0 for the default, SIM */
	uint8_t version;
	uint8_t medium;
	uint8_t address;
	unsigned int baud; /* 0 for the rate of the bus */
	unsigned int delay_us; /* 0 for the default, 50 ms */
	unsigned int jitter_percent;
	unsigned int size; /* of the telegram, in bytes; 0 for no padding */
};

/* The meter belongs to the bus, and its name is its index. NULL without memory. */
struct sim_meter *sim_bus_add(struct sim_bus *bus,
			      const struct sim_meter_spec *spec);

size_t sim_bus_meter_count(const struct sim_bus *bus);
struct sim_meter *sim_bus_meter_at(const struct sim_bus *bus, size_t index);
/* NULL if there is none. The meters of "count = 3" are NAME, NAME.2 and NAME.3. */
struct sim_meter *sim_bus_meter(const struct sim_bus *bus, const char *name);

struct sim_meter_state {
	uint32_t id;
	uint16_t manufacturer;
	uint8_t version;
	uint8_t medium;
	uint8_t address;
	uint8_t access_number; /* of the next fresh telegram */
	bool selected;
	unsigned int baud;
	unsigned int delay_us;
	uint32_t requests; /* frames addressed to it */
	uint32_t readouts; /* fresh first telegrams */
	uint32_t telegrams; /* fresh telegrams */
	uint32_t repeats; /* telegrams sent again for an unchanged FCB */
	uint32_t commands; /* SND_UD addressed to it, other than selections */
	uint32_t erasures; /* those that erased counters, extremes or a log */
	uint32_t resets; /* application resets */
	int subcode; /* of the last application reset, or -1 */
	unsigned int outputs; /* an EMU's S0 outputs that are on, from bit 0 */
	int64_t clock_s; /* what its clock shows, in seconds from 1970-01-01T00:00 */
};

/* The state as of the last call that told the bus the time. */
struct sim_meter_state sim_meter_state(struct sim_meter *meter);

struct sim_counters {
	uint64_t
		frames; /* valid frames from the master; the next five are among them */
	uint64_t snd_nke;
	uint64_t selections;
	uint64_t snd_ud; /* other than selections */
	uint64_t req_ud1;
	uint64_t req_ud2;
	uint64_t bad_frames;
	uint64_t wakeups; /* preambles long enough to wake a meter */
	uint64_t answers; /* one for each meter that answered a frame */
	uint64_t collisions; /* frames that several meters answered */
	uint64_t master_bytes;
	uint64_t meter_bytes;
	/* Valid frames, and the delay and length of the answer that ended last. */
	uint64_t busy_ns;
};

const struct sim_counters *sim_bus_counters(const struct sim_bus *bus);

/* A valid frame from the master. */
struct sim_frame {
	uint64_t start_ns;
	uint64_t end_ns;
	unsigned int baud;
	unsigned int answers;
	size_t len;
	uint8_t data[SIM_FRAME_MAX];
};

/* Frame @index, counted from 0. NULL unless it is among the last SIM_LOG_FRAMES. */
const struct sim_frame *sim_bus_frame(const struct sim_bus *bus,
				      uint64_t index);

/* The INI text of the demo bus. */
extern const char sim_demo_ini[];

#endif
