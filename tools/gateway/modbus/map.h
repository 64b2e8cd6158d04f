/* SPDX-License-Identifier: MIT */
/* Which meter is which unit, and where its values stand. */
#ifndef GATEWAY_MODBUS_MAP_H
#define GATEWAY_MODBUS_MAP_H

#include "gateway/config/config.h"

#define MAP_UNITS 256

/* The registers of a meter's n-th key, each number with its high word first. */
#define MAP_FLOAT_REGISTERS 2 /* from 2n */
#define MAP_EXACT_FIRST 1000
#define MAP_EXACT_REGISTERS 8 /* from 1000 + 8n: the integer, and then these */
#define MAP_POWER_AT 4
#define MAP_AGE_AT 6

struct map_config {
	const char *listen;
	/* The index of each unit's meter plus 1, or 0. */
	size_t meters[MAP_UNITS];
};

/* NULL if no meter has that unit. */
const struct meter_config *map_meter(const struct config *config, uint8_t unit);
/* Returns an exit status. */
int map_print(const struct config *config, struct output *out);

#endif
