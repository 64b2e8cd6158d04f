// SPDX-License-Identifier: MIT
/* The names and the order of what JSON says about a readout. */
#include "formats.h"

static struct field *add(struct fields *fields, const char *key,
			 enum field_type type)
{
	struct field *field = &fields->at[fields->count++];

	field->key = key;
	field->type = type;
	return field;
}

static void add_text(struct fields *fields, const char *key, const char *text)
{
	if (text)
		add(fields, key, FIELD_TEXT)->text = text;
}

static void add_count(struct fields *fields, const char *key, uint64_t count)
{
	add(fields, key, FIELD_NUMBER)->number =
		(struct meterbus_number){ .magnitude = count };
}

static void add_hex(struct fields *fields, const char *key,
		    const uint8_t *bytes, size_t len)
{
	struct field *field = add(fields, key, FIELD_HEX);

	field->bytes = bytes;
	field->len = len;
}

void header_fields(const struct meterbus_readout *readout, const char *name,
		   struct fields *fields)
{
	const struct meterbus_header *header = meterbus_readout_header(readout);

	fields->count = 0;
	add_text(fields, "name", name);
	if (header->has_id)
		add_text(fields, "id", header->id);
	if (header->has_address) {
		add_text(fields, "manufacturer", header->manufacturer);
		add_count(fields, "version", header->secondary[6]);
	}
	add_text(fields, "medium", header->medium);
	add_count(fields, "address", header->primary);
	if (header->has_address)
		add_text(fields, "secondary",
			 secondary_text(header->secondary, fields->secondary));
	if (header->has_status)
		add_count(fields, "access_number", header->access_number);
	add(fields, "status", FIELD_LIST)->list = header->status_words;
	add_text(fields, "model", header->model);
	if (header->time_ms)
		add_text(fields, "time",
			 iso_time_text(header->time_ms, fields->time));
	add_text(fields, "error", header->error);
	if (header->warnings[0])
		add(fields, "warnings", FIELD_LIST)->list = header->warnings;
	if (header->more)
		add(fields, "more", FIELD_TRUE);
	if (header->manufacturer_data_len)
		add_hex(fields, "manufacturer_data", header->manufacturer_data,
			header->manufacturer_data_len);
	if (header->payload_ci >= 0) {
		fields->ci = header->payload_ci;
		add_hex(fields, "ci", &fields->ci, 1);
		add_hex(fields, "payload", header->payload,
			header->payload_len);
	}
}

void record_fields(const struct meterbus_readout *readout, size_t index,
		   struct fields *fields)
{
	const struct meterbus_record *record = meterbus_readout_record(readout,
								       index);
	const struct meterbus_stored *stored = meterbus_readout_stored(readout,
								       index);

	fields->count = 0;
	add_text(fields, "key", record->key);
	add_text(fields, "quantity", record->quantity);
	if (record->type == METERBUS_VALUE_NONE)
		add(fields, "value", FIELD_NULL);
	else if (record->type == METERBUS_VALUE_NUMBER)
		add(fields, "value", FIELD_NUMBER)->number = record->number;
	else
		add_text(fields, "value", record->text);
	add_text(fields, "unit", record->unit);
	add_text(fields, "error", record->error ?: stored->error);
	add_text(fields, "as_of", stored->as_of);
	if (stored->series) {
		struct field *field = add(fields, "series", FIELD_SERIES);

		field->series = stored->series;
		field->len = stored->series_len;
	}
	if (meterbus_readout_factor(readout, index))
		add(fields, "multiply_by", FIELD_NUMBER)->number =
			*meterbus_readout_factor(readout, index);
	add_text(fields, "function", record->function);
	add_count(fields, "storage", record->storage);
	add_count(fields, "tariff", record->tariff);
	add_count(fields, "subunit", record->subunit);
	add_text(fields, "phase", record->phase);
	add_text(fields, "direction", record->direction);
	if (record->summer_time)
		add(fields, "summer_time", FIELD_TRUE);
	add_hex(fields, "header", record->header, record->header_len);
	add_hex(fields, "data", record->data, record->data_len);
}
