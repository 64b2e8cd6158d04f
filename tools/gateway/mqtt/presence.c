// SPDX-License-Identifier: MIT
/* What the broker is to know of each meter, and under which topics. */

#include <stdlib.h>
#include <string.h>

#include "gateway/name-tree.h"
#include "home-assistant.h"
#include "presence.h"

#define ESCAPED "/+#%"

struct presence *presence_of(struct presences *all, const char *name)
{
	struct presence *presence = name_tree_find(&all->by_name, name);

	if (presence)
		return presence;
	presence = name_tree_get(&all->by_name, name, sizeof(*presence));
	presence->next = all->first;
	all->first = presence;
	return presence;
}

void presences_free(struct presences *all)
{
	for (struct presence *p = all->first; p; p = p->next)
		reading_put(p->last);
	tdestroy(all->by_name, free);
}

static const struct mqtt_config *settings(const struct broker *broker)
{
	return mqtt_settings(broker->sink->config);
}

/* A name is one level of a topic, whatever it contains. */
static char *meter_topic(const struct broker *broker, const char *name,
			 const char *leaf)
{
	char *level = output_need(malloc(3 * strlen(name) + 1));
	char *end = level, *topic;

	for (; *name; name++) {
		if (strchr(ESCAPED, *name))
			end += sprintf(end, "%%%02X", *name);
		else
			*end++ = *name;
	}
	*end = '\0';
	topic = new_text("%s/%s/%s", settings(broker)->topic, level, leaf);
	free(level);
	return topic;
}

bool presence_named_by(const struct broker *broker, const char *topic,
		       char name[NAME_MAX_BYTES + 1])
{
	const char *c = topic +
			strnlen(topic, strlen(settings(broker)->topic) + 1);
	size_t len = 0;
	char *again;
	bool same;

	for (; *c && *c != '/' && len < NAME_MAX_BYTES; len++) {
		if (c[0] == '%' && hex_byte(c + 1) >= 0) {
			name[len] = (char)hex_byte(c + 1);
			c += 3;
		} else {
			name[len] = *c++;
		}
	}
	name[len] = '\0';
	again = meter_topic(broker, name, "availability");
	same = !strcmp(again, topic);
	free(again);
	return same;
}

void presence_survey(struct broker *broker)
{
	char *topic = new_text("%s/+/availability", settings(broker)->topic);

	if (!broker->limits.no_wildcards)
		broker_subscribe(broker, topic);
	free(topic);
}

static void publish(struct broker *broker, const struct presence *presence,
		    const char *leaf, const char *text, void *tag)
{
	char *topic = meter_topic(broker, presence->name, leaf);

	broker_publish(broker, topic, text, tag);
	free(topic);
}

/* The sink's readout holds the meter's last reading. */
static void announce(struct broker *broker, struct presence *presence)
{
	const struct sink *sink = broker->sink;
	uint32_t signature = discovery_signature(sink->readout);
	char *reading, *availability;

	if (!settings(broker)->discovery || signature == presence->announced)
		return;
	presence->announced = signature;
	reading = meter_topic(broker, presence->name, "reading");
	availability = meter_topic(broker, presence->name, "availability");
	discovery_announce(&(struct discovery){
		.broker = broker,
		.prefix = settings(broker)->discovery,
		.name = presence->name,
		.readout = sink->readout,
		.reading_topic = reading,
		.availability_topic = availability,
	});
	free(reading);
	free(availability);
}

/* The sink's readout, as one line of JSON. */
static char *readout_text(struct broker *broker,
			  const struct presence *presence)
{
	char *text = readout_to_text(FORMAT_JSON, presence->name,
				     broker->sink->readout);

	text[strcspn(text, "\n")] = '\0';
	return text;
}

static void send_last(struct broker *broker, struct presence *presence,
		      void *tag)
{
	char *text;

	reading_decode(presence->last, broker->sink->readout);
	announce(broker, presence);
	text = readout_text(broker, presence);
	publish(broker, presence, "reading", text, tag);
	free(text);
	presence->has_last = true;
}

void presence_send_late(struct broker *broker, struct presence *presence,
			struct reading *reading)
{
	char *topic = meter_topic(broker, presence->name, "late"), *text;

	reading_decode(reading, broker->sink->readout);
	text = readout_text(broker, presence);
	broker_publish_event(broker, topic, text, reading);
	free(text);
	free(topic);
}

static void send_availability(struct broker *broker, struct presence *presence)
{
	/* After a refusal, what the broker retains is not the meter's state. */
	bool online = presence->answers && !presence->refusal &&
		      config_polls(broker->sink->config, presence->name);
	const char *text = online ? PAYLOAD_ONLINE : PAYLOAD_OFFLINE;

	if (!same_text(text, presence->availability))
		publish(broker, presence, "availability", text, NULL);
	presence->availability = text;
}

void presence_send(struct broker *broker, struct presence *presence,
		   struct reading *reading)
{
	if (!reading->error) {
		reading_put(presence->last);
		presence->last = reading_get(reading);
		send_last(broker, presence, reading);
	}
	presence->answers = !reading->error;
	send_availability(broker, presence);
}

void presence_refresh(struct broker *broker, struct presence *presence)
{
	bool wanted = presence->last &&
		      config_polls(broker->sink->config, presence->name);

	if (wanted && !presence->has_last && !presence->refusal) {
		send_last(broker, presence, presence);
	} else if (wanted && settings(broker)->discovery &&
		   !presence->announced) {
		reading_decode(presence->last, broker->sink->readout);
		announce(broker, presence);
	}
	send_availability(broker, presence);
}
