// SPDX-License-Identifier: MIT
/* CSV by RFC 4180, one record a row. */
#include <string.h>

#include "formats.h"

#define DIGITS "0123456789"
/* A spreadsheet shows a longer number with an exponent. */
#define SPREADSHEET_DIGITS 11

enum source {
	FROM_HEADER,
	FROM_RECORD,
	FROM_EITHER, /* the record's, else the header's */
	FROM_HEADER_ONCE, /* too long to repeat: only in a readout's last row */
};

/* clang-format off */
static const struct {
	const char *key;
	enum source source;
} readout_columns[] = {
	{ "time",		FROM_HEADER },
	{ "name",		FROM_HEADER },
	{ "id",			FROM_HEADER },
	{ "manufacturer",	FROM_HEADER },
	{ "medium",		FROM_HEADER },
	{ "address",		FROM_HEADER },
	{ "secondary",		FROM_HEADER },
	{ "key",		FROM_RECORD },
	{ "quantity",		FROM_RECORD },
	{ "value",		FROM_RECORD },
	{ "unit",		FROM_RECORD },
	{ "function",		FROM_RECORD },
	{ "storage",		FROM_RECORD },
	{ "tariff",		FROM_RECORD },
	{ "subunit",		FROM_RECORD },
	{ "phase",		FROM_RECORD },
	{ "direction",		FROM_RECORD },
	{ "error",		FROM_EITHER },
	{ "header",		FROM_RECORD },
	{ "data",		FROM_RECORD },
	{ "status",		FROM_HEADER },
	{ "warnings",		FROM_HEADER },
	{ "manufacturer_data",	FROM_HEADER_ONCE },
	{ "payload",		FROM_HEADER_ONCE },
};

/* clang-format on */

/* Whether a cell that starts here would be computed. */
static bool is_formula(const char *text)
{
	char first = text[strspn(text, " \"")];

	return first && strchr("=+-@", first);
}

static void put_text(const struct output *out, const char *raw)
{
	char other_separator = out->decimal_comma ? ',' : ';';
	char text[4 * VALUE_TEXT];
	FILE *file = out->file;
	bool quoted;

	safe_text(raw, text, sizeof(text));
	/* Some spreadsheets split at a semicolon. */
	quoted = strpbrk(text, ",;\"");
	if (quoted)
		putc_unlocked('"', file);
	for (const char *c = text; *c; c++) {
		/* They split there in spite of quotes that began after our separator. */
		if ((c == text || c[-1] == other_separator) && is_formula(c))
			putc_unlocked('\'', file);
		if (*c == '"')
			putc_unlocked('"', file);
		putc_unlocked(*c, file);
	}
	if (quoted)
		putc_unlocked('"', file);
}

static void end_cell(const struct output *out, bool last)
{
	fputs_unlocked(last		  ? "\r\n" :
		       out->decimal_comma ? ";" :
					    ",",
		       out->file);
}

static void put_header_row(struct output *out)
{
	for (size_t i = 0; !out->started && i < ARRAY_SIZE(readout_columns);
	     i++) {
		fputs_unlocked(readout_columns[i].key, out->file);
		end_cell(out, i + 1 == ARRAY_SIZE(readout_columns));
	}
}

void output_csv_style(struct output *out, bool spreadsheet, bool decimal_comma)
{
	out->spreadsheet = spreadsheet;
	out->decimal_comma = decimal_comma;
}

bool csv_is_header_row(const char *line)
{
	for (size_t i = 0; i < ARRAY_SIZE(readout_columns); i++) {
		const char *key = readout_columns[i].key;
		bool quoted;

		if (i && *line++ != ',')
			return false;
		quoted = *line == '"';
		if (strncmp(line + quoted, key, strlen(key)) != 0)
			return false;
		line += quoted + strlen(key);
		if (quoted && *line++ != '"')
			return false;
	}
	return !strncmp(line, "\r\n", 2) || *line == '\n';
}

/* Such as 0047, 12345E07, the flats 1.10 and 3/4, or 16 digits. */
static bool spreadsheet_would_change(const char *text)
{
	size_t len = strlen(text), digits = strspn(text, DIGITS);
	bool is_date = digits == 4 && len >= 10 && text[4] == '-' &&
		       text[7] == '-';

	if (!digits || is_date || strspn(text, DIGITS ".,:/-+Ee% ") < len)
		return false;
	return digits < len || (*text == '0' && len > 1) ||
	       len > SPREADSHEET_DIGITS;
}

static void put_number(const struct output *out, char *text)
{
	char *point = out->decimal_comma ? strchr(text, '.') : NULL;

	if (point)
		*point = ',';
	fputs_unlocked(text, out->file);
}

static void put_json(const struct output *out, struct json_object *value)
{
	enum json_type type = json_object_get_type(value);
	char buffer[VALUE_TEXT];
	const char *text = type == json_type_string ?
				   json_object_get_string(value) :
				   cell_text(value, buffer);

	if (type == json_type_int || type == json_type_double) {
		put_number(out, buffer);
	} else if (out->spreadsheet && spreadsheet_would_change(text)) {
		fprintf(out->file, "\"=\"\"%s\"\"\"", text);
	} else if (!text[strspn(text, DIGITS "ABCDEF")]) {
		/* Bytes in hex may be longer than any text. */
		fputs_unlocked(text, out->file);
	} else {
		put_text(out, text);
	}
}

static bool is_from_record(enum source source)
{
	return source == FROM_RECORD || source == FROM_EITHER;
}

static bool is_from_header(enum source source, bool last_row)
{
	return source != FROM_RECORD &&
	       (source != FROM_HEADER_ONCE || last_row);
}

void csv_readout_of_json(struct output *out, struct json_object *readout)
{
	struct json_object *records = json_object_object_get(readout,
							     "records");
	size_t count = records ? json_object_array_length(records) : 0;

	put_header_row(out);
	out->started = true;
	for (size_t row = 0; !row || row < count; row++) {
		struct json_object *record =
			count ? json_object_array_get_idx(records, row) : NULL;

		for (size_t i = 0; i < ARRAY_SIZE(readout_columns); i++) {
			enum source source = readout_columns[i].source;
			const char *key = readout_columns[i].key;
			struct json_object *value = NULL;

			if (is_from_record(source))
				value = json_object_object_get(record, key);
			if (!value && is_from_header(source, row + 1 >= count))
				value = json_object_object_get(readout, key);
			put_json(out, value);
			end_cell(out, i + 1 == ARRAY_SIZE(readout_columns));
		}
	}
}

/* Returns false if there is no such field. */
static bool put_field(const struct output *out, const struct fields *fields,
		      const char *key)
{
	const struct field *field = fields->at, *end = field + fields->count;
	char text[4 * VALUE_TEXT];

	while (field < end &&
	       (*field->key != *key || strcmp(field->key, key) != 0))
		field++;
	if (field == end)
		return false;
	*text = '\0';
	if (field->type == FIELD_NUMBER) {
		put_number(out, meterbus_number_format(&field->number, text));
	} else if (field->type == FIELD_TEXT) {
		put_text(out, field->text);
	} else if (field->type == FIELD_HEX) {
		put_hex(out->file, field->bytes, field->len);
	} else if (field->type == FIELD_LIST) {
		for (size_t i = 0; field->list[i]; i++)
			append_item(text, sizeof(text), field->list[i]);
		put_text(out, text);
	}
	return true;
}

/* Going through json-c, as above, would take twice as long. */
static void csv_readout(struct output *out, const char *name,
			const struct meterbus_readout *readout)
{
	size_t count = meterbus_readout_count(readout);
	struct fields header, record = { 0 };

	put_header_row(out);
	header_fields(readout, name, &header);
	for (size_t row = 0; !row || row < count; row++) {
		if (count)
			record_fields(readout, row, &record);
		for (size_t i = 0; i < ARRAY_SIZE(readout_columns); i++) {
			enum source source = readout_columns[i].source;
			const char *key = readout_columns[i].key;

			if (!(is_from_record(source) &&
			      put_field(out, &record, key)) &&
			    is_from_header(source, row + 1 >= count))
				put_field(out, &header, key);
			end_cell(out, i + 1 == ARRAY_SIZE(readout_columns));
		}
	}
}

static void csv_row(struct output *out, const struct column *columns,
		    struct json_object *row)
{
	if (out->spreadsheet && !out->started)
		fputs_unlocked("\xef\xbb\xbf", out->file);
	for (const struct column *c = columns; !out->started && c->key; c++) {
		put_text(out, column_label(c) ? c->title : c->key);
		end_cell(out, !c[1].key);
	}
	for (const struct column *c = columns; c->key; c++) {
		put_json(out, column_value(c, row));
		end_cell(out, !c[1].key);
	}
}

const struct writer csv_writer = { .readout = csv_readout, .row = csv_row };
