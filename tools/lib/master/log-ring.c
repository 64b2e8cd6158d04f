// SPDX-License-Identifier: MIT
/*
 * The ring of the EMU Professional II: one entry for each request, by index.
 * The manual does not say what the index does when the ring is full, so both
 * starting again at 1 and counting on are looked for.
 */

#include <stdio.h>
#include <stdlib.h>

#include "logger.h"

#define FIRST_STRIDE 8

/* The E5 shows that the meter is there, so that silence later means: no entry. */
int master_ring_connect(struct meterbus_log *log)
{
	log->ring.fcb = true;
	return master_connect(log->meter);
}

static void read_values(struct meterbus_log *log,
			struct meterbus_log_entry *entry)
{
	const struct meterbus_readout *readout = log->meter->readout;
	struct meterbus_log_info *info = &log->info;
	bool first_answer = !info->channels;

	for (size_t i = 0; first_answer && i < readout->decoded.record_count &&
			   info->channels < METERBUS_LOG_CHANNELS;
	     i++) {
		const struct meterbus_record *record =
			&readout->decoded.records[i].pub;

		if (!record->direction)
			continue;
		snprintf(log->keys[info->channels], LOG_KEY_SIZE, "%s",
			 record->key);
		info->units[info->channels++] = strcmp(record->unit, "varh") ?
							"Wh" :
							"varh";
	}
	for (size_t i = 0; i < info->channels; i++) {
		const struct meterbus_record *record =
			master_record(log->meter, log->keys[i]);

		if (record && record->type == METERBUS_VALUE_NUMBER)
			entry->values[i] = record->number;
		else
			entry->invalid |= 1U << i;
	}
}

static int read_entry(struct meterbus_log *log,
		      const struct n_mbus_result *result, struct log_item *item)
{
	struct meterbus_log_entry *entry = &item->entry;
	struct meterbus_meter *meter = log->meter;
	const struct meterbus_record *index, *status, *time;
	size_t words = 0;

	meterbus_readout_clear(meter->readout);
	meterbus_readout_add(meter->readout, result->data, result->len);
	index = master_record(meter, "log_index");
	status = master_record(meter, "log_status");
	time = master_record(meter, "date_time");
	/* Only the ID: the manual has another version here than in a readout. */
	if (!index || !status || !time ||
	    memcmp(meter->readout->decoded.header.secondary, meter->secondary,
		   ID_BYTES) != 0)
		return bus_fail(
			meter->bus, -EPROTO,
			"the answer is no entry of this meter's logger");

	*entry =
		(struct meterbus_log_entry){ .index = index->number.magnitude };
	if (time->type == METERBUS_VALUE_TIME)
		snprintf(entry->time, sizeof(entry->time), "%s", time->text);
	for (const struct flag_word *flag = meter->family->log_status;
	     flag->word; flag++) {
		if ((status->number.magnitude & flag->mask) == flag->value)
			entry->status[words++] = flag->word;
	}
	item->time_s = master_log_time_s(entry->time);
	item->summer_time = time->summer_time;
	read_values(log, entry);
	return 0;
}

int master_ring_ask(struct meterbus_log *log, uint32_t index,
		    struct log_item *item)
{
	struct order order = { .body = { METERBUS_CI_DATA, 0x04, 0xff, 0x50 },
			       .len = 4 };
	struct master_frame frame = {
		.c = METERBUS_C_SND_UD | (log->ring.fcb ? METERBUS_C_FCB : 0),
		.body = order.body,
		.expect = N_MBUS_EXPECT_TELEGRAM,
		.in_line = true,
		.connected = true,
		.once = log->ring.measuring,
	};
	struct n_mbus_result result;
	int err;

	meters_order_put(&order, index, 4);
	frame.len = order.len;
	err = master_gate_send(log->meter, &frame, &result);
	if (err)
		return err == -ETIMEDOUT ? 0 : err;
	log->ring.fcb = !log->ring.fcb;
	if (result.outcome == N_MBUS_OUTCOME_ACK)
		return 0;
	err = read_entry(log, &result, item);
	return err ?: index == INDEX_NEWEST || item->entry.index == index;
}

int master_ring_probe(struct meterbus_log *log, uint32_t index,
		      struct log_item *item)
{
	int found = master_gate_enter(log->meter, PROOFS_TO_QUERY, false);

	*item = (struct log_item){ .time_s = NO_TIME };
	if (found)
		return found;
	found = master_ring_connect(log);
	if (!found) {
		found = master_ring_ask(log, index, item);
		/* A damaged answer still shows that there is an entry. */
		if (found == -EBADMSG && index != INDEX_NEWEST)
			found = 1;
	}
	master_gate_leave(log->meter);
	return found;
}

/* Beyond the newest entry, a meter may answer with a place that is still blank. */
static bool is_blank(const struct meterbus_log *log,
		     const struct log_item *item)
{
	const struct meterbus_log_entry *entry = &item->entry;

	for (size_t i = 0; i < log->info.channels; i++) {
		uint64_t value = entry->values[i].magnitude;

		if (value && value != UINT64_MAX)
			return false;
	}
	return item->time_s == NO_TIME && entry->index > log->ring.newest;
}

static int has_entry(struct meterbus_log *log, int64_t index)
{
	struct log_item item;
	int found;

	log->ring.measuring = true;
	found = master_ring_probe(log, index, &item);
	log->ring.measuring = false;
	return found > 0 ? !is_blank(log, &item) : found;
}

/*
 * Makes sure that *@have is the edge of the ring: one answer may be lost, and a
 * meter may fail to give some entries. If it is not, *@have moves on towards
 * @limit, and this returns 1.
 */
static int probe_beyond(struct meterbus_log *log, int64_t *have, int64_t limit)
{
	static const int distances[] = { 1, 2, 8, 1 };
	int step = limit < *have ? -1 : 1, found = 0;

	for (size_t i = 0; !found && i < ARRAY_SIZE(distances); i++) {
		int64_t index = *have + (int64_t)step * distances[i];

		found = (limit - index) * step >= 0 ? has_entry(log, index) : 0;
		if (found > 0)
			*have = index;
	}
	return found;
}

/*
 * Moves *@have towards @limit, to the farthest index that has an entry. Silence
 * costs the most time, so the strides grow from the side that answers.
 */
static int find_edge(struct meterbus_log *log, int64_t *have, int64_t limit)
{
	int step = limit < *have ? -1 : 1, found = has_entry(log, limit);

	if (found > 0)
		*have = limit;
	while (found >= 0 && *have != limit) {
		int64_t lack = limit, stride = FIRST_STRIDE;

		while (found >= 0 && llabs(lack - *have) > 1) {
			int64_t half = llabs(lack - *have) / 2;
			int64_t next = *have +
				       step * (stride < half ? stride : half);

			found = has_entry(log, next);
			*(found > 0 ? have : &lack) = next;
			stride = stride < half ? FIRST_STRIDE * stride : stride;
		}
		found = found < 0 ? found : probe_beyond(log, have, limit);
		if (!found)
			break;
	}
	return found < 0 ? found : 0;
}

int master_ring_find_newest(struct meterbus_log *log)
{
	struct log_ring *ring = &log->ring;
	struct log_item item;
	int found = master_ring_probe(log, INDEX_NEWEST, &item);

	if (found <= 0)
		return found ?:
			       bus_fail(
				       log->meter->bus, -EREMOTEIO,
				       "the logger gives no entry; it is empty, or this variant has none, or it is the older EMU and needs --profile emu-professional");
	ring->newest = item.entry.index;
	ring->newest_s = item.time_s;
	ring->checked_ns = bus_now_ns(log->meter->bus);
	ring->first = ring->newest > INDEX_MAX ? ring->newest - INDEX_MAX + 1 :
						 1;
	return 0;
}

int master_ring_measure(struct meterbus_log *log)
{
	struct log_ring *ring = &log->ring;
	int64_t edge = ring->newest;
	int found;

	/* An entry above the newest is among the oldest, or was written just now. */
	for (int tries = 0;; tries++) {
		uint32_t newest = ring->newest;

		edge = newest;
		found = newest && newest < INDEX_MAX ?
				probe_beyond(log, &edge, INDEX_MAX) :
				0;
		if (found <= 0)
			break;
		found = master_ring_find_newest(log);
		if (found)
			return found;
		if (ring->newest == newest) {
			found = find_edge(log, &edge, INDEX_MAX);
			ring->top_count = edge - newest;
			return found;
		}
		if (tries)
			return bus_fail(
				log->meter->bus, -EPROTO,
				"the logger's newest index keeps changing");
	}
	if (!found && ring->newest)
		found = find_edge(log, &edge, ring->first);
	/* If only the first index is silent, that entry is missing, and is to be reported. */
	if (edge > ring->first + 1)
		ring->first = edge;
	return found;
}
