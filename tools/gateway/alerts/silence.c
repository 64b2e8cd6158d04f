// SPDX-License-Identifier: MIT
/*
 * Meters that give no readings, and buses that are gone.
 *
 * A cut cable must be one alert, although its meters fail one by one. So a
 * meter's silence counts as its own only once another meter has answered since,
 * or if no other is to be asked soon. If several fail and none has answered, the
 * others are asked ahead of their time, until one answers or all have failed.
 */

#include <string.h>

#include "gateway/schedule/bus-job.h"
#include "settings.h"
#include "watch.h"

#define SILENT_INTERVALS 3
#define SILENT_MIN_MS HOUR_MS
/* Long enough to attach the port after a boot, or to plug an adapter in again. */
#define GONE_MS (5 * SECOND_MS)

static const char all_silent[] = "all its meters are silent";

/* What the meters of one bus say together. */
struct tally {
	int64_t back_ms; /* the bus's last alert ended; earlier failures were its own */
	int64_t heard_ms; /* the last answer, or 0 */
	size_t unanswered; /* meters whose last turn got no answer */
	size_t since_heard; /* those of them that began to fail after that answer */
	const struct meter *next; /* of the others, the first to be due */
};

/* Such a failure says nothing of the meter. */
static bool had_no_bus(const struct meter *meter)
{
	return meter->failure && meter->outcome == OUTCOME_NONE;
}

static bool fails(const struct meter *meter, const struct tally *tally)
{
	return meter->failure && !had_no_bus(meter) &&
	       meter->failure->taken_ms >= tally->back_ms;
}

static bool is_unanswered(const struct meter *meter, const struct tally *tally)
{
	return fails(meter, tally) && meter->outcome == OUTCOME_UNANSWERED;
}

static void count(struct tally *tally, const struct meter *meters, size_t total)
{
	const struct meter *end = meters + total, *m;

	for (m = meters; m < end; m++)
		if (m->heard_ms > tally->heard_ms)
			tally->heard_ms = m->heard_ms;
	for (m = meters; m < end; m++) {
		if (is_unanswered(m, tally)) {
			tally->unanswered++;
			tally->since_heard += m->failing_ms >= tally->heard_ms;
		} else if (!tally->next || m->due_ms < tally->next->due_ms) {
			tally->next = m;
		}
	}
}

static bool is_overdue(struct watch *watch, const struct meter *meter)
{
	const struct reading *latest = meter_latest(meter);
	int64_t limit_ms = alerts_settings(watch->config)->silent_ms;
	int64_t since_ms =
		latest ? latest->taken_ms :
			 watch_meter(watch, meter->config->name)->since_ms;

	if (!limit_ms) {
		limit_ms = SILENT_INTERVALS * meter->config->pace.interval_ms;
		if (limit_ms < SILENT_MIN_MS)
			limit_ms = SILENT_MIN_MS;
	}
	/* The limit often falls on a turn, and then that turn decides. */
	if (meter->due_ms <= watch->now_ms && !watch->poller->once)
		return meter->failure->taken_ms - since_ms >= limit_ms;
	return watch->now_ms - since_ms >= limit_ms;
}

/* An alert names the meter by the ID of its last reading, or else of the list. */
static void take_note(struct watch *watch, const struct meter *meter)
{
	struct watched_meter *watched = watch_meter(watch, meter->config->name);
	const struct meterbus_header *header =
		meterbus_readout_header(watch->readout);
	const struct meter_config *config = meter->config;
	const struct reading *latest = meter_latest(meter);
	bool unread = !latest && (meter->failure || watched->unread);
	char text[SECONDARY_TEXT] = "F";

	watch->unread_changed |= unread != watched->unread;
	watched->unread = unread;
	if (!meter->failure || *watched->id)
		return;

	if (latest) {
		reading_decode(latest, watch->readout);
		if (header->has_id)
			secondary_text(header->secondary, text);
	} else if (config_secondary(config)) {
		secondary_text(config_secondary(config), text);
	}
	if (strcspn(text, "F") >= ID_TEXT - 1)
		memcpy(watched->id, text, ID_TEXT - 1);
}

static void raise_replaced(struct watch *watch, const struct meter *meter)
{
	char other[SECONDARY_TEXT] = "";

	if (meter->has_other)
		secondary_text(meter->other, other);
	watch_holds(
		watch, ALERT_REPLACED, meter->config->name,
		*other ? other : "a meter without an ID",
		"seems to have been replaced: a meter %s%.8s answers in its place. Its values are not recorded until it is accepted, on the page or in the configuration.",
		*other ? "with ID " : "without an ID", other);
}

static void raise_silent(struct watch *watch, const struct meter *meter)
{
	const struct reading *latest = meter_latest(meter);
	char since[LOCAL_TIME_TEXT] = "";

	if (latest)
		local_time_text(latest->time_ms, since);
	watch_holds(watch, ALERT_SILENT, meter->config->name,
		    meter->failure->error, "has given no reading %s%s. %s%s.",
		    latest ? "since " : "yet", since,
		    meter->outcome == OUTCOME_UNANSWERED ?
			    "Check its cable and its power supply" :
			    "It answers, but without values: ",
		    meter->outcome == OUTCOME_UNANSWERED ?
			    "" :
			    meter->failure->error);
}

/* Returns true if the meter's silence shows that the whole bus is silent. */
static bool judge_silence(struct watch *watch, const struct meter *meter,
			  const struct tally *tally, bool bus_holds)
{
	const struct meter *next = tally->next;
	bool is_own = meter->outcome != OUTCOME_UNANSWERED ||
		      meter->failing_ms < tally->heard_ms;

	if (!is_own && !next && tally->unanswered > 1)
		return true;
	if (!is_own && bus_holds)
		return false;
	if (!is_own && next && !watch->poller->once) {
		if (next->due_ms <=
		    meter->failing_ms + meter->config->pace.interval_ms)
			return false;
		if (tally->since_heard > 1) {
			poller_read_early(watch->poller, next->config->name);
			return false;
		}
	}
	raise_silent(watch, meter);
	return false;
}

/* The adapter may be back while the cable is not, so an answer is waited for. */
static bool works_again(const struct watch *watch, const struct alert *alert,
			const struct bus_state *bus, const struct meter *meters)
{
	bool in_doubt = !strcmp(alert->facts.detail, all_silent);

	for (const struct meter *m = meters; m < meters + bus->meters; m++) {
		if (m->heard_ms > bus->down_ms &&
		    m->outcome != OUTCOME_UNANSWERED)
			return true;
		if (bus->meters == 1 && had_no_bus(m))
			return false;
		in_doubt |= m->failure || m->due_ms <= watch->now_ms;
	}
	return !in_doubt || bus->meters < 2;
}

void watch_bus(struct watch *watch, const struct bus_state *bus,
	       const struct meter *meters)
{
	struct alert *alert = tracker_find(&watch->tracker, ALERT_BUS,
					   bus->name, NULL);
	bool holds = alert && alert->holds, silent = false;
	struct tally tally = { 0 };

	for (size_t i = 0; i < bus->meters; i++)
		take_note(watch, &meters[i]);
	if (!bus->up) {
		if (*bus->error && (watch->poller->once ||
				    watch->now_ms - bus->down_ms >= GONE_MS))
			watch_holds(
				watch, ALERT_BUS, bus->name, bus->error,
				"is not connected, so none of its meters can be read. Check the adapter and its cable.");
		return;
	}

	tally.back_ms = alert && !holds ? alert->over_ms : INT64_MIN;
	count(&tally, meters, bus->meters);
	if (holds && works_again(watch, alert, bus, meters)) {
		watch_over(watch, alert, "works again.");
		return;
	}
	for (const struct meter *m = meters; m < meters + bus->meters; m++) {
		if (m->outcome == OUTCOME_OTHER_METER)
			raise_replaced(watch, m);
		else if (fails(m, &tally) && is_overdue(watch, m))
			silent |= judge_silence(watch, m, &tally, holds);
	}
	if (silent)
		watch_holds(
			watch, ALERT_BUS, bus->name, all_silent,
			"is silent: none of its %zu meters answers. Check the level converter's power supply and the bus cable.",
			bus->meters);
}
