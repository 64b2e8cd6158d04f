// SPDX-License-Identifier: MIT
/*
 * Finds a meter's stored values. A meter sends the same ones for weeks, so it is
 * enough to read a few readings after each boundary, the latest, and those that
 * have more records than the one before them.
 */

#include <stdlib.h>
#include <string.h>

#include "gateway/counter.h"
#include "gateway/decimal.h"
#include "gateway/history/calendar.h"
#include "gateway/history/marks.h"
#include "stored.h"

#define YEAR_MS (366 * DAY_MS)
/* No due date's value goes unseen between two readings this far apart. */
#define STRIDE_MS (120 * DAY_MS)
/* A meter whose readouts often break off has a longer reading after each. */
#define LONGER_MAX 400
#define LONGER_A_DAY 4
/* So many readings of a meter are read one by one after its outages. */
#define AFTER_OUTAGES_MAX 100
#define DATES_CACHED 128

/* What a stored value's date stands for. */
struct date {
	char text[METERBUS_DATE_TEXT];
	bool valid;
	bool at_boundary;
	int64_t time_ms;
};

struct search {
	struct history *history;
	int64_t meter;
	const struct periods *periods;
	struct stored_values *values;
	bool *found, *after_outage; /* for each boundary */
	struct date dates[DATES_CACHED];
	int64_t longer_day, longer_today, longer_count;
	int64_t outage_read_ms, outage_count;

	/* Of the reading that was last read. */
	struct entry entry;
	int64_t asked_ms;
	int64_t time_ms;
	int64_t clock_off_ms;
	bool has_storage;
};

int compare_times(const void *a, const void *b)
{
	const int64_t *x = a, *y = b;

	return (*x > *y) - (*x < *y);
}

static const int64_t *find_boundary(const struct periods *periods,
				    int64_t time_ms)
{
	return bsearch(&time_ms, periods->boundaries_ms, periods->count,
		       sizeof(time_ms), compare_times);
}

static bool starts_month(int64_t time_ms)
{
	return calendar_start(time_ms, PERIOD_MONTH) == time_ms;
}

/*
 * A month's last day, its first, and 23:59 stand for the midnight beside them.
 * Any other day may mean its start or its end, so it serves no boundary.
 */
static const struct date *read_date(struct search *search, const char *text)
{
	struct date *date =
		&search->dates[hash_text(HASH_START, text) % DATES_CACHED];
	enum period named;
	bool exact = true;

	if (!strcmp(date->text, text))
		return date;
	snprintf(date->text, sizeof(date->text), "%s", text);
	date->valid = calendar_parse(text, &date->time_ms, &named) &&
		      (!named || named == PERIOD_DAY);
	if (!date->valid)
		return date;
	if (named ? !starts_month(date->time_ms) : !!strstr(text, "T23:59")) {
		date->time_ms = calendar_next(date->time_ms, PERIOD_DAY);
		exact = !named || starts_month(date->time_ms);
	}
	date->at_boundary = exact &&
			    find_boundary(search->periods, date->time_ms);
	return date;
}

/* An imported line may have a due date without a year: its last occurrence. */
static const struct date *date_of(struct search *search, const char *as_of)
{
	char text[METERBUS_DATE_TEXT], now[CALENDAR_TEXT];
	const struct date *date;
	int year;

	if (strncmp(as_of, "XXXX", 4) != 0)
		return read_date(search, as_of);
	year = (int)strtol(local_time_text(search->time_ms, now), NULL, 10);
	for (int last = year - 1;; year--) {
		snprintf(text, sizeof(text), "%04d%s", year, as_of + 4);
		date = read_date(search, text);
		if (year == last ||
		    (date->valid && date->time_ms <= search->time_ms))
			return date;
	}
}

static bool drop_word(char *key, const char *word)
{
	size_t len = strlen(word);

	for (char *at = key; (at = strstr(at, word)); at++) {
		if (!at[len] || at[len] == '_') {
			memmove(at, at + len, strlen(at + len) + 1);
			return true;
		}
	}
	return false;
}

/* A compact profile's key lacks the word, and the unit tells it anyway. */
static void drop_unit_word(char *key)
{
	drop_word(key, "_j");
	drop_word(key, "_cal");
}

bool stored_counter_is(const struct counter *counter,
		       const struct ledger *ledger)
{
	char key[COUNTER_KEY];

	stpcpy(key, ledger->key);
	drop_unit_word(key);
	return !strcmp(key, counter->key) &&
	       !strcmp(ledger->unit, counter->unit);
}

/* Finds or adds the counter of a stored record; false if it is of none. */
static bool find_counter(struct stored_values *values, const char *key,
			 const char *unit, size_t *index)
{
	static const char *const words[] = {
		"_inverse_compact_profile",
		"_compact_profile_registers",
		"_compact_profile",
	};
	struct counter own = { 0 };
	bool is_stored;

	*stpncpy(own.key, key, COUNTER_KEY - 1) = '\0';
	*stpncpy(own.unit, unit, COUNTER_UNIT - 1) = '\0';
	is_stored = key_drop_numbered(own.key, 's');
	for (size_t i = 0; i < ARRAY_SIZE(words); i++)
		is_stored |= drop_word(own.key, words[i]);
	drop_unit_word(own.key);
	if (!is_stored)
		return false;
	for (*index = 0; *index < values->counter_count; ++*index)
		if (!strcmp(values->counters[*index].key, own.key) &&
		    !strcmp(values->counters[*index].unit, own.unit))
			return true;
	values->counters = grow_array(values->counters, &values->counter_count,
				      sizeof(own));
	values->counters[*index] = own;
	return true;
}

/* One record's value, or an element of its series. */
struct dated {
	const char *key, *unit;
	uint64_t storage;
	const char *as_of;
	struct meterbus_number number;
};

static void take_value(struct search *search, const struct dated *dated)
{
	const struct periods *periods = search->periods;
	const struct date *date = date_of(search, dated->as_of);
	struct stored_values *values = search->values;
	bool early = search->time_ms < date->time_ms + CLOCK_SLACK_MS;
	struct stored_value *value;
	size_t counter;

	if (!date->valid || date->time_ms > search->time_ms + CLOCK_SLACK_MS ||
	    date->time_ms < periods->boundaries_ms[0] - YEAR_MS)
		return;
	/* Between the boundaries, only a total that starts over matters. */
	if (!date->at_boundary && dated->storage != 1 &&
	    !strstr(dated->key, "heat_cost"))
		return;
	if (!find_counter(values, dated->key, dated->unit, &counter))
		return;
	if (date->at_boundary && !early)
		search->found[find_boundary(periods, date->time_ms) -
			      periods->boundaries_ms] = true;
	values->at = grow_array(values->at, &values->count, sizeof(*value));
	value = &values->at[values->count - 1];
	value->counter = counter;
	value->time_ms = date->time_ms;
	value->number = dated->number;
	value->storage = dated->storage;
	value->at_boundary = date->at_boundary;
	value->early = early;
	memcpy(value->identity, search->entry.identity,
	       sizeof(value->identity));
}

static void take_clock(struct search *search, const char *key, const char *text)
{
	enum period named;
	int64_t clock_ms;

	if (!strcmp(key, "date_time") &&
	    calendar_parse(text, &clock_ms, &named))
		search->clock_off_ms = clock_ms - search->time_ms;
}

static void take_readout(struct search *search)
{
	const struct meterbus_readout *readout = search->history->readout;
	const struct meterbus_record *record;

	for (size_t i = 0; (record = meterbus_readout_record(readout, i));
	     i++) {
		const struct meterbus_stored *stored =
			meterbus_readout_stored(readout, i);
		struct dated dated = { record->key, record->unit,
				       record->storage, stored->as_of,
				       record->number };

		search->has_storage |= record->storage || stored->series;
		if (record->type == METERBUS_VALUE_TIME)
			take_clock(search, record->key, record->text);
		if (record->type == METERBUS_VALUE_NUMBER && dated.as_of)
			take_value(search, &dated);
		dated.storage = UINT64_MAX;
		for (size_t e = 0; e < stored->series_len; e++) {
			dated.as_of = stored->series[e].as_of;
			dated.number = stored->series[e].number;
			if (stored->series[e].valid)
				take_value(search, &dated);
		}
	}
}

static void take_json_value(struct search *search, struct dated *dated,
			    struct json_object *object)
{
	dated->as_of = member_text(object, "as_of");
	search->has_storage |= *dated->as_of;
	if (!json_object_is_type(json_object_object_get(object, "value"),
				 json_type_string) &&
	    decimal_parse(member_text(object, "value"), &dated->number))
		take_value(search, dated);
}

static void take_json(struct search *search, struct json_object *reading)
{
	struct json_object *record, *element;

	for (size_t i = 0; (record = member_item(reading, "records", i)); i++) {
		struct dated dated = {
			.key = member_text(record, "key"),
			.unit = member_text(record, "unit"),
			.storage = json_object_get_uint64(
				json_object_object_get(record, "storage")),
		};

		take_clock(search, dated.key, member_text(record, "value"));
		take_json_value(search, &dated, record);
		dated.storage = UINT64_MAX;
		for (size_t e = 0; (element = member_item(record, "series", e));
		     e++)
			take_json_value(search, &dated, element);
	}
}

/* Returns whether there is such a reading. */
static bool take_reading(struct search *search, sqlite3_stmt *row)
{
	struct history *history = search->history;
	size_t first = search->values->count;
	struct json_object *json;

	search->asked_ms = ALL_TIME_MS;
	if (!store_step(history, row))
		return false;
	search->time_ms = sqlite3_column_int64(row, COLUMN_TIME);
	search->clock_off_ms = 0;
	search->has_storage = false;
	json = entry_decode(history, row);
	sqlite3_reset(row);
	if (history->failure)
		return false;
	entry_fill(history, json, &search->entry);
	if (json)
		take_json(search, json);
	else
		take_readout(search);
	json_object_put(json);
	for (size_t i = first; i < search->values->count; i++)
		search->values->at[i].clock_off_ms = search->clock_off_ms;
	return true;
}

static bool take_first_from(struct search *search, int64_t time_ms)
{
	static const char sql[] = ENTRIES
		"WHERE meter = ? AND doubtful = 0 AND time_ms >= ?"
		" ORDER BY time_ms LIMIT 1";

	if (time_ms >= search->asked_ms && time_ms <= search->time_ms)
		return true;
	if (!take_reading(search, store_query(search->history, sql,
					      search->meter, time_ms)))
		return false;
	search->asked_ms = time_ms;
	return true;
}

static void take_longer(struct place place, void *context)
{
	static const char sql[] = ENTRIES "WHERE r.id = ?";
	struct search *search = context;

	if (place.time_ms < search->periods->boundaries_ms[0] - CLOCK_SLACK_MS)
		return;
	if (search->longer_day != place.time_ms / DAY_MS)
		search->longer_today = 0;
	search->longer_day = place.time_ms / DAY_MS;
	if (++search->longer_today <= LONGER_A_DAY &&
	    ++search->longer_count <= LONGER_MAX)
		take_reading(search,
			     store_query(search->history, sql, place.id));
}

/* The value may show late: the clock is behind, or the meter updates seldom. */
static void search_after(struct search *search, size_t index)
{
	static const int64_t delays_ms[] = {
		2 * HOUR_MS, DAY_MS, 4 * DAY_MS, 16 * DAY_MS, 48 * DAY_MS,
	};
	const struct periods *periods = search->periods;
	int64_t time_ms = periods->boundaries_ms[index];
	int64_t end_ms = index + 1 == periods->count || starts_month(time_ms) ?
				 ALL_TIME_MS :
				 periods->boundaries_ms[index + 1];

	/* What a later reading has told may be of a meter that came later. */
	if (!take_first_from(search, time_ms))
		return;
	search->after_outage[index] = search->time_ms > time_ms + DAY_MS;
	for (size_t i = 0; i < ARRAY_SIZE(delays_ms) && !search->found[index] &&
			   time_ms + delays_ms[i] < end_ms;
	     i++)
		if (!search->has_storage ||
		    !take_first_from(search, time_ms + delays_ms[i]))
			return;
}

/* Where no reading is near, a value that only one of them has is worth more work. */
static void search_after_outage(struct search *search, size_t index)
{
	int64_t time_ms = search->periods->boundaries_ms[index];

	if (!search->after_outage[index] || !starts_month(time_ms))
		return;
	if (search->outage_read_ms < time_ms)
		search->outage_read_ms = time_ms;
	while (!search->found[index] &&
	       search->outage_count++ < AFTER_OUTAGES_MAX &&
	       take_first_from(search, search->outage_read_ms))
		search->outage_read_ms = search->time_ms + 1;
}

static int compare_values(const void *a, const void *b)
{
	const struct stored_value *x = a, *y = b;

	if (x->counter != y->counter)
		return x->counter < y->counter ? -1 : 1;
	return compare_times(&x->time_ms, &y->time_ms)			     ?:
		       memcmp(x->identity, y->identity, sizeof(x->identity)) ?:
		       x->early - y->early				     ?:
		       decimal_compare(x->number, y->number);
}

/* Whether a later reading has a value for the date of the early @value. */
static bool is_outdated(const struct stored_value *value,
			const struct stored_value *before)
{
	return value->early && !before->early &&
	       value->counter == before->counter &&
	       value->time_ms == before->time_ms &&
	       value->at_boundary <= before->at_boundary &&
	       !memcmp(value->identity, before->identity,
		       sizeof(value->identity));
}

static void drop_repeats(struct stored_values *values)
{
	struct stored_value *kept = values->at;

	if (!values->count)
		return;
	qsort(values->at, values->count, sizeof(*kept), compare_values);
	for (size_t i = 1; i < values->count; i++) {
		const struct stored_value *next = &values->at[i];

		if (is_outdated(next, kept) &&
		    decimal_compare(next->number, kept->number))
			continue;
		if (compare_values(kept, next) && !is_outdated(next, kept))
			*++kept = *next;
		if (next->storage < kept->storage)
			kept->storage = next->storage;
		if (llabs(next->clock_off_ms) < llabs(kept->clock_off_ms))
			kept->clock_off_ms = next->clock_off_ms;
		kept->at_boundary |= next->at_boundary;
	}
	values->count = kept - values->at + 1;
}

void stored_search(struct history *history, const char *name,
		   const struct periods *periods, struct stored_values *values)
{
	static const char latest[] = ENTRIES
		"WHERE meter = ? AND doubtful = 0 ORDER BY time_ms DESC LIMIT 1";
	int64_t to_ms = periods->boundaries_ms[periods->count - 1];
	struct search search = {
		.history = history,
		.periods = periods,
		.values = values,
		.found = output_need(calloc(periods->count, sizeof(bool))),
		.after_outage =
			output_need(calloc(periods->count, sizeof(bool))),
	};

	*values = (struct stored_values){ 0 };
	store_begin(history);
	search.meter = store_meter(history, name, false);
	for (size_t i = 0; i < periods->count; i++)
		search_after(&search, i);
	take_reading(&search, store_query(history, latest, search.meter));
	marks_each_longer(history, search.meter, take_longer, &search);
	for (int64_t time_ms = periods->boundaries_ms[0] + DAY_MS;
	     time_ms < to_ms + STRIDE_MS && take_first_from(&search, time_ms);)
		time_ms = search.time_ms + STRIDE_MS;
	for (size_t i = 0; i < periods->count; i++)
		search_after_outage(&search, i);
	store_end(history);
	drop_repeats(values);
	entry_release(&search.entry);
	free(search.found);
	free(search.after_outage);
}

void stored_release(struct stored_values *values)
{
	free(values->counters);
	free(values->at);
}
