// SPDX-License-Identifier: MIT
/*
 * Adds a reading. Counters only rise, so they show when a clock was wrong: a
 * reading that has counted more than one with a later time is doubtful, and
 * reports pass over it. If such readings come to outlast those that they
 * contradict, it was the others that had the wrong time.
 */

#include <string.h>

#include "writer.h"

/* Bounds the cost of counting and searching. */
#define VOTES_MAX 1000
/* A little short, so that each daily reading is on a day of its own. */
#define VOTE_DAY_MS (23 * HOUR_MS)
/* Readings this close together leave no gap for another file to fill. */
#define DENSE_MS (2 * DAY_MS)

struct addition {
	struct history *history;
	struct writer_state *state;
	int64_t meter;
	struct entry entry, before, after;
	bool has_before, has_after;
	struct entry newest; /* of the trusted; only if there is one after */
};

static void set_step(const struct entry *entry, enum step step, void *history)
{
	if (step != entry->step || entry->stale)
		store_run(
			history,
			"UPDATE readings SET step = ?, counters = ? WHERE id = ?",
			step, entry->count, entry->place.id);
}

void writer_mark(struct history *history, int64_t meter, int64_t from_ms,
		 int64_t to_ms)
{
	entry_walk(history, meter, from_ms, to_ms, set_step, history);
}

static int64_t decoding_id(struct history *history,
			   const struct decoding *decoding)
{
	static const char *const sql[] = {
		"SELECT id FROM decodings WHERE (named, address, key) = (?, ?, ?)",
		"INSERT INTO decodings (named, address, key) VALUES (?, ?, ?) RETURNING id",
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
		id = store_number(history, statement, 0);
	}
	return id;
}

/* The telegrams may differ: the poller has them as they came, JSON has not. */
static int64_t find_twin(struct addition *add)
{
	static const char sql[] = ENTRIES
		"WHERE meter = ? AND doubtful IN (0, 1) AND time_ms = ? LIMIT ?";
	struct entry *other = &add->after;
	sqlite3_stmt *rows = store_query(add->history, sql, add->meter,
					 add->entry.place.time_ms, VOTES_MAX);

	while (entry_next(add->history, rows, other))
		if (entry_same_meter(other, &add->entry) &&
		    !entry_exceeds(other, &add->entry) &&
		    !entry_exceeds(&add->entry, other))
			return other->place.id;
	return 0;
}

/* Whether it is the newest meter, at a time when another one had the name. */
static bool predates_its_meter(const struct addition *add)
{
	return entry_same_meter(&add->newest, &add->entry) &&
	       !(add->has_before &&
		 entry_same_meter(&add->before, &add->entry));
}

/*
 * An import may go on with an older file, from before a counter started over.
 * After a step of the clock, the counters go on from the newest reading.
 */
static bool is_from_older_file(const struct addition *add)
{
	return add->state->importing &&
	       (entry_step(&add->newest, &add->entry) != STEP_PLAIN ||
		(add->has_before &&
		 add->before.place.id > add->after.place.id));
}

static bool contradicts_later(struct addition *add)
{
	const struct entry *before = &add->before, *after = &add->after;
	const struct place end = { ALL_TIME_MS, 0 };
	bool same_source, dense;

	if (!add->has_after ||
	    !entry_before(add->history, add->meter, end, &add->newest))
		return false;
	same_source = after->imported == add->state->importing &&
		      after->place.id >= add->state->first_id;
	dense = add->has_before && entry_step(before, after) != STEP_BREAK &&
		after->place.time_ms - before->place.time_ms <= DENSE_MS;
	if (!same_source && !dense)
		return false;
	if (!entry_same_meter(&add->entry, after))
		return predates_its_meter(add);
	return entry_exceeds(&add->entry, after) &&
	       (dense || !is_from_older_file(add));
}

/* Of the doubtful readings since the newest trusted one; 0 if there is none. */
static int64_t last_doubtful_ms(struct addition *add, int64_t limit_ms)
{
	static const char sql[] =
		"SELECT time_ms FROM (SELECT id, time_ms FROM readings"
		" WHERE meter = ? AND doubtful = 1 AND time_ms BETWEEN ? AND ?"
		" ORDER BY time_ms DESC LIMIT ?) WHERE id > ? LIMIT 1";

	return store_number(add->history,
			    store_query(add->history, sql, add->meter,
					CLOCK_SET_MS, limit_ms, VOTES_MAX,
					add->newest.place.id),
			    0);
}

/* On how many days those were taken, and when the first was. */
static int64_t doubtful_days(struct addition *add, int64_t *first_ms)
{
	static const char sql[] =
		"SELECT min(time_ms) FROM readings WHERE meter = ?"
		" AND doubtful = 1 AND time_ms > ? AND id > ?";
	int64_t time_ms = add->entry.place.time_ms, limit_ms, days = 0;

	do {
		limit_ms = time_ms - VOTE_DAY_MS;
		days++;
	} while ((time_ms = last_doubtful_ms(add, limit_ms)));
	*first_ms = store_number(add->history,
				 store_query(add->history, sql, add->meter,
					     limit_ms, add->newest.place.id),
				 add->entry.place.time_ms);
	return days;
}

/* The same of the trusted readings after @time_ms, counted up to @days_max. */
static int64_t trusted_days(struct addition *add, int64_t time_ms,
			    int64_t days_max)
{
	static const char sql[] =
		"SELECT min(time_ms) FROM readings"
		" WHERE meter = ? AND doubtful = 0 AND time_ms > ?";
	int64_t days = 0;

	for (; days < days_max; days++, time_ms += VOTE_DAY_MS) {
		time_ms = store_number(
			add->history,
			store_query(add->history, sql, add->meter, time_ms), 0);
		if (!time_ms)
			break;
	}
	return days;
}

/* Days count, and not the time between them: a wrong clock leaps. */
static bool wins_vote(struct addition *add, int64_t *first_ms)
{
	static const char more_readings[] =
		"SELECT (SELECT count(*) FROM (SELECT 1 FROM readings WHERE meter = ?1"
		"  AND doubtful = 1 AND time_ms BETWEEN ?2 AND ?3 AND id > ?4 LIMIT ?5))"
		" > (SELECT count(*) FROM (SELECT 1 FROM readings WHERE meter = ?1"
		"  AND doubtful = 0 AND time_ms > ?2 LIMIT ?5))";
	int64_t own = doubtful_days(add, first_ms);
	int64_t others = trusted_days(add, *first_ms, own + 1);

	if (own != others)
		return own > others;
	return store_number(add->history,
			    store_query(add->history, more_readings, add->meter,
					*first_ms, add->entry.place.time_ms,
					add->newest.place.id, VOTES_MAX),
			    false);
}

static void hold_vote(struct addition *add)
{
	struct history *history = add->history;
	struct writer_state *state = add->state;
	int64_t time_ms = add->entry.place.time_ms, first_ms;

	if (!wins_vote(add, &first_ms))
		return;
	store_run(history,
		  "UPDATE readings SET doubtful = 1,"
		  " behind_ms = iif(imported, ?2 - time_ms, behind_ms)"
		  " WHERE meter = ?1 AND doubtful = 0 AND time_ms > ?2",
		  add->meter, first_ms);
	store_run(
		history,
		"UPDATE readings SET doubtful = 0, behind_ms = iif(imported, 0, behind_ms)"
		" WHERE meter = ? AND doubtful = 1 AND time_ms BETWEEN ? AND ? AND id > ?",
		add->meter, first_ms, time_ms, add->newest.place.id);
	writer_mark(history, add->meter, first_ms, time_ms);
	state->doubtful = false;
	if (state->importing)
		state->order_ms = time_ms;
}

/* The poller's readings stay in their order; of an import, only the doubtful. */
static int64_t time_behind_ms(struct addition *add)
{
	static const char last[] =
		"SELECT time_ms + behind_ms FROM readings WHERE NOT imported"
		" ORDER BY id DESC LIMIT 1";
	struct writer_state *state = add->state;
	int64_t time_ms = add->entry.place.time_ms;

	if (!state->order_ms && !state->importing)
		state->order_ms = store_number(
			add->history, store_query(add->history, last), 0);
	if (time_ms > state->order_ms || (state->importing && !state->doubtful))
		state->order_ms = time_ms;
	return state->order_ms - time_ms;
}

static void insert(struct addition *add, const struct reading *reading,
		   const char *json, bool queued)
{
	struct history *history = add->history;
	struct writer_state *state = add->state;
	struct entry *entry = &add->entry;
	sqlite3_stmt *statement;

	add->has_before = entry_before(history, add->meter, entry->place,
				       &add->before);
	add->has_after = entry_after(history, add->meter, entry->place,
				     &add->after);
	state->doubtful = entry->place.time_ms < CLOCK_SET_MS ||
			  contradicts_later(add);
	if (add->has_before && !state->doubtful)
		entry->step = entry_step(&add->before, entry);

	statement = store_query(
		history,
		"INSERT INTO readings VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
		entry->place.id, add->meter, entry->place.time_ms,
		time_behind_ms(add), state->doubtful, state->importing, queued,
		entry->step, entry->count,
		decoding_id(history, &reading->decoding));
	if (json)
		sqlite3_bind_text(statement, 11, json, -1, SQLITE_STATIC);
	else
		sqlite3_bind_blob(statement, 11, reading->frames,
				  (int)reading->frames_len, SQLITE_STATIC);
	store_step(history, statement);

	store_run(
		history,
		"UPDATE meters SET thinned_ms = ?2 WHERE id = ?1 AND thinned_ms > ?2",
		add->meter, entry->place.time_ms);
	if (add->has_after && !state->doubtful)
		set_step(&add->after, entry_step(entry, &add->after), history);
	else if (add->has_after && entry->place.time_ms >= CLOCK_SET_MS)
		hold_vote(add);
}

int64_t writer_add(struct history *history, struct writer_state *state,
		   const struct reading *reading, const char *json, bool queued)
{
	/* Thinning must not free an ID that counts as delivered. */
	static const char next_id[] =
		"SELECT 1 + max(delivered, ifnull((SELECT max(id) FROM readings), 0)) FROM queue";
	struct json_object *object = json ? json_tokener_parse(json) : NULL;
	struct addition add = {
		.history = history,
		.state = state,
		.meter = store_meter(history, reading->name, true),
		.entry.place.time_ms = reading->time_ms,
	};
	int64_t id, twin;

	if (!json)
		reading_decode(reading, history->readout);
	entry_fill(history, object, &add.entry);
	json_object_put(object);

	twin = state->importing ? find_twin(&add) : 0;
	id = twin ?: store_number(history, store_query(history, next_id), 0);
	if (state->importing && (!state->first_id || id < state->first_id))
		state->first_id = id;
	add.entry.place.id = id;
	state->doubtful = false;
	if (!twin)
		insert(&add, reading, json, queued);
	else if (reading->time_ms >= CLOCK_SET_MS)
		state->order_ms = reading->time_ms;

	entry_release(&add.entry);
	entry_release(&add.before);
	entry_release(&add.after);
	entry_release(&add.newest);
	return twin ? 0 : id;
}
