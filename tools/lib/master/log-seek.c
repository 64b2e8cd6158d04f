// SPDX-License-Identifier: MIT
/*
 * Finds a range of times in a ring whose clock may have jumped. Bisection skips a
 * stretch only if the times at its two ends show that the clock ran steadily.
 */

#include <stdlib.h>

#include "logger.h"

#define INTERVAL_TRIES 6
/* Each step halves a stretch, and places have 32 bits. */
#define DEPTH_MAX 34

struct stop {
	int64_t place, time_s;
};

struct seek {
	struct meterbus_log *log;
	int step; /* 1 or -1 */
	int64_t last; /* the place at the far end */
	/* The places from @undated up to @dated count as being of that time. */
	int64_t undated;
	struct stop dated;
};

static int time_at(struct meterbus_log *log, int64_t place, int64_t *time_s)
{
	const struct log_ring *ring = &log->ring;
	struct log_item item = { .time_s = ring->newest_s };
	int found = 1;

	if (ring_index(ring, place) != ring->newest)
		found = master_ring_probe(log, ring_index(ring, place), &item);
	*time_s = found > 0 ? item.time_s : NO_TIME;
	return found < 0 ? found : 0;
}

static int find_interval(struct meterbus_log *log)
{
	struct log_ring *ring = &log->ring;
	int64_t place = (int64_t)ring_size(ring) - 1, later_s = ring->newest_s;

	for (int tries = 0;
	     !ring->interval_s && tries < INTERVAL_TRIES && place-- > 0;
	     tries++) {
		int64_t time_s;
		int err = time_at(log, place, &time_s);

		if (err)
			return err;
		if (time_s != NO_TIME && later_s > time_s &&
		    LOG_INTERVAL_MAX_S % (later_s - time_s) == 0)
			ring->interval_s = later_s - time_s;
		later_s = time_s;
	}
	return 0;
}

/* An entry without a time goes with the next that has one. */
static int visit(struct seek *seek, int64_t place, struct stop *stop)
{
	int64_t at = place, time_s = NO_TIME;

	for (;; at += seek->step) {
		int err;

		if ((at - seek->undated) * seek->step >= 0 &&
		    (seek->dated.place - at) * seek->step >= 0)
			break;
		err = time_at(seek->log, at, &time_s);
		if (err)
			return err;
		if (time_s != NO_TIME || at == seek->last) {
			seek->dated = (struct stop){ at, time_s };
			seek->undated = place;
			break;
		}
	}
	if ((seek->undated - place) * seek->step > 0)
		seek->undated = place;
	*stop = (struct stop){ place, seek->dated.time_s };
	return 0;
}

/* How far a time is before the range (below 0) or after it; 0 within. */
static int64_t distance_s(const struct meterbus_log *log, int64_t time_s)
{
	if (time_s == NO_TIME)
		return 0;
	if (time_s < log->from_s)
		return time_s - log->from_s;
	return time_s > log->to_s ? time_s - log->to_s : 0;
}

/* Small corrections of the clock, and short outages, cannot reach a far range. */
static bool is_all_outside(const struct seek *seek, struct stop a,
			   struct stop b)
{
	int64_t a_s = distance_s(seek->log, a.time_s);
	int64_t b_s = distance_s(seek->log, b.time_s);
	int64_t due_s = (b.place - a.place) * seek->log->ring.interval_s;
	int64_t slack_s = llabs(b.time_s - a.time_s - due_s);

	return due_s && (a_s < 0) == (b_s < 0) && slack_s <= llabs(due_s) / 8 &&
	       slack_s < llabs(a_s) && slack_s < llabs(b_s);
}

/* Sets *@place to the first in the range, or to the one after the last. */
static int search(struct seek *seek, int64_t *place)
{
	struct stop near, far[DEPTH_MAX];
	size_t depth = 1;
	int err = visit(seek, *place, &near);

	if (err || !distance_s(seek->log, near.time_s))
		return err;
	err = find_interval(seek->log) ?: visit(seek, seek->last, far);
	while (!err && depth) {
		struct stop next = far[depth - 1];

		if (llabs(next.place - near.place) > 1 &&
		    !is_all_outside(seek, near, next)) {
			err = visit(seek, (near.place + next.place) / 2,
				    &far[depth++]);
			continue;
		}
		near = far[--depth];
		if (!distance_s(seek->log, near.time_s)) {
			*place = near.place;
			return 0;
		}
	}
	if (!err)
		*place = seek->last + seek->step;
	return err;
}

int master_ring_seek(struct meterbus_log *log, bool from_end)
{
	struct log_ring *ring = &log->ring;
	int64_t first = ring->at, last = (int64_t)ring->end - 1;
	int64_t place = from_end ? last : first;
	struct seek seek = {
		.log = log,
		.step = from_end ? -1 : 1,
		.last = from_end ? first : last,
		.undated = -1,
		.dated.place = -1,
	};
	int err = first <= last ? search(&seek, &place) : 0;

	if (from_end)
		ring->end = place + 1;
	else
		ring->at = place;
	return err;
}
