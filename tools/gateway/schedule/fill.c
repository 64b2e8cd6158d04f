// SPDX-License-Identifier: MIT
/* fill_from_logger: after an outage, fetches what the history lacks. */

#include "fill.h"

/* A reading or two that are missed are no outage. */
static int64_t gap_ms_of(const struct meter_config *config)
{
	int64_t gap_ms = config->pace.interval_ms * 5 / 2;

	return gap_ms > 2 * MINUTE_MS ? gap_ms : 2 * MINUTE_MS;
}

void fill_see_reading(struct meter *meter, const struct reading *reading)
{
	if (!meter->last ||
	    reading->time_ms - meter->last->time_ms > gap_ms_of(meter->config))
		meter->fill =
			(struct meter_fill){ .due_ms = reading->taken_ms };
}

#if WITH_HISTORY

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "gateway/history/calendar.h"
#include "gateway/history/logger/logger.h"
#include "gateway/history/store.h"

#define RETRY_MS (20 * MINUTE_MS)
/* Then a gap whose entries are all in doubt is given up. */
#define TRIES_MAX 4
#define SPAN_MS_MAX (400 * DAY_MS)

struct fill {
	struct bus_job job; /* first, for the callbacks to cast */
	struct worker *worker;
	struct config *config;
	struct meter meter; /* a copy, whose readings are not ours */
	struct logger_filling filling;
	struct logger_gaps gaps;
	struct logger_entries entries;
	bool again;
};

static int64_t power_failures_of(const struct meterbus_readout *readout)
{
	const struct meterbus_record *record;

	for (size_t i = 0; (record = meterbus_readout_record(readout, i)); i++)
		if (!strcmp(record->key, LOGGER_POWER_FAILURES))
			return (int64_t)record->number.magnitude;
	return -1;
}

/*
 * The newest entry of a meter that has just got its power back is as old as the
 * outage, which looks like a clock that is behind. Its next entry will tell.
 */
static bool may_have_been_off(const struct fill *fill,
			      const struct meterbus_readout *readout,
			      int64_t newest_ms, int64_t now_ms,
			      int64_t interval_ms)
{
	const struct logger_gaps *gaps = &fill->gaps;
	int64_t time_ms = calendar_from_clock(newest_ms);
	int64_t failures = power_failures_of(readout);

	if (time_ms > now_ms - interval_ms - MINUTE_MS ||
	    now_ms - gaps->last_to_ms > interval_ms + MINUTE_MS)
		return false;
	if (failures >= 0 && gaps->power_failures >= 0)
		return failures != gaps->power_failures;
	return llabs(time_ms - gaps->last_from_ms) <= 2 * interval_ms;
}

/* Returns 0, -EAGAIN if the clock cannot be judged now, or another error. */
static int fetch_gaps(struct fill *fill, struct meterbus_meter *meter)
{
	const struct meterbus_readout *readout = meterbus_meter_readout(meter);
	struct logger_entries *entries = &fill->entries;
	int64_t newest_ms, now_ms, ahead_ms, interval_ms, last_ms, span_ms;
	bool has_clock = logger_clock_of(readout, wall_clock_ms(), &ahead_ms);
	int err = logger_fetch_newest(meter, &newest_ms, &now_ms);

	if (err || !newest_ms)
		return err ?: -EAGAIN;
	if (!has_clock && may_have_been_off(fill, readout, newest_ms, now_ms,
					    LOGGER_INTERVAL_MS))
		return -EAGAIN;
	span_ms = sooner_ms(now_ms - fill->gaps.first_from_ms, SPAN_MS_MAX);
	/* The hour is for a change to summer time. */
	err = logger_fetch(meter, newest_ms - span_ms - HOUR_MS, entries);
	if (err || !entries->count)
		return err ?: -EAGAIN;

	interval_ms = logger_interval_ms(entries);
	if (!has_clock && may_have_been_off(fill, meterbus_meter_readout(meter),
					    newest_ms, now_ms, interval_ms))
		return -EAGAIN;
	if (!has_clock)
		ahead_ms = logger_guess_ahead_ms(newest_ms, now_ms,
						 interval_ms);
	/* Otherwise the clock was set meanwhile, or since the newest entry. */
	last_ms = entries->at[entries->count - 1].clock_ms - ahead_ms;
	if (last_ms < now_ms - 2 * interval_ms ||
	    last_ms > wall_clock_ms() + interval_ms)
		return -EAGAIN;
	logger_date(entries, &ahead_ms);
	return 0;
}

static int fetch(struct fill *fill, struct meterbus *bus, char *error,
		 size_t size)
{
	struct n_mbus_settings settings = meter_settings(&fill->meter);
	struct meterbus_meter *meter = NULL;
	int err;

	err = meterbus_set_settings(bus, &settings);
	err = err ?: open_known_meter(&fill->meter, bus, &meter, error, size);
	err = err ?: fetch_gaps(fill, meter);
	if (err && err != -EAGAIN && !*error)
		explain_error(bus, err, error, size);
	meterbus_meter_close(meter);
	return err;
}

/* Letting go of the bus lets its thread read the meters that are due. */
static void let_meters_be_read(void *bus)
{
	if (!meterbus_hold(bus))
		meterbus_release(bus);
}

static void fill_gaps(struct fill *fill, struct history *history,
		      struct meterbus *bus)
{
	const char *name = fill->filling.name;
	struct logger_counts counts = { 0 };
	char error[512] = "";
	int err = fetch(fill, bus, error, sizeof(error));

	fill->filling.since_ms = fill->gaps.first_from_ms;
	fill->filling.until_ms = fill->gaps.last_to_ms;
	if (!err)
		counts = logger_add(history, &fill->entries, &fill->filling);
	if (counts.added || counts.doubtful)
		complain(
			"meter %s: filled gaps in the history with %zu entries of its logger; left out %zu whose time is in doubt",
			name, counts.added, counts.doubtful);
	if (err && err != -EINTR && !fill->meter.fill.tries)
		complain(
			"meter %s: cannot fill a gap from its logger yet: %s",
			name,
			*error ?
				error :
				"the newest entry does not tell how its clock stands");

	fill->again = err || (counts.doubtful && !counts.added);
	if (err != -EINTR && fill->meter.fill.tries + 1 >= TRIES_MAX) {
		if (fill->again)
			complain(
				"meter %s: the gap stays; its logger is not asked again",
				name);
		fill->again = false;
	}
	if (!fill->again)
		logger_close_gaps(history, name, fill->gaps.newest_ms);
}

static void run(struct bus_job *job, struct meterbus *bus)
{
	struct fill *fill = (struct fill *)job;
	struct history *history = history_open(fill->config);

	fill->filling.context = bus;
	logger_find_gaps(history, &fill->filling, &fill->gaps);
	if (fill->gaps.first_from_ms && !fill->gaps.clock_is_doubted &&
	    !history->failure) {
		history_close(history);
		history = store_open(fill->config, STORE_WRITE);
		fill_gaps(fill, history, bus);
	} else {
		fill->again = fill->gaps.first_from_ms;
	}
	if (history_error(history)) {
		complain("meter %s: cannot fill gaps from its logger: %s",
			 fill->filling.name, history_error(history));
		fill->again = true;
	}
	history_close(history);
}

static void end(struct bus_job *job, const char *error)
{
	struct fill *fill = (struct fill *)job;
	struct meter *meter = worker_meter(fill->worker, fill->filling.name);

	if (meter && !meter->fill.due_ms && (fill->again || error)) {
		meter->fill.due_ms = monotonic_ms() + RETRY_MS;
		meter->fill.tries += !fill->gaps.clock_is_doubted && !error;
	}
	free(fill->entries.at);
	config_put(fill->config);
	free(fill);
}

/* On a bus with the key, the other meters are not read once more to find out. */
static bool has_logger(struct worker *worker, const struct meter *meter)
{
	const char *model;

	reading_decode(meter->last, worker->readout);
	model = meterbus_readout_header(worker->readout)->model ?: "";
	if (!strncmp(model, "EMU ", strlen("EMU ")))
		return true;
	if (meter->config->pace.has_fill_from_logger)
		complain(
			"meter %s: fill_from_logger has no effect; only the EMU meters have a logger",
			meter->config->name);
	return false;
}

struct bus_job *fill_next_job(struct worker *worker)
{
	struct poller *poller = worker->poller;
	int64_t now_ms = monotonic_ms();
	struct fill *fill;

	if (!poller->sinks[SECTION_OF_history] || poller->store_is_behind)
		return NULL;
	for (size_t i = 0; i < worker->schedule.count; i++) {
		struct meter *meter = &worker->meters[i];

		if (!meter->config->pace.fill_from_logger || !meter->up ||
		    !meter->fill.due_ms || meter->fill.due_ms > now_ms)
			continue;
		meter->fill.due_ms = 0;
		if (!has_logger(worker, meter))
			continue;
		fill = output_need(calloc(1, sizeof(*fill)));
		fill->job.run = run;
		fill->job.end = end;
		fill->worker = worker;
		fill->config = config_get(poller->config);
		fill->meter = *meter;
		fill->filling = (struct logger_filling){
			.name = meter->config->name,
			.gap_ms = gap_ms_of(meter->config),
			.pause = let_meters_be_read,
		};
		return &fill->job;
	}
	return NULL;
}

#else

struct bus_job *fill_next_job(struct worker *worker)
{
	(void)worker;
	return NULL;
}

#endif
