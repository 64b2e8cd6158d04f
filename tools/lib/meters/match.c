// SPDX-License-Identifier: MIT
/* Which meters a description is about, and which records a rule. */
#include <string.h>

#include "description.h"
#include "family.h"

/* Some meters set the bit above the three letters. */
#define MAKER_LETTERS 0x7FFF

static bool bytes_match(const struct pattern *pattern, size_t from,
			const uint8_t *bytes, size_t len)
{
	for (size_t i = 0; i < len; i++) {
		uint8_t code = bytes[i] & ~EXTENSION;

		if (code < pattern->at[from + i].low ||
		    code > pattern->at[from + i].high)
			return false;
	}
	return true;
}

/* As if the header had @vifs bytes from its VIF on. */
static bool header_matches(const struct pattern *pattern,
			   const struct wire_record *wire, size_t vifs)
{
	if (pattern->open ? vifs < pattern->vifs : vifs != pattern->vifs)
		return false;
	if (pattern->difs && pattern->difs != wire->vif_at)
		return false;
	return bytes_match(pattern, 0, wire->start, pattern->difs) &&
	       bytes_match(pattern, pattern->difs, wire->start + wire->vif_at,
			   pattern->vifs);
}

/* A status is never the byte that a VIF or VIFE FB, FD or FF calls for. */
static size_t vifs_without_status(const struct description *description,
				  const struct wire_record *wire)
{
	const uint8_t *last = wire->start + wire->data_at - 1;
	size_t vifs = wire->data_at - wire->vif_at;

	if (description->has_status_vife && vifs > 1 && !wire->unit_at &&
	    *last < CODES && bit_is_set(description->status_vifes, *last) &&
	    !is_escape(last[-1]))
		vifs--;
	return vifs;
}

static bool record_matches(const struct description *description,
			   const struct pattern *pattern,
			   const struct record *record)
{
	return record->wire.has_header &&
	       header_matches(pattern, &record->wire,
			      vifs_without_status(description, &record->wire));
}

static bool has_layout(const struct meter_match *meter,
		       const struct decoded *decoded,
		       const struct telegram *telegram)
{
	const struct record *record = &decoded->records[telegram->first_record];
	const struct record *end = record + telegram->records;

	for (const struct wanted_record *wanted = meter->layout; wanted;
	     wanted = wanted->next) {
		for (unsigned int i = 0; i < wanted->count; i++, record++) {
			if (record == end ||
			    !record_matches(meter->description, &wanted->header,
					    record))
				return false;
		}
	}
	return record == end;
}

bool meters_records_match(const struct meter_match *meter,
			  const struct decoded *decoded)
{
	for (const struct wanted_record *wanted = meter->has; wanted;
	     wanted = wanted->next) {
		unsigned int found = 0;

		for (size_t i = 0;
		     i < decoded->record_count && found < wanted->count; i++)
			found += record_matches(meter->description,
						&wanted->header,
						&decoded->records[i]);
		if (found < wanted->count)
			return false;
	}
	for (size_t i = 0; meter->layout && i < decoded->telegram_count; i++) {
		if (has_layout(meter, decoded, &decoded->telegrams[i]))
			return true;
	}
	return !meter->layout;
}

void meters_try(const struct meter_match *meter, const struct decoded *decoded,
		struct best_match *best)
{
	const uint8_t *secondary = decoded->header.secondary;
	size_t maker = 0;
	int fit;

	if (!bit_is_set(meter->versions, secondary[6]) ||
	    !bit_is_set(meter->media, secondary[7]) ||
	    !decoded->header.has_address)
		return;
	while (maker < meter->maker_count &&
	       meter->makers[maker] !=
		       (meters_maker_of(decoded) & MAKER_LETTERS))
		maker++;
	fit = 1 + !!meter->medium + 2 * !!meter->version +
	      4 * (meter->has || meter->layout);
	if (maker < meter->maker_count && fit > best->fit &&
	    meters_records_match(meter, decoded))
		*best = (struct best_match){ meter, fit };
}

static uint8_t function_of(const struct record *record)
{
	return *record->wire.start >> 4 & 3;
}

/* The rules among 64 that may be about a record, of either kind. */
static inline uint64_t candidates(const uint64_t *rows,
				  const struct record *record)
{
	const uint8_t *vif = record->wire.start + record->wire.vif_at;
	uint8_t code = vif[record->wire.vifes && is_escape(*vif)];

	return rows[INDEX_CODE + (code & ~EXTENSION)] &
	       rows[INDEX_SUBUNIT + index_number(record->pub.subunit)] &
	       rows[INDEX_TARIFF + index_number(record->pub.tariff)] &
	       rows[INDEX_STORAGE + index_number(record->pub.storage)] &
	       rows[INDEX_FUNCTION + function_of(record)] &
	       rows[INDEX_VIFS +
		    index_number(record->wire.data_at - record->wire.vif_at)];
}

static uint64_t for_medium(const uint64_t *rows, const struct decoded *decoded)
{
	return rows[INDEX_MEDIUM + index_number(decoded->header.secondary[7])];
}

void meters_mark_concerned(const struct description *description,
			   struct decoded *decoded, bool names)
{
	struct record *const first = decoded->records;
	struct record *const end = first + decoded->record_count;

	if (description->has_status_vife || description->endings) {
		for (struct record *record = first; record < end; record++)
			record->is_concerned |=
				record->wire.data_at - record->wire.vif_at > 1;
	}
	for (size_t at = 0; at < description->rule_count; at += 64) {
		const uint64_t *rows = description->index[at / 64];
		uint64_t rules = for_medium(rows, decoded) &
				 (names ? UINT64_MAX : rows[INDEX_KIND + true]);

		for (struct record *record = first; rules && record < end;
		     record++) {
			if (record->wire.has_header &&
			    candidates(rows, record) & rules)
				record->is_concerned = true;
		}
	}
}

void meters_sight(const struct description *description,
		  const struct decoded *decoded, const struct record *record,
		  struct sighting *sighting)
{
	const uint8_t *vif = record->wire.start + record->wire.vif_at;
	size_t vifs = vifs_without_status(description, &record->wire);
	size_t least = 1 + is_escape(*vif), longest = 0;
	uint8_t last;

	sighting->description = description;
	sighting->record = record;
	sighting->vifs = vifs;
	sighting->status = 0;
	sighting->ending = NULL;
	sighting->next_rule = 0;
	sighting->by_ending = false;
	for (size_t at = 0; at < description->rule_count; at += 64)
		sighting->candidates[at / 64] =
			candidates(description->index[at / 64], record) &
			for_medium(description->index[at / 64], decoded);
	if (record->wire.vif_at + vifs < record->wire.data_at)
		sighting->status = vif[vifs];
	if (vifs <= least)
		return;
	last = vif[vifs - 1] & ~EXTENSION;
	for (const struct ending *ending = description->endings; ending;
	     ending = ending->next) {
		size_t len = ending->vifes.vifs;

		if (last >= ending->vifes.at[len - 1].low &&
		    last <= ending->vifes.at[len - 1].high && len > longest &&
		    len <= vifs - least &&
		    bytes_match(&ending->vifes, 0, vif + vifs - len, len)) {
			sighting->ending = ending;
			longest = len;
		}
	}
}

/* Positions mean nothing in a telegram that is laid out otherwise. */
static bool positions_hold(const struct description *description,
			   const struct decoded *decoded,
			   const struct telegram *telegram)
{
	bool any_layout = false;

	for (const struct meter_match *meter = description->meters; meter;
	     meter = meter->next) {
		if (meter->layout && has_layout(meter, decoded, telegram))
			return true;
		any_layout = any_layout || meter->layout;
	}
	return !any_layout;
}

static bool has_companion(const struct description *description,
			  const struct decoded *decoded,
			  const struct telegram *telegram,
			  const struct condition *when)
{
	const struct record *other = &decoded->records[telegram->first_record];
	const struct record *end = other + telegram->records;
	const struct pattern *with = &when->with;
	uint8_t low = with->at[with->difs].low,
		high = with->at[with->difs].high;

	for (; other < end; other++) {
		uint8_t vif = other->wire.start[other->wire.vif_at] &
			      ~EXTENSION;
		size_t len = other->pub.data_len;
		uint8_t bytes[sizeof(uint64_t)];

		if (vif < low || vif > high ||
		    !record_matches(description, with, other))
			continue;
		if (!when->with_mask)
			return true;
		if (other->wire.damage || (other->wire.type != DATA_INTEGER &&
					   other->wire.type != DATA_BCD))
			continue;
		decode_copy_bytes(bytes, other->pub.data, len,
				  telegram->high_byte_first);
		if ((little_endian(bytes, len) & when->with_mask) ==
		    when->with_value)
			return true;
	}
	return false;
}

/* Whether the storage has date records for @record, and none of them is set. */
static bool date_is_unset(const struct decoded *decoded,
			  const struct telegram *telegram,
			  const struct record *record)
{
	bool any = false;

	for (size_t i = 0; i < telegram->records; i++) {
		const struct record *date =
			&decoded->records[telegram->first_record + i];

		if (!date->meaning.dates || decode_extreme(date) ||
		    date->pub.storage != record->pub.storage)
			continue;
		if (!date->pub.error)
			return false;
		any = true;
	}
	return any;
}

/* @facts are those from @first up to before @end. */
static bool within_spans(const struct condition *when, const uint64_t *facts,
			 enum fact first, enum fact end)
{
	for (unsigned int i = first; i < end && when->facts >> i;
	     i++, facts++) {
		if (when->facts >> i & 1 && (*facts < when->spans[i].low ||
					     *facts > when->spans[i].high))
			return false;
	}
	return true;
}

bool meters_telegram_matches(const struct description *description,
			     const struct decoded *decoded,
			     const struct telegram *telegram,
			     const struct condition *when)
{
	const uint64_t facts[] = {
		telegram - decoded->telegrams + 1,
		decoded->header.secondary[6],
		decoded->header.secondary[7],
		telegram->status,
	};

	return within_spans(when, facts, FACT_TELEGRAM, FACTS) &&
	       (!when->with.vifs ||
		has_companion(description, decoded, telegram, when));
}

static bool facts_match(const struct decoded *decoded,
			const struct sighting *sighting,
			const struct condition *when)
{
	const struct record *record = sighting->record;
	const struct telegram *telegram =
		&decoded->telegrams[record->pub.telegram];
	const uint64_t facts[] = {
		[FACT_STORAGE] = record->pub.storage,
		[FACT_TARIFF] = record->pub.tariff,
		[FACT_SUBUNIT] = record->pub.subunit,
		[FACT_POSITION] = record - decoded->records -
				  telegram->first_record + 1,
		[FACT_FUNCTION] = function_of(record),
	};

	if ((when->quantity && !meters_record_is(record, when->quantity)) ||
	    (when->unit && strcmp(record->meaning.unit, when->unit) != 0) ||
	    !within_spans(when, facts, 0, FACT_TELEGRAM))
		return false;
	if (when->facts >> FACT_POSITION & 1 &&
	    !positions_hold(sighting->description, decoded, telegram))
		return false;
	if (when->date_unset && !date_is_unset(decoded, telegram, record))
		return false;
	return meters_telegram_matches(sighting->description, decoded, telegram,
				       when);
}

static bool rule_matches(const struct decoded *decoded,
			 struct sighting *sighting, const struct rule *rule)
{
	const struct wire_record *wire = &sighting->record->wire;
	const struct pattern *header = &rule->when.header;

	sighting->by_ending = !header_matches(header, wire, sighting->vifs);
	if (sighting->by_ending &&
	    (!sighting->ending ||
	     !header_matches(header, wire,
			     sighting->vifs - sighting->ending->vifes.vifs)))
		return false;
	return rule->when.header_alone ||
	       facts_match(decoded, sighting, &rule->when);
}

const struct rule *meters_next_rule(const struct decoded *decoded,
				    struct sighting *sighting, bool correction)
{
	const struct description *description = sighting->description;
	size_t at = sighting->next_rule;

	while (at < description->rule_count) {
		const uint64_t *rows = description->index[at / 64];
		uint64_t rest = (sighting->candidates[at / 64] &
				 rows[INDEX_KIND + correction]) >>
				at % 64;
		const struct rule *rule;

		if (!rest) {
			at = (at / 64 + 1) * 64;
			continue;
		}
		at += __builtin_ctzll(rest);
		rule = description->rules[at++];
		if (rule_matches(decoded, sighting, rule)) {
			sighting->next_rule = at;
			return rule;
		}
	}
	sighting->next_rule = 0;
	return NULL;
}
