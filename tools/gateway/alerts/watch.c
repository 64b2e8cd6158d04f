// SPDX-License-Identifier: MIT
/* The conditions of the alerts, but for silence, and their messages. */

#include <search.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "gateway/decimal.h"
#include "gateway/history/history.h"
#include "gateway/name-tree.h"
#include "settings.h"
#include "watch.h"

#define STALLED_MINUTES 10
/* Bounds the work of looking back for a leak when the poller starts. */
#define PAST_VOLUMES_MAX 20000

struct watched_meter *watch_meter(struct watch *watch, const char *name)
{
	struct watched_meter *meter = name_tree_find(&watch->meter_tree, name);

	if (meter)
		return meter;
	meter = name_tree_get(&watch->meter_tree, name, sizeof(*meter));
	meter->since_ms = watch->now_ms;
	meter->next = watch->meters;
	watch->meters = meter;
	return meter;
}

void watch_free(struct watch *watch)
{
	tracker_free(&watch->tracker);
	tdestroy(watch->meter_tree, free);
}

PRINTF_LIKE(3, 0)
static void compose(char message[MESSAGE_TEXT], const struct alert_facts *facts,
		    const char *format, va_list args)
{
	int len;

	if (facts->kind == ALERT_OUTPUT)
		len = snprintf(message, MESSAGE_TEXT, "The %s ",
			       strcmp(facts->name, "mqtt") ? facts->name :
							     "MQTT broker");
	else if (facts->id && strcmp(facts->id, facts->name) != 0)
		len = snprintf(message, MESSAGE_TEXT, "Meter %.100s (ID %.8s) ",
			       facts->name, facts->id);
	else
		len = snprintf(message, MESSAGE_TEXT, "%s %.100s ",
			       facts->kind == ALERT_BUS ? "Bus" : "Meter",
			       facts->name);
	vsnprintf(message + len, MESSAGE_TEXT - len, format, args);
}

void watch_holds(struct watch *watch, enum alert_kind kind, const char *name,
		 const char *detail, const char *format, ...)
{
	char message[MESSAGE_TEXT];
	struct alert_facts facts = { kind, name, detail, .message = message };
	va_list args;

	if (alert_is_of_meter(kind) && *watch_meter(watch, name)->id)
		facts.id = watch_meter(watch, name)->id;
	va_start(args, format);
	compose(message, &facts, format, args);
	va_end(args);
	tracker_holds(&watch->tracker, &facts, watch->now_ms);
}

void watch_over(struct watch *watch, struct alert *alert, const char *format,
		...)
{
	char message[MESSAGE_TEXT];
	va_list args;

	if (!alert || !alert->holds)
		return;
	va_start(args, format);
	compose(message, &alert->facts, format, args);
	va_end(args);
	tracker_over(&watch->tracker, alert, message, watch->now_ms);
}

static bool has_word(const char *const *words, const char *word)
{
	while (*words && strcmp(*words, word) != 0)
		words++;
	return *words;
}

static void judge_status(struct watch *watch, const char *name,
			 const char *const *words)
{
	for (struct alert *a = watch->tracker.first; a; a = a->next)
		if (a->facts.kind == ALERT_STATUS &&
		    !strcmp(a->facts.name, name) &&
		    !has_word(words, a->facts.detail))
			watch_over(watch, a, "no longer reports: %s.",
				   a->facts.detail);
	for (; *words; words++)
		if (strcmp(*words, "application busy") != 0)
			watch_holds(watch, ALERT_STATUS, name, *words,
				    "reports: %s.%s", *words,
				    strcmp(*words, "power low") ?
					    "" :
					    " Its battery may be running out.");
}

/* Offers the history's readings of a meter, newest first. */
static void look_back(struct watch *watch, const char *name,
		      bool (*take)(struct reading *reading, void *context),
		      void *context)
{
	struct history *history;

	if (!WITH_HISTORY ||
	    !watch->config->sections[SECTION_OF_history].settings)
		return;
	history = history_open(watch->config);
	history_walk_back(history, name, take, context);
	history_close(history);
}

struct predecessor {
	struct meterbus_readout *readout;
	int64_t before_ms;
	char id[ID_TEXT];
};

static bool take_predecessor(struct reading *old, void *context)
{
	struct predecessor *earlier = context;
	const struct meterbus_header *header =
		meterbus_readout_header(earlier->readout);

	if (old->time_ms >= earlier->before_ms)
		return true;
	reading_decode(old, earlier->readout);
	if (header->has_id)
		memcpy(earlier->id, header->id, ID_TEXT);
	return false;
}

/*
 * Where the configuration gives only a primary address, the poller accepts
 * whichever meter it finds there at its start. That is still worth an alert,
 * which the next reading clears.
 */
static void judge_first_reading(struct watch *watch,
				const struct reading *reading)
{
	struct watched_meter *meter = watch_meter(watch, reading->name);
	struct predecessor earlier = { watch->readout, reading->time_ms, "" };
	char secondary[SECONDARY_TEXT];

	secondary_text(meterbus_readout_header(watch->readout)->secondary,
		       secondary);
	look_back(watch, reading->name, take_predecessor, &earlier);
	if (!*earlier.id || !*meter->id || !strcmp(earlier.id, meter->id))
		return;
	memcpy(meter->id, earlier.id, ID_TEXT);
	watch_holds(
		watch, ALERT_REPLACED, reading->name, secondary,
		"seems to have been replaced: a meter with ID %.8s answers in its place, and is now recorded under this name.",
		secondary);
	memcpy(meter->id, secondary, ID_TEXT - 1);
}

struct past {
	struct watch *watch;
	const struct reading *reading; /* the first of this run */
	int64_t interval_ms;
	struct volume *volumes; /* newest first */
	size_t count;
};

/* Goes back to the last time that the water stood still, or far enough. */
static bool take_past(struct reading *old, void *context)
{
	struct past *past = context;
	int64_t leak_ms = alerts_settings(past->watch->config)->leak_ms;
	int64_t age_ms = past->reading->time_ms - old->time_ms;
	struct leak pair = { 0 };
	struct volume volume;

	if (age_ms <= 0)
		return true;
	reading_decode(old, past->watch->readout);
	if (!leak_volume(past->watch->readout, past->reading->taken_ms - age_ms,
			 &volume))
		return age_ms < leak_ms;
	past->volumes = grow_array(past->volumes, &past->count, sizeof(volume));
	past->volumes[past->count - 1] = volume;
	if (age_ms >= leak_ms || past->count == PAST_VOLUMES_MAX)
		return false;
	leak_add(&pair, &volume, past->interval_ms, leak_ms);
	return past->count == 1 ||
	       leak_add(&pair, &past->volumes[past->count - 2],
			past->interval_ms, leak_ms) != LEAK_NONE;
}

static void recall_volumes(struct watch *watch, struct leak *leak,
			   const struct reading *reading, int64_t interval_ms)
{
	struct past past = { watch, reading, .interval_ms = interval_ms };

	look_back(watch, reading->name, take_past, &past);
	while (past.count)
		leak_add(leak, &past.volumes[--past.count], interval_ms,
			 alerts_settings(watch->config)->leak_ms);
	free(past.volumes);
}

static void judge_leak(struct watch *watch, const struct reading *reading,
		       int64_t interval_ms)
{
	struct alert *alert = tracker_find(&watch->tracker, ALERT_LEAK,
					   reading->name, NULL);
	struct leak *leak = &watch_meter(watch, reading->name)->leak;
	int64_t leak_ms = alerts_settings(watch->config)->leak_ms;
	char since[LOCAL_TIME_TEXT], amount[METERBUS_NUMBER_TEXT];
	char detail[sizeof(since) + sizeof(amount) + 16];
	enum leak_verdict verdict;
	struct volume volume;

	if (!leak_ms)
		*leak = (struct leak){ 0 };
	if (!leak_ms ||
	    !leak_volume(watch->readout, reading->taken_ms, &volume))
		return;
	if (!leak->has_volume)
		recall_volumes(watch, leak, reading, interval_ms);

	verdict = leak_add(leak, &volume, interval_ms, leak_ms);
	if (verdict == LEAK_NONE)
		watch_over(watch, alert, "has stood still again.");
	if (verdict != LEAK_FOUND || (alert && alert->holds))
		return;
	local_time_text(reading->time_ms -
				(volume.taken_ms - leak->first.taken_ms),
			since);
	decimal_subtract(&volume.m3, leak->first.m3);
	snprintf(detail, sizeof(detail), "%s m3 since %s",
		 meterbus_number_format(&volume.m3, amount), since);
	watch_holds(
		watch, ALERT_LEAK, reading->name, detail,
		"has counted water without a pause: %s. Look for a leak or a running toilet.",
		detail);
}

void watch_reading(struct watch *watch, const struct reading *reading)
{
	const struct meterbus_header *header =
		meterbus_readout_header(watch->readout);
	const char *name = reading->name;
	const struct meter_config *config = config_meter(watch->config, name);
	struct alert *replaced = tracker_find(&watch->tracker, ALERT_REPLACED,
					      name, NULL);
	bool is_told = replaced && replaced->holds;
	struct watched_meter *meter;

	if (!config)
		return;
	meter = watch_meter(watch, name);
	reading_decode(reading, watch->readout);
	snprintf(meter->id, ID_TEXT, "%s", header->has_id ? header->id : "");
	watch_over(watch,
		   tracker_find(&watch->tracker, ALERT_SILENT, name, NULL),
		   "gives readings again.");
	watch_over(watch, replaced, "is being read%s%s.",
		   *meter->id ? ", now with ID " : "", meter->id);
	judge_status(watch, name, header->status_words);
	judge_leak(watch, reading, config->pace.interval_ms);

	if (!meter->was_read && !is_told && !config_secondary(config)) {
		reading_decode(reading, watch->readout);
		judge_first_reading(watch, reading);
	}
	meter->was_read = true;
}

static void judge_output(struct watch *watch, struct watched_output *output,
			 const struct queue_state *queue)
{
	bool took = queue->delivered != output->delivered;
	const char *cause = queue->trouble;

	if (!queue->name || took)
		*output = (struct watched_output){ queue->delivered,
						   queue->refused, 0 };
	if (!queue->name)
		return;
	if (!*cause && queue->refused != output->refused)
		cause = "it refuses the readings";
	if (!*cause && queue->waiting)
		cause = "it does not answer";

	/* With nothing queued, the next reading may be a day away. */
	if (took || (!*cause && output->stalled_ms))
		watch_over(watch,
			   tracker_find(&watch->tracker, ALERT_OUTPUT,
					queue->name, NULL),
			   "takes readings again.");
	if (!*cause)
		output->stalled_ms = 0;
	else if (!output->stalled_ms)
		output->stalled_ms = watch->now_ms;
	else if (watch->now_ms - output->stalled_ms >=
		 STALLED_MINUTES * MINUTE_MS)
		watch_holds(watch, ALERT_OUTPUT, queue->name, cause,
			    "has taken no readings for over %d minutes: %s.",
			    STALLED_MINUTES, cause);
}

static bool is_watched(const struct watch *watch, const struct snapshot *shot,
		       const struct alert_facts *facts)
{
	const struct meter_config *meter = config_meter(shot->config,
							facts->name);

	if (facts->kind == ALERT_LEAK &&
	    !alerts_settings(watch->config)->leak_ms)
		return false;
	if (alert_is_of_meter(facts->kind))
		return meter && !meter->disabled;
	for (size_t i = 0; facts->kind == ALERT_BUS && i < shot->bus_count; i++)
		if (!strcmp(shot->buses[i].name, facts->name))
			return true;
	for (size_t i = 0; facts->kind == ALERT_OUTPUT && i < SINK_KINDS; i++)
		if (same_text(shot->queues[i].name, facts->name))
			return true;
	return false;
}

static void drop_removed(struct watch *watch, const struct snapshot *shot)
{
	struct watched_meter **link = &watch->meters, *meter;
	char message[MESSAGE_TEXT];

	for (struct alert *a = watch->tracker.first; a; a = a->next) {
		if (!a->raised || is_watched(watch, shot, &a->facts))
			continue;
		snprintf(
			message, sizeof(message),
			"The %s alert for %s has ended, because the configuration no longer asks for it.",
			alert_kinds[a->facts.kind], a->facts.name);
		tracker_drop(&watch->tracker, a, message, watch->now_ms);
	}
	while ((meter = *link)) {
		const struct alert_facts facts = { .name = meter->name };

		if (is_watched(watch, shot, &facts)) {
			link = &meter->next;
			continue;
		}
		*link = meter->next;
		name_tree_remove(&watch->meter_tree, meter);
	}
}

void watch_state(struct watch *watch, const struct snapshot *shot)
{
	static const size_t outputs[] = { SECTION_OF_history, SECTION_OF_mqtt };
	const struct meter *meters = shot->meters;

	for (size_t i = 0; i < shot->bus_count; i++) {
		watch_bus(watch, &shot->buses[i], meters);
		meters += shot->buses[i].meters;
	}
	for (size_t i = 0; i < ARRAY_SIZE(outputs); i++)
		judge_output(watch, &watch->outputs[outputs[i]],
			     &shot->queues[outputs[i]]);
	drop_removed(watch, shot);
	tracker_advance(&watch->tracker, watch->now_ms);
}
