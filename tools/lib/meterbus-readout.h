/* SPDX-License-Identifier: MIT */
/* libmeterbus: telegrams to values. */
#ifndef METERBUS_READOUT_H
#define METERBUS_READOUT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <linux/n_mbus.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Readouts */

#define METERBUS_TELEGRAMS_MAX 64
#define METERBUS_KEY_SIZE 16
#define METERBUS_NUMBER_TEXT 160

/*
 * The telegrams of one meter's sequence, and what they say. Whatever a readout
 * hands out is valid until the next call that changes it. All text is UTF-8; a
 * meter's own text may hold control characters.
 */
struct meterbus_readout;

enum meterbus_problem {
	METERBUS_PROBLEM_NONE,
	METERBUS_PROBLEM_APPLICATION, /* the meter sent an error, not values */
	METERBUS_PROBLEM_ENCRYPTED,
	METERBUS_PROBLEM_DAMAGED, /* the rest of a telegram cannot be parsed */
};

/**
 * struct meterbus_header - what a readout says besides its records
 * @telegrams: how many were added
 * @more: the last of them announces another
 * @has_id: @id, @medium, and the ID and medium in @secondary are known
 * @has_address: all of @secondary is known, and so is @manufacturer
 * @has_status: @access_number and @status are known
 * @primary: the A field of the first telegram
 * @ci: its CI field
 * @access_number: its access number
 * @status: its status byte
 * @secondary: ID, manufacturer, version and medium in the order of a
 *	selection, with FF for what is not known
 * @id: the ID as 8 hex digits, or empty
 * @manufacturer: three letters, or empty
 * @medium: in words, or NULL
 * @model: what a meter family made of it, or NULL
 * @time_ms: as given to meterbus_readout_set_time(), or 0
 * @problem: why values are missing; the first reason if there are several
 * @error: @problem in words, or NULL
 * @status_words: what the status of any telegram reports; ends with NULL
 * @warnings: what else the reader should know; ends with NULL
 * @manufacturer_data: what follows DIF 0F or 1F, of all telegrams
 * @manufacturer_data_len: bytes in @manufacturer_data
 * @payload: the data of telegrams that hold no records: the flags of an alarm,
 *	the code of an error, or what follows a CI field that is not decoded
 * @payload_len: bytes in @payload
 * @payload_ci: the CI field of the first such telegram, or -1 if there is none
 */
struct meterbus_header {
	unsigned int telegrams;
	bool more;
	bool has_id;
	bool has_address;
	bool has_status;
	uint8_t primary;
	uint8_t ci;
	uint8_t access_number;
	uint8_t status;
	uint8_t secondary[8];
	char id[9];
	char manufacturer[4];
	const char *medium;
	const char *model;
	int64_t time_ms;
	enum meterbus_problem problem;
	const char *error;
	const char *const *status_words;
	const char *const *warnings;
	const uint8_t *manufacturer_data;
	size_t manufacturer_data_len;
	const uint8_t *payload;
	size_t payload_len;
	int payload_ci;
};

/**
 * struct meterbus_number - an exact decimal: @magnitude times 10 ^ @exponent
 * @magnitude: the digits
 * @exponent: the power of ten, which also tells the meter's resolution
 * @negative: the sign; never set for zero
 */
struct meterbus_number {
	uint64_t magnitude;
	int exponent;
	bool negative;
};

enum meterbus_value {
	METERBUS_VALUE_NONE, /* see the record's error */
	METERBUS_VALUE_NUMBER,
	METERBUS_VALUE_TEXT,
	METERBUS_VALUE_TIME, /* text: a date, a time of day or both */
	METERBUS_VALUE_BYTES, /* text: hex digits, in wire order */
};

/**
 * struct meterbus_record - one value
 * @key: unique in the readout, and made of a-z, 0-9 and _
 * @quantity: what is measured, such as "voltage"
 * @unit: without prefix, or a meter's own text, or empty
 * @function: "instantaneous", "maximum", "minimum" or "error"
 * @phase: "L1", "L1-L2", "N" and so on, or NULL
 * @direction: "import", "export" or NULL
 * @error: why there is no value, or NULL
 * @type: which of @number and @text holds the value
 * @number: the value in @unit
 * @text: the value, or NULL
 * @storage: 0 for the current value
 * @tariff: 0 for none, or the total
 * @subunit: 0 for the meter itself
 * @telegram: which telegram of the readout has it, from 0
 * @summer_time: the value is a time that the meter marks as summer time
 * @header: DIF, DIFEs, VIF, VIFEs and unit text, as sent
 * @header_len: bytes in @header
 * @data: the data as sent, with its LVAR byte
 * @data_len: bytes in @data
 */
struct meterbus_record {
	const char *key;
	const char *quantity;
	const char *unit;
	const char *function;
	const char *phase;
	const char *direction;
	const char *error;
	enum meterbus_value type;
	struct meterbus_number number;
	const char *text;
	uint64_t storage;
	uint32_t tariff;
	uint16_t subunit;
	uint8_t telegram;
	bool summer_time;
	const uint8_t *header;
	size_t header_len;
	const uint8_t *data;
	size_t data_len;
};

/**
 * meterbus_readout_new() - make an empty readout, to be used again and again
 *
 * No other function on a readout allocates memory.
 *
 * Return: the readout, or NULL without memory.
 */
struct meterbus_readout *meterbus_readout_new(void);

/**
 * meterbus_readout_free() - free a readout and wipe its key
 * @readout: a readout, or NULL
 */
void meterbus_readout_free(struct meterbus_readout *readout);

/**
 * meterbus_readout_clear() - forget all but the key and the choice of profile
 * @readout: the readout
 */
void meterbus_readout_clear(struct meterbus_readout *readout);

/**
 * meterbus_readout_add() - decode the next telegram of a meter's sequence
 * @readout: the readout
 * @frame: a whole long frame, from its start byte to its stop byte
 * @len: bytes in @frame
 *
 * Application errors, encryption and damaged records are no failure here: they
 * show in &struct meterbus_header.
 *
 * Return: 1 if the meter announces more, 0 if not. Otherwise the telegram is
 * not added: -EBADMSG if it is no valid long frame or its header is cut short,
 * -ESTALE if it is from another meter than the first, -ELOOP if the sequence
 * starts over, -ENOSPC after METERBUS_TELEGRAMS_MAX. The last two leave a
 * warning in the readout.
 */
int meterbus_readout_add(struct meterbus_readout *readout, const uint8_t *frame,
			 size_t len);

/**
 * meterbus_readout_set_time() - note when the meter was read
 * @readout: the readout
 * @unix_ms: milliseconds since 1970-01-01 UTC
 */
void meterbus_readout_set_time(struct meterbus_readout *readout,
			       int64_t unix_ms);

/**
 * meterbus_readout_set_secondary() - name the meter, for decryption
 * @readout: the readout
 * @secondary: 8 bytes as in a selection. Only a telegram that has no address
 *	of its own (CI 7A) needs them; with a wildcard they are of no use.
 */
void meterbus_readout_set_secondary(struct meterbus_readout *readout,
				    const uint8_t secondary[8]);

/**
 * meterbus_readout_set_key() - give the key for security mode 5
 * @readout: the readout; what it holds is decoded again
 * @key: METERBUS_KEY_SIZE bytes, or NULL for none
 *
 * Return: 0, or -EOPNOTSUPP for a key if the library was built without AES.
 */
int meterbus_readout_set_key(struct meterbus_readout *readout,
			     const uint8_t *key);

/**
 * meterbus_readout_set_profile() - choose which meter family's knowledge applies
 * @readout: the readout; what it holds is decoded again
 * @name: a family, "none" for the standard alone, or NULL to recognise it
 *
 * Return: 0, or -ENOENT for an unknown name.
 */
int meterbus_readout_set_profile(struct meterbus_readout *readout,
				 const char *name);

/**
 * meterbus_profile_name() - list the names of the profiles
 * @index: from 0
 *
 * Return: a constant word, or NULL after the last.
 */
const char *meterbus_profile_name(size_t index);

/**
 * meterbus_readout_header() - get what a readout says besides its records
 * @readout: the readout
 *
 * Return: never NULL.
 */
const struct meterbus_header *
meterbus_readout_header(const struct meterbus_readout *readout);

/**
 * meterbus_readout_count() - count the records
 * @readout: the readout
 *
 * Return: the number of records in all its telegrams.
 */
size_t meterbus_readout_count(const struct meterbus_readout *readout);

/**
 * meterbus_readout_record() - get a record
 * @readout: the readout
 * @index: from 0, in wire order
 *
 * Return: the record, or NULL after the last.
 */
const struct meterbus_record *
meterbus_readout_record(const struct meterbus_readout *readout, size_t index);

/**
 * meterbus_readout_frame() - get a telegram as it was added
 * @readout: the readout
 * @index: from 0
 * @len: receives its length
 *
 * Return: the frame, or NULL after the last.
 */
const uint8_t *meterbus_readout_frame(const struct meterbus_readout *readout,
				      size_t index, size_t *len);

/**
 * meterbus_number_format() - write a number exactly, whatever the locale
 * @number: the number
 * @text: filled in, as in "-12.50". The form "125e-200" serves for exponents
 *	beyond 120 either way.
 *
 * Return: @text.
 */
char *meterbus_number_format(const struct meterbus_number *number,
			     char text[METERBUS_NUMBER_TEXT]);

/* Frames in words */

/**
 * meterbus_frame_fault() - check that bytes are exactly one frame
 * @frame: the bytes
 * @len: how many
 *
 * Return: what is wrong with them, or N_MBUS_FAULT_NONE.
 */
enum n_mbus_fault meterbus_frame_fault(const uint8_t *frame, size_t len);

/**
 * meterbus_frame_describe() - say in one short line what any frame means
 * @frame: the bytes
 * @len: how many
 * @text: filled in with printable ASCII, such as "REQ_UD2 to 5"
 * @size: room in @text; 128 is enough
 *
 * Return: @text.
 */
char *meterbus_frame_describe(const uint8_t *frame, size_t len, char *text,
			      size_t size);

/**
 * struct meterbus_field - some bytes of a telegram and their meaning
 * @bytes: as sent, or as decrypted
 * @len: how many
 * @name: such as "DIF"
 * @meaning: in words; may be empty
 * @record: the record whose data this is, else NULL
 */
struct meterbus_field {
	const uint8_t *bytes;
	size_t len;
	const char *name;
	const char *meaning;
	const struct meterbus_record *record;
};

/**
 * meterbus_readout_explain() - go through a telegram field by field
 * @readout: the readout
 * @index: which of its telegrams, from 0
 * @show: called for each field in wire order; together they have every byte
 * @context: passed to @show
 */
void meterbus_readout_explain(const struct meterbus_readout *readout,
			      size_t index,
			      void (*show)(const struct meterbus_field *field,
					   void *context),
			      void *context);

#ifdef __cplusplus
}
#endif

#endif /* METERBUS_READOUT_H */
