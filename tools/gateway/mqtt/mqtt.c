// SPDX-License-Identifier: MIT
/* The MQTT output: each reading from the queue to the broker's answer. */

#include <stdlib.h>
#include <string.h>

#include "gateway/backlog.h"
#include "gateway/name-tree.h"
#include "gateway/schedule/poller.h"
#include "presence.h"

/* Beyond so many messages under way, readings wait in the bounded queue. */
#define UNDER_WAY_MAX 16

/* Its reading is its message's tag. */
struct parcel {
	struct reading *reading;
	struct presence *presence;
	bool late; /* the broker may have had a newer reading of its meter */
	bool sent; /* on this connection */
};

struct mqtt {
	struct broker broker; /* first, for the callbacks to cast */
	struct backlog *backlog; /* NULL in a build without the history */
	unsigned int flushes; /* of the backlog so far, counted from 1 */
	struct presences presences;
	struct parcel parcels[UNDER_WAY_MAX]; /* oldest first */
	size_t parcel_count;
	struct presence *refresh_next; /* NULL when all are refreshed */
	/* One event of the alerts is under way at a time. This is its message's tag. */
	struct {
		bool sent; /* on this connection */
		uint64_t number;
	} event;
	uint32_t refusal; /* as in a presence, for all but readings */
	int status;
};

static void refresh_all(struct mqtt *mqtt)
{
	mqtt->refresh_next = mqtt->presences.first;
}

/* Tells the broker all but the readings, as if it knew nothing. */
static void retell(struct mqtt *mqtt)
{
	struct broker *broker = &mqtt->broker;

	if (broker->identity.status_topic)
		broker_publish(broker, broker->identity.status_topic,
			       PAYLOAD_ONLINE, NULL);
	for (struct presence *p = mqtt->presences.first; p; p = p->next) {
		p->availability = NULL;
		p->announced = 0;
		p->has_last &= !broker->limits.no_retain;
	}
	refresh_all(mqtt);
}

/* When the broker's rules may have changed. */
static void retell_if_refused(struct mqtt *mqtt)
{
	if (!mqtt->refusal || !mqtt->broker.connected)
		return;
	mqtt->refusal = 0;
	outbox_forgive(&mqtt->broker.outbox);
	retell(mqtt);
}

static char *birth_topic(const struct mqtt *mqtt)
{
	const char *prefix =
		mqtt_settings(mqtt->broker.sink->config)->discovery;

	return prefix ? new_text("%s/status", prefix) : NULL;
}

static void opened(struct broker *broker)
{
	struct mqtt *mqtt = (struct mqtt *)broker;
	char *birth = birth_topic(mqtt);

	if (birth)
		broker_subscribe(broker, birth);
	free(birth);
	presence_survey(broker);

	for (struct presence *p = mqtt->presences.first; p; p = p->next)
		p->has_last = false;
	for (size_t i = 0; i < mqtt->parcel_count; i++)
		mqtt->parcels[i].sent = false;
	mqtt->event.sent = false;
	retell(mqtt);
}

static void take_availability(struct mqtt *mqtt, const char *name,
			      const struct mosquitto_message *message,
			      enum owner owner)
{
	struct presence *presence = name_tree_find(&mqtt->presences.by_name,
						   name);
	const struct sink *sink = mqtt->broker.sink;
	bool ours = owner == OWNER_SELF ||
		    (owner == OWNER_UNKNOWN && !sink->poller->once);

	if (config_polls(sink->config, name)) {
		/* A gateway on our topic may have taken it for one that it lost. */
		if (!presence || message->retain || owner == OWNER_SELF ||
		    !same_text(message->payload, PAYLOAD_OFFLINE) ||
		    !same_text(presence->availability, PAYLOAD_ONLINE))
			return;
		presence->availability = NULL;
	} else if (ours && message->retain &&
		   same_text(message->payload, PAYLOAD_ONLINE)) {
		/* It was removed from the file while we did not run. */
		presence = presence_of(&mqtt->presences, name);
	} else {
		return;
	}
	presence_refresh(&mqtt->broker, presence);
}

static void received(struct broker *broker,
		     const struct mosquitto_message *message, enum owner owner)
{
	struct mqtt *mqtt = (struct mqtt *)broker;
	char name[NAME_MAX_BYTES + 1], *birth = birth_topic(mqtt);

	if (presence_named_by(broker, message->topic, name)) {
		take_availability(mqtt, name, message, owner);
	} else if (same_text(message->topic, birth) && !message->retain &&
		   same_text(message->payload, PAYLOAD_ONLINE)) {
		retell(mqtt);
	}
	free(birth);
}

static uint32_t refusal_hash(const char *refusal)
{
	return refusal ? hash_text(HASH_START, refusal) | 1 : 0;
}

static void tell_refusal(struct mqtt *mqtt, const struct message *message,
			 const char *refusal)
{
	if (!refusal || refusal_hash(refusal) == mqtt->refusal)
		return;
	complain("mqtt: the broker refuses %s, and maybe more like it: %s",
		 message->topic, refusal);
	mqtt->refusal = refusal_hash(refusal);
	if (mqtt->broker.sink->poller->once)
		mqtt->status = STATUS_FAILED;
}

static void finish_parcel(struct mqtt *mqtt, struct parcel *parcel,
			  bool refused)
{
	struct parcel *end = mqtt->parcels + --mqtt->parcel_count;
	struct reading *reading = parcel->reading;

	if (!reading->error)
		parcel->presence->settled_in = mqtt->flushes;
	memmove(parcel, parcel + 1, (end - parcel) * sizeof(*parcel));
	if (WITH_HISTORY)
		backlog_settle(mqtt->backlog, reading, refused);
	if (refused)
		sink_refused(mqtt->broker.sink, reading);
	else
		sink_delivered(mqtt->broker.sink, reading);
}

static void settle_parcel(struct mqtt *mqtt, struct parcel *parcel,
			  const struct message *message, const char *refusal)
{
	struct reading *reading = parcel->reading;
	struct presence *presence = parcel->presence;

	if (parcel->late) {
		/* Its topic has rules of its own, which say nothing of the meter's state. */
		tell_refusal(mqtt, message, refusal);
	} else if (presence->refusal != refusal_hash(refusal)) {
		if (refusal)
			complain(
				"mqtt: meter %s: the broker refuses its reading of %zu bytes at %s: %s",
				reading->name, strlen(message->text),
				message->topic, refusal);
		else
			complain(
				"mqtt: meter %s: the broker takes its readings again",
				reading->name);
		presence->refusal = refusal_hash(refusal);
		refresh_all(mqtt);
		if (!refusal)
			retell_if_refused(mqtt);
	}
	finish_parcel(mqtt, parcel, refusal);
}

static void settled(struct broker *broker, const struct message *message,
		    const char *refusal)
{
	struct mqtt *mqtt = (struct mqtt *)broker;

	for (size_t i = 0; i < mqtt->parcel_count; i++) {
		if (mqtt->parcels[i].reading == message->tag) {
			settle_parcel(mqtt, &mqtt->parcels[i], message,
				      refusal);
			return;
		}
	}
	if (message->tag == &mqtt->event) {
		event_queue_settle(&broker->sink->poller->alert_events,
				   mqtt->event.number + 1);
		mqtt->event.sent = false;
	}
	tell_refusal(mqtt, message, refusal);
}

static bool may_send(const struct mqtt *mqtt)
{
	return mqtt->broker.connected &&
	       mqtt->broker.outbox.count < UNDER_WAY_MAX;
}

/* Those that a lost connection left unanswered go first. */
static struct parcel *next_parcel(struct mqtt *mqtt)
{
	struct parcel *parcel = &mqtt->parcels[mqtt->parcel_count];

	for (size_t i = 0; i < mqtt->parcel_count; i++)
		if (!mqtt->parcels[i].sent)
			return &mqtt->parcels[i];
	if (mqtt->parcel_count == UNDER_WAY_MAX)
		return NULL;
	*parcel = (struct parcel){ 0 };
	parcel->reading = WITH_HISTORY ?
				  backlog_pop(mqtt->backlog, &parcel->late) :
				  sink_pop(mqtt->broker.sink);
	if (!parcel->reading)
		return NULL;
	parcel->presence = presence_of(&mqtt->presences, parcel->reading->name);
	mqtt->parcel_count++;
	return parcel;
}

/*
 * What the broker has not acknowledged is sent again after a lost connection or a
 * kill, though it may have arrived. That must never be older than what the topic
 * has had. So a meter's reading waits until the one before it is acknowledged, and
 * the history knows that.
 */
static bool take_turn(struct mqtt *mqtt, const struct parcel *parcel)
{
	for (const struct parcel *p = mqtt->parcels; p < parcel; p++)
		if (p->presence == parcel->presence)
			return false;
	if (WITH_HISTORY && !parcel->late &&
	    parcel->presence->settled_in == mqtt->flushes) {
		backlog_flush(mqtt->backlog);
		mqtt->flushes++;
	}
	return true;
}

static void send_event(struct mqtt *mqtt)
{
	struct sink *sink = mqtt->broker.sink;
	char *line, *topic;

	if (!mqtt->broker.connected || mqtt->event.sent)
		return;
	line = event_queue_copy(&sink->poller->alert_events,
				&mqtt->event.number);
	if (!line)
		return;
	topic = new_text("%s/alerts", mqtt_settings(sink->config)->topic);
	broker_publish_event(&mqtt->broker, topic, line, &mqtt->event);
	mqtt->event.sent = true;
	free(topic);
	free(line);
}

/* The queue goes first: it may hold newer readings than those to be repeated. */
static void send_all(struct mqtt *mqtt)
{
	struct parcel *parcel;

	while (may_send(mqtt) && (parcel = next_parcel(mqtt))) {
		if (!take_turn(mqtt, parcel))
			return;
		parcel->sent = true;
		if (parcel->late)
			presence_send_late(&mqtt->broker, parcel->presence,
					   parcel->reading);
		else
			presence_send(&mqtt->broker, parcel->presence,
				      parcel->reading);
		if (parcel->reading->error)
			finish_parcel(mqtt, parcel, false);
	}
	while (may_send(mqtt) && mqtt->refresh_next) {
		presence_refresh(&mqtt->broker, mqtt->refresh_next);
		mqtt->refresh_next = mqtt->refresh_next->next;
	}
}

static bool same_connection(const struct mqtt_config *a,
			    const struct mqtt_config *b)
{
	return a->port == b->port && a->tls == b->tls &&
	       same_text(a->host, b->host) && same_text(a->topic, b->topic) &&
	       same_text(a->username, b->username) &&
	       same_text(a->password, b->password) &&
	       same_text(a->client_id, b->client_id) &&
	       same_text(a->ca_file, b->ca_file) &&
	       same_text(a->discovery, b->discovery);
}

static void follow_reload(struct mqtt *mqtt)
{
	struct sink *sink = mqtt->broker.sink;
	struct config *old = sink_update(sink);

	if (!old)
		return;
	if (!mqtt->broker.connected ||
	    !same_connection(mqtt_settings(old), mqtt_settings(sink->config)))
		broker_drop(&mqtt->broker);
	else
		presence_survey(&mqtt->broker);
	retell_if_refused(mqtt);
	refresh_all(mqtt);
	config_put(old);
}

static bool is_done(struct mqtt *mqtt)
{
	struct sink *sink = mqtt->broker.sink;

	return sink_overdue(sink) ||
	       (sink_ending(sink) && !sink_queue(sink).waiting &&
		!mqtt->broker.outbox.count);
}

static int run(struct sink *sink)
{
	struct mqtt mqtt = {
		.broker.sink = sink,
		.broker.opened = opened,
		.broker.settled = settled,
		.broker.received = received,
		.backlog = WITH_HISTORY ? backlog_new(sink) : NULL,
		.flushes = 1,
	};

	broker_init(&mqtt.broker);
	for (;;) {
		follow_reload(&mqtt);
		send_event(&mqtt);
		send_all(&mqtt);
		if (is_done(&mqtt))
			break;
		broker_step(&mqtt.broker);
	}
	broker_end(&mqtt.broker);

	for (size_t i = 0; i < mqtt.parcel_count; i++)
		sink_abandon(sink, mqtt.parcels[i].reading);
	if (WITH_HISTORY)
		backlog_free(mqtt.backlog);
	presences_free(&mqtt.presences);
	return mqtt.status;
}

static long room(const struct config *config)
{
	return (long)mqtt_settings(config)->queue;
}

const struct sink_ops mqtt_sink = {
	.name = "mqtt",
	.room = room,
	.run = run,
	.has_backlog = WITH_HISTORY,
};
