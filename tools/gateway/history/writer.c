// SPDX-License-Identifier: MIT
/* Adds a reading, with what is known of its clock. */

#include <stdlib.h>
#include <string.h>

#include "gateway/factor.h"
#include "overlap.h"
#include "writer.h"

/* Bounds the search among readings that have one and the same time. */
#define TWINS_MAX 100

static int64_t decoding_id(struct history *history,
			   const struct decoding *decoding)
{
	static const char *const sql[] = {
		"SELECT id FROM decodings WHERE (named, address, key) = (?, ?, ?)",
		"INSERT INTO decodings (named, address, key) VALUES (?, ?, ?)",
	};
	bool named = decoding->profile &&
		     strcmp(decoding->profile, "none") != 0;
	int64_t id = 0;

	for (size_t i = 0; i < ARRAY_SIZE(sql) && !id; i++) {
		sqlite3_stmt *statement = store_query(history, sql[i], named);

		sqlite3_bind_blob(statement, 2, &decoding->address,
				  sizeof(decoding->address), SQLITE_TRANSIENT);
		sqlite3_bind_blob(statement, 3, decoding->key,
				  decoding->has_key ? sizeof(decoding->key) : 0,
				  SQLITE_TRANSIENT);
		id = i ? store_insert(history, statement) :
			 store_number(history, statement, 0);
	}
	return id;
}

static int64_t warnings_id(struct history *history, const void *texts,
			   size_t size)
{
	static const char *const sql[] = {
		"SELECT id FROM warnings WHERE texts = ?",
		"INSERT INTO warnings (texts) VALUES (?)",
	};
	int64_t id = 0;

	for (size_t i = 0; size && i < ARRAY_SIZE(sql) && !id; i++) {
		sqlite3_stmt *statement = store_query(history, sql[i]);

		sqlite3_bind_blob(statement, 1, texts, (int)size,
				  SQLITE_TRANSIENT);
		id = i ? store_insert(history, statement) :
			 store_number(history, statement, 0);
	}
	return id;
}

static bool is_among(const char *text, const char *const *list)
{
	while (*list && strcmp(*list, text) != 0)
		list++;
	return *list;
}

/*
 * Those that the telegrams give by themselves are left out: with a later
 * profile or key they may no longer hold.
 */
static int64_t own_warnings(struct history *history,
			    const struct reading *reading)
{
	const struct meter_config meter = {
		.name = reading->name,
		.decoding = reading->decoding,
		.max_telegrams = reading->max_telegrams,
	};
	struct reading *bare = reading_new_frames(
		&meter, reading->frames, reading->frames_len, reading->time_ms);
	char *texts;
	size_t size;
	FILE *file = output_need(open_memstream(&texts, &size));
	int64_t id;

	reading_decode(bare, history->readout);
	reading_put(bare);
	for (const char *at = reading->warnings; *at; at += strlen(at) + 1)
		if (!is_among(at, meterbus_readout_header(history->readout)
					  ->warnings))
			fwrite(at, strlen(at) + 1, 1, file);
	fclose(file);
	id = warnings_id(history, texts, size ? size + 1 : 0);
	free(texts);
	return id;
}

/*
 * The telegrams may differ: the poller has them as they came, JSON has not. And
 * a file has the time that the clock gave, which may be corrected here.
 */
int64_t writer_find_twin(struct history *history, int64_t meter,
			 const struct entry *entry)
{
	static const char sql[] = ENTRIES
		"WHERE meter = ?1 AND doubtful IN (0, 1) AND time_ms IN (SELECT ?2 UNION ALL"
		" SELECT ?2 + shift_ms FROM clocks WHERE shift_ms) AND ?2 IN"
		" (time_ms, time_ms - (SELECT shift_ms FROM clocks WHERE id = clock)) LIMIT ?3";
	sqlite3_stmt *rows = store_query(history, sql, meter,
					 entry->place.time_ms, TWINS_MAX);
	struct entry other = { 0 };
	int64_t id = 0;

	while (!id && entry_next(history, rows, &other))
		if (entry_same_meter(&other, entry) &&
		    entry_step(&other, entry) == STEP_PLAIN &&
		    !entry_exceeds(entry, &other))
			id = other.place.id;
	sqlite3_reset(rows);
	entry_release(&other);
	return id;
}

/* An ID that MQTT may have seen is never given out again. */
int64_t writer_next_id(struct history *history)
{
	static const char sql[] =
		"SELECT 1 + max(delivered, ifnull((SELECT max(id) FROM readings), 0),"
		" ifnull((SELECT value FROM state WHERE name = 'last id'), 0)) FROM queue";

	return store_number(history, store_query(history, sql), 0);
}

struct clock writer_see_clocks(struct history *history,
			       struct writer_state *state,
			       const struct clocks *now)
{
	struct clock clock = { 0 };
	int64_t moved_ms = now->boot ? dating_enter(history, now, &clock) : 0;

	if (moved_ms) {
		state->moved_ms = moved_ms;
		state->order_ms = 0;
	}
	return clock;
}

/* The poller's readings stay in their order; of an import, only the doubtful. */
static int64_t time_behind_ms(struct history *history,
			      struct writer_state *state, int64_t time_ms)
{
	static const char last[] =
		"SELECT time_ms + behind_ms FROM readings WHERE NOT imported"
		" ORDER BY id DESC LIMIT 1";

	if (!state->order_ms && state->origin == ORIGIN_POLLER)
		state->order_ms = store_number(history,
					       store_query(history, last), 0);
	if (time_ms > state->order_ms ||
	    (state->origin != ORIGIN_POLLER && !state->doubtful))
		state->order_ms = time_ms;
	return state->order_ms - time_ms;
}

static bool is_doubtful(struct history *history, int64_t meter,
			const struct writer_state *state,
			const struct entry *entry)
{
	return entry->place.time_ms < CLOCK_SET_MS ||
	       (entry->origin != ORIGIN_LOGGER &&
		overlap_is_doubtful(history, meter, entry, state->first_id));
}

struct addition {
	const struct reading *reading;
	const char *json;
	bool queued;
	int64_t meter;
	struct clock clock;
	struct entry entry;
};

static void insert(struct history *history, struct writer_state *state,
		   const struct addition *add)
{
	static const char sql[] =
		"INSERT INTO readings VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, 0, ?8, ?9, ?14, 0,"
		" nullif(?10, 0), iif(?10, ?11, NULL), iif(?10, ?12, NULL), nullif(?13, 0))";
	const struct reading *reading = add->reading;
	int64_t time_ms = add->entry.place.time_ms;
	sqlite3_stmt *statement;

	state->doubtful = is_doubtful(history, add->meter, state, &add->entry);
	statement = store_query(
		history, sql, add->entry.place.id, add->meter, time_ms,
		time_behind_ms(history, state, time_ms), state->doubtful,
		state->origin, add->queued, add->entry.count,
		decoding_id(history, &reading->decoding), add->clock.id,
		reading->clocks.uptime_ms, reading->clocks.synchronised,
		*reading->warnings ? own_warnings(history, reading) : 0);
	if (add->json)
		store_text(statement, 14, add->json);
	else
		sqlite3_bind_blob(statement, 14, reading->frames,
				  (int)reading->frames_len, SQLITE_STATIC);
	store_step(history, statement);

	if (!state->doubtful && state->origin == ORIGIN_POLLER)
		marks_update(history, add->meter, time_ms);
	else if (!state->doubtful)
		marks_postpone(history, add->meter, time_ms, time_ms);
}

int64_t writer_add(struct history *history, struct writer_state *state,
		   const struct reading *reading, const char *json, bool queued)
{
	struct json_object *object = json ? json_tokener_parse(json) : NULL;
	struct addition add = { reading, json, queued,
				.meter = store_meter(history, reading->name,
						     true) };
	bool polled = state->origin == ORIGIN_POLLER;
	struct entry *entry = &add.entry;
	int64_t twin;

	if (polled)
		add.clock = writer_see_clocks(history, state, &reading->clocks);
	if (!json)
		reading_decode(reading, history->readout);
	factor_apply_json(object, &reading->decoding.factor);
	entry_fill(history, object, entry);
	json_object_put(object);
	entry->origin = state->origin;
	entry->dating = add.clock.confirmed ? DATING_CONFIRMED : DATING_UNKNOWN;
	entry->place.time_ms = reading->time_ms + add.clock.shift_ms;

	twin = polled ? 0 : writer_find_twin(history, add.meter, entry);
	entry->place.id = twin ?: writer_next_id(history);
	if (!polled && (!state->first_id || entry->place.id < state->first_id))
		state->first_id = entry->place.id;
	state->doubtful = false;
	if (!twin)
		insert(history, state, &add);
	else if (reading->time_ms >= CLOCK_SET_MS)
		state->order_ms = reading->time_ms;
	entry_release(entry);
	return twin ? 0 : entry->place.id;
}

bool writer_takes_name(const char *name)
{
	char safe[NAME_MAX_BYTES + 1];

	return *name && !strcmp(safe_text(name, safe, sizeof(safe)), name);
}
