/* SPDX-License-Identifier: MIT */
/* A libmosquitto client as [mqtt] describes it, and who it says it is. */
#ifndef GATEWAY_CLIENT_H
#define GATEWAY_CLIENT_H

#include <mosquitto.h>
/* From 2.1 on it is part of mosquitto.h, and the old name gives a warning. */
#if LIBMOSQUITTO_VERSION_NUMBER < 2001000
#include <mqtt_protocol.h>
#endif

#include "settings.h"

#define PAYLOAD_ONLINE "online"
#define PAYLOAD_OFFLINE "offline"

/* Gateways may share a topic, so a message says whose it is. */
struct identity {
	char *client_id;
	char *config_id; /* the same from run to run, also with --once */
	char *status_topic; /* NULL with --once, which leaves no will */
};

/* What a broker does not offer. One that speaks MQTT 5 says so in its CONNACK. */
struct broker_limits {
	bool no_qos_1;
	bool no_retain;
	bool no_wildcards;
	uint32_t packet_max; /* 0 if it names no limit */
};

enum owner {
	OWNER_UNKNOWN, /* MQTT 3.1.1 has no place to say it */
	OWNER_SELF,
	OWNER_OTHER,
};

void identity_init(struct identity *identity, const struct sink *sink);
void identity_free(struct identity *identity);
/* For mosquitto_property_free_all(). */
mosquitto_property *identity_properties(const struct identity *identity);
/* At least as many bytes as they take in a packet. */
size_t identity_size(const struct identity *identity);
enum owner identity_owner(const struct identity *identity,
			  const mosquitto_property *properties);

/* Returns libmosquitto's code. */
int client_connect(struct mosquitto *client, const struct mqtt_config *mqtt,
		   const struct identity *identity,
		   const struct broker_limits *limits, bool mqtt_5);

#endif
