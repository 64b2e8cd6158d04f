// SPDX-License-Identifier: MIT
/*
 * The key of a record. It is made of what the record means, never of its scale,
 * its data type or its place; only equal keys are told apart by their order.
 */
#include <string.h>

#include "decode.h"

#define UNIT_TEXT_MAX 32
#define CODES_MAX 16

/* Adds @text in lower case, with one _ for each run of other characters. */
static void put_part(struct text *key, const char *text)
{
	bool gap = true;

	for (; *text; text++) {
		char c = *text;

		if (c >= 'A' && c <= 'Z')
			c += 'a' - 'A';
		if ((c < 'a' || c > 'z') && (c < '0' || c > '9')) {
			gap = true;
			continue;
		}
		if (gap && key->len)
			decode_put_char(key, '_');
		decode_put_char(key, c);
		gap = false;
	}
}

static void put_numbered(struct text *key, const char *prefix, uint64_t number)
{
	if (!number)
		return;
	decode_put(key, prefix);
	decode_put_decimal(key, number, 1);
}

static void put_unit_text(struct text *key, const struct wire_record *wire,
			  bool high_byte_first)
{
	uint8_t unit[BODY_MAX];
	struct text text;

	decode_copy_bytes(unit, wire->start + wire->unit_at, wire->unit_len,
			  !high_byte_first);
	text_init(&text);
	for (size_t i = 0; i < wire->unit_len && i < UNIT_TEXT_MAX; i++) {
		if (unit[i] == '%')
			decode_put(&text, " percent ");
		else
			decode_put_char(&text, (char)(unit[i] ?: ' '));
	}
	put_part(key, text.buf);
}

static void put_codes(struct text *key, const struct meaning *meaning)
{
	struct text hex;

	text_init(&hex);
	decode_put_char(&hex, 'x');
	decode_put_hex(&hex, meaning->codes,
		       meaning->codes_len < CODES_MAX ? meaning->codes_len :
							CODES_MAX,
		       false);
	put_part(key, hex.buf);
}

static void put_function(struct text *key, const char *function)
{
	if (*function == 'i') /* instantaneous, as most are */
		return;
	if (!strcmp(function, "maximum"))
		decode_put(key, "_max");
	else if (!strcmp(function, "minimum"))
		decode_put(key, "_min");
	else if (!strcmp(function, "error"))
		decode_put(key, "_error");
}

void decode_compose_key(const struct decoded *decoded,
			const struct record *record, const char *unit_word,
			struct text *key)
{
	const struct meaning *meaning = &record->meaning;
	const struct meterbus_record *pub = &record->pub;

	text_init(key);
	decode_put(key, meaning->quantity);
	if (record->wire.unit_at && !strcmp(meaning->quantity, "custom"))
		put_unit_text(
			key, &record->wire,
			decoded->telegrams[pub->telegram].high_byte_first);
	if (pub->direction)
		put_part(key, pub->direction);
	if (pub->phase)
		put_part(key, pub->phase);
	put_numbered(key, "_t", pub->tariff);
	if (meaning->qualifier)
		put_part(key, meaning->qualifier);
	put_function(key, pub->function);
	if (*meaning->words)
		decode_put(key, meaning->words);
	if (unit_word)
		put_part(key, unit_word);
	if (!(meaning->key_omit & KEY_OMIT_STORAGE))
		put_numbered(key, "_s", pub->storage);
	if (!(meaning->key_omit & KEY_OMIT_SUBUNIT))
		put_numbered(key, "_u", pub->subunit);
	if (!(meaning->key_omit & KEY_OMIT_CODES) && meaning->codes_len)
		put_codes(key, meaning);
}

/* Keys are in a hash table, whose slots hold 1 + the index of a record. */
void decode_keys_begin(struct decoded *decoded)
{
	memset(decoded->key_slots, 0,
	       decode_slot_count(decoded) * sizeof(*decoded->key_slots));
}

/* Eight bytes at a time, as a key is long and every record has one. */
static uint32_t hash_key(const struct text *key)
{
	uint64_t hash = key->len, word;
	size_t at = 0;

	for (; at + sizeof(word) <= key->len; at += sizeof(word)) {
		memcpy(&word, key->buf + at, sizeof(word));
		hash = decode_mix(hash, word);
	}
	for (; at < key->len; at++)
		hash = hash << 8 ^ hash >> 56 ^ (uint8_t)key->buf[at];
	return decode_mix(hash, 0);
}

static uint16_t *find_slot(struct decoded *decoded, const struct text *key)
{
	uint32_t hash = hash_key(key);
	size_t at;

	for (at = hash % decode_slot_count(decoded); decoded->key_slots[at];
	     at = (at + 1) % decode_slot_count(decoded)) {
		if (!strcmp(decoded->records[decoded->key_slots[at] - 1]
				    .pub.key,
			    key->buf))
			break;
	}
	return &decoded->key_slots[at];
}

void decode_make_key(struct decoded *decoded, struct record *record,
		     const char *unit_word)
{
	struct text key;
	uint16_t *slot;

	decode_compose_key(decoded, record, unit_word, &key);
	slot = find_slot(decoded, &key);
	if (*slot) {
		struct record *first = &decoded->records[*slot - 1];
		size_t len = key.len;

		do {
			key.len = len;
			put_numbered(&key, "_", ++first->namesakes + 1);
			slot = find_slot(decoded, &key);
		} while (*slot);
	}
	record->pub.key = decode_keep_text(decoded, &key);
	*slot = record - decoded->records + 1;
}
