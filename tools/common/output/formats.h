/* SPDX-License-Identifier: MIT */
/* What the output formats share. */
#ifndef COMMON_FORMATS_H
#define COMMON_FORMATS_H

#include "text/unicode.h"
#include "output.h"

struct output {
	FILE *file;
	const struct writer *writer;
	bool started; /* the header row, or a first readout, is out */
	bool decimal_comma;
	bool spreadsheet;
	int error;
	char *text; /* of an output into memory */
	size_t len;
};

struct writer {
	void (*readout)(struct output *out, const char *name,
			const struct meterbus_readout *readout);
	void (*row)(struct output *out, const struct column *columns,
		    struct json_object *row);
};

extern const struct writer table_writer, json_writer, csv_writer;

enum field_type {
	FIELD_NULL,
	FIELD_TRUE,
	FIELD_NUMBER,
	FIELD_TEXT,
	FIELD_LIST,
	FIELD_HEX,
	FIELD_SERIES,
};

struct field {
	const char *key;
	enum field_type type;
	struct meterbus_number number;
	const char *text;
	const char *const *list;
	const uint8_t *bytes;
	const struct meterbus_element *series;
	size_t len;
};

/* The members of one JSON object, in their order. */
struct fields {
	size_t count;
	struct field at[20];
	char time[ISO_TIME_TEXT];
	char secondary[SECONDARY_TEXT];
	uint8_t ci;
};

/* fields.c */
void header_fields(const struct meterbus_readout *readout, const char *name,
		   struct fields *fields);
void record_fields(const struct meterbus_readout *readout, size_t index,
		   struct fields *fields);

/* output.c: returns @memory, or says that there is none and exits. */
void *output_need(void *memory);
/* The name of the label that @column shows, or NULL. */
const char *column_label(const struct column *column);
struct json_object *column_value(const struct column *column,
				 struct json_object *row);
/* @value as plain text; a list is joined with commas. */
char *cell_text(struct json_object *value, char text[VALUE_TEXT]);
/* Adds @item to the list in @text, after a comma if it is not the first. */
void append_item(char *text, size_t size, const char *item);

/* csv.c: the rows of a readout that is JSON, with a list of "records". */
void csv_readout_of_json(struct output *out, struct json_object *readout);

/* text.c */
void put_hex(FILE *file, const uint8_t *bytes, size_t len);
/* Writes @text safely, filled to @width characters; negative for the right. */
void put_padded(FILE *file, const char *text, int width);
int text_width(const char *text);

#endif
