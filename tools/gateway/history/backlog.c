// SPDX-License-Identifier: MIT
/*
 * Readings reach the output through its queue in memory, stored or not, so a
 * disk that fails takes nothing from it. Before each, the history supplies the
 * older ones that memory does not have.
 */

#include <stdlib.h>
#include <string.h>

#include "entry.h"
#include "gateway/backlog.h"

#define REOPEN_MS (3 * SECOND_MS)
/* While catching up, progress is written after so many. */
#define PROGRESS_EVERY 64

struct ids {
	int64_t *at;
	size_t count;
};

/* The newest reading of a meter that the other end has had. */
struct newest {
	char name[NAME_MAX_BYTES + 1];
	int64_t id;
};

struct backlog {
	struct sink *sink;
	struct history *history;
	int64_t open_ms;
	struct reading *held; /* from memory, behind those from the history */

	int64_t retried; /* the last refused one that was offered again */
	int64_t retry_limit;
	int64_t taken; /* the last that was handed out in order */
	int64_t limit; /* up to which the history is to be searched */
	struct ids under_way;
	int64_t last_ms; /* the time of the last reading that was handed out */

	/* What had gone out when the file was opened, and so has overtaken its queue. */
	int64_t overtaken_ms;
	struct newest *newest; /* sorted by name */
	size_t newest_count;
	int64_t searched; /* the last row that @newest takes into account */

	/* What the history does not know yet. */
	size_t settled;
	struct ids refused, accepted;
};

static void add_id(struct ids *ids, int64_t id)
{
	ids->at = grow_array(ids->at, &ids->count, sizeof(id));
	ids->at[ids->count - 1] = id;
}

static void clear_ids(struct ids *ids)
{
	free(ids->at);
	*ids = (struct ids){ 0 };
}

/* A polled reading that is not queued was published before or without being queued. */
static void find_newest(struct backlog *backlog)
{
	sqlite3_stmt *row = store_query(
		backlog->history,
		"SELECT name, last FROM meters m JOIN (SELECT meter, max(id) last"
		"  FROM readings NOT INDEXED"
		"  WHERE id > min(?1, coalesce((SELECT min(id) FROM refused), ?1))"
		"  AND (id <= ?1 OR NOT queued) AND NOT imported AND id NOT IN refused"
		"  GROUP BY meter) ON meter = m.id ORDER BY name",
		backlog->retry_limit);

	free(backlog->newest);
	backlog->newest = NULL;
	backlog->newest_count = 0;
	while (store_step(backlog->history, row)) {
		struct newest *newest;

		backlog->newest = grow_array(backlog->newest,
					     &backlog->newest_count,
					     sizeof(*newest));
		newest = &backlog->newest[backlog->newest_count - 1];
		snprintf(newest->name, sizeof(newest->name), "%s",
			 sqlite3_column_text(row, 0));
		newest->id = sqlite3_column_int64(row, 1);
	}
	sqlite3_reset(row);
}

static void write_progress(struct backlog *backlog)
{
	struct history *history = backlog->history;
	int64_t delivered = backlog->taken;

	if (!backlog->settled || store_is_refused(history))
		return;
	for (size_t i = 0; i < backlog->under_way.count; i++)
		if (backlog->under_way.at[i] > backlog->retry_limit)
			delivered = sooner_ms(delivered,
					      backlog->under_way.at[i] - 1);

	store_begin(history);
	store_run(history, "UPDATE queue SET delivered = max(delivered, ?)",
		  delivered);
	for (size_t i = 0; i < backlog->refused.count; i++)
		store_run(history, "INSERT OR IGNORE INTO refused VALUES (?)",
			  backlog->refused.at[i]);
	for (size_t i = 0; i < backlog->accepted.count; i++)
		store_run(history, "DELETE FROM refused WHERE id = ?",
			  backlog->accepted.at[i]);
	/* The history's own thread reports a full disk. We try again. */
	if (store_end(history)) {
		store_forgive(history);
		return;
	}
	backlog->settled = 0;
	clear_ids(&backlog->refused);
	clear_ids(&backlog->accepted);
}

static void close_file(struct backlog *backlog)
{
	if (!backlog->history)
		return;
	write_progress(backlog);
	store_sync(backlog->history);
	history_close(backlog->history);
	backlog->history = NULL;
	backlog->settled = 0;
	clear_ids(&backlog->under_way);
	clear_ids(&backlog->refused);
	clear_ids(&backlog->accepted);
}

/* What is stored after @last_id is in memory too. */
static void open_file(struct backlog *backlog, int64_t last_id)
{
	struct history *history = store_open(backlog->sink->config,
					     STORE_QUEUE);
	sqlite3_stmt *row = store_query(
		history,
		"SELECT delivered, max(id), count(id) + (SELECT count(*) FROM refused"
		"  JOIN readings USING (id) WHERE id <= delivered)"
		" FROM queue LEFT JOIN readings ON id > delivered AND id <= ? AND queued",
		last_id);

	if (!store_step(history, row)) {
		history_close(history);
		return;
	}
	backlog->history = history;
	backlog->taken = sqlite3_column_int64(row, 0);
	backlog->limit = sqlite3_column_int64(row, 1);
	backlog->retried = 0;
	backlog->retry_limit = backlog->taken;
	backlog->sink->on_disk = sqlite3_column_int64(row, 2);
	sqlite3_reset(row);
	backlog->overtaken_ms = backlog->last_ms;
	backlog->searched = 0;
}

struct backlog *backlog_new(struct sink *sink)
{
	struct backlog *backlog = output_need(calloc(1, sizeof(*backlog)));

	backlog->sink = sink;
	open_file(backlog, INT64_MAX);
	return backlog;
}

/* Its row in the file that is open, or 0. */
static int64_t id_of(const struct backlog *backlog,
		     const struct reading *reading)
{
	int64_t id = reading ? reading->stored_as : 0;

	return id > 0 && backlog->history &&
			       reading->stored_in == backlog->history->inode ?
		       id :
		       0;
}

static void follow_file(struct backlog *backlog)
{
	struct reading *held = backlog->held;
	struct config *config = backlog->sink->config;

	if (backlog->history && backlog->history->config != config) {
		if (same_text(
			    history_settings(config)->path,
			    history_settings(backlog->history->config)->path)) {
			config_put(backlog->history->config);
			backlog->history->config = config_get(config);
		} else {
			close_file(backlog);
			backlog->sink->on_disk = 0;
		}
	}
	if (!held || held->stored_as <= 0 || id_of(backlog, held) ||
	    monotonic_ms() < backlog->open_ms)
		return;
	close_file(backlog);
	open_file(backlog, held->stored_as - 1);
	if (!id_of(backlog, held))
		backlog->open_ms = monotonic_ms() + REOPEN_MS;
}

/* The first row after *@last, up to @limit; that moves on to it. */
static struct reading *fetch(struct backlog *backlog, const char *sql,
			     int64_t *last, int64_t limit)
{
	struct history *history = backlog->history;
	struct reading *reading = NULL;
	sqlite3_stmt *row;

	if (*last >= limit || history->failure)
		return NULL;
	row = store_query(history, sql, *last, limit);
	if (store_step(history, row))
		reading = entry_reading(history, row);
	if (reading) {
		reading->stored_in = history->inode;
		reading->stored_as = sqlite3_column_int64(row, COLUMN_ID);
	}
	sqlite3_reset(row);
	if (!history->failure)
		*last = reading ? reading->stored_as : limit;
	return reading;
}

static struct reading *pop_stored(struct backlog *backlog)
{
	static const char refused[] = ENTRIES
		"WHERE r.id = (SELECT id FROM refused JOIN readings USING (id)"
		" WHERE id > ? AND id <= ? ORDER BY id LIMIT 1)";
	static const char queued[] = ENTRIES
		"WHERE r.id > ? AND r.id <= ? AND queued ORDER BY r.id LIMIT 1";
	struct sink *sink = backlog->sink;
	struct history *history = backlog->history;
	int64_t before_held = id_of(backlog, backlog->held) - 1;
	int64_t counted = sink->on_disk, spilled = sink->spilled_id;
	struct reading *reading;

	if (history->failure)
		return NULL;
	if (before_held > backlog->limit)
		backlog->limit = before_held;
	/* While one is held, those that spill are younger than it. */
	if (!backlog->held && spilled > backlog->limit &&
	    sink->spilled_in == history->inode)
		backlog->limit = spilled;

	reading =
		fetch(backlog, refused, &backlog->retried, backlog->retry_limit) ?:
			fetch(backlog, queued, &backlog->taken, backlog->limit);
	if (history->failure) {
		complain("%s: what waits in the history is not sent: %s",
			 sink->ops->name, history_error(history));
		sink->status = STATUS_FAILED;
	}
	sink->in_hand += !!reading;
	if (reading)
		sink->on_disk -= counted > 0;
	else if (!backlog->held)
		sink->on_disk -= counted;
	return reading;
}

/* Returns the reading that was held, or NULL if the history has supplied it already. */
static struct reading *pop_held(struct backlog *backlog)
{
	struct reading *reading = backlog->held;
	int64_t id = id_of(backlog, reading);

	backlog->held = NULL;
	if (id && id <= backlog->taken) {
		backlog->sink->in_hand--;
		reading_put(reading);
		return NULL;
	}
	if (id && !backlog->history->failure)
		backlog->taken = id;
	return reading;
}

static int compare_names(const void *name, const void *newest)
{
	return strcmp(name, ((const struct newest *)newest)->name);
}

/* A poll --once beside us may publish at any time, so new rows are looked through. */
static void update_newest(struct backlog *backlog)
{
	struct history *history = backlog->history;
	int64_t from = backlog->searched;

	backlog->searched = store_number(
		history, store_query(history, "SELECT max(id) FROM readings"),
		0);
	if (!from ||
	    store_number(
		    history,
		    store_query(
			    history,
			    "SELECT 1 FROM readings WHERE id > ? AND NOT queued AND NOT imported",
			    from),
		    0))
		find_newest(backlog);
}

static bool is_late(struct backlog *backlog, const struct reading *stored)
{
	const struct newest *newest;

	if (stored->time_ms < backlog->overtaken_ms)
		return true;
	update_newest(backlog);
	if (!backlog->newest)
		return false;
	newest = bsearch(stored->name, backlog->newest, backlog->newest_count,
			 sizeof(*newest), compare_names);
	return newest && stored->stored_as < newest->id;
}

struct reading *backlog_pop(struct backlog *backlog, bool *late)
{
	struct reading *reading = NULL;

	while (!reading) {
		if (!backlog->held)
			backlog->held = sink_pop(backlog->sink);
		follow_file(backlog);
		reading = backlog->history ? pop_stored(backlog) : NULL;
		*late = reading && is_late(backlog, reading);
		if (reading || !backlog->held)
			break;
		reading = pop_held(backlog);
	}
	if (reading && !*late)
		backlog->last_ms = reading->time_ms;
	if (id_of(backlog, reading))
		add_id(&backlog->under_way, reading->stored_as);
	return reading;
}

void backlog_settle(struct backlog *backlog, struct reading *reading,
		    bool refused)
{
	struct ids *under_way = &backlog->under_way;
	int64_t id;

	reading->delivered = !refused;
	id = id_of(backlog, reading);
	for (size_t i = 0; id && i < under_way->count; i++) {
		if (under_way->at[i] != id)
			continue;
		under_way->at[i] = under_way->at[--under_way->count];
		if (refused)
			add_id(&backlog->refused, id);
		else if (id <= backlog->retry_limit)
			add_id(&backlog->accepted, id);
		if (!(++backlog->settled % PROGRESS_EVERY) || !under_way->count)
			write_progress(backlog);
		break;
	}
}

void backlog_flush(struct backlog *backlog)
{
	if (!backlog->history)
		return;
	write_progress(backlog);
	/*
	 * A power cut takes the newest commits first. So it can only make us repeat
	 * older readings while newer ones wait, which were stored before this progress.
	 */
	if (sink_queue(backlog->sink).waiting > 1)
		store_sync(backlog->history);
}

void backlog_free(struct backlog *backlog)
{
	close_file(backlog);
	free(backlog->newest);
	sink_abandon(backlog->sink, backlog->held);
	free(backlog);
}
