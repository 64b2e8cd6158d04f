/* SPDX-License-Identifier: MIT */
/* What the broker is to know of each meter, and under which topics. */
#ifndef GATEWAY_PRESENCE_H
#define GATEWAY_PRESENCE_H

#include "broker.h"

struct presence {
	const char *name; /* first, for the tree */
	struct presence *next;
	struct reading *last; /* that had values */
	bool answers; /* its last attempt gave values */
	uint32_t refusal; /* a hash of why its last reading was refused, or 0 */
	/* The backlog's count of flushes when the broker last answered a reading. */
	unsigned int settled_in;

	/* What this connection has been told. */
	const char *availability; /* or NULL */
	bool has_last;
	uint32_t announced; /* the signature of its sensors, or 0 */
};

struct presences {
	struct presence *first;
	void *by_name; /* a name tree */
};

/* Makes it if there is none. */
struct presence *presence_of(struct presences *all, const char *name);
void presences_free(struct presences *all);

/* Sends @reading, after any new sensors; it is its message's tag. */
void presence_send(struct broker *broker, struct presence *presence,
		   struct reading *reading);
/* The same for one that a newer reading has overtaken. It changes no state. */
void presence_send_late(struct broker *broker, struct presence *presence,
			struct reading *reading);
/* Sends what else the broker has not been told. */
void presence_refresh(struct broker *broker, struct presence *presence);

/* Subscribes to every meter's availability, which brings the retained ones. */
void presence_survey(struct broker *broker);
/* Whether @topic is such an availability, and whose. */
bool presence_named_by(const struct broker *broker, const char *topic,
		       char name[NAME_MAX_BYTES + 1]);

#endif
