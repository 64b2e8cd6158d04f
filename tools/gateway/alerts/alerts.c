// SPDX-License-Identifier: MIT
/*
 * The output that raises and clears alerts. It runs with or without [alerts],
 * since the page and the metrics show them. An event is saved before the command
 * gets it, and again once it has been taken: a crash in between repeats it, and
 * none is lost.
 */

#include <stdlib.h>
#include <string.h>

#include "command.h"
#include "event.h"
#include "gateway/history/history.h"
#include "settings.h"

#define CHECK_MS (SECOND_MS / 2)
#define COMMAND_CHECK_MS 20
#define RETRY_MIN_MS SECOND_MS
#define SAVE_RETRY_MS (3 * SECOND_MS)
/* Hundreds of alerts at once must not wear the card by being saved one by one. */
#define SAVE_BYTES_PER_MS 50
/* Of the time that it gets to end in, this is kept back for saving. */
#define LAST_SAVE_MS 300
#define BROKER_WAIT_MS (5 * SECOND_MS)
#define STATE_NAME "alerts"

struct alerts {
	struct watch watch; /* first, for the callback to cast */
	struct sink *sink;
	struct event_queue for_command;
	struct event_queue *for_broker;
	uint64_t woken_for; /* its end, as the MQTT output knows it */
	bool dropping; /* a queue is full, and the user knows */

	struct command_run run;
	int64_t run_ms; /* when the command is due, or NEVER_MS */
	bool had_last_run;

	int64_t restore_ms; /* when to try again, or NEVER_MS once it is done */
	bool unsaved; /* an event was told, or a meter was found unread */
	uint64_t settled; /* by both receivers, as last saved */
	int64_t save_ms;
	int64_t check_ms;
};

static const struct alerts_config *settings(const struct alerts *alerts)
{
	return alerts_settings(alerts->sink->config);
}

static bool has_section(const struct alerts *alerts, size_t section)
{
	return alerts->sink->config->sections[section].settings;
}

static void enqueue(struct alerts *alerts, struct event_queue *queue,
		    char *line)
{
	if (!event_queue_add(queue, line) && !alerts->dropping) {
		complain(
			"alerts: %d events wait for the %s, so the oldest give way",
			EVENTS_MAX,
			queue == alerts->for_broker ? "broker" : "command");
		alerts->dropping = true;
	}
	free(line);
}

static void tell(struct tracker *tracker, struct alert *alert)
{
	struct alerts *alerts = (struct alerts *)tracker;
	int64_t time_ms = alerts->watch.wall_ms;

	if (alert->raised)
		alert->raised_at_ms = time_ms;
	if (has_section(alerts, SECTION_OF_alerts))
		complain("alert %s: %s", alert->raised ? "raised" : "cleared",
			 alert->facts.message);
	if (*settings(alerts)->command)
		enqueue(alerts, &alerts->for_command,
			event_text(alert, time_ms, alerts->sink->config));
	if (has_section(alerts, SECTION_OF_mqtt))
		enqueue(alerts, alerts->for_broker,
			event_text(alert, time_ms, NULL));
	alerts->unsaved = true;
}

static int by_time(const void *left, const void *right)
{
	const struct open_alert *a = left, *b = right;

	/* An event begins with its time. */
	return strcmp(a->event, b->event);
}

static void show_open(struct alerts *alerts)
{
	struct open_alerts *open = output_need(calloc(1, sizeof(*open)));
	struct poller *poller = alerts->sink->poller;

	for (struct alert *a = alerts->watch.tracker.first; a; a = a->next) {
		if (!a->holds)
			continue;
		open->at = grow_array(open->at, &open->count,
				      sizeof(*open->at));
		open->at[open->count - 1] = (struct open_alert){
			alert_kinds[a->facts.kind],
			new_text("%s", a->facts.name),
			a->facts.kind == ALERT_STATUS ?
				new_text("%s", a->facts.detail) :
				NULL,
			event_text(a, a->raised_at_ms, alerts->sink->config),
		};
	}
	if (open->count)
		qsort(open->at, open->count, sizeof(*open->at), by_time);

	pthread_mutex_lock(&poller->lock);
	open_alerts_put(poller->alerts);
	poller->alerts = open_alerts_get(open);
	pthread_mutex_unlock(&poller->lock);
	alerts->watch.tracker.changed = false;
}

static void wake_broker(struct poller *poller)
{
	pthread_mutex_lock(&poller->lock);
	if (poller->sinks[SECTION_OF_mqtt])
		task_wake(&poller->sinks[SECTION_OF_mqtt]->task);
	pthread_mutex_unlock(&poller->lock);
}

static void read_clocks(struct watch *watch)
{
	watch->now_ms = monotonic_ms();
	watch->wall_ms = wall_clock_ms();
}

static bool is_watching(const struct alerts *alerts)
{
	const struct poller *poller = alerts->sink->poller;

	return !poller->tests_alert &&
	       (!poller->once || has_section(alerts, SECTION_OF_alerts));
}

static bool claims_history(struct alerts *alerts)
{
	return WITH_HISTORY && has_section(alerts, SECTION_OF_history) &&
	       is_watching(alerts) && history_claim(alerts->sink->config);
}

/* A receiver that the configuration no longer has keeps no events. */
static void drop_unwanted(struct alerts *alerts)
{
	if (!*settings(alerts)->command)
		event_queue_settle(&alerts->for_command, UINT64_MAX);
	if (!has_section(alerts, SECTION_OF_mqtt))
		event_queue_settle(alerts->for_broker, UINT64_MAX);
}

/* The history may be there only later: on a disk, or after a reload. */
static void restore(struct alerts *alerts)
{
	char *text = NULL;

	if (!WITH_HISTORY || alerts->restore_ms == NEVER_MS)
		return;
	alerts->restore_ms = monotonic_ms() + SAVE_RETRY_MS;
	if (claims_history(alerts) &&
	    !history_load_state(alerts->sink->config, STATE_NAME, &text))
		alerts->restore_ms = NEVER_MS;
	if (text && !saved_restore(text, &alerts->watch, &alerts->for_command,
				   alerts->for_broker))
		complain(
			"alerts: those in the history cannot be read, so open ones will be told again");
	drop_unwanted(alerts);
	free(text);
}

/* The history's own output reports why it cannot be written. */
static void save(struct alerts *alerts)
{
	uint64_t settled = alerts->for_command.first +
			   alerts->for_broker->first;
	char *text;

	alerts->unsaved |= alerts->watch.unread_changed ||
			   settled != alerts->settled;
	alerts->watch.unread_changed = false;
	alerts->settled = settled;
	if (!alerts->unsaved || monotonic_ms() < alerts->save_ms)
		return;

	alerts->save_ms = monotonic_ms() + SAVE_RETRY_MS;
	if (!WITH_HISTORY || !claims_history(alerts))
		return;
	restore(alerts);
	text = saved_text(&alerts->watch, &alerts->for_command,
			  alerts->for_broker);
	if (!history_save_state(alerts->sink->config, STATE_NAME, text)) {
		alerts->restore_ms = NEVER_MS;
		alerts->unsaved = false;
		alerts->save_ms = monotonic_ms() +
				  (int64_t)strlen(text) / SAVE_BYTES_PER_MS;
	}
	free(text);
}

static void follow_reload(struct alerts *alerts)
{
	struct config *old = sink_update(alerts->sink);

	alerts->watch.config = alerts->sink->config;
	drop_unwanted(alerts);
	if (!old)
		return;
	/* The labels may have changed, and the time to gather. */
	alerts->watch.tracker.changed = true;
	if (alerts->run_ms != NEVER_MS)
		alerts->run_ms =
			sooner_ms(alerts->run_ms,
				  monotonic_ms() + settings(alerts)->gather_ms);
	config_put(old);
}

static void take_readings(struct alerts *alerts, bool judges)
{
	struct reading *reading;

	while ((reading = sink_pop(alerts->sink))) {
		if (judges && !reading->error)
			watch_reading(&alerts->watch, reading);
		sink_delivered(alerts->sink, reading);
	}
}

static void check_state(struct alerts *alerts)
{
	struct snapshot shot;

	alerts->check_ms = alerts->watch.now_ms + CHECK_MS;
	if (!snapshot_take(&shot, alerts->sink->poller))
		return;
	/* In the middle of a reload, the two differ. */
	if (shot.config == alerts->sink->config)
		watch_state(&alerts->watch, &shot);
	snapshot_free(&shot);
}

static void command_ended(struct alerts *alerts, const char *program)
{
	int64_t wait_ms = settings(alerts)->gather_ms;

	if (!*alerts->run.error) {
		event_queue_settle(&alerts->for_command, alerts->run.end);
		alerts->dropping = false;
		alerts->save_ms = 0;
		save(alerts);
		sink_recovered(alerts->sink);
		return;
	}
	sink_trouble(alerts->sink, "the command %s %s%s", program ?: "",
		     alerts->run.error,
		     sink_ending(alerts->sink) ?
			     "" :
			     "; its events are kept and offered again");
	alerts->run_ms = monotonic_ms() +
			 (wait_ms > RETRY_MIN_MS ? wait_ms : RETRY_MIN_MS);
}

/* At the end, what has been gathered gets one run in the time that is left. */
static void tend_command(struct alerts *alerts, bool ending)
{
	const char *const *words = settings(alerts)->command;
	struct command_run *run = &alerts->run;
	int64_t end_ms = sink_end_ms(alerts->sink) - LAST_SAVE_MS;
	int64_t now_ms = monotonic_ms();

	if (ending)
		run->deadline_ms = sooner_ms(run->deadline_ms, end_ms);
	if (run->pid && command_has_ended(run))
		command_ended(alerts, *words);
	if (run->pid || event_queue_is_empty(&alerts->for_command))
		return;

	if (alerts->run_ms == NEVER_MS)
		alerts->run_ms = now_ms + settings(alerts)->gather_ms;
	if (ending ? alerts->had_last_run || now_ms >= end_ms :
		     now_ms < alerts->run_ms)
		return;
	alerts->had_last_run = ending;
	alerts->run_ms = NEVER_MS;
	alerts->save_ms = 0;
	save(alerts);
	command_start(run, words, &alerts->for_command);
	if (!run->pid)
		command_ended(alerts, *words);
}

static void hand_on(struct alerts *alerts, bool ending)
{
	if (alerts->watch.tracker.changed)
		show_open(alerts);
	save(alerts);
	if (alerts->woken_for != alerts->for_broker->end)
		wake_broker(alerts->sink->poller);
	alerts->woken_for = alerts->for_broker->end;
	tend_command(alerts, ending);
}

static void send_test(struct alerts *alerts)
{
	struct alert test = {
		.facts = { ALERT_TEST, "test", "mbusctl poll --test-alert",
			   .message =
				   "This is a test of the M-Bus gateway's alerts. Nothing is wrong." },
		.raised = true,
	};

	tell(&alerts->watch.tracker, &test);
}

static void watch_until_end(struct alerts *alerts)
{
	struct sink *sink = alerts->sink;
	struct poller *poller = sink->poller;
	/* With --once beside a running poller, the alerts are that one's. */
	bool judges = is_watching(alerts) &&
		      (!poller->once || claims_history(alerts) ||
		       !has_section(alerts, SECTION_OF_history));

	for (;;) {
		bool ending = sink_ending(sink);
		int64_t wake_ms;

		follow_reload(alerts);
		read_clocks(&alerts->watch);
		if (alerts->watch.now_ms >= alerts->restore_ms)
			restore(alerts);
		take_readings(alerts, judges);
		/* A single round is judged when it is complete. */
		if (judges && ending == poller->once &&
		    (ending || alerts->watch.now_ms >= alerts->check_ms))
			check_state(alerts);
		if (ending)
			return;
		if (!poller->once)
			hand_on(alerts, false);

		wake_ms = poller->once ? NEVER_MS : alerts->check_ms;
		if (alerts->run.pid)
			wake_ms = monotonic_ms() + COMMAND_CHECK_MS;
		task_sleep(&sink->task, -1, 0, wake_ms);
	}
}

static bool broker_is_worth_waiting_for(struct alerts *alerts)
{
	struct poller *poller = alerts->sink->poller;
	struct sink *mqtt;
	bool works;

	pthread_mutex_lock(&poller->lock);
	mqtt = poller->sinks[SECTION_OF_mqtt];
	works = mqtt && !*sink_queue(mqtt).trouble;
	pthread_mutex_unlock(&poller->lock);
	return works && !event_queue_is_empty(alerts->for_broker);
}

static int finish(struct alerts *alerts)
{
	struct sink *sink = alerts->sink;
	int64_t broker_end_ms = monotonic_ms() + BROKER_WAIT_MS;
	bool delivered;

	for (;;) {
		hand_on(alerts, true);
		if (!alerts->run.pid &&
		    (!broker_is_worth_waiting_for(alerts) ||
		     monotonic_ms() >=
			     sooner_ms(broker_end_ms,
				       sink_end_ms(sink) - LAST_SAVE_MS)))
			break;
		task_sleep(&sink->task, -1, 0,
			   monotonic_ms() + COMMAND_CHECK_MS);
	}
	/* An alert that comes and goes has changed without an event. */
	alerts->unsaved |= !!alerts->watch.tracker.first;
	alerts->save_ms = 0;
	save(alerts);

	delivered = event_queue_is_empty(&alerts->for_command) &&
		    event_queue_is_empty(alerts->for_broker);
	if (!delivered)
		complain(
			"alerts: the %s has not taken all events%s",
			event_queue_is_empty(alerts->for_broker) ? "command" :
								   "broker",
			alerts->unsaved ?
				"" :
				"; they wait in the history for the next start");
	return delivered || !sink->poller->once ? STATUS_OK : STATUS_FAILED;
}

static int run(struct sink *sink)
{
	struct alerts alerts = {
		.watch = { .tracker.tell = tell,
			   .poller = sink->poller,
			   .readout = sink->readout,
			   .config = sink->config },
		.sink = sink,
		.for_broker = &sink->poller->alert_events,
		.run_ms = NEVER_MS,
	};
	int status;

	if (sink->poller->tests_alert && !*settings(&alerts)->command &&
	    !has_section(&alerts, SECTION_OF_mqtt))
		return usage_error(
			"%s has nobody to tell: give [alerts] a command, or add [mqtt]",
			sink->config->path);
	read_clocks(&alerts.watch);
	if (sink->poller->tests_alert)
		send_test(&alerts);
	watch_until_end(&alerts);
	status = finish(&alerts);
	event_queue_settle(&alerts.for_command, UINT64_MAX);
	event_queue_settle(alerts.for_broker, UINT64_MAX);
	watch_free(&alerts.watch);
	return status;
}

static long room(const struct config *config)
{
	return QUEUE_DEFAULT + (long)config->meter_count;
}

const struct sink_ops alerts_sink = {
	.name = "alerts",
	.room = room,
	.run = run,
};
