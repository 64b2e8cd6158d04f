// SPDX-License-Identifier: MIT
/*
 * JSON lines. A readout is written straight to the stream, so that a long
 * capture costs no allocation; json-c objects are for callers that add to them.
 */
#include <stdlib.h>
#include <string.h>

#include "formats.h"

/* Escapes what a terminal would act on, and with @in_string also " and \. */
static void put_escaped(FILE *file, const char *text, bool in_string)
{
	while (*text) {
		const char *start = text;
		uint32_t character;

		while (*text >= ' ' && *text <= '~' &&
		       !(in_string && (*text == '"' || *text == '\\')))
			text++;
		fwrite_unlocked(start, 1, text - start, file);
		if (!*text)
			return;

		start = text;
		character = next_character(&text);
		if (character == '"' || character == '\\')
			fprintf(file, "\\%c", character);
		else if (is_control(character))
			fprintf(file, "\\u%04x", character);
		else if (character == REPLACEMENT_CHARACTER)
			fputs_unlocked(REPLACEMENT_UTF8, file);
		else
			fwrite_unlocked(start, 1, text - start, file);
	}
}

static void put_string(FILE *file, const char *text)
{
	putc_unlocked('"', file);
	put_escaped(file, text, true);
	putc_unlocked('"', file);
}

static void put_series(FILE *file, const struct field *field)
{
	char number[METERBUS_NUMBER_TEXT];

	putc_unlocked('[', file);
	for (size_t i = 0; i < field->len; i++) {
		const struct meterbus_element *element = &field->series[i];

		fprintf(file, "%s{\"as_of\":\"%s\",\"value\":%s}", i ? "," : "",
			element->as_of,
			element->valid ? meterbus_number_format(
						 &element->number, number) :
					 "null");
	}
	putc_unlocked(']', file);
}

static void put_value(FILE *file, const struct field *field)
{
	char number[METERBUS_NUMBER_TEXT];

	switch (field->type) {
	case FIELD_NULL:
		fputs_unlocked("null", file);
		break;
	case FIELD_TRUE:
		fputs_unlocked("true", file);
		break;
	case FIELD_NUMBER:
		fputs_unlocked(meterbus_number_format(&field->number, number),
			       file);
		break;
	case FIELD_TEXT:
		put_string(file, field->text);
		break;
	case FIELD_LIST:
		putc_unlocked('[', file);
		for (size_t i = 0; field->list[i]; i++) {
			if (i)
				putc_unlocked(',', file);
			put_string(file, field->list[i]);
		}
		putc_unlocked(']', file);
		break;
	case FIELD_HEX:
		putc_unlocked('"', file);
		put_hex(file, field->bytes, field->len);
		putc_unlocked('"', file);
		break;
	case FIELD_SERIES:
		put_series(file, field);
		break;
	}
}

/* An object without its closing brace. */
static void put_members(FILE *file, const struct fields *fields)
{
	for (size_t i = 0; i < fields->count; i++) {
		putc_unlocked(i ? ',' : '{', file);
		put_string(file, fields->at[i].key);
		putc_unlocked(':', file);
		put_value(file, &fields->at[i]);
	}
}

static void json_readout(struct output *out, const char *name,
			 const struct meterbus_readout *readout)
{
	size_t count = meterbus_readout_count(readout);
	struct fields fields;

	header_fields(readout, name, &fields);
	put_members(out->file, &fields);
	fputs_unlocked(",\"records\":[", out->file);
	for (size_t i = 0; i < count; i++) {
		record_fields(readout, i, &fields);
		put_members(out->file, &fields);
		fputs_unlocked(i + 1 < count ? "}," : "}", out->file);
	}
	fputs_unlocked("]}\n", out->file);
}

static void json_row(struct output *out, const struct column *columns,
		     struct json_object *row)
{
	int flags = JSON_C_TO_STRING_PLAIN | JSON_C_TO_STRING_NOSLASHESCAPE;

	(void)columns;
	put_escaped(out->file, json_object_to_json_string_ext(row, flags),
		    false);
	putc_unlocked('\n', out->file);
}

char *json_to_line(struct json_object *object)
{
	struct output *out = output_open_text(FORMAT_JSON, false);
	char *text;

	output_put_row(out, NULL, object);
	text = output_close_text(out);
	text[strlen(text) - 1] = '\0';
	return text;
}

const struct writer json_writer = { .readout = json_readout, .row = json_row };

struct json_object *text_to_json(const char *text)
{
	struct json_object *string;
	char *valid, *end;

	if (!text)
		return NULL;
	valid = output_need(
		malloc(strlen(REPLACEMENT_UTF8) * strlen(text) + 1));
	for (end = valid; *text;) {
		const char *start = text;

		if (next_character(&text) == REPLACEMENT_CHARACTER)
			end = stpcpy(end, REPLACEMENT_UTF8);
		else
			end = mempcpy(end, start, text - start);
	}
	*end = '\0';
	string = json_object_new_string(valid);
	free(valid);
	return string;
}

struct json_object *words_to_json(const char *const *words)
{
	struct json_object *list = json_object_new_array();

	for (; *words; words++)
		json_object_array_add(list, text_to_json(*words));
	return list;
}

struct json_object *number_to_json(const struct meterbus_number *number)
{
	int64_t whole = (int64_t)(number->magnitude & INT64_MAX);
	char text[METERBUS_NUMBER_TEXT];

	if (!number->exponent && number->magnitude <= INT64_MAX)
		return json_object_new_int64(number->negative ? -whole : whole);
	/* json-c writes the text; the double is for those who ask for one. */
	meterbus_number_format(number, text);
	return json_object_new_double_s(strtod(text, NULL), text);
}

static struct json_object *series_to_json(const struct field *field)
{
	struct json_object *list = output_need(json_object_new_array());

	for (size_t i = 0; i < field->len; i++) {
		const struct meterbus_element *element = &field->series[i];
		struct json_object *item =
			output_need(json_object_new_object());

		json_object_object_add(item, "as_of",
				       text_to_json(element->as_of));
		json_object_object_add(
			item, "value",
			element->valid ? number_to_json(&element->number) :
					 NULL);
		json_object_array_add(list, item);
	}
	return list;
}

static struct json_object *field_to_json(const struct field *field)
{
	struct json_object *value = NULL;
	char *hex;

	switch (field->type) {
	case FIELD_NULL:
		break;
	case FIELD_TRUE:
		return json_object_new_boolean(true);
	case FIELD_NUMBER:
		return number_to_json(&field->number);
	case FIELD_TEXT:
		return text_to_json(field->text);
	case FIELD_LIST:
		return words_to_json(field->list);
	case FIELD_HEX:
		hex = output_need(malloc(2 * field->len + 1));
		hex_text(field->bytes, field->len, 0, hex, 2 * field->len + 1);
		value = json_object_new_string(hex);
		free(hex);
		break;
	case FIELD_SERIES:
		return series_to_json(field);
	}
	return value;
}

static struct json_object *fields_to_json(const struct fields *fields)
{
	struct json_object *object = json_object_new_object();

	output_need(object);
	for (size_t i = 0; i < fields->count; i++)
		json_object_object_add(object, fields->at[i].key,
				       field_to_json(&fields->at[i]));
	return object;
}

struct json_object *record_to_json(const struct meterbus_readout *readout,
				   size_t index)
{
	struct fields fields;

	record_fields(readout, index, &fields);
	return fields_to_json(&fields);
}

struct json_object *readout_to_json(const struct meterbus_readout *readout)
{
	struct json_object *records = json_object_new_array();
	struct json_object *object;
	struct fields fields;

	output_need(records);
	for (size_t i = 0; i < meterbus_readout_count(readout); i++)
		json_object_array_add(records, record_to_json(readout, i));
	header_fields(readout, NULL, &fields);
	object = fields_to_json(&fields);
	json_object_object_add(object, "records", records);
	return object;
}

const char *member_text(struct json_object *object, const char *key)
{
	return json_object_get_string(json_object_object_get(object, key)) ?:
									     "";
}

struct json_object *member_item(struct json_object *object, const char *key,
				size_t index)
{
	struct json_object *list = json_object_object_get(object, key);

	return json_object_is_type(list, json_type_array) ?
		       json_object_array_get_idx(list, index) :
		       NULL;
}
