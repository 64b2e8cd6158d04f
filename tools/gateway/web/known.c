// SPDX-License-Identifier: MIT
/* Which meter each row of a configuration stands for. */

#include <stdlib.h>
#include <string.h>

#include "gateway/config/keys.h"
#include "known.h"

#define MEDIUM_BYTE 7

struct known_meter known_from_config(const struct config *config,
				     const struct meter_config *meter)
{
	const struct meterbus_address *address = &meter->decoding.address;
	bool selected = address->primary == METERBUS_ADDRESS_SELECTED;
	struct known_meter known = {
		.config = meter,
		.bus = config->buses[meter->bus].name,
		.polled_at = selected ? NO_ADDRESS : address->primary,
		.has_id = config_secondary(meter),
	};

	known.address = known.polled_at;
	memset(known.secondary, 0xff, sizeof(known.secondary));
	if (known.has_id)
		memcpy(known.secondary, config_secondary(meter),
		       sizeof(known.secondary));
	return known;
}

void known_learn(struct known_meter *meter, const uint8_t secondary[8])
{
	if (!meterbus_address_matches(meter->secondary, secondary))
		return;
	memcpy(meter->secondary, secondary, sizeof(meter->secondary));
	meter->has_id = true;
	meter->seen = true;
}

static void learn_from_reading(struct known_meter *known,
			       struct meterbus_readout *readout)
{
	static const uint8_t no_id[] = { 0xff, 0xff, 0xff, 0xff };
	const struct meter *meter = known->polled;
	const struct reading *reading = meter_latest(meter);

	if (!reading)
		return;
	if (!meter->pinned) {
		reading_decode(reading, readout);
		if (meterbus_readout_header(readout)->has_id)
			known_learn(
				known,
				meterbus_readout_header(readout)->secondary);
	} else if (memcmp(meter->identity, no_id, sizeof(no_id)) != 0) {
		known_learn(known, meter->identity);
	}
	known->answers = known->seen && !meter->failure;
	/* The A field of its first telegram. */
	if (known->seen && known->address == NO_ADDRESS &&
	    reading->frames_len > 5)
		known->address = reading->frames[5];
}

struct known_meter *known_meters(const struct snapshot *shot)
{
	struct meterbus_readout *readout = output_need(meterbus_readout_new());
	const struct config *config = shot->config;
	struct known_meter *all =
		output_need(calloc(config->meter_count + 1, sizeof(*all)));

	for (size_t i = 0; i < config->meter_count; i++)
		all[i] = known_from_config(config, &config->meters[i]);
	for (size_t i = 0; i < shot->meter_count; i++) {
		const struct meter *meter = &shot->meters[i];
		struct known_meter *known =
			&all[meter->config - config->meters];

		known->polled = meter;
		learn_from_reading(known, readout);
	}
	meterbus_readout_free(readout);
	return all;
}

bool known_reaches(const struct known_meter *meter, const struct surveyed *find)
{
	if (meter->polled_at != NO_ADDRESS)
		return meter->polled_at == find->found.primary;
	return find->has_id &&
	       meterbus_address_matches(
		       meter->config->decoding.address.secondary,
		       find->found.secondary);
}

bool known_is(const struct known_meter *meter, const struct surveyed *find)
{
	/* The successor of a disabled meter may have its address. */
	if (!known_reaches(meter, find) ||
	    (meter->config->disabled && !meter->has_id))
		return false;
	return !find->has_id || meterbus_address_matches(meter->secondary,
							 find->found.secondary);
}

bool known_overlap(const struct known_meter *a, const struct known_meter *b)
{
	return a->has_id && b->has_id &&
	       config_patterns_overlap(a->secondary, b->secondary);
}

const char *known_measures(const uint8_t secondary[8], char text[8])
{
	/* Makers differ in which of these codes they give to the same meter. */
	static const char *const words[] = {
		[0x04] = "heat",       [0x0c] = "heat",
		[0x0d] = "heat",       [0x0a] = "cooling",
		[0x0b] = "cooling",    [0x06] = "warm water",
		[0x15] = "warm water", [0x07] = "water",
		[0x16] = "water",
	};
	uint8_t medium = secondary[MEDIUM_BYTE];

	/* "Other", "unknown", and a wildcard */
	if (!medium || medium == 0x0f || medium == 0xff)
		return NULL;
	snprintf(text, 8, "%02X", medium);
	return medium < ARRAY_SIZE(words) && words[medium] ? words[medium] :
							     text;
}
