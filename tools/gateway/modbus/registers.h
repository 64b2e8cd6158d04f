/* SPDX-License-Identifier: MIT */
/* From a meter's reading to registers. */
#ifndef GATEWAY_MODBUS_REGISTERS_H
#define GATEWAY_MODBUS_REGISTERS_H

#include "gateway/reading.h"

struct register_source {
	const struct meter_config *meter;
	/* The latest; NULL if there is none, or the latest attempt failed. */
	const struct reading *reading;
	int64_t now_ms;
	struct meterbus_readout *readout; /* to decode it in */
	const char *unknown_key; /* set if the meter sent no such number */
};

/* Fills in all @count registers and returns 0, or returns a Modbus exception. */
int registers_read(struct register_source *source, unsigned int first,
		   unsigned int count, uint16_t *registers);

#endif
