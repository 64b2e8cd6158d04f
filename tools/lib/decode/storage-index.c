// SPDX-License-Identifier: MIT
/*
 * A hash table of the records that others refer to: dates, and the base values of
 * compact profiles. Each record is entered for its own telegram and for any telegram.
 * Records with the same key share a slot, so that thousands of them cost a search no
 * more than one does.
 */
#include <string.h>

#include "decode.h"

/* The VIF and the VIFEs, without that of a profile. Returns how many. */
static size_t plain_vifs(const struct record *record, uint8_t codes[BODY_MAX])
{
	const struct wire_record *wire = &record->wire;
	size_t len = 0;

	for (const uint8_t *at = wire->start + wire->vif_at;
	     at < wire->start + wire->data_at; at++) {
		if (at != record->meaning.profile)
			codes[len++] = *at & ~EXTENSION;
	}
	return len;
}

bool decode_same_vifs(const struct record *a, const struct record *b)
{
	uint8_t of_a[BODY_MAX], of_b[BODY_MAX];
	size_t len;

	if ((a->wire.start[a->wire.vif_at] ^ b->wire.start[b->wire.vif_at]) &
	    ~EXTENSION)
		return false;
	len = plain_vifs(a, of_a);
	return len == plain_vifs(b, of_b) && !memcmp(of_a, of_b, len);
}

struct storage_key decode_storage_key(const struct record *record)
{
	return (struct storage_key){
		.record = record,
		.storage = record->pub.storage,
		.tariff = record->sent_tariff,
		.subunit = record->sent_subunit,
		.extreme = decode_extreme(record),
		.dates = record->meaning.dates,
	};
}

static uint32_t hash_of(const struct storage_key *key, bool any_telegram)
{
	unsigned int telegram = any_telegram ? METERBUS_TELEGRAMS_MAX :
					       key->record->pub.telegram;
	uint8_t codes[BODY_MAX];
	size_t len = key->dates ? 0 : plain_vifs(key->record, codes);
	uint64_t hash = decode_mix(0, key->storage);

	hash = decode_mix(hash, (uint64_t)key->tariff << 32 | key->subunit);
	while (len)
		hash = decode_mix(hash, codes[--len]);
	return decode_mix(hash,
			  telegram << 4 | key->dates << 2 | (key->extreme + 1));
}

static bool has_key(const struct storage_slot *slot,
		    const struct storage_key *key, bool any_telegram)
{
	const struct record *first = slot->first;

	return first->pub.storage == key->storage &&
	       first->sent_tariff == key->tariff &&
	       first->sent_subunit == key->subunit &&
	       decode_extreme(first) == key->extreme &&
	       first->meaning.dates == key->dates &&
	       slot->any_telegram == any_telegram &&
	       (any_telegram ||
		first->pub.telegram == key->record->pub.telegram) &&
	       (key->dates || decode_same_vifs(first, key->record));
}

/* The slot with that key, or the free one where it belongs. */
static struct storage_slot *find_slot(struct decoded *decoded,
				      const struct storage_key *key,
				      bool any_telegram)
{
	size_t count = decode_slot_count(decoded);
	size_t at = hash_of(key, any_telegram) % count;

	while (decoded->storage_slots[at].first &&
	       !has_key(&decoded->storage_slots[at], key, any_telegram))
		at = (at + 1) % count;
	return &decoded->storage_slots[at];
}

void decode_index_begin(struct decoded *decoded)
{
	memset(decoded->storage_slots, 0,
	       decode_slot_count(decoded) * sizeof(*decoded->storage_slots));
}

/* The slot keeps the more exact of two dates, or none if they disagree. */
static void add_date(struct storage_slot *slot, const char *date)
{
	const char *old = slot->date ?: date;

	slot->disagree |= decode_is_after(old, date) ||
			  decode_is_after(date, old);
	if (slot->disagree)
		slot->date = NULL;
	else
		slot->date = strlen(old) > strlen(date) ? old : date;
}

void decode_index_add(struct decoded *decoded, const struct record *record,
		      const char *date)
{
	const struct storage_key key = decode_storage_key(record);

	for (int any_telegram = 0; any_telegram <= 1; any_telegram++) {
		struct storage_slot *slot = find_slot(decoded, &key,
						      any_telegram);

		slot->first = slot->first ?: record;
		slot->any_telegram = any_telegram;
		if (date)
			add_date(slot, date);
	}
}

const struct storage_slot *decode_index_find(struct decoded *decoded,
					     const struct storage_key *key)
{
	const struct storage_slot *slot = find_slot(decoded, key, false);

	if (!slot->first)
		slot = find_slot(decoded, key, true);
	return slot->first ? slot : NULL;
}
