/* SPDX-License-Identifier: MIT */
/* The connection to an MQTT broker, kept up from the MQTT output's thread. */
#ifndef GATEWAY_BROKER_H
#define GATEWAY_BROKER_H

#include "client.h"
#include "outbox.h"

struct broker {
	struct sink *sink;
	/* A new connection: earlier messages are gone, and maybe all it retained. */
	void (*opened)(struct broker *broker);
	/* @refusal is NULL if the broker has taken the message, or says why not. */
	void (*settled)(struct broker *broker, const struct message *message,
			const char *refusal);
	void (*received)(struct broker *broker,
			 const struct mosquitto_message *message,
			 enum owner owner);

	bool connected;
	struct broker_limits limits;
	struct identity identity;
	struct outbox outbox;

	struct mosquitto *client;
	bool mqtt_5;
	bool greeted; /* it has answered CONNECT in a version that we share */
	bool told_version;
	struct broker_limits told_limits;
	bool will_refused; /* for asking more than @limits now allow */
	int written_id; /* of the last message at QoS 0 that the library has written */
	int64_t connect_ms; /* when to try next, or with a client, to give up */
	int64_t opened_ms;
	int64_t pause_ms;
	unsigned int short_lives; /* of connections that ended for no cause */
	char reason[256];
};

void broker_init(struct broker *broker);
/* Connects if it is time, sends, waits for something to happen, and handles it. */
void broker_step(struct broker *broker);
/* With the next step; retained and at QoS 1, if it offers that. @tag comes back. */
void broker_publish(struct broker *broker, const char *topic, const char *text,
		    void *tag);
/* The same, but not retained. */
void broker_publish_event(struct broker *broker, const char *topic,
			  const char *text, void *tag);
void broker_subscribe(struct broker *broker, const char *topic);
/* Drops the connection, so that the will is published. A step connects anew. */
void broker_drop(struct broker *broker);
/* Says goodbye if there is time, and frees everything. */
void broker_end(struct broker *broker);

#endif
