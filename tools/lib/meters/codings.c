// SPDX-License-Identifier: MIT
/* The codings that a description can name beyond the standard's, and its marks. */
#include <string.h>

#include "description.h"

#define BCD_FIELDS 6
#define FOLD_DIGITS_MAX 18

/* The data, low byte first; false if it has more than @room bytes. */
static bool get_data(const struct decoded *decoded, const struct record *record,
		     uint8_t *bytes, size_t room)
{
	const struct meterbus_record *pub = &record->pub;

	if (record->wire.type > DATA_BCD || pub->data_len > room)
		return false;
	decode_copy_bytes(bytes, pub->data, pub->data_len,
			  decoded->telegrams[pub->telegram].high_byte_first);
	return true;
}

static void fail(struct decoded *decoded, struct record *record,
		 const char *error)
{
	record->meaning.error = error;
	decode_read_value(decoded, record);
}

/* Packs the fields as type I has them, whose reader knows the calendar. */
static const char *read_bcd_time(struct decoded *decoded, struct record *record,
				 const uint8_t *field)
{
	const uint8_t packed[BCD_FIELDS] = {
		field[0],
		field[1],
		field[2],
		field[3] | field[5] << 5,
		field[4] | field[5] >> 3 << 4,
	};
	const char *error;
	struct text text;
	bool summer_time;

	if (!field[3] && !field[4])
		return "no date";
	if (!field[3] || field[3] > 31 || !field[4] || field[4] > 12)
		return "invalid date";
	if (field[0] > 59 || field[1] > 59 || field[2] > 23)
		return "invalid time";
	text_init(&text);
	error = decode_read_time(packed, sizeof(packed), &text, &summer_time);
	if (!error) {
		record->pub.type = METERBUS_VALUE_TIME;
		record->pub.text = decode_keep(decoded, text.buf);
	}
	return error;
}

static const char *read_bcd_duration(struct record *record,
				     const uint8_t *field)
{
	uint64_t days = field[3] + 100 * field[4] + 10000 * field[5];

	record->pub.type = METERBUS_VALUE_NUMBER;
	record->pub.number.magnitude =
		((days * 24 + field[2]) * 60 + field[1]) * 60 + field[0];
	return NULL;
}

static const char *read_bcd_fields(struct decoded *decoded,
				   struct record *record,
				   enum recoding recoding)
{
	struct meterbus_record *pub = &record->pub;
	uint8_t field[BCD_FIELDS];

	/* A time of another length is the standard's. */
	if (pub->data_len != BCD_FIELDS ||
	    !get_data(decoded, record, field, sizeof(field)))
		return recoding == RECODING_BCD_TIME ? NULL : "not 6 bytes";
	for (size_t i = 0; i < BCD_FIELDS; i++) {
		if (field[i] >> 4 > 9 || (field[i] & 0xF) > 9)
			return "invalid BCD digits";
		field[i] = (field[i] >> 4) * 10 + (field[i] & 0xF);
	}
	pub->error = NULL;
	pub->text = NULL;
	pub->summer_time = false;
	pub->number = (struct meterbus_number){ 0 };
	return recoding == RECODING_BCD_TIME ?
		       read_bcd_time(decoded, record, field) :
		       read_bcd_duration(record, field);
}

/* Beyond 1, the factor runs back down to 0 at 2. */
static const char *unfold(struct record *record)
{
	struct meterbus_number *number = &record->pub.number;
	int decimals = -(number->exponent + record->meaning.exponent);
	uint64_t one = 1;

	if (!number->magnitude || decimals > FOLD_DIGITS_MAX)
		return NULL;
	for (int i = 0; i < decimals; i++)
		one *= 10;
	if (decimals < 0 || number->magnitude > 2 * one)
		return "out of range";
	if (number->magnitude > one)
		number->magnitude = 2 * one - number->magnitude;
	number->negative = number->negative && number->magnitude;
	return NULL;
}

static void correct_year(struct decoded *decoded, struct record *record,
			 enum recoding recoding)
{
	const char *text = record->pub.text;
	struct text date;

	if (record->pub.type != METERBUS_VALUE_TIME || text[4] != '-')
		return;
	text_init(&date);
	decode_put(&date, text);
	if (recoding == RECODING_SET_DAY && !strncmp(text, "2000", 4))
		memset(date.buf, 'X', 4);
	else if (recoding == RECODING_TWO_DIGIT_YEAR && *text == '2')
		date.buf[1] = '0';
	record->pub.text = decode_keep(decoded, date.buf);
}

void meters_recode(struct decoded *decoded, struct record *record,
		   enum recoding recoding)
{
	const char *error = NULL;

	if (!recoding || record->meaning.error)
		return;
	if (recoding == RECODING_SET_DAY || recoding == RECODING_TWO_DIGIT_YEAR)
		correct_year(decoded, record, recoding);
	else if (recoding == RECODING_FOLDED_FACTOR)
		error = unfold(record);
	else
		error = read_bcd_fields(decoded, record, recoding);
	if (error)
		fail(decoded, record, error);
}

static bool has_bits(const struct decoded *decoded, const struct record *record,
		     const struct absent *absent)
{
	const struct meterbus_record *pub = &record->pub;
	bool high_first = decoded->telegrams[pub->telegram].high_byte_first;
	size_t len = pub->data_len;
	size_t digits = absent->leading ? absent->hex_digits : 2 * len;
	uint64_t bits = 0;

	if (!len || len > sizeof(bits) || digits > 2 * len ||
	    record->wire.type > DATA_BCD)
		return false;
	for (size_t i = 0; 2 * i < digits; i++)
		bits = bits << 8 | pub->data[high_first ? i : len - 1 - i];
	return bits >> digits % 2 * 4 == absent->number.magnitude;
}

bool meters_is_absent(const struct decoded *decoded,
		      const struct record *record, const struct absent *absent)
{
	const struct meterbus_record *pub = &record->pub;
	struct meterbus_number number = pub->number;

	if (absent->time)
		return pub->type == METERBUS_VALUE_TIME &&
		       !strcmp(pub->text, absent->time);
	if (absent->hex_digits)
		return has_bits(decoded, record, absent);
	if (pub->type != METERBUS_VALUE_NUMBER)
		return false;
	for (; number.magnitude && !(number.magnitude % 10); number.exponent++)
		number.magnitude /= 10;
	return number.magnitude == absent->number.magnitude &&
	       number.exponent == absent->number.exponent &&
	       number.negative == absent->number.negative;
}
