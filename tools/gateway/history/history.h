/* SPDX-License-Identifier: MIT */
/*
 * What can be asked of the stored readings. One thread at a time may use a
 * handle, and none of them holds up the poller. Nothing here prints a message.
 */
#ifndef GATEWAY_HISTORY_HISTORY_H
#define GATEWAY_HISTORY_HISTORY_H

#include "gateway/reading.h"

struct history;

/* For reading. Never NULL: a failure shows in every call, and in the error. */
struct history *history_open(struct config *config);
void history_close(struct history *history);
/* Why a call failed, with the next thing to try; NULL if none has. */
const char *history_error(const struct history *history);

/*
 * Whether this process is the one poller of the history, which it becomes if
 * there is none. It stays that until it ends, or claims another file.
 */
bool history_claim(const struct config *config);

/*
 * Offers the readouts of @name, newest first, until @take returns false. It must
 * get a reading to keep it. Those that are kept as JSON are left out.
 */
int history_walk_back(struct history *history, const char *name,
		      bool (*take)(struct reading *reading, void *context),
		      void *context);

/*
 * A small text that outlasts a restart. *@text is to be freed, and NULL if there
 * is none. Returns an exit status.
 */
int history_load_state(struct config *config, const char *name, char **text);
/* Returns an exit status. It may wait for the disk. */
int history_save_state(struct config *config, const char *name,
		       const char *text);

/* The texts are the user's, and each may be NULL. */
struct history_query {
	char *const *names; /* all meters if there are none */
	size_t name_count;
	const char *key;
	const char *from;
	const char *to;
	const char *last;
	const char *by;
	/* LABEL=VALUE. A meter must have one of the values of each label. */
	const char **where;
	size_t where_count;
	bool of_page; /* errors name arguments, not options */
};

/* Adds a condition. @query->where is then to be freed. */
void history_query_where(struct history_query *query, const char *condition);

/* Returns an exit status: STATUS_USAGE if @query is wrong. */
int history_print(struct history *history, const struct history_query *query,
		  struct output *out);

struct history_series {
	const char *name;
	const char *key;
	int64_t from_ms;
	int64_t to_ms;
	size_t points_max; /* the range is cut into so many parts */
	bool extremes; /* each part gives its least and its greatest value */
	/* Called with the first reading of each part, or with its extremes in their order. */
	void (*point)(int64_t time_ms, const struct meterbus_number *number,
		      const char *unit, void *context);
	void *context;
};

int history_series(struct history *history,
		   const struct history_series *series);

#endif
