// SPDX-License-Identifier: MIT
/*
 * When a stored value was true. A value takes the first of these that there is:
 *
 *  1. the date record with its storage number,
 *  2. its place in a storage block,
 *  3. the date that a description works out from another record.
 *
 * If that date is not set, or lies in the future, the value has none. "Now" is the
 * meter's clock, or else the time of the reading.
 */
#include <string.h>
#include <time.h>

#include "decode.h"

#define BLOCKS_MAX 64
#define RUN_MAX 1024 /* storage numbers in a block without a size */

#define FD_FIRST_STORAGE 0x20
#define FD_BLOCK_SIZE 0x22
#define FD_INTERVAL_FIRST 0x24
#define FD_INTERVAL_LAST 0x29

struct dates {
	struct decoded *decoded;
	struct record *end;
	const char *now; /* NULL if it is not known */
};

struct block {
	const struct record *interval;
	uint64_t first, size; /* storage numbers; 0 if no size is sent */
};

static bool is_set_day(const char *date)
{
	return strchr(date, 'X');
}

/* NULL if it is not set. */
static const char *date_of(const struct record *record)
{
	return record->pub.type == METERBUS_VALUE_TIME &&
			       record->pub.text[2] != ':' ?
		       record->pub.text :
		       NULL;
}

/* The byte after VIF FD, if that is the only VIFE; else 0. */
static uint8_t fd_code(const struct record *record)
{
	const uint8_t *vif = record->wire.start + record->wire.vif_at;

	return record->wire.vifes == 1 && *vif == VIF_FD ? vif[1] : 0;
}

/* Dates, the records that lay out a block, and forecasts are no stored values. */
static bool is_value(const struct record *record)
{
	uint8_t code = fd_code(record);

	return record->wire.has_header && !record->wire.damage &&
	       record->meaning.coding != CODING_TIME &&
	       (code < FD_FIRST_STORAGE || code > FD_INTERVAL_LAST) &&
	       !(*record->meaning.words &&
		 strstr(record->meaning.words, "_future"));
}

/* A date in tariff 0 or subunit 0 serves all of them. */
static bool serves(const struct record *date, const struct record *value)
{
	return (!date->sent_tariff ||
		date->sent_tariff == value->sent_tariff) &&
	       (!date->sent_subunit ||
		date->sent_subunit == value->sent_subunit);
}

static bool is_future(const struct dates *dates, const char *date)
{
	return dates->now && decode_is_after(date, dates->now) &&
	       !is_set_day(date);
}

/* For a value's own tariff and subunit, or else for those that serve all. */
static const struct storage_slot *find_serving(const struct dates *dates,
					       struct storage_key key)
{
	const struct storage_slot *slot = NULL;
	const uint16_t subunit = key.subunit;

	for (;; key.tariff = 0) {
		key.subunit = subunit;
		slot = decode_index_find(dates->decoded, &key);
		key.subunit = 0;
		if (!slot && subunit)
			slot = decode_index_find(dates->decoded, &key);
		if (slot || !key.tariff)
			return slot;
	}
}

/* Returns whether @storage has a date record for @value. @date may still be NULL. */
static bool find_date(const struct dates *dates, const struct record *value,
		      uint64_t storage, enum date_role role, const char **date)
{
	struct storage_key key = decode_storage_key(value);
	const struct storage_slot *slot;

	key.storage = storage;
	key.dates = role;
	slot = find_serving(dates, key);
	if (!slot && key.extreme) {
		key.extreme = 0;
		slot = find_serving(dates, key);
	}
	*date = slot ? slot->date : NULL;
	return slot;
}

/* @steps of @step from @anchor; NULL if that is not known, or in the future. */
static const char *count_from(const struct dates *dates, const char *anchor,
			      struct interval step, int64_t steps)
{
	char text[METERBUS_DATE_TEXT];
	bool moves = step.count && steps;
	struct date_time date;

	if (!anchor)
		return NULL;
	if (!moves && (!dates->now || !is_set_day(anchor)))
		return is_future(dates, anchor) ? NULL : anchor;
	date = decode_parse_date(anchor);
	if (is_set_day(anchor) &&
	    (!dates->now || !decode_resolve_set_day(&date, dates->now)))
		return NULL;
	if (moves && !decode_shift_date(&date, step, steps))
		return NULL;
	decode_format_date(&date, text);
	return is_future(dates, text) ? NULL :
					decode_keep(dates->decoded, text);
}

static const char *date_by_description(const struct dates *dates,
				       const struct record *value)
{
	const struct dating *dating = value->dating;
	uint64_t place = value->pub.storage - dating->first;
	const char *anchor = dates->now;

	if (value->pub.storage < dating->first || place % dating->stride)
		return NULL;
	if (!dating->from_clock &&
	    !find_date(dates, value, dating->storage, DATES_STORAGE, &anchor))
		find_date(dates, value, dating->storage, DATES_BY_DESCRIPTION,
			  &anchor);
	return count_from(dates, anchor, dating->step,
			  (int64_t)(place / dating->stride) + 1);
}

static void date_value(const struct dates *dates, struct record *value)
{
	const struct interval none = { 0 };
	const char *date;

	value->is_dated = find_date(dates, value, value->pub.storage,
				    DATES_STORAGE, &date);
	value->stored.as_of = count_from(dates, date, none, 0);
}

/* A whole number from 1 to 2^32, or 0. */
static uint32_t count_of(const struct record *record)
{
	const struct meterbus_number *number = &record->pub.number;

	return number->exponent || number->negative ||
			       number->magnitude > UINT32_MAX ?
		       0 :
		       number->magnitude;
}

static struct interval interval_of(const struct record *record)
{
	static const struct interval units[] = {
		{ INTERVAL_SECONDS, 1 },    { INTERVAL_SECONDS, 60 },
		{ INTERVAL_SECONDS, 3600 }, { INTERVAL_SECONDS, DAY_S },
		{ INTERVAL_MONTHS, 1 },	    { INTERVAL_MONTHS, 12 },
	};
	struct interval step = units[fd_code(record) - FD_INTERVAL_FIRST];

	step.count *= count_of(record);
	return step;
}

/* From the block's first storage number; false for a record outside of it. */
static bool place_in(const struct block *block, const struct record *record,
		     uint64_t size, uint64_t *place)
{
	*place = record->pub.storage - block->first;
	return record->pub.storage && *place < size &&
	       serves(block->interval, record);
}

/* The size that is sent for it, or 0. */
static uint64_t find_size(const struct dates *dates, const struct block *block)
{
	for (const struct record *record = dates->decoded->records;
	     record < dates->end; record++) {
		if (record->pub.storage == block->first &&
		    fd_code(record) == FD_BLOCK_SIZE &&
		    serves(record, block->interval))
			return count_of(record);
	}
	return 0;
}

/* How many storage numbers in a row have a record like the block's first value. */
static uint64_t measure_run(const struct dates *dates,
			    const struct block *block)
{
	const struct record *records = dates->decoded->records, *like = records;
	bool seen[RUN_MAX + 1] = { false };
	uint64_t place, size = 0;

	while (like < dates->end &&
	       !(place_in(block, like, 1, &place) && is_value(like)))
		like++;
	for (const struct record *record = records;
	     like < dates->end && record < dates->end; record++) {
		if (place_in(block, record, RUN_MAX, &place) &&
		    decode_same_vifs(record, like))
			seen[place] = true;
	}
	while (seen[size])
		size++;
	return size;
}

static void date_block(const struct dates *dates, const struct record *interval)
{
	struct block block = { interval, interval->pub.storage, 0 };
	struct record *records = dates->decoded->records;
	uint64_t size, place, dated = UINT64_MAX, top = 0;
	struct interval step = interval_of(interval);

	block.size = find_size(dates, &block);
	size = block.size ?: measure_run(dates, &block);
	for (const struct record *r = records; r < dates->end; r++) {
		if (r->meaning.dates == DATES_STORAGE && !decode_extreme(r) &&
		    r->pub.storage && r->pub.storage - block.first < size &&
		    r->pub.storage - block.first < dated)
			dated = r->pub.storage - block.first;
		if (place_in(&block, r, size, &place) && place > top &&
		    is_value(r))
			top = place;
	}
	/* Without a size or a clock, nothing tells which way the block runs. */
	if (dated == UINT64_MAX || !step.count ||
	    (!dated && !block.size && !dates->now))
		return;

	for (struct record *value = records; value < dates->end; value++) {
		const char *date;
		int64_t steps;

		if (value->is_dated || !place_in(&block, value, size, &place) ||
		    !is_value(value))
			continue;
		find_date(dates, value, block.first + dated, DATES_STORAGE,
			  &date);
		steps = (int64_t)place - (int64_t)dated;
		if (!dated && !count_from(dates, date, step, (int64_t)top))
			steps = -steps;
		value->stored.as_of = count_from(dates, date, step, steps);
		value->is_dated = true;
	}
}

static void date_blocks(const struct dates *dates)
{
	unsigned int blocks = 0;

	for (const struct record *record = dates->decoded->records;
	     record < dates->end && blocks < BLOCKS_MAX; record++) {
		uint8_t code = fd_code(record);

		if (code >= FD_INTERVAL_FIRST && code <= FD_INTERVAL_LAST) {
			date_block(dates, record);
			blocks++;
		}
	}
}

static const char *time_of_reading(struct decoded *decoded)
{
	time_t seconds = decoded->header.time_ms / 1000;
	char text[METERBUS_DATE_TEXT];
	struct tm tm;

	decoded->uses_time = true;
	/* The meter is taken to stand in our time zone. */
	if (decoded->header.time_ms <= 0 || !localtime_r(&seconds, &tm) ||
	    !strftime(text, sizeof(text), "%Y-%m-%dT%H:%M:%S", &tm))
		return NULL;
	return decode_keep(decoded, text);
}

/* The first one with a time of day, or else the first date. */
static void try_clock(struct dates *dates, const struct record *record)
{
	const char *text = date_of(record);

	if (text && record->meaning.dates == DATES_STORAGE &&
	    !record->meaning.qualifier && !record->sent_tariff &&
	    !record->sent_subunit && !is_set_day(text) &&
	    (!dates->now || (!dates->now[DATE_TO_DAY] && text[DATE_TO_DAY])))
		dates->now = text;
}

static bool is_clock(const struct record *record)
{
	return record->meaning.dates && !record->pub.storage &&
	       !decode_extreme(record);
}

static void find_now(struct dates *dates)
{
	for (const struct record *record = dates->decoded->records;
	     record < dates->end; record++) {
		if (is_clock(record))
			try_clock(dates, record);
	}
	if (!dates->now)
		dates->now = time_of_reading(dates->decoded);
}

/* Only a date that a description knows as the next one may lie in the future. */
static void index_records(const struct dates *dates)
{
	struct decoded *decoded = dates->decoded;

	decode_index_begin(decoded);
	for (const struct record *record = decoded->records;
	     record < dates->end; record++) {
		const char *date = record->meaning.dates ? date_of(record) :
							   NULL;
		bool may_be_base = decoded->element_count &&
				   record->wire.has_header &&
				   !record->meaning.profile;

		if (date && record->meaning.dates == DATES_STORAGE &&
		    is_future(dates, date))
			date = NULL;
		if (record->meaning.dates ? !is_clock(record) : may_be_base)
			decode_index_add(decoded, record, date);
	}
}

void decode_date_values(struct decoded *decoded)
{
	struct record *records = decoded->records, *record = records;
	struct record *end = records + decoded->record_count;
	bool any_undated = false;
	struct dates dates;

	while (record < end && !record->pub.storage &&
	       !record->meaning.profile &&
	       !(record->meaning.dates && decode_extreme(record)))
		record++;
	if (record == end)
		return;

	dates = (struct dates){ .decoded = decoded, .end = end };
	find_now(&dates);
	index_records(&dates);
	for (record = records; record < end; record++) {
		if ((record->pub.storage || decode_extreme(record)) &&
		    is_value(record)) {
			date_value(&dates, record);
			any_undated |= record->pub.storage && !record->is_dated;
		}
	}
	if (any_undated)
		date_blocks(&dates);
	for (record = records; any_undated && record < end; record++) {
		if (record->dating && !record->is_dated && is_value(record))
			record->stored.as_of = date_by_description(&dates,
								   record);
	}

	for (record = records; decoded->element_count && record < end;
	     record++) {
		const char *clock = decoded->uses_time ? NULL : dates.now;

		if (record->elements)
			decode_make_series(decoded, record,
					   record->pub.storage ?
						   record->stored.as_of :
						   clock,
					   dates.now);
	}
}
