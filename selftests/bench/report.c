// SPDX-License-Identifier: MIT
/*
 * report CONFIG READINGS_A_DAY
 *
 * Stores readings of heat meters from December 2024 to January 2026, with the
 * gateway off from 20 December 2025 to 10 January. Each meter counts 1 kWh and
 * 10 litres an hour, and sends both as they were at its last three months' ends.
 */
#include <stdlib.h>

#include "gateway/history/writer.h"
#include "support/telegram.h"

#define FIRST_S 1733011200
#define OFF_S 1766188800
#define ON_S 1768003200
#define END_S 1769904000
#define MONTHS 3

static uint8_t *put_record(uint8_t *at, int storage, uint8_t size, uint8_t vif,
			   uint32_t value)
{
	*at++ = 0x80 | (storage & 1) << 6 | size;
	*at++ = storage >> 1;
	*at++ = vif;
	for (int i = 0; i < size; i++)
		*at++ = value >> 8 * i;
	return at;
}

static uint8_t *put_counters(uint8_t *at, int storage, time_t time)
{
	uint32_t hours = 100000 + (time - FIRST_S) / 3600;

	return put_record(put_record(at, storage, 4, 0x06, hours), storage, 4,
			  0x13, 10 * hours);
}

static struct test_frame frame_at(size_t meter, time_t time)
{
	uint8_t body[128], *at = body;

	at += test_hex(HEAT_METER, at, sizeof(body));
	body[1] = meter / 10 % 10 << 4 | meter % 10;
	body[2] = meter / 100;
	at = put_counters(at, 0, time);
	for (int storage = 1; storage <= MONTHS; storage++) {
		struct tm now = *gmtime(&time);
		struct tm first = { .tm_year = now.tm_year,
				    .tm_mon = now.tm_mon + 1 - storage,
				    .tm_mday = 1 };

		at = put_counters(at, storage, timegm(&first));
		at = put_record(at, storage, 2, 0x6c,
				1 | ((first.tm_year - 100) & 7) << 5 |
					(first.tm_mon + 1) << 8 |
					(first.tm_year - 100) >> 3 << 12);
	}
	return test_frame(body, at - body);
}

int main(int argc, char **argv)
{
	const struct cli cli = { 0 };
	struct config *config = argc > 2 ? config_load(argv[1], &cli) : NULL;
	struct writer_state state = { 0 };
	struct history *history;
	time_t step_s;
	int status;

	if (!config)
		return STATUS_USAGE;
	step_s = 86400 / strtol(argv[2], NULL, 10);
	history = store_open(config, STORE_WRITE);
	store_begin(history);
	for (time_t time = FIRST_S + 1800; time < END_S; time += step_s) {
		for (size_t i = 0;
		     i < config->meter_count && (time < OFF_S || time > ON_S);
		     i++) {
			struct test_frame frame = frame_at(i, time);
			struct reading *reading = reading_new_frames(
				&config->meters[i], frame.bytes, frame.len,
				time * SECOND_MS);

			writer_add(history, &state, reading, NULL, false);
			reading_put(reading);
		}
	}
	status = store_end(history);
	if (status)
		complain("%s", history_error(history));
	history_close(history);
	config_put(config);
	return status;
}
