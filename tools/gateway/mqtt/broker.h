/* SPDX-License-Identifier: MIT */
/* The connection to an MQTT broker, kept up from the MQTT output's thread. */
#ifndef GATEWAY_BROKER_H
#define GATEWAY_BROKER_H

#include "settings.h"

#define PAYLOAD_ONLINE "online"
#define PAYLOAD_OFFLINE "offline"

struct broker {
	struct sink *sink;
	/* Called when the broker has taken over a message. */
	void (*acknowledged)(struct broker *broker, int id);

	bool connected;
	unsigned int unacknowledged;
	/* These two are for the user to clear. */
	bool new_session; /* the broker may have forgotten everything */
	bool assistant_born;

	struct mosquitto *client;
	char *status_topic; /* NULL with --once, which leaves no will */
	int64_t connect_ms; /* when to try next, or with a client, to give up */
	int64_t pause_ms;
	char reason[256];
};

void broker_init(struct broker *broker);
/* Connects if it is time, waits for something to happen, and handles it. */
void broker_step(struct broker *broker);
/* Retained, at QoS 1. Returns the message's ID, which is never 0; or 0. */
int broker_publish(struct broker *broker, const char *topic, const char *text);
/* Drops the connection, so that the will is published. A step connects anew. */
void broker_drop(struct broker *broker);
/* Says goodbye if there is time, and frees everything. */
void broker_end(struct broker *broker);

#endif
