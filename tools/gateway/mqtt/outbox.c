// SPDX-License-Identifier: MIT
/* The messages of one connection that the broker has not answered yet. */

#include <stdlib.h>
#include <string.h>

#include "gateway/name-tree.h"
#include "outbox.h"

#define SENT_MAX 16
/* Enough for all that a new connection says before it comes to the cause. */
#define WARY_MESSAGES 1000
#define STRIKES_MAX 3
#define BARRED_MS (30 * SECOND_MS)

struct suspect {
	const char *topic; /* first, for the tree */
	unsigned int strikes;
	size_t len; /* of the text; a shorter one may pass */
	int64_t until_ms;
};

static size_t length_of(const struct message *message)
{
	return message->text ? strlen(message->text) : 0;
}

struct message *outbox_add(struct outbox *outbox, const char *topic,
			   const char *text, void *tag)
{
	struct message *message = output_need(calloc(1, sizeof(*message)));

	message->tag = tag;
	message->topic = new_text("%s", topic);
	message->text = text ? new_text("%s", text) : NULL;
	*(outbox->first ? &outbox->last->next : &outbox->first) = message;
	outbox->last = message;
	outbox->count++;
	return message;
}

struct message *outbox_next(const struct outbox *outbox)
{
	struct message *message = outbox->first;

	if (outbox->sent >= (outbox->wary ? 1 : SENT_MAX))
		return NULL;
	while (message && message->id)
		message = message->next;
	return message;
}

bool outbox_is_barred(const struct outbox *outbox,
		      const struct message *message)
{
	const struct suspect *suspect = name_tree_find(&outbox->suspects,
						       message->topic);

	return suspect && suspect->strikes >= STRIKES_MAX &&
	       length_of(message) >= suspect->len &&
	       (!message->tag || monotonic_ms() < suspect->until_ms);
}

void outbox_sent(struct outbox *outbox, struct message *message, int id)
{
	message->id = id;
	outbox->sent++;
}

struct message *outbox_answered(struct outbox *outbox, int id, bool refused)
{
	struct message *message = outbox->first;
	struct suspect *suspect;

	while (message && message->id != id)
		message = message->next;
	if (!message)
		return NULL;
	outbox->proven = true;
	outbox->refused = refused;
	free(outbox->refused_topic);
	outbox->refused_topic = refused && !message->tag ?
					new_text("%s", message->topic) :
					NULL;
	outbox->wary -= !!outbox->wary;
	suspect = name_tree_find(&outbox->suspects, message->topic);
	if (suspect)
		suspect->strikes = 0;
	return message;
}

void outbox_remove(struct outbox *outbox, struct message *message)
{
	struct message **link = &outbox->first, *before = NULL;

	for (; *link != message; link = &before->next)
		before = *link;
	*link = message->next;
	if (outbox->last == message)
		outbox->last = before;
	outbox->count--;
	outbox->sent -= !!message->id;
	free(message->topic);
	free(message->text);
	free(message);
}

static void strike(struct outbox *outbox, char *topic, size_t len,
		   unsigned int strikes)
{
	struct suspect *suspect = name_tree_get(&outbox->suspects, topic,
						sizeof(*suspect));

	suspect->strikes += strikes;
	suspect->len = len;
	suspect->until_ms = monotonic_ms() + BARRED_MS;
}

bool outbox_blame(struct outbox *outbox)
{
	const struct message *message = outbox->first;

	if (!outbox->sent && !outbox->refused)
		return false;
	/*
	 * Some say no and then hang up. Otherwise a message is to blame only if it
	 * was alone, and not for a broker that takes nothing at all.
	 */
	if (outbox->refused_topic)
		strike(outbox, outbox->refused_topic, 0, STRIKES_MAX);
	else if (!outbox->refused && outbox->wary &&
		 (outbox->proven || !message->text))
		strike(outbox, message->topic, length_of(message), 1);
	outbox->wary = WARY_MESSAGES;
	return true;
}

void outbox_clear(struct outbox *outbox)
{
	while (outbox->first)
		outbox_remove(outbox, outbox->first);
	free(outbox->refused_topic);
	outbox->refused_topic = NULL;
	outbox->refused = false;
	outbox->proven = false;
}

void outbox_forgive(struct outbox *outbox)
{
	tdestroy(outbox->suspects, free);
	outbox->suspects = NULL;
}
