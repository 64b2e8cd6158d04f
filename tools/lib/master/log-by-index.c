// SPDX-License-Identifier: MIT
/* The walk through the logger of the EMU Professional II, index by index. */

#include "logger.h"

/* An entry that does not come in so many holds is passed over as a gap. */
#define MISSES_MAX 3
/* After so many entries outside the range, the next within it is searched for. */
#define OUTSIDE_MAX 8
#define MARKS_CHECKED 3
#define MINUTE_NS (60 * NS_PER_S)

/* Outside the ring this is below 0, or at least its size. */
static int64_t place_of(const struct log_ring *ring, uint32_t index)
{
	if (index > ring->newest && index - ring->newest <= ring->top_count)
		return index - ring->newest - 1;
	return (int64_t)index - ring->first + ring->top_count;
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
			ring_index(ring, 0), ring->newest);
	ring->at = at;
	ring->end = end;
	return 0;
}

/* Whether the ring still has the caller's last entries. Returns 1, 0 or an error. */
static int has_past(struct meterbus_log *log, const struct log_past *past,
		    bool measured)
{
	for (size_t back = 1; back <= MARKS_CHECKED && back <= past->count;
	     back++) {
		const struct meterbus_log_mark *mark =
			&past->marks[past->count - back];
		int64_t place = place_of(&log->ring, mark->index);
		struct log_item item;
		int found;

		if (place < 0 || place >= ring_size(&log->ring))
			return 0;
		if (mark->index == log->ring.newest)
			return log->ring.newest_s ==
			       master_log_time_s(mark->time);
		found = master_ring_probe(log, mark->index, &item);
		if (found < 0)
			return found;
		if (found && item.entry.index)
			return item.time_s == master_log_time_s(mark->time);
	}
	/* The meter has those indexes, but does not tell what is there now. */
	log->info.gap |= measured;
	return measured;
}

/* Names the holes among the caller's entries again. */
static int recall_gaps(struct meterbus_log *log, const struct log_past *past)
{
	bool by_time = log->from_s != NO_TIME || log->to_s != INT64_MAX;

	for (size_t i = 1; i < past->count; i++) {
		uint32_t last = past->marks[i - 1].index,
			 index = past->marks[i].index;
		struct log_item item;
		int found;

		if (index == last + 1 || index == last || index == 1)
			continue;
		/* An entry that the meter gives was only dated outside the range. */
		found = by_time ? master_ring_probe(log, last + 1, &item) : 0;
		if (found < 0)
			return found;
		if (!found)
			master_log_gap(
				log,
				"between entries %u and %u: an earlier fetch did not get them",
				last, index);
	}
	return 0;
}

/* Unless the caller's last entry was @found, all in the ring are newer. */
static void resume(struct meterbus_log *log, const struct log_past *past,
		   bool found)
{
	struct log_ring *ring = &log->ring;
	int64_t place = place_of(ring, past->marks[past->count - 1].index);

	log->resumed = true;
	log->info.gap |= !found;
	if (found && place >= ring->at)
		ring->at = place < ring->end ? place + 1 : ring->end;
	/* Once the file has reached the range, a clock that fell back loses no entry. */
	for (size_t i = 0; i < past->count; i++) {
		if (master_log_time_s(past->marks[i].time) >= log->from_s)
			log->from_s = NO_TIME;
	}
}

/* A last index that never answers looks like the end of a shorter ring. */
static int check_seam(struct meterbus_log *log)
{
	const struct log_ring *ring = &log->ring;
	uint32_t top = ring->newest + ring->top_count;
	const uint32_t indexes[] = { top - 1, top, 1 };
	int64_t time_s[ARRAY_SIZE(indexes)];

	if (ring->top_count < 2 || top == INDEX_MAX ||
	    ring->at > ring->top_count || ring->end <= ring->top_count)
		return 0;
	for (size_t i = 0; i < ARRAY_SIZE(indexes); i++) {
		struct log_item item;
		int found = master_ring_probe(log, indexes[i], &item);

		if (found <= 0 || item.time_s == NO_TIME)
			return found < 0 ? found : 0;
		time_s[i] = item.time_s;
	}
	if (time_s[1] > time_s[0] &&
	    time_s[2] - time_s[1] == 2 * (time_s[1] - time_s[0]))
		master_log_gap(
			log,
			"entry %u: the times leave room for it, but the meter does not give it",
			top + 1);
	return 0;
}

static void count_unfetched(struct meterbus_log *log)
{
	log->unfetched = log->ring.end - log->ring.at;
	log->done = !log->unfetched;
	log->gaps_unsettled = !log->done && log->ring.at &&
			      log->ring.missing_end == log->ring.at;
}

static int open_ring(struct meterbus_log *log,
		     const struct meterbus_log_range *range,
		     const struct log_past *past)
{
	struct log_ring *ring = &log->ring;
	uint32_t last = past->count ? past->marks[past->count - 1].index : 0;
	int found = 0, err = master_ring_find_newest(log);

	if (!err && last)
		err = recall_gaps(log, past);
	/*
	 * To find the oldest entry takes many requests. That is needless while
	 * the caller's last entry is still there, on the way up to the newest.
	 */
	if (!err && last && last <= ring->newest &&
	    (last == ring->newest || (range->from_index <= ring->newest &&
				      range->to_index <= ring->newest)))
		found = has_past(log, past, false);
	if (!err && !found) {
		err = master_ring_measure(log);
		found = !err && last ? has_past(log, past, true) : 0;
	}
	if (err || found < 0)
		return err ?: found;
	log->info.has_index = true;
	ring->end = ring_size(ring);
	if (!found || last != ring->newest)
		err = cut_at_indexes(log, range);
	if (!err && last)
		resume(log, past, found);
	if (!err && log->from_s != NO_TIME)
		err = master_ring_seek(log, false);
	if (!err && range->to)
		err = master_ring_seek(log, true);
	count_unfetched(log);
	return err ?: check_seam(log);
}

static int skip_outside(struct meterbus_log *log)
{
	struct log_ring *ring = &log->ring;
	uint32_t before = ring->at;
	int err;

	if (ring->outside < OUTSIDE_MAX)
		return 0;
	err = master_ring_seek(log, false);
	log->left_out += ring->at - before;
	ring->outside = 0;
	count_unfetched(log);
	return err;
}

static int ask_newest(struct meterbus_log *log, uint32_t *index)
{
	struct log_item item;
	int found = master_ring_ask(log, INDEX_NEWEST, &item);

	if (found <= 0)
		return found ?:
			       bus_fail(log->meter->bus, -ETIMEDOUT,
					"no answer from the logger");
	*index = item.entry.index;
	return 0;
}

/* The meter goes on writing, at most once a minute, over its oldest entries. */
static int count_overwritten(struct meterbus_log *log)
{
	struct log_ring *ring = &log->ring;
	uint64_t now_ns = bus_now_ns(log->meter->bus);
	uint32_t newest = 0;
	int err;

	if (ring->at >
	    ring->overwritten + (now_ns - ring->checked_ns) / MINUTE_NS)
		return 0;
	err = ask_newest(log, &newest);
	if (err)
		return err;
	ring->checked_ns = now_ns;
	if (newest < ring->newest)
		ring->overwritten = ring->top_count + newest;
	else if (ring->top_count || ring->first > 1)
		ring->overwritten = newest - ring->newest;
	return 0;
}

static void note_missing(struct meterbus_log *log, const char *why)
{
	struct log_ring *ring = &log->ring;

	if (ring->at && ring->missing_end == ring->at) {
		log->gap_count--;
		master_log_gap(log, "entries %u to %u: %s",
			       ring_index(ring, ring->missing_from),
			       ring_index(ring, ring->at), why);
	} else {
		ring->missing_from = ring->at;
		master_log_gap(log, "entry %u: %s", ring_index(ring, ring->at),
			       why);
	}
	ring->missing_end = ring->at + 1;
}

/* Returns 0 once the meter is seen to give other entries, but not this one. */
static int miss(struct meterbus_log *log, int err)
{
	struct log_ring *ring = &log->ring;
	uint32_t newest;

	if (++ring->misses < MISSES_MAX)
		return err   ?:
			       bus_fail(log->meter->bus, -ETIMEDOUT,
					"no answer for entry %u",
					ring_index(ring, ring->at));
	err = ask_newest(log, &newest);
	if (err)
		ring->misses = 0;
	else
		note_missing(log, "the meter gives no good answer");
	return err;
}

static void take(struct meterbus_log *log, const struct log_item *item)
{
	bool outside = item->time_s != NO_TIME &&
		       (item->time_s < log->from_s || item->time_s > log->to_s);

	log->ring.outside = outside ? log->ring.outside + 1 : 0;
	log->left_out += outside;
	if (!outside)
		log->queue[log->queued++] = *item;
}

static int fetch_entry(struct meterbus_log *log)
{
	struct log_ring *ring = &log->ring;
	struct log_item item;
	int found = master_ring_ask(log, ring_index(ring, ring->at), &item);
	int err = found < 0 && !master_log_may_pass(found) ?
			  found :
			  count_overwritten(log);

	if (err)
		return err;
	if (ring->at < ring->overwritten) {
		if (log->resumed)
			note_missing(log, "overwritten during the fetch");
	} else if (found > 0) {
		take(log, &item);
	} else {
		err = miss(log, found);
	}
	if (err)
		return err;
	ring->misses = 0;
	ring->at++;
	count_unfetched(log);
	return ring->outside == OUTSIDE_MAX;
}

const struct logger master_logger_by_index = { open_ring, skip_outside,
					       master_ring_connect,
					       fetch_entry };
