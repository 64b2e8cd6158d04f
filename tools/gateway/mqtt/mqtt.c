// SPDX-License-Identifier: MIT
/* What is published to MQTT, and under which topics. */

#include <stdlib.h>
#include <string.h>

#include "broker.h"
#include "home-assistant.h"

/* Beyond so many messages under way, readings wait in the bounded queue. */
#define UNDER_WAY_MAX 16

/* What the broker is to know of one meter. */
struct presence {
	struct presence *next;
	struct reading *last; /* that had values */
	bool online;
	bool availability_due;
	uint32_t announced; /* the signature of its sensors, or 0 */
	char name[];
};

struct parcel {
	struct reading *reading;
	int id; /* of its message; 0 while it is to be sent */
};

struct mqtt {
	struct broker broker; /* first, for the callback to cast */
	struct presence *presences;
	struct parcel parcels[UNDER_WAY_MAX];
	size_t parcel_count;
	bool refresh_due;
};

/* A name is one level of a topic, whatever it contains. */
static char *meter_topic(const struct mqtt *mqtt, const char *name,
			 const char *leaf)
{
	char level[3 * NAME_MAX_BYTES + 1], *end = level;

	for (; *name; name++) {
		if (strchr("/+#%", *name))
			end += sprintf(end, "%%%02X", *name);
		else
			*end++ = *name;
	}
	*end = '\0';
	return new_text("%s/%s/%s",
			mqtt_settings(mqtt->broker.sink->config)->topic, level,
			leaf);
}

static int publish(struct mqtt *mqtt, const char *name, const char *leaf,
		   const char *text)
{
	char *topic = meter_topic(mqtt, name, leaf);
	int id = broker_publish(&mqtt->broker, topic, text);

	free(topic);
	return id;
}

static struct presence *presence_of(struct mqtt *mqtt, const char *name)
{
	size_t size = strlen(name) + 1;
	struct presence *presence;

	for (presence = mqtt->presences; presence; presence = presence->next)
		if (!strcmp(presence->name, name))
			return presence;
	presence = output_need(calloc(1, sizeof(*presence) + size));
	memcpy(presence->name, name, size);
	presence->availability_due = true;
	presence->next = mqtt->presences;
	mqtt->presences = presence;
	return presence;
}

static void set_online(struct presence *presence, bool online)
{
	presence->availability_due |= online != presence->online;
	presence->online = online;
}

static void send_availability(struct mqtt *mqtt, struct presence *presence)
{
	if (presence->availability_due)
		publish(mqtt, presence->name, "availability",
			presence->online ? PAYLOAD_ONLINE : PAYLOAD_OFFLINE);
	presence->availability_due = false;
}

/* The sink's readout holds the meter's last reading. */
static void announce(struct mqtt *mqtt, struct presence *presence)
{
	const struct sink *sink = mqtt->broker.sink;
	uint32_t signature = discovery_signature(sink->readout);
	const struct meterbus_record *record;
	char *reading, *availability;
	struct discovery discovery;

	if (!mqtt_settings(sink->config)->discovery ||
	    signature == presence->announced)
		return;
	presence->announced = signature;
	reading = meter_topic(mqtt, presence->name, "reading");
	availability = meter_topic(mqtt, presence->name, "availability");
	discovery = (struct discovery){
		.prefix = mqtt_settings(sink->config)->discovery,
		.name = presence->name,
		.readout = sink->readout,
		.reading_topic = reading,
		.availability_topic = availability,
		.status_topic = mqtt->broker.status_topic,
	};

	for (size_t i = 0; (record = meterbus_readout_record(sink->readout, i));
	     i++) {
		char *topic, *text;

		if (!discovery_message(&discovery, record, &topic, &text))
			continue;
		broker_publish(&mqtt->broker, topic, text);
		free(topic);
		free(text);
	}
	free(reading);
	free(availability);
}

/* Returns the ID of the reading's message, or 0 if there is none. */
static int send_reading(struct mqtt *mqtt, struct reading *reading)
{
	struct presence *presence = presence_of(mqtt, reading->name);
	struct sink *sink = mqtt->broker.sink;
	int id = 0;

	if (!reading->error) {
		char *text;

		reading_put(presence->last);
		presence->last = reading_get(reading);
		reading_decode(reading, sink->readout);
		announce(mqtt, presence);

		text = readout_to_text(FORMAT_JSON, reading->name,
				       sink->readout);
		text[strcspn(text, "\n")] = '\0';
		id = publish(mqtt, reading->name, "reading", text);
		free(text);
	}
	set_online(presence, !reading->error &&
				     config_meter(sink->config, reading->name));
	send_availability(mqtt, presence);
	return id;
}

static void remove_parcel(struct mqtt *mqtt, struct parcel *parcel)
{
	struct parcel *end = mqtt->parcels + --mqtt->parcel_count;

	memmove(parcel, parcel + 1, (end - parcel) * sizeof(*parcel));
}

static struct parcel *find_parcel(struct mqtt *mqtt, int id)
{
	for (size_t i = 0; i < mqtt->parcel_count; i++)
		if (mqtt->parcels[i].id == id)
			return &mqtt->parcels[i];
	return NULL;
}

static void acknowledged(struct broker *broker, int id)
{
	struct mqtt *mqtt = (struct mqtt *)broker;
	struct parcel *parcel = find_parcel(mqtt, id);

	/* A new session's IDs start over, and the parcels have the old ones. */
	if (parcel && !broker->new_session) {
		sink_delivered(broker->sink, parcel->reading);
		remove_parcel(mqtt, parcel);
	}
}

static bool may_send(const struct mqtt *mqtt)
{
	return mqtt->broker.connected &&
	       mqtt->broker.unacknowledged < UNDER_WAY_MAX;
}

/* Those that a lost connection left unacknowledged go first. */
static struct parcel *next_parcel(struct mqtt *mqtt)
{
	struct parcel *parcel = find_parcel(mqtt, 0);

	if (parcel || mqtt->parcel_count == UNDER_WAY_MAX)
		return parcel;
	parcel = &mqtt->parcels[mqtt->parcel_count];
	*parcel = (struct parcel){ .reading = sink_pop(mqtt->broker.sink) };
	if (!parcel->reading)
		return NULL;
	mqtt->parcel_count++;
	return parcel;
}

static void send_readings(struct mqtt *mqtt)
{
	struct parcel *parcel;

	while (may_send(mqtt) && (parcel = next_parcel(mqtt))) {
		parcel->id = send_reading(mqtt, parcel->reading);
		if (parcel->id)
			continue;
		sink_abandon(mqtt->broker.sink, parcel->reading);
		remove_parcel(mqtt, parcel);
	}
}

/* Tells the broker again what it or Home Assistant may have forgotten. */
static void refresh(struct mqtt *mqtt)
{
	struct sink *sink = mqtt->broker.sink;

	for (struct presence *p = mqtt->presences; p; p = p->next) {
		if (!may_send(mqtt))
			return;
		if (mqtt_settings(sink->config)->discovery && p->last &&
		    !p->announced && config_meter(sink->config, p->name)) {
			reading_decode(p->last, sink->readout);
			announce(mqtt, p);
		}
		send_availability(mqtt, p);
	}
	mqtt->refresh_due = false;
}

static void follow_broker(struct mqtt *mqtt)
{
	struct broker *broker = &mqtt->broker;

	if (!broker->new_session && !broker->assistant_born)
		return;
	for (struct presence *p = mqtt->presences; p; p = p->next) {
		p->announced = 0;
		p->availability_due = true;
	}
	for (size_t i = 0; broker->new_session && i < mqtt->parcel_count; i++)
		mqtt->parcels[i].id = 0;
	mqtt->refresh_due = true;
	broker->new_session = false;
	broker->assistant_born = false;
}

static bool same_connection(const struct mqtt_config *a,
			    const struct mqtt_config *b)
{
	return a->port == b->port && a->tls == b->tls &&
	       same_text(a->host, b->host) && same_text(a->topic, b->topic) &&
	       same_text(a->username, b->username) &&
	       same_text(a->password, b->password) &&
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
	for (struct presence *p = mqtt->presences; p; p = p->next)
		if (!config_meter(sink->config, p->name))
			set_online(p, false);
	mqtt->refresh_due = true;
	config_put(old);
}

static bool is_done(struct mqtt *mqtt)
{
	struct sink *sink = mqtt->broker.sink;

	return sink_overdue(sink) ||
	       (sink_ending(sink) && !sink_queue(sink).waiting &&
		!mqtt->parcel_count);
}

static int run(struct sink *sink)
{
	struct mqtt mqtt = {
		.broker = { .sink = sink, .acknowledged = acknowledged },
	};
	struct presence *presence;

	broker_init(&mqtt.broker);
	for (;;) {
		follow_reload(&mqtt);
		follow_broker(&mqtt);
		if (mqtt.refresh_due)
			refresh(&mqtt);
		send_readings(&mqtt);
		if (is_done(&mqtt))
			break;
		broker_step(&mqtt.broker);
	}
	broker_end(&mqtt.broker);

	for (size_t i = 0; i < mqtt.parcel_count; i++)
		sink_abandon(sink, mqtt.parcels[i].reading);
	while ((presence = mqtt.presences)) {
		mqtt.presences = presence->next;
		reading_put(presence->last);
		free(presence);
	}
	return STATUS_OK;
}

static long room(const struct config *config)
{
	return (long)mqtt_settings(config)->queue;
}

const struct sink_ops mqtt_sink = {
	.name = "mqtt",
	.room = room,
	.run = run,
};
