// SPDX-License-Identifier: MIT
/* Finds the gaps among a meter's readings, and puts a logger's entries there. */

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "gateway/decimal.h"
#include "gateway/history/writer.h"
#include "logger.h"

/* An older gap would take hours of the bus's time: all entries since are needed. */
#define GAP_AGE_MS_MAX (31 * DAY_MS)
/* An entry this near to a reading tells nothing new. */
#define NEAR_MS (30 * SECOND_MS)
#define BATCH 200
#define ID_SIZE 4

/* clang-format off */
static const struct {
	const char *quantity;
	const char *unit;
} units[] = {
	{ "active_energy",	"Wh" },
	{ "reactive_energy",	"varh" },
	{ "apparent_energy",	"VAh" },
	{ "current",		"A" },
	{ "voltage",		"V" },
};

/* clang-format on */

/* The readings on either side of a time. */
struct gap {
	struct entry before, after;
	bool has_before, has_after;
	int64_t from_ms, to_ms;
};

struct addition {
	struct history *history;
	const struct logger_entries *entries;
	const struct logger_filling *filling;
	struct meter_config meter;
	int64_t meter_id;
	int64_t gap_ms;
	struct gap gap;
	struct writer_state state;
	struct logger_counts counts;
};

static const char *unit_of(const char *key)
{
	for (size_t i = 0; i < ARRAY_SIZE(units); i++)
		if (!strncmp(key, units[i].quantity, strlen(units[i].quantity)))
			return units[i].unit;
	return "";
}

static void find_gap(struct addition *add, int64_t time_ms)
{
	struct place place = { time_ms + 1, 0 };
	struct gap *gap = &add->gap;

	if (time_ms >= gap->from_ms && time_ms < gap->to_ms)
		return;
	gap->has_before = entry_before(add->history, add->meter_id, place,
				       &gap->before);
	gap->has_after = entry_after(add->history, add->meter_id, place,
				     &gap->after);
	gap->from_ms = gap->has_before ? gap->before.place.time_ms :
					 -ALL_TIME_MS;
	gap->to_ms = gap->has_after ? gap->after.place.time_ms : ALL_TIME_MS;
}

/* Whether the name stood for the logger's meter at the time of the gap. */
static bool is_named_meter(const struct addition *add)
{
	const uint8_t *own = add->entries->secondary;
	const struct gap *gap = &add->gap;

	if ((gap->has_after && identities_agree(gap->after.identity, own)) ||
	    (gap->has_before && identities_agree(gap->before.identity, own)))
		return true;
	if (add->meter.has_secondary)
		return meterbus_address_matches(add->meter.secondary, own);
	return !gap->has_before && !gap->has_after;
}

/* Where the counter rose in the gap, a value outside that rise is of another time. */
static bool is_contradicted(const struct addition *add,
			    const struct logger_entry *entry)
{
	const char *key = add->entries->keys[0];
	double factor = decimal_roughly(add->meter.decoding.factor) ?: 1;
	double value = factor * decimal_roughly(entry->values[0]);
	const struct gap *gap = &add->gap;
	const struct counter *low, *high;
	size_t hint = 0;
	double digit;

	if (!gap->has_before || !gap->has_after || entry->invalid & 1 ||
	    !entry_same_meter(&gap->before, &gap->after))
		return false;
	low = entry_counter(&gap->before, key, &hint);
	high = entry_counter(&gap->after, key, &hint);
	if (!low || !high || decimal_compare(low->number, high->number) >= 0)
		return false;
	digit = factor * pow(10, high->number.exponent);
	return value < decimal_roughly(low->number) - digit ||
	       value > decimal_roughly(high->number) + digit;
}

static struct json_object *reading_of(const struct addition *add,
				      const struct logger_entry *entry)
{
	struct json_object *json = output_need(json_object_new_object());
	struct json_object *records = output_need(json_object_new_array());
	char secondary[SECONDARY_TEXT], time[ISO_TIME_TEXT];

	secondary_text(add->entries->secondary, secondary);
	row_add_text(json, "name", add->meter.name);
	json_object_object_add(
		json, "id", json_object_new_string_len(secondary, 2 * ID_SIZE));
	row_add_text(json, "secondary", secondary);
	row_add_text(json, "time", iso_time_text(entry->time_ms, time));
	row_add_text(json, "source", "logger");
	for (size_t i = 0; i < add->entries->channels; i++) {
		struct json_object *record;

		if (entry->invalid >> i & 1)
			continue;
		record = output_need(json_object_new_object());
		row_add_text(record, "key", add->entries->keys[i]);
		json_object_object_add(record, "value",
				       number_to_json(&entry->values[i]));
		row_add_text(record, "unit", unit_of(add->entries->keys[i]));
		json_object_array_add(records, record);
	}
	json_object_object_add(json, "records", records);
	return json;
}

static void add_entry(struct addition *add, const struct logger_entry *entry)
{
	const struct gap *gap = &add->gap;
	struct reading *reading;
	struct json_object *json;

	if (!entry->time_ms) {
		add->counts.doubtful++;
		return;
	}
	find_gap(add, entry->time_ms);
	if (gap->to_ms - gap->from_ms <= add->gap_ms ||
	    entry->time_ms - gap->from_ms < NEAR_MS ||
	    gap->to_ms - entry->time_ms < NEAR_MS ||
	    (add->filling->until_ms && entry->time_ms > add->filling->until_ms))
		return;
	if (!is_named_meter(add)) {
		add->counts.of_another++;
		return;
	}
	if (is_contradicted(add, entry)) {
		add->counts.doubtful++;
		return;
	}
	json = reading_of(add, entry);
	reading = reading_new_frames(&add->meter, (uint8_t *)"", 0,
				     entry->time_ms);
	add->counts.added += !!writer_add(
		add->history, &add->state, reading,
		json_object_to_json_string_ext(json, JSON_C_TO_STRING_PLAIN),
		false);
	reading_put(reading);
	json_object_put(json);
}

static void pause_filling(const struct logger_filling *filling)
{
	if (filling->pause)
		filling->pause(filling->context);
	store_pause();
}

struct logger_counts logger_add(struct history *history,
				const struct logger_entries *entries,
				const struct logger_filling *filling)
{
	const struct meter_config *known = config_meter(history->config,
							filling->name);
	int64_t gap_ms = logger_interval_ms(entries) * 3 / 2;
	struct addition add = {
		.history = history,
		.entries = entries,
		.filling = filling,
		.meter.name = filling->name,
		.gap_ms = gap_ms > filling->gap_ms ? gap_ms : filling->gap_ms,
		.state.origin = ORIGIN_LOGGER,
	};

	if (known)
		add.meter = *known;
	for (size_t i = 0; i < entries->count && !history->failure;) {
		store_begin(history);
		add.meter_id = store_meter(history, filling->name, false);
		do {
			if (entries->at[i].time_ms >= filling->since_ms ||
			    !entries->at[i].time_ms)
				add_entry(&add, &entries->at[i]);
		} while (++i < entries->count && i % BATCH);
		store_end(history);
		pause_filling(filling);
	}
	while (marks_catch_up(history))
		pause_filling(filling);
	store_sync(history);
	entry_release(&add.gap.before);
	entry_release(&add.gap.after);
	return add.counts;
}

static void take_power_failures(const struct meterbus_record *record,
				void *context)
{
	struct logger_gaps *gaps = context;

	if (!strcmp(record->key, LOGGER_POWER_FAILURES))
		gaps->power_failures = (int64_t)record->number.magnitude;
}

static void find_power_failures(struct history *history, int64_t meter,
				struct logger_gaps *gaps)
{
	static const char sql[] = ENTRIES
		"WHERE meter = ? AND doubtful = 0 AND time_ms = ? LIMIT 1";
	sqlite3_stmt *row = store_query(history, sql, meter,
					gaps->last_from_ms);
	struct json_object *json;

	if (!store_step(history, row))
		return;
	json = entry_decode(history, row);
	if (!history->failure)
		entry_numbers(history, json, take_power_failures, gaps);
	json_object_put(json);
}

int logger_find_gaps(struct history *history,
		     const struct logger_filling *filling,
		     struct logger_gaps *gaps)
{
	static const char closed[] =
		"SELECT value FROM state WHERE name = " STATE_OF_GAPS;
	static const char times[] =
		"SELECT time_ms FROM readings WHERE meter = ?1 AND doubtful = 0"
		" AND time_ms >= ifnull((SELECT max(time_ms) FROM readings"
		" WHERE meter = ?1 AND doubtful = 0 AND time_ms <= ?2), ?2) ORDER BY time_ms";
	int64_t keep_ms = history_settings(history->config)->keep_ms;
	int64_t now_ms = wall_clock_ms(), meter, closed_ms;
	/* What 'keep' has thinned is no outage. */
	int64_t since_ms = now_ms -
			   sooner_ms(GAP_AGE_MS_MAX, keep_ms ?: NEVER_MS);
	sqlite3_stmt *rows;

	*gaps = (struct logger_gaps){ .power_failures = -1 };
	store_begin(history);
	meter = store_meter(history, filling->name, false);
	closed_ms = store_number(history, store_query(history, closed, meter),
				 0);
	if (closed_ms > now_ms)
		closed_ms = 0;
	if (closed_ms > since_ms)
		since_ms = closed_ms;
	rows = store_query(history, times, meter, since_ms);
	while (store_step(history, rows)) {
		int64_t time_ms = sqlite3_column_int64(rows, 0);

		if (gaps->newest_ms && gaps->newest_ms >= closed_ms &&
		    time_ms - gaps->newest_ms > filling->gap_ms) {
			gaps->first_from_ms = gaps->first_from_ms ?:
						      gaps->newest_ms;
			gaps->last_from_ms = gaps->newest_ms;
			gaps->last_to_ms = time_ms;
		}
		gaps->newest_ms = time_ms;
	}
	if (gaps->first_from_ms)
		find_power_failures(history, meter, gaps);
	gaps->clock_is_doubted =
		!clocks_now().synchronised &&
		store_number(
			history,
			store_query(history,
				    "SELECT 1 FROM clocks WHERE confirmed"),
			false);
	return store_end(history);
}

int logger_close_gaps(struct history *history, const char *name,
		      int64_t time_ms)
{
	store_begin(history);
	store_run(history, "REPLACE INTO state VALUES (" STATE_OF_GAPS ", ?2)",
		  store_meter(history, name, false), time_ms);
	return store_end(history);
}
