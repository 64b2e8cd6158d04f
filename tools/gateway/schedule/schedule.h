/* SPDX-License-Identifier: MIT */
/*
 * Which meter of one bus to read next. It has no clock and no I/O: its user
 * says what time it is.
 */
#ifndef GATEWAY_SCHEDULE_H
#define GATEWAY_SCHEDULE_H

#include "gateway/task.h"

struct slot {
	int64_t interval_ms;
	int64_t beat_ms; /* moves by whole intervals only, so it cannot drift */
	int64_t due_ms; /* the beat, or earlier for a second try */
	int64_t wait_ms; /* from the last beat to this one */
	int64_t start_ms; /* of its last turn */
	int64_t cost_ms; /* how long that took */
	int64_t wanted_ms; /* when somebody asked for an extra turn, or 0 */
	unsigned int failures; /* in a row */
	unsigned int refusals; /* answers of "too many readouts" in a row */
	bool tried;
	bool aligned;
	int64_t point_ms; /* then the beat as a time since 1970, or 0 at first */
};

struct schedule {
	struct slot *slots;
	size_t count;
	int64_t dead_turn_ms; /* from when a dead meter may delay the others */
	int64_t extra_turn_ms; /* the same for an extra turn */
	int64_t job_turn_ms; /* and for a job */
	int64_t clock_ms; /* what turns its times into times since 1970 */
	uint64_t skipped; /* readings left out for lack of time */
};

/* A new meter is due at once. */
void slot_init(struct slot *slot, int64_t interval_ms, int64_t now_ms);
/* Takes over the beat of @old; a meter that was failing is due at once. */
void slot_continue(struct slot *slot, const struct slot *old, int64_t now_ms);
/* An aligned meter that was read at @read_ms, since 1970, need not be due. */
void slot_align(struct slot *slot, int64_t read_ms, int64_t now_ms,
		int64_t clock_ms);

/* Keeps the aligned meters with a clock that may have been set. */
void schedule_set_clock(struct schedule *schedule, int64_t clock_ms,
			int64_t now_ms);

/* Returns the slot to read now, or NULL with the time to ask again. */
struct slot *schedule_next(struct schedule *schedule, int64_t now_ms,
			   int64_t *wake_ms);
void schedule_done(struct schedule *schedule, struct slot *slot, bool answered,
		   int64_t start_ms, int64_t end_ms);
/* In place of that, for a meter which answers that it is read too often. */
void schedule_refused(struct schedule *schedule, struct slot *slot,
		      int64_t start_ms, int64_t end_ms);
/* The bus is back: the meters that failed or were missed start afresh. */
void schedule_resume(struct schedule *schedule, int64_t now_ms);

/* Whether a job's next step goes before @slot, which is due. */
bool schedule_lends(const struct schedule *schedule, const struct slot *slot,
		    int64_t now_ms);
void schedule_lent(struct schedule *schedule, int64_t start_ms, int64_t end_ms);

/* What the meters that answer ask of the bus. */
struct demand {
	size_t meters;
	int64_t round_ms; /* to read each once */
	double load; /* the share of the bus's time; above 1 it cannot be met */
	bool complete; /* every meter has had a turn */
};

struct demand schedule_demand(const struct schedule *schedule);

#endif
