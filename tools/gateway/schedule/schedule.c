// SPDX-License-Identifier: MIT
/* Which meter of one bus to read next. */

#include <stdlib.h>

#include "gateway/local-time.h"
#include "schedule.h"

/* A failing meter waits 1, 2, 4 ... intervals, up to either of these. */
#define BACKOFF_DOUBLINGS 4
#define BACKOFF_MAX_MS HOUR_MS

/* While others wait, failing meters get one part in so many of the time. */
#define DEAD_SHARE 10
/* Turns that were asked for get so much. */
#define EXTRA_SHARE 100
/* A job gets so much, if the schedule does not leave it that much idle. */
#define JOB_SHARE 4
#define JOB_CREDIT_MS (5 * SECOND_MS)

/* One disturbance should not cost the only reading of the hour or day. */
#define SECOND_TRY_MS MINUTE_MS
#define SECOND_TRY_INTERVAL_MS (10 * MINUTE_MS)

/* The longest wait for a meter that says it is read too often. */
#define REFUSED_MAX_MS DAY_MS

/* The two clocks are read one after the other, each in whole milliseconds. */
#define CLOCK_SLACK_MS 3

void slot_init(struct slot *slot, int64_t interval_ms, int64_t now_ms)
{
	*slot = (struct slot){
		.interval_ms = interval_ms,
		.beat_ms = now_ms,
		.due_ms = now_ms,
	};
}

void slot_continue(struct slot *slot, const struct slot *old, int64_t now_ms)
{
	int64_t interval_ms = slot->interval_ms;

	if (old->failures || !old->tried || old->aligned != slot->aligned ||
	    (slot->aligned && interval_ms != old->interval_ms))
		return;
	*slot = *old;
	if (interval_ms == old->interval_ms)
		return;

	slot->interval_ms = interval_ms;
	slot->beat_ms += interval_ms - old->interval_ms;
	if (slot->beat_ms < now_ms)
		slot->beat_ms = now_ms;
	slot->due_ms = slot->beat_ms;
}

/* A time that the clock has skipped is made up for once, however many there were. */
static void follow_clock(struct slot *slot, int64_t now_ms, int64_t clock_ms)
{
	int64_t wall_ms = now_ms + clock_ms;
	bool has_second_try = slot->due_ms < slot->beat_ms;

	/* After a small step back, the time that comes again was read already. */
	if (slot->point_ms - wall_ms > slot->wait_ms + slot->interval_ms)
		slot->point_ms = local_time_next(wall_ms, slot->interval_ms);
	slot->beat_ms = slot->point_ms - clock_ms + CLOCK_SLACK_MS;
	if (slot->beat_ms < now_ms)
		slot->beat_ms = now_ms;
	if (!has_second_try || slot->beat_ms < slot->due_ms)
		slot->due_ms = slot->beat_ms;
}

void slot_align(struct slot *slot, int64_t read_ms, int64_t now_ms,
		int64_t clock_ms)
{
	slot->point_ms = local_time_next(read_ms, slot->interval_ms);
	slot->wait_ms = slot->interval_ms;
	follow_clock(slot, now_ms, clock_ms);
}

void schedule_set_clock(struct schedule *schedule, int64_t clock_ms,
			int64_t now_ms)
{
	if (llabs(clock_ms - schedule->clock_ms) < CLOCK_SLACK_MS)
		return;
	schedule->clock_ms = clock_ms;
	for (size_t i = 0; i < schedule->count; i++) {
		struct slot *slot = &schedule->slots[i];

		if (slot->point_ms && slot->beat_ms > now_ms)
			follow_clock(slot, now_ms, clock_ms);
	}
}

static struct slot *first_due(const struct schedule *schedule, bool dead)
{
	struct slot *first = NULL;

	for (size_t i = 0; i < schedule->count; i++) {
		struct slot *slot = &schedule->slots[i];

		if (!!slot->failures == dead &&
		    (!first || slot->due_ms < first->due_ms))
			first = slot;
	}
	return first;
}

static struct slot *first_wanted(const struct schedule *schedule)
{
	struct slot *first = NULL;

	for (size_t i = 0; i < schedule->count; i++) {
		struct slot *slot = &schedule->slots[i];

		if (slot->wanted_ms &&
		    (!first || slot->wanted_ms < first->wanted_ms))
			first = slot;
	}
	return first;
}

struct slot *schedule_next(struct schedule *schedule, int64_t now_ms,
			   int64_t *wake_ms)
{
	struct slot *live = first_due(schedule, false);
	struct slot *dead = first_due(schedule, true);
	int64_t live_ms = live ? live->due_ms : NEVER_MS;
	int64_t dead_ms = dead ? dead->due_ms : NEVER_MS;
	struct slot *wanted = first_wanted(schedule);

	if (dead && dead_ms <= now_ms) {
		if (now_ms + dead->cost_ms <= live_ms)
			return dead;
		dead_ms = schedule->dead_turn_ms;
		/* Where the others leave gaps, it starts in one of those. */
		if (dead_ms <= now_ms &&
		    (live_ms > now_ms ||
		     now_ms - dead->due_ms >= dead->interval_ms))
			return dead;
	}
	if (wanted && (now_ms + wanted->cost_ms <= live_ms ||
		       now_ms >= schedule->extra_turn_ms))
		return wanted;
	if (live_ms <= now_ms)
		return live;
	*wake_ms = sooner_ms(live_ms, dead_ms);
	return NULL;
}

/* Moves to the last beat up to @now_ms, and returns how many it passed. */
static int64_t catch_up(struct slot *slot, int64_t now_ms)
{
	int64_t late_ms = now_ms - slot->beat_ms;
	int64_t beats = late_ms / slot->interval_ms;

	if (late_ms % slot->interval_ms < 0)
		beats--;
	slot->beat_ms += beats * slot->interval_ms;
	return beats;
}

static int64_t backoff_beats(const struct slot *slot)
{
	int64_t beats = 1;

	for (unsigned int i = 1; i < slot->failures && i <= BACKOFF_DOUBLINGS;
	     i++)
		if (2 * beats * slot->interval_ms <= BACKOFF_MAX_MS)
			beats *= 2;
	return beats;
}

/* After a turn: the next is so many beats after the last one that has passed. */
static void move_on(const struct schedule *schedule, struct slot *slot,
		    int64_t beats)
{
	int64_t after_ms = slot->start_ms + schedule->clock_ms;

	slot->wait_ms = beats * slot->interval_ms;
	if (slot->aligned) {
		/* A turn that seems a moment early was the one for that time. */
		if (llabs(slot->point_ms - after_ms) <
		    sooner_ms(slot->interval_ms / 4, SECOND_MS))
			after_ms = slot->point_ms;
		after_ms += slot->wait_ms - slot->interval_ms;
		slot->point_ms = local_time_next(after_ms, slot->interval_ms);
		slot->beat_ms = slot->point_ms - schedule->clock_ms +
				CLOCK_SLACK_MS;
	} else {
		slot->beat_ms += slot->wait_ms;
	}
	slot->due_ms = slot->beat_ms;
}

static void make_due(struct slot *slot, int64_t now_ms)
{
	catch_up(slot, now_ms);
	slot->due_ms = slot->beat_ms;
}

void schedule_resume(struct schedule *schedule, int64_t now_ms)
{
	for (size_t i = 0; i < schedule->count; i++) {
		struct slot *slot = &schedule->slots[i];

		if (!slot->failures && slot->due_ms > now_ms)
			continue;
		make_due(slot, now_ms);
		slot->failures = 0;
		slot->tried = false;
	}
}

/* Returns whether it was a turn that the schedule would not have given. */
static bool end_wish(struct schedule *schedule, struct slot *slot,
		     int64_t end_ms)
{
	const struct slot *next = first_due(schedule, false);

	slot->wanted_ms = 0;
	if (next && next != slot && next->due_ms < end_ms)
		schedule->extra_turn_ms = slot->start_ms +
					  EXTRA_SHARE * slot->cost_ms;
	return slot->start_ms < slot->due_ms;
}

void schedule_done(struct schedule *schedule, struct slot *slot, bool answered,
		   int64_t start_ms, int64_t end_ms)
{
	bool all_dead = slot->failures && !first_due(schedule, false);
	int64_t passed;

	slot->start_ms = start_ms;
	slot->cost_ms = end_ms - start_ms;
	/* Asking for a silent meter must not put off its next try. */
	if (slot->wanted_ms && end_wish(schedule, slot, end_ms) && !answered)
		return;

	passed = catch_up(slot, start_ms);
	if (slot->tried && !slot->failures && passed > 0)
		schedule->skipped += passed;
	slot->tried = true;
	slot->failures = answered ? 0 : slot->failures + 1;
	if (answered)
		slot->refusals = 0;
	move_on(schedule, slot, backoff_beats(slot));

	if (slot->failures == 1 && slot->interval_ms >= SECOND_TRY_INTERVAL_MS)
		slot->due_ms = sooner_ms(slot->due_ms, end_ms + SECOND_TRY_MS);
	if (!answered)
		schedule->dead_turn_ms = start_ms + DEAD_SHARE * slot->cost_ms;
	/* If all were silent, the bus had no power, and the rest are back too. */
	for (size_t i = 0; answered && all_dead && i < schedule->count; i++)
		if (schedule->slots[i].failures)
			make_due(&schedule->slots[i], end_ms);
}

void schedule_refused(struct schedule *schedule, struct slot *slot,
		      int64_t start_ms, int64_t end_ms)
{
	int64_t beats = 1, most = REFUSED_MAX_MS / slot->interval_ms ?: 1;
	unsigned int refusals = slot->refusals + 1;

	schedule_done(schedule, slot, true, start_ms, end_ms);
	slot->refusals = refusals;
	while (refusals-- && beats < most)
		beats = sooner_ms(2 * beats, most);
	catch_up(slot, start_ms);
	move_on(schedule, slot, beats);
}

bool schedule_lends(const struct schedule *schedule, const struct slot *slot,
		    int64_t now_ms)
{
	return now_ms >= schedule->job_turn_ms &&
	       (slot->failures ||
		schedule_demand(schedule).load > 1 - 1.0 / JOB_SHARE);
}

void schedule_lent(struct schedule *schedule, int64_t start_ms, int64_t end_ms)
{
	int64_t *turn_ms = &schedule->job_turn_ms;

	/* Its steps are shorter than a readout, so it may make up for one. */
	if (*turn_ms < start_ms - JOB_CREDIT_MS)
		*turn_ms = start_ms - JOB_CREDIT_MS;
	*turn_ms = sooner_ms(*turn_ms + JOB_SHARE * (end_ms - start_ms),
			     end_ms + JOB_SHARE * JOB_CREDIT_MS);
}

struct demand schedule_demand(const struct schedule *schedule)
{
	struct demand demand = { .complete = true };

	for (size_t i = 0; i < schedule->count; i++) {
		const struct slot *slot = &schedule->slots[i];

		demand.complete &= slot->tried;
		if (slot->failures)
			continue;
		demand.meters++;
		demand.round_ms += slot->cost_ms;
		demand.load += (double)slot->cost_ms /
			       (double)slot->interval_ms;
	}
	return demand;
}
