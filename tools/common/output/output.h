/* SPDX-License-Identifier: MIT */
/* Readouts and rows as a table, as JSON lines or as CSV. */
#ifndef COMMON_OUTPUT_H
#define COMMON_OUTPUT_H

#include <stdio.h>

#include <json.h>
#include <meterbus.h>

#include "common/options/cli.h"

struct output;

/* One column of rows. A table of them ends with a row that has no key. */
struct column {
	const char *key; /* in the JSON object, and the CSV header */
	const char *title; /* in a table */
	int width; /* in a table; negative to align to the right */
};

/* A key that begins so names a member of the row's "labels". CSV has its title. */
#define COLUMN_OF_LABEL "labels."

/* Never NULL: without memory it says so and exits. @file stays the caller's. */
struct output *output_open(FILE *file, enum format format);
/*
 * For CSV. A @spreadsheet has rows that people open: a byte order mark, and text
 * that would turn into another number, such as an ID with its zeros, as ="00004711".
 * With a @decimal_comma, semicolons stand between the cells.
 */
void output_csv_style(struct output *out, bool spreadsheet, bool decimal_comma);
void output_readout(struct output *out, const struct meterbus_readout *readout);
/* The same with the name that the user gave the meter, or NULL. */
void output_named_readout(struct output *out, const char *name,
			  const struct meterbus_readout *readout);
/* Only JSON has a place for this; the caller also says it on stderr. */
void output_failure(struct output *out, const char *meter, const char *error);
/* A named meter's turn that gave no readout: a line of JSON or a row of CSV. */
void output_failed_readout(struct output *out, const char *name,
			   const struct meterbus_address *address,
			   int64_t time_ms, const char *error);
/* JSON gets all of @row, the others its @columns. @row stays the caller's. */
void output_row(struct output *out, const struct column *columns,
		struct json_object *row);
/* Returns 0, or the negative errno of the first write that failed. */
int output_flush(struct output *out);
/* Flushes and frees. After a write error it says so: STATUS_FAILED, else 0. */
int output_close(struct output *out);

/* STATUS_FAILED for an application error, encryption or damage, else 0. */
int readout_status(const struct meterbus_readout *readout);

/* An output into memory, with or without the header row. */
struct output *output_open_text(enum format format, bool header);
/* Closes such a one, and returns all that it has got. To free(). */
char *output_close_text(struct output *out);
/* What output_named_readout() writes, CSV without the header row. To free(). */
char *readout_to_text(enum format format, const char *name,
		      const struct meterbus_readout *readout);

/* row.c: a NULL @text is null. The optional one is left out if NULL or empty. */
void row_add_text(struct json_object *row, const char *key, const char *text);
void row_add_optional(struct json_object *row, const char *key,
		      const char *text);
void row_add_number(struct json_object *row, const char *key, int64_t number);
void row_add_flag(struct json_object *row, const char *key, bool flag);
/* output_row(), and then json_object_put(). */
void output_put_row(struct output *out, const struct column *columns,
		    struct json_object *row);

/* csv.c: whether rows of readouts fit under the first line of @line. */
bool csv_is_header_row(const char *line);

/* json.c: new objects, to be released with json_object_put(). */
struct json_object *readout_to_json(const struct meterbus_readout *readout);
struct json_object *record_to_json(const struct meterbus_readout *readout,
				   size_t index);
struct json_object *number_to_json(const struct meterbus_number *number);
/* The reverse: @object as one line without its end, to free(). It puts @object. */
char *json_to_line(struct json_object *object);
/* A string, with whatever is not UTF-8 replaced; null for NULL. */
struct json_object *text_to_json(const char *text);
/* An array of those. @words end with NULL. */
struct json_object *words_to_json(const char *const *words);

/* A member's text, or "" if it has none. */
const char *member_text(struct json_object *object, const char *key);
/* An item of a member that is a list; NULL beyond its end, or if it is none. */
struct json_object *member_item(struct json_object *object, const char *key,
				size_t index);

/* text.c: each returns @text. */
#define ISO_TIME_TEXT 32
#define SECONDARY_TEXT 17
#define VALUE_TEXT 1024

/* Upper case, with @separator between bytes unless it is 0. Cut to @size. */
char *hex_text(const uint8_t *bytes, size_t len, char separator, char *text,
	       size_t size);
/* "2026-01-31T12:00:00.250Z" */
char *iso_time_text(int64_t unix_ms, char text[ISO_TIME_TEXT]);
/* "12345678B5151002" */
char *secondary_text(const uint8_t secondary[8], char text[SECONDARY_TEXT]);
#define ID_DIGITS 8
/* Just the ID. Returns NULL if it has wildcards, as one that is not known has. */
const char *id_text(const uint8_t secondary[8], char text[SECONDARY_TEXT]);
/* @raw as valid UTF-8, with control characters as \xNN. Cut to @size. */
char *safe_text(const char *raw, char *text, size_t size);
/* table.c: value and unit for people, such as "12.5 kWh", safe to print. */
char *value_text(const struct meterbus_record *record, char text[VALUE_TEXT]);

#endif
