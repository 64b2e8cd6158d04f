// SPDX-License-Identifier: MIT
/* Sets up the logger of the EMU Professional, which also erases it. */

#include <stdio.h>
#include <stdlib.h>

#include "logger.h"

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
 * their types are a guess, which mbm_run_logger_reset() checks afterwards.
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
		mbd_put(&text, channel.source->name);
		if (channel.phase)
			mbd_putf(&text, "_l%u", channel.phase);
		if (channel.tariff)
			mbd_putf(&text, "_t%u", channel.tariff);
		if (text.len == len && !memcmp(text.buf, name, len))
			return code;
	}
	return -1;
}

/* Whether two bytes of a page's setup can stand for the channel with @code. */
static bool is_channel(const uint8_t *setup, int code, bool any_energy)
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

static bool put_interval(struct order *order, unsigned long minutes)
{
	order_put(order, minutes / 10 << 4 | minutes % 10, 1);
	return minutes == 1 || minutes == 5 || minutes == 15 || minutes == 30 ||
	       minutes == 60;
}

bool mbm_encode_logger_setup(struct order *order, const char *value)
{
	char *end;

	if (!put_interval(order, strtoul(value, &end, 10)))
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
		order_put(order, code, 1);
		end += len;
	}
	return !*end;
}

static int set_up(struct meterbus_meter *meter, const struct order *order,
		  bool any_energy)
{
	const uint8_t *codes = order->body + order->len - PAGE_CHANNELS;
	int err, sent = order_send(meter, order);
	struct log_page page;

	if (sent && !meter_unsure(sent))
		return sent;
	err = log_page_fetch(meter, 0, &page);
	if (err)
		return err;
	/* One entry may have been written since. */
	if (page.count > 1)
		return order_failed(meter, order, sent,
				    "its logger still has the old entries");
	for (size_t i = 0; i < PAGE_CHANNELS; i++) {
		if (!is_channel(page.setup + 2 * i, codes[i], any_energy))
			return bus_fail(
				meter->bus, -EREMOTEIO,
				"the logger is empty, but its channel %zu is not as it should be; fetch it to see, and set it up again",
				i + 1);
	}
	return READ_BACK;
}

int mbm_run_logger_setup(struct meterbus_meter *meter, struct order *order)
{
	return set_up(meter, order, true);
}

/* There is no command to erase alone, so the present setup is sent again. */
int mbm_run_logger_reset(struct meterbus_meter *meter, struct order *order)
{
	struct log_page page;
	int err = log_page_fetch(meter, 0, &page);
	bool known;

	if (err || !page.count)
		return err ?: READ_BACK;
	known = put_interval(order, (log_page_interval_s(&page) + 30) / 60);
	for (size_t i = 0; i < PAGE_CHANNELS; i++) {
		int code = INT8_MAX;

		while (code >= 0 &&
		       !is_channel(page.setup + 2 * i, code, false))
			code--;
		known = known && code >= 0;
		order_put(order, code, 1);
	}
	if (!known)
		return bus_fail(
			meter->bus, -EREMOTEIO,
			"the logger does not tell enough of its setup to keep it; erase it with 'set logger'");
	return set_up(meter, order, false);
}
