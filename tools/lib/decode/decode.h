/* SPDX-License-Identifier: MIT */
/*
 * From the bytes of telegrams to records, as the standard defines them.
 *
 * The records are worked out anew from the telegrams after each change, in
 * three steps, of which this folder does the first:
 *
 *  1. Each record gets the meaning and the raw value that the standard gives it.
 *  2. Descriptions and a family may change either (readout/describe.c).
 *  3. Values are scaled and keys are made (readout/publish.c).
 */
#ifndef DECODE_DECODE_H
#define DECODE_DECODE_H

#include <meterbus.h>

#include "calendar.h"
#include "codes.h"
#include "text.h"
#include "wire.h"

#define RECORDS_MAX (METERBUS_TELEGRAMS_MAX * (BODY_MAX / 2))
#define SLOTS_PER_RECORD 4 /* in the hash tables */
#define STATUS_WORDS_MAX 64
#define WARNINGS_MAX 16
/* No byte of a record gives rise to more text; a VIFE's word comes closest. */
#define TEXT_PER_BYTE 96

/* Parts of a record's identity that a family has put into other words. */
#define KEY_OMIT_STORAGE 0x01
#define KEY_OMIT_SUBUNIT 0x02
#define KEY_OMIT_CODES 0x04

/* What a record with a date does for the values that share its storage number. */
enum date_role {
	DATES_NOTHING,
	DATES_STORAGE,
	DATES_BY_DESCRIPTION, /* only where a struct dating counts from it */
};

/*
 * How a description dates values that have no date record. Storage number @first
 * lies one @step from the clock or from the date of @storage, and each @stride
 * numbers above it one more.
 */
struct dating {
	bool from_clock;
	uint32_t storage;
	struct interval step;
	uint32_t first, stride;
};

/* What the header of a record says about its value. */
struct meaning {
	const char *quantity;
	const char *unit; /* as sent; publish.c converts "min" and the like */
	const char *unit_in_key; /* where a correction has changed @unit */
	int exponent;
	enum coding coding; /* after a change, call decode_read_value() */
	/* "duration", say, where the quantity only names the subject */
	const char *role;
	const char *qualifier; /* a family's word for the key, or NULL */
	const char *words; /* the VIFEs' words for the key, each after a _ */
	const char *error; /* the record is known to have no valid value */
	/* VIF and VIFE bytes that were not understood, for the key */
	const uint8_t *codes;
	uint8_t codes_len;
	uint8_t key_omit;
	enum date_role dates;
	/* The VIFE of a compact profile; unit and exponent are its elements'. */
	const uint8_t *profile;
};

struct record {
	/*
	 * Until step 3, the number is as sent, without meaning.exponent, and
	 * key, quantity and unit are not set. The rest is a family's to change.
	 */
	struct meterbus_record pub;
	struct meaning meaning;
	struct wire_record wire;
	uint16_t namesakes; /* later records that wanted the same key */
	struct meterbus_number factor; /* that the caller has applied, or 0 */

	/* As in the DIFEs, by which values and dates belong together. */
	uint16_t sent_subunit;
	uint32_t sent_tariff;
	struct meterbus_stored stored;
	const struct dating *dating;
	/* Of a compact profile. They are as sent until they are its series. */
	struct meterbus_element *elements;
	uint8_t element_count;
	bool is_concerned; /* a description may have a line for it */
	bool is_dated; /* stored.as_of is settled, even if it is NULL */
};

/* What ties a date to its values, and a base value to its compact profile. */
struct storage_key {
	const struct record *record; /* for its telegram, and a value's VIFs */
	uint64_t storage;
	uint32_t tariff;
	uint16_t subunit;
	int extreme;
	enum date_role dates; /* DATES_NOTHING for a value */
};

/* The records with one such key, of one telegram or of all. */
struct storage_slot {
	const struct record *first;
	const char *date; /* NULL if none of them gives one, or they disagree */
	bool disagree;
	bool any_telegram;
};

struct telegram {
	uint8_t frame[N_MBUS_FRAME_MAX];
	size_t len;
	enum layout layout;
	size_t header_len; /* bytes between CI and the body */
	bool high_byte_first;
	bool has_id;
	uint8_t secondary[8];
	uint8_t access_number;
	uint8_t status;
	uint16_t configuration;
	/* What follows the header, decrypted if that was possible. */
	uint8_t body[BODY_MAX];
	size_t body_len;
	size_t sealed_len; /* so much of its start is still ciphertext */
	size_t inline_len; /* of an address that stands before an error code */
	size_t records_end; /* where DIF 0F or 1F is, else body_len */
	size_t first_record;
	size_t records;
	bool more;
};

/* The telegrams of one meter, and the header and records that they hold. */
struct decoded {
	/* For decryption: the key, and the address if no telegram has one. */
	uint8_t key[METERBUS_KEY_SIZE];
	bool has_key;
	uint8_t secondary[8];
	bool has_secondary;
	unsigned int telegram_count;

	/* All the rest is worked out from the telegrams. */
	struct meterbus_header header;
	/* Status bits 2..7 of all telegrams; a family clears those it names. */
	uint8_t status_flags;
	const char *status_words[STATUS_WORDS_MAX + 1];
	const char *warnings[WARNINGS_MAX + 1];
	size_t record_count;
	size_t element_count;
	size_t text_len;
	bool uses_time; /* the dates depend on header.time_ms */

	/* Sized for the worst case. Only what is in use is ever touched. */
	struct telegram telegrams[METERBUS_TELEGRAMS_MAX];
	uint8_t manufacturer_data[METERBUS_TELEGRAMS_MAX * BODY_MAX];
	uint8_t payload[METERBUS_TELEGRAMS_MAX * BODY_MAX];
	uint16_t key_slots[SLOTS_PER_RECORD * RECORDS_MAX];
	struct storage_slot storage_slots[SLOTS_PER_RECORD * RECORDS_MAX];
	struct record records[RECORDS_MAX];
	struct meterbus_element elements[METERBUS_TELEGRAMS_MAX * BODY_MAX];
	char text[METERBUS_TELEGRAMS_MAX * BODY_MAX * TEXT_PER_BYTE];
};

/* notes.c: text that is passed in must last as long as the records. */
const char *decode_keep(struct decoded *decoded, const char *text);
const char *decode_keep_text(struct decoded *decoded, const struct text *text);
PRINTF_LIKE(2, 3)
const char *decode_keepf(struct decoded *decoded, const char *format, ...);
void decode_add_status(struct decoded *decoded, const char *word);
/* Takes back the very pointer that was added. */
void decode_drop_status(struct decoded *decoded, const char *word);
void decode_warn(struct decoded *decoded, const char *warning);
void decode_problem(struct decoded *decoded, enum meterbus_problem problem,
		    const char *error);

/* The length of a record that is DIF, VIF, one VIFE and data, against the rules. */
typedef size_t (*odd_record_fn)(const uint8_t *record, size_t room);

/* telegram.c: an @opaque frame has neither header nor records, whatever its CI. */
int decode_telegram_init(struct telegram *telegram, const uint8_t *frame,
			 size_t len, bool opaque);
void decode_telegram(struct decoded *decoded, struct telegram *telegram,
		     odd_record_fn odd_record);
struct record *decode_new_record(struct decoded *decoded,
				 struct telegram *telegram);

static inline enum vife_table decode_vife_table(const struct telegram *telegram)
{
	return telegram->layout == LAYOUT_COMMAND ? VIFES_FROM_MASTER :
						    VIFES_FROM_METER;
}

/* security.c: fills in the body. */
void decode_unseal(struct decoded *decoded, struct telegram *telegram);
unsigned int decode_security_mode(const struct telegram *telegram);
size_t decode_encrypted_len(const struct telegram *telegram); /* in mode 5 */

/* fixed.c */
void decode_fixed_header(struct telegram *telegram);
void decode_fixed_records(struct decoded *decoded, struct telegram *telegram);

/* meaning.c */
void decode_read_meaning(struct decoded *decoded, struct record *record);
uint8_t decode_medium_of(const struct decoded *decoded,
			 const struct record *record);
void decode_name_active(const struct decoded *decoded, struct record *record);

/* value.c: reads the data as meaning.coding says. */
void decode_read_value(struct decoded *decoded, struct record *record);

/* dates.c: NULL, or why @bytes (low byte first) are no point in time. */
const char *decode_read_time(const uint8_t *bytes, size_t len,
			     struct text *text, bool *summer_time);

/* 1 for a maximum, -1 for a minimum, else 0. */
static inline int decode_extreme(const struct record *record)
{
	const char *function = record->pub.function;

	if (*function != 'm')
		return 0;
	return function[1] == 'a' ? 1 : -1;
}

/* The hash tables grow with the readout. */
static inline size_t decode_slot_count(const struct decoded *decoded)
{
	return SLOTS_PER_RECORD * decoded->record_count;
}

static inline uint64_t decode_mix(uint64_t hash, uint64_t word)
{
	hash = (hash ^ word) *
	       0x9E3779B97F4A7C15; /* 2^64 by the golden ratio */
	return hash ^ hash >> 32;
}

/* storage-index.c */
void decode_index_begin(struct decoded *decoded);
/* @date is what the record says, or NULL. */
void decode_index_add(struct decoded *decoded, const struct record *record,
		      const char *date);
struct storage_key decode_storage_key(const struct record *record);
/* Those of the key's own telegram, or else of all; NULL if there are none. */
const struct storage_slot *decode_index_find(struct decoded *decoded,
					     const struct storage_key *key);
/* Whether VIF and VIFEs are the same, but for the VIFE of a profile. */
bool decode_same_vifs(const struct record *a, const struct record *b);

/* dating.c: gives the records their as_of and their series. */
void decode_date_values(struct decoded *decoded);

/* compact-profile.c */
#define PROFILE_OVERFLOW "the profile's values overflow"
void decode_read_profile(struct decoded *decoded, struct record *profile);
/* An element as a record of its own, with its data and its value as sent. */
void decode_profile_element(struct decoded *decoded,
			    const struct record *profile, size_t index,
			    struct record *element);
/* @base_time and @now are NULL if they are not known. */
void decode_make_series(struct decoded *decoded, struct record *profile,
			const char *base_time, const char *now);

/* number.c */
const char *decode_real_to_number(uint32_t bits,
				  struct meterbus_number *number);
bool decode_multiply(struct meterbus_number *number, uint64_t factor);
/* False if the sum needs more than 64 bits. */
bool decode_add(struct meterbus_number *sum, struct meterbus_number term);

/* describe.c: the name of a C field. */
void decode_put_function(struct text *text, uint8_t c);

/* key.c: @unit_word tells a quantity in another unit from the usual, or NULL. */
void decode_keys_begin(struct decoded *decoded);
void decode_compose_key(const struct decoded *decoded,
			const struct record *record, const char *unit_word,
			struct text *key);
void decode_make_key(struct decoded *decoded, struct record *record,
		     const char *unit_word);

#endif
