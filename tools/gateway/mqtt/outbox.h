/* SPDX-License-Identifier: MIT */
/*
 * The messages of one connection that the broker has not answered yet.
 *
 * Some brokers refuse a message by hanging up, and would do so for ever if it
 * were simply sent again. So after a hang-up messages go one by one, and a topic
 * that ends a working connection several times running is barred: for a while if
 * its messages have a tag, else until it is forgiven.
 */
#ifndef GATEWAY_OUTBOX_H
#define GATEWAY_OUTBOX_H

#include "common/base.h"

struct message {
	struct message *next;
	void *tag;
	char *topic;
	char *text; /* NULL for a subscription */
	bool retained;
	int id; /* 0 until it is sent */
};

struct outbox {
	struct message *first, *last;
	unsigned int count;
	unsigned int sent;
	bool proven; /* this connection has answered a message */
	bool refused; /* its last answer was a refusal */
	char *refused_topic; /* of that message, if it has no tag */

	/* These outlast a connection. */
	unsigned int wary; /* how many more messages go one by one */
	void *suspects; /* a tree for tfind() */
};

struct message *outbox_add(struct outbox *outbox, const char *topic,
			   const char *text, void *tag);
/* The next that may be sent now, or NULL. */
struct message *outbox_next(const struct outbox *outbox);
bool outbox_is_barred(const struct outbox *outbox,
		      const struct message *message);
void outbox_sent(struct outbox *outbox, struct message *message, int id);
/* The message that an answer is for, or NULL. */
struct message *outbox_answered(struct outbox *outbox, int id, bool refused);
void outbox_remove(struct outbox *outbox, struct message *message);
/* The broker has hung up. Returns whether a message may be the cause. */
bool outbox_blame(struct outbox *outbox);
/* For the next connection. */
void outbox_clear(struct outbox *outbox);
/* Gives every topic a new chance, and frees what was known of them. */
void outbox_forgive(struct outbox *outbox);

#endif
