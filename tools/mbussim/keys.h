/* SPDX-License-Identifier: MIT */
/* Configuration keys as tables: a name, a kind of value, and the field that takes it. */
#ifndef MBUSSIM_KEYS_H
#define MBUSSIM_KEYS_H

#include "sim.h"

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#define SIM_NONE (-1)
#define SIM_ANY (-2)
#define SIM_PPM 1000000

enum sim_kind {
	SIM_BOOL, /* bool */
	SIM_NUMBER, /* unsigned int, from min to max */
	SIM_BYTE, /* int: two hex digits, SIM_NONE, or SIM_ANY if min is that */
	SIM_CHOICE, /* unsigned int: the position in @words */
	SIM_BAUD, /* unsigned int */
	SIM_MILLIS, /* uint64_t, in nanoseconds */
	SIM_PERCENT, /* unsigned int, in parts per million */
	SIM_TIME, /* int64_t, in seconds from 1970 */
	SIM_CUSTOM, /* @parse takes it; @words says what it expects */
};

/* A table ends with a row without a name. */
struct sim_key {
	const char *name;
	enum sim_kind kind;
	size_t offset;
	int64_t min;
	int64_t max;
	const char *words;
	bool (*parse)(void *object, const char *value);
};

/* clang-format off */
#define SIM_KEY(key, how, type, field, ...) \
	{ .name = (key), .kind = (how), .offset = offsetof(type, field), __VA_ARGS__ }
#define SIM_KEY_CUSTOM(key, function, expected) \
	{ .name = (key), .kind = SIM_CUSTOM, .words = (expected), .parse = (function) }
/* clang-format on */

struct sim_key_table {
	const struct sim_key *keys;
	void *object;
};

/* Sets the key in the first table that has it. Returns 0, or -1 with sim_bus_error() set. */
int sim_keys_set(struct sim_bus *bus, const struct sim_key_table *tables,
		 size_t count, const char *key, const char *value);

int sim_fail(struct sim_bus *bus, const char *format, ...)
	__attribute__((format(printf, 2, 3)));

/* Decimal, or hexadecimal after 0x. */
bool sim_parse_number(const char *text, uint32_t max, uint32_t *number);
bool sim_parse_millis(const char *text, uint64_t *ns);
bool sim_parse_baud(const char *text, unsigned int *baud);
bool sim_parse_time(const char *text, int64_t *time_s);
/* Pairs of hex digits, up to the end or a '|'. Returns their number, or -1. */
int sim_parse_hex(const char *text, uint8_t *data, size_t size);

#endif
