// SPDX-License-Identifier: MIT
/* From a meter's reading to registers. Where there is no true value, there is none. */

#include <math.h>
#include <modbus.h>
#include <stdlib.h>
#include <string.h>

#include "map.h"
#include "registers.h"

/* A reading may miss one turn on a busy bus, and take its time. */
#define STALE_INTERVALS 2
#define STALE_SLACK_MS (10 * SECOND_MS)

static const struct meterbus_number *find(struct register_source *source,
					  const char *key)
{
	for (size_t i = 0; i < meterbus_readout_count(source->readout); i++) {
		const struct meterbus_record *record =
			meterbus_readout_record(source->readout, i);

		if (strcmp(record->key, key) != 0)
			continue;
		if (record->type == METERBUS_VALUE_NUMBER)
			return &record->number;
		if (record->type == METERBUS_VALUE_NONE)
			return NULL;
	}
	source->unknown_key = key;
	return NULL;
}

static void put(uint16_t *registers, size_t count, uint64_t value)
{
	for (; count--; value >>= 16)
		registers[count] = value;
}

/* Through text, so that it is rounded once. */
static bool put_float(uint16_t *registers, const struct meterbus_number *number)
{
	char text[48];
	uint32_t bits;
	float value;

	snprintf(text, sizeof(text), "%s%llue%d", number->negative ? "-" : "",
		 (unsigned long long)number->magnitude, number->exponent);
	value = strtof(text, NULL);
	memcpy(&bits, &value, sizeof(bits));
	put(registers, MAP_FLOAT_REGISTERS, bits);
	return isfinite(value) && (value != 0 || !number->magnitude);
}

static bool put_exact(uint16_t *registers, const struct meterbus_number *number,
		      int64_t age_ms)
{
	uint64_t magnitude = number->magnitude;

	put(registers, MAP_POWER_AT, number->negative ? -magnitude : magnitude);
	put(registers + MAP_POWER_AT, 2, number->exponent);
	put(registers + MAP_AGE_AT, 2, age_ms / SECOND_MS);
	return magnitude <= INT64_MAX;
}

int registers_read(struct register_source *source, unsigned int first,
		   unsigned int count, uint16_t *registers)
{
	const struct meter_config *meter = source->meter;
	bool exact = first >= MAP_EXACT_FIRST;
	unsigned int size = exact ? MAP_EXACT_REGISTERS : MAP_FLOAT_REGISTERS;
	unsigned int start = exact ? first - MAP_EXACT_FIRST : first;
	uint16_t of_key[MAP_EXACT_REGISTERS];
	int64_t age_ms;

	if (start + count > size * meter->modbus.key_count)
		return MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS;
	if (!source->reading)
		return MODBUS_EXCEPTION_GATEWAY_TARGET;
	age_ms = source->now_ms - source->reading->taken_ms;
	if (age_ms > STALE_INTERVALS * meter->pace.interval_ms + STALE_SLACK_MS)
		return MODBUS_EXCEPTION_GATEWAY_TARGET;

	reading_decode(source->reading, source->readout);
	for (unsigned int at = start; at < start + count; at++) {
		if (at == start || !(at % size)) {
			const struct meterbus_number *number = find(
				source, meter_modbus_key(meter, at / size));

			if (!number ||
			    !(exact ? put_exact(of_key, number, age_ms) :
				      put_float(of_key, number)))
				return MODBUS_EXCEPTION_SLAVE_OR_SERVER_FAILURE;
		}
		*registers++ = of_key[at % size];
	}
	return 0;
}
