// SPDX-License-Identifier: MIT
/* A stored reading, and its counters. */

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "gateway/decimal.h"
#include "entry.h"
#include "gateway/counter.h"
#include "gateway/factor.h"

#define FRAME_OVERHEAD 6

static bool are_frames(const uint8_t *frames, size_t len)
{
	size_t at = 0;

	while (at + FRAME_OVERHEAD <= len &&
	       at + FRAME_OVERHEAD + frames[at + 1] <= len &&
	       !meterbus_frame_fault(frames + at,
				     FRAME_OVERHEAD + frames[at + 1]))
		at += FRAME_OVERHEAD + frames[at + 1];
	return at && at == len;
}

static bool copy_column(sqlite3_stmt *row, int column, void *to, size_t size)
{
	const void *bytes = sqlite3_column_blob(row, column);

	if ((size_t)sqlite3_column_bytes(row, column) != size)
		return false;
	memcpy(to, bytes, size);
	return true;
}

/*
 * Today's profile names old values. The key is that of the day, which a meter
 * that has been replaced still needs.
 */
static struct decoding decoding_of(sqlite3_stmt *row,
				   const struct meter_config *meter)
{
	struct decoding decoding = { 0 };

	if (meter)
		decoding = meter->decoding;
	else if (sqlite3_column_int(row, COLUMN_NAMED))
		decoding.profile = "auto";
	copy_column(row, COLUMN_ADDRESS, &decoding.address,
		    sizeof(decoding.address));
	if (copy_column(row, COLUMN_KEY, decoding.key, sizeof(decoding.key)))
		decoding.has_key = true;
	return decoding;
}

/* A profile that is forced on the meter of today does not fit its forerunner. */
static bool is_forced_on_another(const struct meter_config *meter,
				 const struct meterbus_header *header)
{
	const char *profile = meter->decoding.profile;
	const uint8_t *pattern = meter->has_secondary ?
					 meter->secondary :
					 meter->decoding.address.secondary;

	return profile && strcmp(profile, "auto") != 0 &&
	       strcmp(profile, "none") != 0 && header->has_address &&
	       !meterbus_address_matches(pattern, header->secondary);
}

static const char *warnings_of(sqlite3_stmt *row)
{
	const char *texts = sqlite3_column_blob(row, COLUMN_WARNINGS);
	int len = sqlite3_column_bytes(row, COLUMN_WARNINGS);

	return len >= 2 && !texts[len - 1] && !texts[len - 2] ? texts : "";
}

struct reading *entry_reading(struct history *history, sqlite3_stmt *row)
{
	const char *name = (const char *)sqlite3_column_text(row, COLUMN_NAME);
	const struct meterbus_header *header;
	const struct meter_config *meter;
	struct meter_config then;
	struct reading *reading;
	const uint8_t *frames;
	size_t len;

	if (sqlite3_column_type(row, COLUMN_DATA) == SQLITE_TEXT)
		return NULL;
	frames = sqlite3_column_blob(row, COLUMN_DATA);
	len = sqlite3_column_bytes(row, COLUMN_DATA);
	if (!name || strlen(name) > NAME_MAX_BYTES ||
	    !are_frames(frames, len)) {
		store_damaged(history);
		return NULL;
	}
	meter = config_meter(history->config, name);
	then = (struct meter_config){ .name = name,
				      .decoding = decoding_of(row, meter) };
	then.max_telegrams = meter ? meter->max_telegrams : 0;
	reading = reading_new_stored(&then, frames, len,
				     sqlite3_column_int64(row, COLUMN_TIME),
				     warnings_of(row));
	reading_decode(reading, history->readout);

	header = meterbus_readout_header(history->readout);
	if (meter && header->problem == METERBUS_PROBLEM_ENCRYPTED)
		reading->decoding = meter->decoding;
	else if (meter && is_forced_on_another(meter, header))
		reading->decoding.profile = "auto";
	else
		return reading;
	reading_decode(reading, history->readout);
	return reading;
}

struct json_object *entry_decode(struct history *history, sqlite3_stmt *row)
{
	struct reading *reading = entry_reading(history, row);
	const struct meter_config *meter = NULL;
	struct json_object *json = NULL;

	if (!reading && !history->failure) {
		json = json_tokener_parse(
			(const char *)sqlite3_column_text(row, COLUMN_DATA));
		if (!json_object_is_type(
			    json_object_object_get(json, "records"),
			    json_type_array)) {
			store_damaged(history);
			json_object_put(json);
			json = NULL;
		}
	}
	if (json)
		meter = config_meter(
			history->config,
			(const char *)sqlite3_column_text(row, COLUMN_NAME) ?:
									      "");
	if (meter)
		factor_apply_json(json, &meter->decoding.factor);
	reading_put(reading);
	return json;
}

/* The number in a word such as the last of "volume_s1", or 0. */
static uint64_t storage_in_key(const char *key)
{
	for (; (key = strstr(key, "_s")); key++)
		if (isdigit((unsigned char)key[2]))
			return strtoull(key + 2, NULL, 10);
	return 0;
}

bool entry_record_from_json(struct json_object *object,
			    struct meterbus_record *record)
{
	*record = (struct meterbus_record){
		.key = member_text(object, "key"),
		.quantity = member_text(object, "quantity"),
		.unit = member_text(object, "unit"),
		.function = member_text(object, "function"),
		.storage = json_object_get_uint64(
			json_object_object_get(object, "storage")),
		.type = METERBUS_VALUE_NUMBER,
	};
	/* Lines from other systems say no more than key, value and unit. */
	if (!*record->function)
		record->function = strstr(record->key, "_max") ||
						   strstr(record->key, "_min") ?
					   "extreme" :
					   "instantaneous";
	if (!*record->quantity &&
	    strstr(record->key, "heat_cost_units") == record->key)
		record->quantity = "heat_cost_units";
	if (!json_object_object_get(object, "storage"))
		record->storage = storage_in_key(record->key);
	return !json_object_is_type(json_object_object_get(object, "value"),
				    json_type_string) &&
	       decimal_parse(member_text(object, "value"), &record->number);
}

void entry_numbers(struct history *history, struct json_object *json,
		   void (*take)(const struct meterbus_record *record,
				void *context),
		   void *context)
{
	struct json_object *records = json_object_object_get(json, "records");
	const struct meterbus_record *record;
	struct meterbus_record own;

	for (size_t i = 0;
	     !json && (record = meterbus_readout_record(history->readout, i));
	     i++)
		if (record->type == METERBUS_VALUE_NUMBER)
			take(record, context);
	for (size_t i = 0; json && i < json_object_array_length(records); i++)
		if (entry_record_from_json(
			    json_object_array_get_idx(records, i), &own))
			take(&own, context);
}

static void add_counter(const struct meterbus_record *record, void *context)
{
	struct entry *entry = context;
	enum record_role role = record_role(record);
	struct counter *counter;

	if (role != ROLE_LIFETIME && role != ROLE_RESETTABLE)
		return;
	if (entry->count == entry->room) {
		entry->room = 2 * entry->room + 8;
		entry->counters = output_need(reallocarray(
			entry->counters, entry->room, sizeof(*counter)));
	}
	counter = &entry->counters[entry->count++];
	*stpncpy(counter->key, record->key, COUNTER_KEY - 1) = '\0';
	*stpncpy(counter->unit, record->unit, COUNTER_UNIT - 1) = '\0';
	counter->number = record->number;
	counter->resettable = role == ROLE_RESETTABLE;
}

void entry_fill(struct history *history, struct json_object *json,
		struct entry *entry)
{
	const uint8_t *identity =
		meterbus_readout_header(history->readout)->secondary;
	struct meterbus_address address;

	if (json) {
		if (meterbus_address_parse(member_text(json, "secondary"),
					   &address))
			meterbus_address_parse(member_text(json, "id"),
					       &address);
		identity = address.secondary;
	}
	memcpy(entry->identity, identity, sizeof(entry->identity));
	entry->count = 0;
	entry_numbers(history, json, add_counter, entry);
}

static enum dating dating_of(sqlite3_stmt *row)
{
	if (sqlite3_column_type(row, COLUMN_CONFIRMED) == SQLITE_NULL)
		return DATING_UNKNOWN;
	return sqlite3_column_int(row, COLUMN_CONFIRMED) ? DATING_CONFIRMED :
							   DATING_UNCONFIRMED;
}

bool entry_next(struct history *history, sqlite3_stmt *rows,
		struct entry *entry)
{
	struct json_object *json;

	if (!store_step(history, rows))
		return false;
	json = entry_decode(history, rows);
	entry_fill(history, json, entry);
	json_object_put(json);
	entry->place.id = sqlite3_column_int64(rows, COLUMN_ID);
	entry->place.time_ms = sqlite3_column_int64(rows, COLUMN_TIME);
	entry->origin = sqlite3_column_int(rows, COLUMN_ORIGIN);
	entry->dating = dating_of(rows);
	entry->step = sqlite3_column_int(rows, COLUMN_STEP);
	entry->stale = (size_t)sqlite3_column_int(rows, COLUMN_COUNTERS) !=
		       entry->count;
	return !history->failure;
}

void entry_release(struct entry *entry)
{
	free(entry->counters);
}

bool entry_before(struct history *history, int64_t meter, struct place place,
		  struct entry *entry)
{
	static const char sql[] = ENTRIES
		"WHERE meter = ? AND doubtful = 0 AND (time_ms, r.id) < (?, ?)"
		" ORDER BY time_ms DESC, r.id DESC LIMIT 1";

	return entry_next(
		history,
		store_query(history, sql, meter, place.time_ms, place.id),
		entry);
}

bool entry_after(struct history *history, int64_t meter, struct place place,
		 struct entry *entry)
{
	static const char sql[] = ENTRIES
		"WHERE meter = ? AND doubtful = 0 AND (time_ms, r.id) > (?, ?)"
		" ORDER BY time_ms, r.id LIMIT 1";

	return entry_next(
		history,
		store_query(history, sql, meter, place.time_ms, place.id),
		entry);
}

bool identities_agree(const uint8_t a[8], const uint8_t b[8])
{
	return !memcmp(a, b, 8) || meterbus_address_matches(a, b) ||
	       meterbus_address_matches(b, a);
}

bool entry_same_meter(const struct entry *a, const struct entry *b)
{
	return identities_agree(a->identity, b->identity);
}

const struct counter *entry_counter(const struct entry *entry, const char *key,
				    size_t *hint)
{
	for (size_t i = 0; i < entry->count; i++) {
		size_t at = (*hint + i) % entry->count;

		if (!strcmp(entry->counters[at].key, key)) {
			*hint = at + 1;
			return &entry->counters[at];
		}
	}
	return NULL;
}

bool entry_exceeds(const struct entry *a, const struct entry *b)
{
	for (size_t i = 0, hint = 0; i < a->count; i++) {
		const struct counter *own = &a->counters[i];
		const struct counter *other = entry_counter(b, own->key, &hint);

		if (other && decimal_compare(own->number, other->number) > 0)
			return true;
	}
	return false;
}

enum step entry_step(const struct entry *before, const struct entry *entry)
{
	enum step step = before->count == entry->count ? STEP_PLAIN :
							 STEP_BREAK;

	if (!entry_same_meter(before, entry))
		return STEP_BREAK;
	for (size_t i = 0, hint = 0; i < entry->count; i++) {
		const struct counter *now = &entry->counters[i];
		const struct counter *old = entry_counter(before, now->key,
							  &hint);

		if (!old || strcmp(old->unit, now->unit) != 0)
			step = STEP_BREAK;
		else if (decimal_compare(now->number, old->number) < 0)
			return STEP_FALL;
	}
	return step;
}
