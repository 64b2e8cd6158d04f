// SPDX-License-Identifier: MIT
/* The result of one meter's turn, as it goes to the outputs. */

#include <stdlib.h>
#include <string.h>

#include "factor.h"
#include "reading.h"

/* Two start bytes, two L bytes, the checksum and the stop byte. */
#define FRAME_OVERHEAD 6

/* No readout lasts this long, and each has fewer warnings. */
#define READOUT_MS_MAX (5 * MINUTE_MS)
#define WARNINGS_MAX 64

static const char *const no_warnings[] = { NULL };

static struct reading *allocate(const struct meter_config *meter,
				size_t frames_len, const char *error,
				const char *const *warnings)
{
	size_t name_size = strlen(meter->name) + 1;
	size_t error_size = error ? strlen(error) + 1 : 0;
	size_t size = frames_len + name_size + error_size + 1;
	struct reading *reading;
	char *texts;

	for (size_t i = 0; warnings[i]; i++)
		size += strlen(warnings[i]) + 1;
	reading = output_need(calloc(1, sizeof(*reading) + size));
	texts = (char *)reading->frames + frames_len;
	reading->name = memcpy(texts, meter->name, name_size);
	if (error)
		reading->error = memcpy(texts + name_size, error, error_size);
	texts += name_size + error_size;
	reading->warnings = texts;
	for (size_t i = 0; warnings[i]; i++)
		texts = stpcpy(texts, warnings[i]) + 1;
	reading->max_telegrams = meter->max_telegrams;
	reading->decoding = meter->decoding;
	reading->taken_ms = monotonic_ms();
	return reading_get(reading);
}

struct reading *reading_new(const struct meter_config *meter,
			    const struct meterbus_readout *readout)
{
	struct reading *reading;
	size_t total = 0, len;
	const uint8_t *frame;
	int64_t now_ms;

	for (size_t i = 0; meterbus_readout_frame(readout, i, &len); i++)
		total += len;
	reading = allocate(meter, total, NULL,
			   meterbus_readout_header(readout)->warnings);
	for (size_t i = 0; (frame = meterbus_readout_frame(readout, i, &len));
	     i++) {
		memcpy(reading->frames + reading->frames_len, frame, len);
		reading->frames_len += len;
	}
	reading->time_ms = meterbus_readout_header(readout)->time_ms;
	reading->clocks = clocks_now();
	/* A time from before a step would not belong to these clocks. */
	now_ms = reading->clocks.uptime_ms + reading->clocks.offset_ms;
	if (reading->time_ms > now_ms + SECOND_MS ||
	    reading->time_ms < now_ms - READOUT_MS_MAX)
		reading->time_ms = now_ms;
	return reading;
}

struct reading *reading_new_frames(const struct meter_config *meter,
				   const uint8_t *frames, size_t len,
				   int64_t time_ms)
{
	return reading_new_stored(meter, frames, len, time_ms, "");
}

struct reading *reading_new_stored(const struct meter_config *meter,
				   const uint8_t *frames, size_t len,
				   int64_t time_ms, const char *warnings)
{
	const char *list[WARNINGS_MAX + 1];
	struct reading *reading;
	size_t count = 0;

	for (; *warnings && count < WARNINGS_MAX;
	     warnings += strlen(warnings) + 1)
		list[count++] = warnings;
	list[count] = NULL;
	reading = allocate(meter, len, NULL, list);
	memcpy(reading->frames, frames, len);
	reading->frames_len = len;
	reading->time_ms = time_ms;
	return reading;
}

struct reading *reading_new_failure(const struct meter_config *meter,
				    const char *error)
{
	struct reading *reading = allocate(meter, 0, error, no_warnings);

	reading->time_ms = wall_clock_ms();
	return reading;
}

struct reading *reading_get(struct reading *reading)
{
	if (reading)
		reading->users++;
	return reading;
}

void reading_put(struct reading *reading)
{
	if (reading && !--reading->users)
		free(reading);
}

void decoding_apply(const struct decoding *decoding,
		    struct meterbus_readout *readout)
{
	meterbus_readout_clear(readout);
	meterbus_readout_set_key(readout,
				 decoding->has_key ? decoding->key : NULL);
	meterbus_readout_use_profiles(readout, config_profiles());
	meterbus_readout_set_profile(readout, decoding->profile);
}

static size_t add_frame(struct meterbus_readout *readout, const uint8_t *frame)
{
	size_t len = frame[1] + FRAME_OVERHEAD;

	meterbus_readout_add(readout, frame, len);
	return len;
}

void reading_decode(const struct reading *reading,
		    struct meterbus_readout *readout)
{
	const struct meterbus_address *address = &reading->decoding.address;
	const struct meterbus_header *header = meterbus_readout_header(readout);

	decoding_apply(&reading->decoding, readout);
	if (address->primary == METERBUS_ADDRESS_SELECTED)
		meterbus_readout_set_secondary(readout, address->secondary);
	for (size_t at = 0; at < reading->frames_len;)
		at += add_frame(readout, reading->frames + at);
	/* The sequence had no end. Starting it over brings the warning back. */
	if (header->more && header->telegrams != reading->max_telegrams)
		add_frame(readout, reading->frames);
	for (const char *at = reading->warnings; *at; at += strlen(at) + 1)
		meterbus_readout_warn(readout, at);
	meterbus_readout_set_time(readout, reading->time_ms);
	factor_apply(readout, &reading->decoding.factor);
}
