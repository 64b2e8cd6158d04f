// SPDX-License-Identifier: MIT
/* The data of a record as a number, a text or a point in time. */
#include <string.h>

#include "decode.h"

#define TYPE_M_DURATION 0x10

/* The data of one record, low byte first whatever the telegram's order. */
struct data {
	struct decoded *decoded;
	struct record *record;
	uint8_t bytes[BODY_MAX];
	size_t len;
	struct text text;
};

static void set_text(struct data *data, enum meterbus_value type)
{
	data->record->pub.type = type;
	data->record->pub.text = decode_keep(data->decoded, data->text.buf);
}

static const char *read_bytes(struct data *data)
{
	const struct wire_record *wire = &data->record->wire;

	decode_put_hex(&data->text, wire->start + wire->value_at, data->len,
		       false);
	set_text(data, METERBUS_VALUE_BYTES);
	return NULL;
}

static const char *integer(const uint8_t *bytes, size_t len, enum coding coding,
			   struct meterbus_number *number)
{
	uint64_t sign = UINT64_C(1) << (8 * len - 1);
	uint64_t all_ones = sign | (sign - 1);
	uint64_t value = little_endian(bytes, len);

	if ((coding == CODING_SIGNED && value == sign) ||
	    (coding == CODING_UNSIGNED && value == all_ones))
		return "marked invalid";
	number->negative = (coding == CODING_SIGNED || coding == CODING_RAW) &&
			   (value & sign);
	number->magnitude = number->negative ? (0 - value) & all_ones : value;
	return NULL;
}

static const char *read_bcd(struct data *data, struct meterbus_number *number)
{
	enum data_type type = data->record->wire.type;
	enum coding coding = data->record->meaning.coding;
	bool has_sign = type == DATA_BCD && coding != CODING_BITS &&
			coding != CODING_ADDRESS;

	number->negative = type == DATA_BCD_NEGATIVE;
	for (size_t i = 2 * data->len; i--;) {
		unsigned int digit = data->bytes[i / 2] >> (i % 2 * 4) & 0xF;

		if (digit == 0xF && has_sign && i == 2 * data->len - 1) {
			number->negative = true;
			continue;
		}
		if (digit > 9) {
			decode_put(&data->text, "invalid BCD digits ");
			decode_put_hex(&data->text, data->bytes, data->len,
				       true);
			return decode_keep(data->decoded, data->text.buf);
		}
		number->magnitude = number->magnitude * 10 + digit;
	}
	number->negative = number->negative && number->magnitude;
	return NULL;
}

static const char *read_number(struct data *data)
{
	struct record *record = data->record;
	struct meterbus_number number = { 0 };
	const char *error;

	switch (record->wire.type) {
	case DATA_INTEGER:
	case DATA_BINARY:
		if (data->len > sizeof(number.magnitude))
			return read_bytes(data);
		error = integer(data->bytes, data->len, record->meaning.coding,
				&number);
		break;
	case DATA_REAL:
		error = decode_real_to_number(little_endian(data->bytes, 4),
					      &number);
		break;
	default:
		error = read_bcd(data, &number);
		break;
	}
	if (!error) {
		record->pub.type = METERBUS_VALUE_NUMBER;
		record->pub.number = number;
	}
	return error;
}

/* The epoch of a type M timestamp is in doubt, so only durations are read. */
static const char *read_type_m(struct data *data)
{
	/* 2 s, 1 s, 1/256 s and 1/32768 s */
	static const struct meterbus_number ticks[] = {
		{ .magnitude = 2 },
		{ .magnitude = 1 },
		{ .magnitude = 390625, .exponent = -8 },
		{ .magnitude = 30517578125, .exponent = -15 },
	};
	const uint8_t last = data->bytes[data->len - 1];
	const struct meterbus_number *tick = &ticks[last >> 5 & 3];
	struct meterbus_number number = { .exponent = tick->exponent };
	struct record *record = data->record;
	const char *error;

	if (data->len < 2 || data->len > 9 || (last & 0x1F) != TYPE_M_DURATION)
		return read_bytes(data);
	error = integer(data->bytes, data->len - 1, CODING_SIGNED, &number);
	if (error)
		return error;
	if (!decode_multiply(&number, tick->magnitude))
		return read_bytes(data);
	record->meaning.role = "duration";
	record->meaning.unit = "s";
	record->pub.type = METERBUS_VALUE_NUMBER;
	record->pub.number = number;
	return NULL;
}

static const char *read_time(struct data *data)
{
	struct record *record = data->record;
	const char *error;

	if (record->wire.type == DATA_BINARY)
		return read_type_m(data);
	if (record->wire.type != DATA_INTEGER || data->len < 2 || data->len > 6)
		return read_bytes(data);
	if (record->meaning.role && data->len == 2)
		record->meaning.role = "date";
	error = decode_read_time(data->bytes, data->len, &data->text,
				 &record->pub.summer_time);
	if (!error)
		set_text(data, METERBUS_VALUE_TIME);
	return error;
}

/* Fields of the header, which a record may repeat. */
static bool read_name(struct data *data)
{
	enum coding coding = data->record->meaning.coding;

	if (data->record->wire.type != DATA_INTEGER)
		return false;
	if (coding == CODING_ADDRESS && data->len == 8)
		decode_put_secondary(&data->text, data->bytes);
	else if (coding == CODING_MANUFACTURER && data->len == 2)
		decode_put_manufacturer(&data->text, data->bytes);
	else
		return false;
	set_text(data, METERBUS_VALUE_TEXT);
	return true;
}

static const char *read_data(struct data *data, bool high_byte_first)
{
	const struct wire_record *wire = &data->record->wire;
	enum coding coding = data->record->meaning.coding;

	data->len = wire->len - wire->value_at;
	if (!data->len && wire->type != DATA_TEXT)
		return "no data";
	decode_copy_bytes(data->bytes, wire->start + wire->value_at, data->len,
			  high_byte_first);
	text_init(&data->text);

	/* Nobody says how the fields of an address lie in that order. */
	if (coding == CODING_BYTES ||
	    (coding == CODING_ADDRESS && data->len == 8 && high_byte_first))
		return read_bytes(data);
	if (wire->type == DATA_TEXT) {
		decode_put_latin1(&data->text, data->bytes, data->len, true);
		set_text(data, METERBUS_VALUE_TEXT);
		return NULL;
	}
	if (coding == CODING_TIME)
		return read_time(data);
	return read_name(data) ? NULL : read_number(data);
}

void decode_read_value(struct decoded *decoded, struct record *record)
{
	struct meterbus_record *pub = &record->pub;
	struct data data;

	pub->type = METERBUS_VALUE_NONE;
	pub->number = (struct meterbus_number){ 0 };
	pub->text = NULL;
	pub->summer_time = false;
	pub->error = record->meaning.error;
	if (pub->error)
		return;
	data.decoded = decoded;
	data.record = record;
	pub->error = read_data(
		&data, decoded->telegrams[pub->telegram].high_byte_first);
}
