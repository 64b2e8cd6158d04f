// SPDX-License-Identifier: MIT
/* The logger of the EMU Professional: a page of the entries after a given time. */

#include <stdio.h>

#include "logger.h"

/* clang-format off */
static const struct channel_type {
	uint8_t code;
	const char *key, *unit;
	int exponent;
} channel_types[] = {
	{ 0x01, "active_energy_import",		 "Wh",	 -2 },
	{ 0x02, "active_energy_export",		 "Wh",	 -2 },
	{ 0x03, "active_energy_import_export",	 "Wh",	 -2 },
	{ 0x04, "active_energy_difference",	 "Wh",	 -2 },
	{ 0x11, "reactive_energy_import",	 "varh", -2 },
	{ 0x12, "reactive_energy_export",	 "varh", -2 },
	{ 0x13, "reactive_energy_import_export", "varh", -2 },
	{ 0x14, "reactive_energy_difference",	 "varh", -2 },
	{ 0x21, "apparent_energy_import",	 "VAh",	 -2 },
	{ 0x22, "apparent_energy_export",	 "VAh",	 -2 },
	{ 0x23, "apparent_energy_import_export", "VAh",	 -2 },
	{ 0x24, "apparent_energy_difference",	 "VAh",	 -2 },
	{ 0x50, "current",			 "A",	 -4 },
	{ 0x60, "voltage",			 "V",	 -1 },
	{ 0x00, "unknown",			 "",	  0 },
};

/* clang-format on */

static const struct channel_type *type_of(const uint8_t *setup, size_t channel)
{
	const struct channel_type *type = channel_types;

	while (type->code && type->code != setup[2 * channel])
		type++;
	return type;
}

static bool split_page(const struct meterbus_meter *meter, const uint8_t *data,
		       size_t len, struct log_page *page)
{
	int header = meters_log_page_header(data, len);
	size_t at = header + PAGE_HEAD, setup;

	if (header < 0 ||
	    (header && memcmp(data, meter->secondary, ID_BYTES) != 0))
		return false;
	setup = (len - at) % PAGE_ENTRY_BYTES;
	page->count = (len - at) / PAGE_ENTRY_BYTES;
	/* Nothing says what a setup of four bytes would mean. */
	memset(page->setup, 0, sizeof(page->setup));
	if (setup == sizeof(page->setup))
		memcpy(page->setup, data + at, setup);
	memcpy(page->entries, data + at + setup, len - at - setup);
	for (size_t i = 0; i < page->count; i++)
		page->time_s[i] = (int64_t)little_endian(page->entries[i], 4);
	return true;
}

int master_log_page_fetch(struct meterbus_meter *meter, int64_t since_s,
			  struct log_page *page)
{
	struct order order = { .body = { METERBUS_CI_DATA, 0x07, 0xff, 0x50 },
			       .len = 4 };
	struct master_frame frame = {
		.c = METERBUS_C_SND_UD | master_fcb(meter),
		.body = order.body,
		.expect = N_MBUS_EXPECT_TELEGRAM,
	};
	struct n_mbus_result result;
	int err;

	meters_order_put(&order, since_s < UINT32_MAX ? since_s : UINT32_MAX,
			 4);
	/* Anything but 0 here would set the meter's clock. */
	meters_order_put(&order, 0, 4);
	frame.len = order.len;
	err = master_gate_send(meter, &frame, &result);
	/* The request names the meter in full and changes nothing. */
	if (err == -EBADMSG && is_secondary(&meter->address)) {
		frame.in_line = true;
		err = master_gate_send(meter, &frame, &result);
	}
	if (err)
		return err;
	if (result.outcome == N_MBUS_OUTCOME_ACK ||
	    !split_page(meter, result.data + FRAME_DATA,
			result.len - FRAME_DATA - FRAME_TAIL, page))
		return bus_fail(meter->bus, -EPROTO,
				"the answer is no page of this meter's logger");
	return 0;
}

/* A step that comes twice in a row, or else the shortest. */
int64_t master_log_page_interval_s(const struct log_page *page)
{
	int64_t least_s = 0, last_s = 0;

	for (size_t i = 1; i < page->count; i++) {
		int64_t step_s = log_step_s(page->time_s[i - 1],
					    page->time_s[i]);

		if (step_s <= 0 || step_s > LOG_INTERVAL_MAX_S)
			continue;
		if (step_s == last_s)
			return step_s;
		if (!least_s || step_s < least_s)
			least_s = step_s;
		last_s = step_s;
	}
	return least_s;
}

void master_log_page_name_channels(struct meterbus_log *log,
				   const struct log_page *page)
{
	const uint8_t *setup = page->setup;

	log->info.channels = PAGE_CHANNELS;
	for (size_t i = 0; i < PAGE_CHANNELS; i++) {
		unsigned int phase = setup[2 * i + 1] & 0x0f;
		unsigned int tariff = setup[2 * i + 1] >> 4;
		struct text key;

		text_init(&key);
		decode_put(&key, type_of(setup, i)->key);
		if (phase)
			decode_putf(&key, "_l%u", phase);
		if (tariff)
			decode_putf(&key, "_t%u", tariff);
		for (size_t j = 0; j < i; j++) {
			if (!strcmp(log->keys[j], key.buf))
				decode_putf(&key, "_%zu", i + 1);
		}
		snprintf(log->keys[i], LOG_KEY_SIZE, "%.*s", LOG_KEY_SIZE - 1,
			 key.buf);
		log->info.units[i] = type_of(setup, i)->unit;
	}
}

void master_log_page_read(const struct log_page *page, size_t n,
			  struct log_item *item)
{
	struct meterbus_log_entry *entry = &item->entry;

	*item = (struct log_item){ .time_s = page->time_s[n] };
	meters_clock_to_text(item->time_s, entry->time);
	for (size_t i = 0; i < PAGE_CHANNELS; i++) {
		const struct channel_type *type = type_of(page->setup, i);
		uint64_t raw = little_endian(page->entries[n] + 4 + 8 * i, 8);
		bool export = type->code < 0x30 && (type->code & 0x0f) == 2;
		bool negative = raw >> 63;

		entry->values[i] = (struct meterbus_number){
			.magnitude = negative ? 0 - raw : raw,
			.exponent = type->exponent,
			.negative = negative && !export,
		};
	}
}
