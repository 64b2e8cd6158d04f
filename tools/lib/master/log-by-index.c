// SPDX-License-Identifier: MIT
/*
 * The logger of the EMU Professional II: one entry for each request, by index.
 * The manual does not say what the index does when the ring is full, so both
 * starting again at 1 and counting on are looked for.
 */

#include <stdio.h>

#include "logger.h"

#define INDEX_MAX 0x19f7e
#define INDEX_NEWEST 0xffffffff

/* Its E5 shows that the meter is there, and all others are deselected by it. */
static int greet(struct meterbus_log *log)
{
	log->ring.fcb = true;
	return master_address(log->meter->bus, &log->meter->address);
}

static void read_values(struct meterbus_log *log,
			struct meterbus_log_entry *entry)
{
	const struct meterbus_readout *readout = log->meter->readout;
	struct meterbus_log_info *info = &log->info;
	bool first_answer = !info->channels;

	for (size_t i = 0; first_answer && i < readout->record_count &&
			   info->channels < METERBUS_LOG_CHANNELS;
	     i++) {
		const struct meterbus_record *record = &readout->records[i].pub;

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
		      const struct n_mbus_result *result,
		      struct meterbus_log_entry *entry)
{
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
	    memcmp(meter->readout->header.secondary, meter->secondary,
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
	read_values(log, entry);
	return 0;
}

/* Returns 1 with the entry, 0 if the meter seems not to have it, or an error. */
static int ask(struct meterbus_log *log, uint32_t index,
	       struct meterbus_log_entry *entry)
{
	struct order order = { .body = { METERBUS_CI_DATA, 0x04, 0xff, 0x50 },
			       .len = 4 };
	struct master_frame frame = {
		.c = METERBUS_C_SND_UD | (log->ring.fcb ? METERBUS_C_FCB : 0),
		.body = order.body,
		.len = order.len + 4,
		.expect = N_MBUS_EXPECT_TELEGRAM,
		.in_line = true,
		.greeted = true,
	};
	struct n_mbus_result result;
	int err;

	meters_order_put(&order, index, 4);
	err = master_gate_send(log->meter, &frame, &result);
	if (err)
		return err == -ETIMEDOUT ? 0 : err;
	log->ring.fcb = !log->ring.fcb;
	if (result.outcome == N_MBUS_OUTCOME_ACK)
		return 0;
	err = read_entry(log, &result, entry);
	return err ?: index == INDEX_NEWEST || entry->index == index;
}

/* ask() in a hold of its own; twice, as a lost answer must not hide entries. */
static int probe(struct meterbus_log *log, uint32_t index,
		 struct meterbus_log_entry *entry)
{
	int found = 0;

	memset(entry, 0, sizeof(*entry));
	for (int tries = 0; tries < 2 && (!found || master_unsure(found));
	     tries++) {
		found = master_gate_enter(log->meter, LOOKS_TO_ASK, false);
		if (found)
			break;
		found = greet(log) ?: ask(log, index, entry);
		master_gate_leave(log->meter);
	}
	return found;
}

static int64_t time_of(const struct meterbus_log_entry *entry)
{
	int64_t clock_s;

	return meters_text_to_clock(entry->time, &clock_s) ? clock_s : -1;
}

/* Moves *@edge towards @present, to the farthest index that has an entry. */
static int find_edge(struct meterbus_log *log, uint32_t present, uint32_t *edge)
{
	struct meterbus_log_entry entry;
	int64_t have = present, lack = *edge;
	int found = probe(log, *edge, &entry);

	if (found)
		return found < 0 ? found : 0;
	while (have - lack > 1 || lack - have > 1) {
		int64_t middle = (have + lack) / 2;

		found = probe(log, middle, &entry);
		if (found < 0)
			return found;
		*(found ? &have : &lack) = middle;
	}
	*edge = have;
	return 0;
}

static int find_ring(struct meterbus_log *log)
{
	struct log_ring *ring = &log->ring;
	struct meterbus_log_entry entry;
	uint32_t top = INDEX_MAX;
	int found = probe(log, INDEX_NEWEST, &entry);

	if (found <= 0)
		return found ?:
			       bus_fail(
				       log->meter->bus, -EREMOTEIO,
				       "the logger gives no entry; it is empty, or this variant of the meter has none");
	ring->newest = entry.index;
	ring->newest_s = time_of(&entry);
	ring->first = ring->newest > INDEX_MAX ? ring->newest - INDEX_MAX + 1 :
						 1;
	if (!ring->newest)
		return 0;

	found = ring->newest < INDEX_MAX ?
			probe(log, ring->newest + 1, &entry) :
			0;
	if (found < 0)
		return found;
	if (!found || time_of(&entry) < 0)
		return find_edge(log, ring->newest, &ring->first);
	/* The next one is either the oldest, or was written just now. */
	found = probe(log, INDEX_NEWEST, &entry);
	if (found > 0 && entry.index != ring->newest)
		return -EAGAIN;
	found = find_edge(log, ring->newest + 1, &top);
	ring->top_count = top - ring->newest;
	return found;
}

static uint32_t ring_size(const struct log_ring *ring)
{
	return ring->top_count + ring->newest + 1 - ring->first;
}

static uint32_t index_at(const struct log_ring *ring, uint32_t place)
{
	return place < ring->top_count ? ring->newest + 1 + place :
					 ring->first + place - ring->top_count;
}

/* Outside the ring this is below 0, or at least its size. */
static int64_t place_of(const struct log_ring *ring, uint32_t index)
{
	if (index > ring->newest && index - ring->newest <= ring->top_count)
		return index - ring->newest - 1;
	return (int64_t)index - ring->first + ring->top_count;
}

/* Whether the meter has written over its oldest entry since it was opened. */
static bool is_overwritten(const struct log_ring *ring, uint32_t place,
			   int found, const struct meterbus_log_entry *entry)
{
	if (place)
		return false;
	return found ? ring->top_count && time_of(entry) > ring->newest_s :
		       ring->first > 1;
}

/* Narrows the range to the entries after @clock_s, or to those up to it. */
static int cut_at_time(struct meterbus_log *log, int64_t clock_s,
		       uint32_t *bound)
{
	struct log_ring *ring = &log->ring;
	uint32_t low = ring->at, high = ring->end;

	if (clock_s >= ring->newest_s && ring->newest_s >= 0)
		low = high;
	while (low < high) {
		uint32_t middle = low + (high - low) / 2;
		struct meterbus_log_entry entry;
		int found = probe(log, index_at(ring, middle), &entry);

		if (found < 0)
			return found;
		if (is_overwritten(ring, middle, found, &entry) ||
		    (found && time_of(&entry) <= clock_s))
			low = middle + 1;
		else if (found)
			high = middle;
		else
			return bus_fail(log->meter->bus, -ETIMEDOUT,
					"no answer for entry %u",
					index_at(ring, middle));
	}
	*bound = low;
	return 0;
}

static int cut_at_indexes(struct meterbus_log *log,
			  const struct meterbus_log_range *range)
{
	struct log_ring *ring = &log->ring;
	int64_t at = range->from_index ? place_of(ring, range->from_index) : 0;
	int64_t end = range->to_index ? place_of(ring, range->to_index) + 1 :
					ring->end;

	at = at > 0 ? at : 0;
	end = end < ring->end ? end : ring->end;
	if (at >= end && (range->from_index || range->to_index))
		return bus_fail(
			log->meter->bus, -EINVAL,
			"no entries in that range: the oldest has index %u, the newest %u",
			index_at(ring, 0), ring->newest);
	ring->at = at;
	ring->end = end;
	return 0;
}

static int resume(struct meterbus_log *log, uint32_t index)
{
	struct log_ring *ring = &log->ring;
	int64_t place = place_of(ring, index);
	struct meterbus_log_entry entry;
	int found = 0;

	if (place >= 0 && place < ring_size(ring))
		found = probe(log, index, &entry);
	if (found < 0)
		return found;
	if (!found || time_of(&entry) != log->after_s) {
		log->info.gap = true;
		return cut_at_time(log, log->after_s, &ring->at);
	}
	if (place >= ring->at)
		ring->at = place < ring->end ? place + 1 : ring->end;
	return 0;
}

static int open_ring(struct meterbus_log *log,
		     const struct meterbus_log_range *range)
{
	struct log_ring *ring = &log->ring;
	int err = find_ring(log);

	if (err == -EAGAIN)
		err = find_ring(log);
	if (err == -EAGAIN)
		return bus_fail(log->meter->bus, -EPROTO,
				"the logger's newest index keeps changing");
	if (err)
		return err;

	log->info.has_index = true;
	ring->end = ring_size(ring);
	err = cut_at_indexes(log, range);
	if (!err && range->after_index)
		err = resume(log, range->after_index);
	/* A resumed walk is past its start already. */
	if (!err && log->from_s > log->after_s)
		err = cut_at_time(log, log->from_s - 1, &ring->at);
	if (!err && range->to)
		err = cut_at_time(log, log->to_s, &ring->end);
	log->unfetched = ring->end - ring->at;
	log->done = !log->unfetched;
	return err;
}

static int fetch(struct meterbus_log *log)
{
	struct meterbus_log_entry *entry = &log->queue[log->queued];
	struct log_ring *ring = &log->ring;
	uint32_t index = index_at(ring, ring->at);
	int found = ask(log, index, entry);

	if (found < 0)
		return found;
	if (!is_overwritten(ring, ring->at, found, entry)) {
		if (!found)
			return bus_fail(log->meter->bus, -ETIMEDOUT,
					"no answer for entry %u", index);
		log->queued++;
	}
	ring->at++;
	log->done = !--log->unfetched;
	return 0;
}

const struct logger master_logger_by_index = { open_ring, greet, fetch };
