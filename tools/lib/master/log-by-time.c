// SPDX-License-Identifier: MIT
/* The logger of the EMU Professional: a page of the entries after a given time. */

#include <stdio.h>
#include <time.h>

#include "logger.h"

#define END_TRIES 24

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
	return true;
}

int master_log_page_fetch(struct meterbus_meter *meter, uint32_t since_s,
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

	meters_order_put(&order, since_s, 4);
	/* Anything but 0 here would set the meter's clock. */
	meters_order_put(&order, 0, 4);
	frame.len = order.len;
	err = master_gate_send(meter, &frame, &result);
	if (err)
		return err;
	if (result.outcome == N_MBUS_OUTCOME_ACK ||
	    !split_page(meter, result.data + FRAME_DATA,
			result.len - FRAME_DATA - FRAME_TAIL, page))
		return bus_fail(meter->bus, -EPROTO,
				"the answer is no page of this meter's logger");
	return 0;
}

static uint32_t time_of(const struct log_page *page, size_t entry)
{
	return meters_get_little_endian(page->entries[entry], 4);
}

uint32_t master_log_page_interval_s(const struct log_page *page)
{
	uint32_t least_s = 0;

	for (size_t i = 1; i < page->count; i++) {
		uint32_t step_s = time_of(page, i) - time_of(page, i - 1);

		if (step_s && (!least_s || step_s < least_s))
			least_s = step_s;
	}
	return least_s;
}

static void name_channels(struct meterbus_log *log)
{
	const uint8_t *setup = log->pages.setup;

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

static void queue_entry(struct meterbus_log *log, const struct log_page *page,
			size_t n)
{
	struct meterbus_log_entry *entry = &log->queue[log->queued++];

	memset(entry, 0, sizeof(*entry));
	meters_clock_to_text(time_of(page, n), entry->time);
	for (size_t i = 0; i < PAGE_CHANNELS; i++) {
		const struct channel_type *type = type_of(page->setup, i);
		uint64_t raw = meters_get_little_endian(
			page->entries[n] + 4 + 8 * i, 8);
		bool export = type->code < 0x30 && (type->code & 0x0f) == 2;
		bool negative = raw >> 63;

		entry->values[i] = (struct meterbus_number){
			.magnitude = negative ? 0 - raw : raw,
			.exponent = type->exponent,
			.negative = negative && !export,
		};
	}
}

static void take_page(struct meterbus_log *log, const struct log_page *page)
{
	struct log_pages *pages = &log->pages;
	uint32_t asked_s = pages->since_s;

	for (size_t i = 0; i < page->count && !log->done; i++) {
		uint32_t time_s = time_of(page, i);

		log->done = time_s > log->to_s;
		if (!log->done && time_s > asked_s && time_s > log->after_s)
			queue_entry(log, page, i);
		if (time_s > pages->since_s)
			pages->since_s = time_s;
	}
	if (pages->since_s == asked_s)
		log->done = true;

	pages->interval_s = master_log_page_interval_s(page) ?:
							       pages->interval_s;
	log->unfetched = 0;
	if (!log->done && pages->interval_s && pages->end_s > pages->since_s)
		log->unfetched = (pages->end_s - pages->since_s) /
				 pages->interval_s;
}

static int fetch(struct meterbus_log *log)
{
	struct log_page page;
	int err = master_log_page_fetch(log->meter, log->pages.since_s, &page);

	if (err)
		return err;
	if (memcmp(page.setup, log->pages.setup, sizeof(page.setup)) != 0)
		return bus_fail(log->meter->bus, -ESTALE,
				"the logger has been set up anew meanwhile");
	take_page(log, &page);
	return 0;
}

static int fetch_held(struct meterbus_log *log, int64_t since_s,
		      struct log_page *page)
{
	int err = master_gate_enter(log->meter, LOOKS_TO_ASK, false);

	page->count = 0;
	if (err)
		return err;
	if (since_s > UINT32_MAX)
		since_s = UINT32_MAX;
	err = master_log_page_fetch(log->meter, since_s, page);
	master_gate_leave(log->meter);
	return err;
}

/*
 * The meter does not say where its logger ends, but a page that is not full
 * does. With a clock that is about right, the first try finds one.
 */
static int find_end(struct meterbus_log *log, const struct log_page *first)
{
	int64_t low_s = time_of(first, first->count - 1), high_s = 0;
	int64_t interval_s = master_log_page_interval_s(first);
	int64_t step_s = LOG_FETCH_MAX * interval_s;
	int64_t guess_s = meters_wall_clock_s(time(NULL));
	struct log_page page;

	guess_s = (guess_s < log->to_s ? guess_s : log->to_s) - step_s / 2;
	for (int tries = first->count == LOG_FETCH_MAX ? END_TRIES : 0;
	     tries && low_s < log->to_s &&
	     (!high_s || low_s + interval_s <= high_s);
	     tries--) {
		int64_t at_s = guess_s > low_s ? guess_s : low_s;
		int err = fetch_held(log, at_s, &page);

		if (err)
			return master_unsure(err) ? 0 : err;
		if (page.count)
			low_s = time_of(&page, page.count - 1);
		else
			high_s = at_s;
		if (page.count % LOG_FETCH_MAX)
			break;
		step_s *= 4;
		guess_s = high_s ? (low_s + high_s) / 2 : low_s + step_s;
	}
	log->pages.end_s = low_s < log->to_s ? low_s : log->to_s;
	return 0;
}

static int open_pages(struct meterbus_log *log,
		      const struct meterbus_log_range *range)
{
	struct meterbus_meter *meter = log->meter;
	bool resuming = range->after && log->after_s >= log->from_s;
	int64_t start_s = resuming ? log->after_s : log->from_s;
	struct log_pages *pages = &log->pages;
	struct log_page page;
	int err;

	if (range->from_index || range->to_index || range->after_index)
		return bus_fail(meter->bus, -EINVAL,
				"the logger of %s has no indexes; give times",
				master_model(meter));
	if (start_s > 0)
		pages->since_s = start_s < UINT32_MAX ? start_s - 1 :
							UINT32_MAX;

	err = fetch_held(log, pages->since_s, &page);
	if (!err && page.count)
		err = find_end(log, &page);
	if (err)
		return err;

	memcpy(pages->setup, page.setup, sizeof(page.setup));
	name_channels(log);
	log->info.gap = resuming &&
			(!page.count || time_of(&page, 0) > log->after_s);
	take_page(log, &page);
	return 0;
}

const struct logger master_logger_by_time = { open_pages, NULL, fetch };
