/* SPDX-License-Identifier: MIT */
/*
 * Which meter each row of a configuration stands for: what the row says, made
 * more exact by the last reading, of this run or from the history.
 */
#ifndef GATEWAY_WEB_KNOWN_H
#define GATEWAY_WEB_KNOWN_H

#include "common/output/survey.h"
#include "gateway/snapshot.h"

#define NO_ADDRESS (-1)

struct known_meter {
	const struct meter_config *config;
	const char *bus;
	const struct meter *polled; /* NULL if it is disabled, or in a draft */
	int polled_at; /* a primary address; NO_ADDRESS if it is selected */
	int address; /* the same, or else the one in its last reading */
	bool has_id;
	uint8_t secondary[8]; /* with F for what is not known */
	bool seen; /* a meter of that secondary address has answered for it */
	bool answers; /* and did so the last time */
	bool changed; /* it differs from what is being polled */
};

/* From the row alone. */
struct known_meter known_from_config(const struct config *config,
				     const struct meter_config *meter);
/* One for each meter of @shot's configuration, in its order. To free(). */
struct known_meter *known_meters(const struct snapshot *shot);
/* Takes in that this meter has answered, unless the row names another. */
void known_learn(struct known_meter *meter, const uint8_t secondary[8]);

/* Whether the meter of @find is one that answers where the row is polled. */
bool known_reaches(const struct known_meter *meter,
		   const struct surveyed *find);
/* The same, and nothing says that the row stands for another. */
bool known_is(const struct known_meter *meter, const struct surveyed *find);
/* Whether nothing tells two meters apart, both with an ID. */
bool known_overlap(const struct known_meter *a, const struct known_meter *b);
/* A word that media share if a meter of one can replace one of the other; or NULL. */
const char *known_measures(const uint8_t secondary[8], char text[8]);

#endif
