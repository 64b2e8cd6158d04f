/* SPDX-License-Identifier: MIT */
/* A command as data, and the values that it can take. */
#ifndef METERS_COMMAND_H
#define METERS_COMMAND_H

#include "base.h"

#define SET_BYTES_MAX 18

struct bytes {
	uint8_t len;
	uint8_t at[7];
};

/* clang-format off */
#define BYTES(...) { sizeof((uint8_t[]){ __VA_ARGS__ }), { __VA_ARGS__ } }
/* clang-format on */

struct order;

/* How master/ sends a command, and what it reads back to see the effect. */
enum step {
	STEP_UNSEEN, /* nothing shows its effect */
	STEP_NUMBER, /* a record shows the value */
	STEP_CLOCK, /* a record shows about that time */
	STEP_COUNTERS, /* they go back to about 0 */
	STEP_EXTREMES, /* they close in on the present values */
	STEP_ACCESS_COUNTER, /* it starts again */
	STEP_ADDRESS,
	STEP_ID,
	STEP_MANUFACTURER,
	STEP_BAUD,
	STEP_LOGGER_SETUP,
	STEP_LOGGER_RESET,
};

/* Commands that the standard defines, and that a family may lack. */
#define HAS_ADDRESS 0x01
#define HAS_ID 0x02
#define HAS_MANUFACTURER 0x04
#define HAS_BAUD 0x08
#define HAS_TIME 0x10
#define HAS_APPLICATION 0x20

struct command {
	enum meterbus_verb verb;
	const char *name;
	struct bytes start; /* from the CI field on */
	/* Adds a value to @start, if it is as @syntax says. NULL for no value. */
	bool (*encode)(struct order *order, const char *value);
	const char *syntax;
	bool optional; /* the value may be left out */
	const char *destroys;
	uint8_t other_bits; /* of the last byte of @start; it destroys with any */
	enum step step;
	const char *shown_by[2]; /* patterns for the keys that @step looks at */
	unsigned int settle_ms; /* how long those may take to follow */
	const char *refusal; /* why a meter may not carry it out */
	/* What to know about a value that was set, or NULL. */
	const char *(*caveat)(int64_t number);
	bool inline_only;
	unsigned int standard; /* its HAS_* bit; 0 for a maker's command */
};

/* A command with its value. */
struct order {
	const struct command *command;
	uint8_t body[4 + 1 + SET_BYTES_MAX];
	size_t len;
	int64_t now_s; /* Unix time, for the value "now" */
	int64_t number; /* the value, as the meter should show it */
};

/* values.c */
#define TIME_SYNTAX "now, or a local time such as 2026-01-31T12:00"

void meters_order_put(struct order *order, uint64_t value, size_t bytes);
bool meters_encode_byte(struct order *order, const char *value, uint8_t min,
			uint8_t max);
bool meters_encode_address(struct order *order, const char *value);
bool meters_encode_id(struct order *order, const char *value);
bool meters_encode_bcd(struct order *order, const char *value);
bool meters_encode_manufacturer(struct order *order, const char *value);
bool meters_encode_baud(struct order *order, const char *value);
bool meters_encode_subcode(struct order *order, const char *value);
bool meters_encode_type_f(struct order *order, const char *value);
bool meters_encode_epoch(struct order *order, const char *value);
/* What a clock in this host's zone shows at @unix_s, in seconds from 1970. */
int64_t meters_wall_clock_s(int64_t unix_s);
/* The same count for a time written as in a record. */
bool meters_text_to_clock(const char *text, int64_t *clock_s);
void meters_clock_to_text(int64_t clock_s, char text[METERBUS_LOG_TIME]);

#endif
