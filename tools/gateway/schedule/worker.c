// SPDX-License-Identifier: MIT
/*
 * The thread of one bus. It holds the poller's lock but while it waits, so
 * after each wait it may find other meters, or that it is to end.
 */

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/eventfd.h>

#include "common/options/lasting-bus.h"
#include "fill.h"

#define REOPEN_MS SECOND_MS
/* How often an idle bus is asked for its counters, and whether it is there. */
#define STATUS_MS (2 * SECOND_MS)
#define TELL_INTERVAL_MS (10 * MINUTE_MS)

#define ERROR_TOO_MANY_READOUTS 0x09

/* Beside the library's errors: the meter answered, but all is not well. */
#define OTHER_METER (-ESTALE)
#define NO_VALUES (-ENOMSG)
#define SOME_VALUES (-EILSEQ)
#define TOO_OFTEN (-EDQUOT)

struct turn {
	int64_t start_ms;
	int err;
	char error[512];
};

static void lock(struct worker *worker)
{
	pthread_mutex_lock(&worker->poller->lock);
}

static void unlock(struct worker *worker)
{
	pthread_mutex_unlock(&worker->poller->lock);
}

static void sleep_until(struct worker *worker, int64_t deadline_ms)
{
	unlock(worker);
	task_sleep(&worker->task, -1, 0, deadline_ms);
	lock(worker);
}

/* Returns monotonic_ms(). */
static int64_t read_clocks(struct worker *worker)
{
	int64_t now_ms, wall_ms;

	/* A pause between the two would look like a step of the clock. */
	for (int tries = 3; tries; tries--) {
		now_ms = monotonic_ms();
		wall_ms = wall_clock_ms();
		if (monotonic_ms() - now_ms <= 1)
			break;
	}
	schedule_set_clock(&worker->schedule, wall_ms - now_ms, now_ms);
	return now_ms;
}

/* A gateway's meters come and go; only --once answers for them. */
static void note_status(struct worker *worker, int status)
{
	if (worker->poller->once)
		worker->poller->status = worse(worker->poller->status, status);
}

/* @meter is NULL if a reload has removed it. */
static void publish(struct worker *worker, struct meter *meter,
		    struct reading *reading)
{
	for (size_t i = 0; i < SINK_KINDS; i++)
		if (worker->poller->sinks[i] &&
		    !worker->poller->sinks[i]->ops->stores)
			sink_push(worker->poller->sinks[i], reading);
	if (!meter) {
		reading_put(reading);
		return;
	}

	meter->up = !reading->error;
	if (!meter->up && !meter->failure)
		meter->failing_ms = reading->taken_ms;
	reading_put(meter->failure);
	meter->failure = meter->up ? NULL : reading;
	if (meter->up) {
		meter->readouts++;
		fill_see_reading(meter, reading);
		reading_put(meter->last);
		reading_put(meter->earlier);
		meter->last = reading;
		meter->earlier = NULL;
	} else {
		meter->failures++;
	}
}

/* A port that opens, and fails again before any turn is over, was never back. */
static bool was_working(const struct worker *worker)
{
	for (size_t i = 0; worker->reported && i < worker->schedule.count; i++)
		if (worker->meters[i].failure &&
		    worker->meters[i].outcome == OUTCOME_NONE)
			return false;
	return worker->up;
}

static void bus_failed(struct worker *worker, int err, const char *error)
{
	int64_t now_ms = read_clocks(worker);

	if (was_working(worker) || !worker->down_ms)
		worker->down_ms = now_ms;
	worker->up = false;
	snprintf(worker->error, sizeof(worker->error), "%s", error);
	if (worker->stop)
		return;
	note_status(worker, STATUS_NO_BUS);
	if (err != worker->reported)
		complain("bus %s: %s%s", worker->config->name, error,
			 worker->poller->once ? "" : " (trying again)");

	worker->reported = err;

	/* A reading that is not due yet is not missing yet. */
	for (size_t i = 0; i < worker->schedule.count; i++) {
		struct slot *slot = &worker->schedule.slots[i];
		struct meter *meter = &worker->meters[i];

		if (worker->poller->once ? slot->tried : slot->due_ms > now_ms)
			continue;
		schedule_done(&worker->schedule, slot, false, now_ms, now_ms);
		meter->has_other = false;
		meter->outcome = OUTCOME_NONE;
		publish(worker, meter,
			reading_new_failure(meter->config, error));
	}
	worker->skipped_told = worker->schedule.skipped;
}

static void close_bus(struct worker *worker)
{
	unlock(worker);
	meterbus_close(worker->bus);
	worker->bus = NULL;
	lock(worker);
}

static void lose_bus(struct worker *worker, int err, const char *error)
{
	bus_failed(worker, err, error);
	/* A job is in the middle of a call on the handle. */
	if (!worker->lent_ms)
		close_bus(worker);
}

static void open_own_bus(struct worker *worker)
{
	char error[512];
	int err;

	unlock(worker);
	err = open_lasting_bus(worker->device, &worker->was_attached,
			       &worker->bus);
	lock(worker);
	if (err) {
		explain_open_error(worker->device, err, error, sizeof(error));
		bus_failed(worker, err, error);
		return;
	}
	worker->up = true;
	if (worker->reported)
		schedule_resume(&worker->schedule, monotonic_ms());
}

static void fetch_counters(struct worker *worker)
{
	struct meterbus_status status;
	char error[512];
	int err;

	unlock(worker);
	err = meterbus_get_status(worker->bus, &status);
	if (err)
		explain_error(worker->bus, err, error, sizeof(error));
	lock(worker);
	if (!err)
		memcpy(worker->counters, status.counters,
		       sizeof(worker->counters));
	else if (err == -ENODEV)
		lose_bus(worker, err, error);
}

static bool says_too_often(const struct meterbus_header *header)
{
	return header->problem == METERBUS_PROBLEM_APPLICATION &&
	       header->payload_len &&
	       header->payload[0] == ERROR_TOO_MANY_READOUTS;
}

/* Decides whether what was read is this meter's, and worth publishing. */
static void judge(struct meter *meter, const struct meterbus_readout *readout,
		  struct turn *turn)
{
	const struct meterbus_header *header = meterbus_readout_header(readout);
	bool empty = header->problem && !meterbus_readout_count(readout);

	/* An application error need not say whose it is. */
	if ((header->has_id || !empty) &&
	    !check_identity(meter, header, turn->error, sizeof(turn->error))) {
		turn->err = OTHER_METER;
	} else if (empty && says_too_often(header)) {
		turn->err = TOO_OFTEN;
		snprintf(
			turn->error, sizeof(turn->error),
			"%s; its interval is too short, so the wait is doubled each time, up to a day. Give it a longer 'interval'",
			header->error);
	} else if (header->problem) {
		turn->err = empty ? NO_VALUES : SOME_VALUES;
		snprintf(turn->error, sizeof(turn->error), "%s", header->error);
	}
}

static enum outcome outcome_of(int err)
{
	if (!err || err == SOME_VALUES)
		return OUTCOME_VALUES;
	return err == OTHER_METER ? OUTCOME_OTHER_METER : OUTCOME_NO_VALUES;
}

static void check_pace(struct worker *worker, int64_t now_ms)
{
	struct demand demand;

	if (worker->schedule.skipped == worker->skipped_told ||
	    now_ms < worker->tell_ms)
		return;
	demand = schedule_demand(&worker->schedule);
	if (!demand.complete)
		return;
	complain(
		"bus %s cannot keep the schedule: reading %zu meter%s takes %.1f s, and the intervals ask for %.0f%% of the bus's time; readings skipped so far: %" PRIu64
		". %s",
		worker->config->name, demand.meters,
		demand.meters == 1 ? "" : "s", (double)demand.round_ms / 1000,
		100 * demand.load, worker->schedule.skipped,
		demand.load > 1 ?
			"Lengthen the intervals or raise the baud rate" :
			"A slow or silent meter, or another program, takes longer than the shortest interval");
	worker->skipped_told = worker->schedule.skipped;
	worker->tell_ms = now_ms + TELL_INTERVAL_MS;
}

static void account(struct worker *worker, struct meter *meter,
		    struct turn *turn)
{
	const struct meter_config *config = meter->config;
	struct schedule *schedule = &worker->schedule;
	struct slot *slot = &schedule->slots[meter - worker->meters];
	int64_t now_ms = read_clocks(worker);
	bool answered = !turn->err;
	struct reading *reading;

	if (worker->reported)
		complain("bus %s works again", worker->config->name);
	worker->reported = 0;

	meter->has_other = false;
	meter->outcome = OUTCOME_UNANSWERED;
	if (answered) {
		judge(meter, worker->readout, turn);
		meter->outcome = outcome_of(turn->err);
		meter->heard_ms = now_ms;
	}
	if (answered && turn->err == TOO_OFTEN)
		schedule_refused(schedule, slot, turn->start_ms, now_ms);
	else
		schedule_done(schedule, slot, answered, turn->start_ms, now_ms);
	if (turn->err && turn->err != meter->reported)
		complain("meter %s: %s", config->name, turn->error);
	else if (!turn->err && meter->reported)
		complain("meter %s works again", config->name);
	meter->reported = turn->err;
	if (turn->err)
		note_status(worker, STATUS_FAILED);

	reading = meter->outcome == OUTCOME_VALUES ?
			  reading_new(config, worker->readout) :
			  reading_new_failure(config, turn->error);
	check_pace(worker, now_ms);
	poller_store(worker->poller, reading);
	publish(worker, worker_meter(worker, reading->name), reading);
}

static bool read_alike(const struct meter_config *a,
		       const struct meter_config *b)
{
	const struct decoding *x = &a->decoding, *y = &b->decoding;

	return !memcmp(&x->address, &y->address, sizeof(x->address)) &&
	       !memcmp(x->key, y->key, sizeof(x->key));
}

static void take_turn(struct worker *worker, const struct slot *slot)
{
	struct config *config = config_get(worker->poller->config);
	struct meter *meter = &worker->meters[slot - worker->schedule.slots];
	const struct meter_config *wanted = meter->config;
	struct turn turn = { .start_ms = monotonic_ms() };
	struct rate_turn read = {
		.meter = wanted,
		.rate = meter->rate,
		.cli = config->cli,
		.bus_search_ms = &worker->search_ms,
		.readout = worker->readout,
	};

	unlock(worker);
	decoding_apply(&wanted->decoding, worker->readout);
	turn.err = rate_read(worker->bus, &read, turn.error,
			     sizeof(turn.error));
	lock(worker);

	meter = worker_meter(worker, wanted->name);
	if (meter)
		meter->rate = read.rate;
	if (error_status(turn.err) == STATUS_NO_BUS)
		lose_bus(worker, turn.err, turn.error);
	else if (meter && turn.err != -EINTR &&
		 read_alike(meter->config, wanted))
		account(worker, meter, &turn);
	config_put(config);
}

/* The meter to read now; or NULL, with the time to ask again. */
static const struct slot *next_slot(struct worker *worker, int64_t *wake_ms)
{
	struct schedule *schedule = &worker->schedule;
	int64_t now_ms = read_clocks(worker);
	const struct slot *slot = schedule_next(schedule, now_ms, wake_ms);

	return slot && worker->job && schedule_lends(schedule, slot, now_ms) ?
		       NULL :
		       slot;
}

static bool job_goes_on(const struct worker *worker)
{
	return !worker->stop && worker->up && !worker->job->stop;
}

/* Between two steps of a job. */
static bool take_due_turns(void *context)
{
	struct worker *worker = context;
	const struct slot *slot;
	int64_t wake_ms;
	bool go_on;

	lock(worker);
	schedule_lent(&worker->schedule, worker->lent_ms, monotonic_ms());
	while (job_goes_on(worker) && !worker->poller->once &&
	       (slot = next_slot(worker, &wake_ms))) {
		worker->job->waiting = true;
		take_turn(worker, slot);
	}
	if (worker->up)
		fetch_counters(worker);
	worker->job->waiting = false;
	worker->lent_ms = monotonic_ms();
	go_on = job_goes_on(worker);
	unlock(worker);
	return go_on;
}

static void end_job(struct worker *worker, const char *error)
{
	if (worker->job)
		worker->job->end(worker->job, error);
	worker->job = NULL;
}

static void run_job(struct worker *worker)
{
	struct bus_job *job = worker->job;

	worker->lent_ms = monotonic_ms();
	unlock(worker);
	meterbus_set_yield(worker->bus, take_due_turns, worker);
	job->run(job, worker->bus);
	meterbus_set_yield(worker->bus, NULL, NULL);
	lock(worker);
	worker->lent_ms = 0;
	end_job(worker, worker->up ? NULL : worker->error);
	if (!worker->up)
		close_bus(worker);
}

static void read_once(struct worker *worker)
{
	open_own_bus(worker);
	for (size_t i = 0;
	     !worker->stop && worker->bus && i < worker->schedule.count; i++)
		take_turn(worker, &worker->schedule.slots[i]);
	while (!worker->stop && worker->bus &&
	       (worker->job = fill_next_job(worker)))
		run_job(worker);
	if (worker->bus)
		fetch_counters(worker);
}

static void step(struct worker *worker)
{
	int64_t wake_ms = NEVER_MS;
	const struct slot *slot = next_slot(worker, &wake_ms);

	if (!slot && !worker->job)
		worker->job = fill_next_job(worker);
	if (worker->job && worker->job->stop)
		end_job(worker, NULL);
	else if (slot)
		take_turn(worker, slot);
	else if (worker->job)
		run_job(worker);
	else
		sleep_until(worker,
			    sooner_ms(wake_ms, monotonic_ms() + STATUS_MS));
	if (worker->bus)
		fetch_counters(worker);
}

static void read_on_schedule(struct worker *worker)
{
	while (!worker->stop) {
		if (worker->bus)
			step(worker);
		else
			open_own_bus(worker);
		if (!worker->bus && !worker->stop) {
			end_job(worker, worker->error);
			sleep_until(worker, monotonic_ms() + REOPEN_MS);
		}
	}
	end_job(worker, "the bus is no longer in use");
}

void *worker_run(void *context)
{
	struct worker *worker = context;

	lock(worker);
	if (worker->poller->once)
		read_once(worker);
	else
		read_on_schedule(worker);
	close_bus(worker);
	worker->ended = true;
	unlock(worker);
	eventfd_write(worker->poller->ended_fd, 1);
	return NULL;
}
