// SPDX-License-Identifier: MIT
/* What the channels of the EMU Professional's logger can be set to. */

#include <stdlib.h>

#include "decode/text.h"
#include "log-page.h"

#define ALL_TARIFFS 4
#define TYPE_CURRENT 0x50
#define TYPE_VOLTAGE 0x60

/* What a channel can be set to: a source, with a phase and a tariff or 0. */
struct channel {
	const struct source *source;
	unsigned int phase, tariff;
};

/*
 * The manual does not say which energy each of its four registers holds, so
 * their types are a guess, which STEP_LOGGER_RESET checks afterwards.
 */
/* clang-format off */
static const struct source {
	const char *name;
	uint8_t type;
	uint8_t first_code;
	bool phases, total;
} sources[] = {
	{ "energy1", 0x01,	    0, true,  true },
	{ "energy2", 0x02,	   32, true,  true },
	{ "energy3", 0x11,	   64, false, true },
	{ "energy4", 0x12,	   72, false, true },
	{ "current", TYPE_CURRENT, 80, true,  true },
	{ "voltage", TYPE_VOLTAGE, 88, true,  false },
};

/* clang-format on */

static bool is_energy(uint8_t type)
{
	return type < TYPE_CURRENT;
}

/* The @index-th of all combinations, and its code; -1 if the meter lacks it. */
static int channel_at(size_t index, struct channel *channel)
{
	const struct source *source = &sources[index / 20];
	unsigned int phase = index / 5 % 4, tariff = index % 5;

	*channel = (struct channel){ source, phase, tariff };
	if (phase ? !source->phases : !source->total)
		return -1;
	if (is_energy(source->type))
		return source->first_code + 8 * (int)phase +
		       (tariff ? (int)tariff - 1 : ALL_TARIFFS);
	return tariff ? -1 : source->first_code + (phase ? (int)phase - 1 : 4);
}

#define CHANNELS (20 * ARRAY_SIZE(sources))

static int code_of_name(const char *name, size_t len)
{
	for (size_t i = 0; i < CHANNELS; i++) {
		struct channel channel;
		int code = channel_at(i, &channel);
		struct text text;

		text_init(&text);
		decode_put(&text, channel.source->name);
		if (channel.phase)
			decode_putf(&text, "_l%u", channel.phase);
		if (channel.tariff)
			decode_putf(&text, "_t%u", channel.tariff);
		if (text.len == len && !memcmp(text.buf, name, len))
			return code;
	}
	return -1;
}

bool meters_is_log_channel(const uint8_t *setup, int code, bool any_energy)
{
	for (size_t i = 0; i < CHANNELS; i++) {
		struct channel channel;

		if (channel_at(i, &channel) != code)
			continue;
		return setup[1] == (channel.tariff << 4 | channel.phase) &&
		       (setup[0] == channel.source->type ||
			(any_energy && is_energy(setup[0]) &&
			 is_energy(channel.source->type)));
	}
	return false;
}

bool meters_put_log_interval(struct order *order, unsigned long minutes)
{
	meters_order_put(order, minutes / 10 << 4 | minutes % 10, 1);
	return minutes == 1 || minutes == 5 || minutes == 15 || minutes == 30 ||
	       minutes == 60;
}

bool meters_encode_logger_setup(struct order *order, const char *value)
{
	char *end;

	if (!meters_put_log_interval(order, strtoul(value, &end, 10)))
		return false;
	for (int i = 0; i < PAGE_CHANNELS; i++) {
		size_t len;
		int code;

		if (*end++ != ',')
			return false;
		len = strcspn(end, ",");
		code = code_of_name(end, len);
		if (code < 0)
			return false;
		meters_order_put(order, code, 1);
		end += len;
	}
	return !*end;
}
