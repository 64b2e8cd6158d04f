// SPDX-License-Identifier: MIT
/* A stream of readouts or rows in one of the formats. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "formats.h"

void *output_need(void *memory)
{
	if (!memory) {
		complain("out of memory");
		exit(STATUS_FAILED);
	}
	return memory;
}

void append_item(char *text, size_t size, const char *item)
{
	size_t len = strlen(text);

	snprintf(text + len, size - len, "%s%s", len ? ", " : "", item);
}

const char *column_label(const struct column *column)
{
	size_t len = strlen(COLUMN_OF_LABEL);

	return strncmp(column->key, COLUMN_OF_LABEL, len) ? NULL :
							    column->key + len;
}

struct json_object *column_value(const struct column *column,
				 struct json_object *row)
{
	const char *label = column_label(column);

	if (label)
		row = json_object_object_get(row, "labels");
	return json_object_object_get(row, label ?: column->key);
}

char *cell_text(struct json_object *value, char text[VALUE_TEXT])
{
	bool is_list = json_object_is_type(value, json_type_array);
	size_t count = is_list ? json_object_array_length(value) : 1;

	text[0] = '\0';
	for (size_t i = 0; i < count; i++) {
		struct json_object *item =
			is_list ? json_object_array_get_idx(value, i) : value;

		append_item(text, VALUE_TEXT,
			    json_object_get_string(item) ?: "");
	}
	return text;
}

struct output *output_open(FILE *file, enum format format)
{
	static const struct writer *const writers[] = {
		[FORMAT_TABLE] = &table_writer,
		[FORMAT_JSON] = &json_writer,
		[FORMAT_CSV] = &csv_writer,
	};
	struct output *out = output_need(calloc(1, sizeof(*out)));

	out->file = file;
	out->writer = writers[format];
	return out;
}

static void note_error(struct output *out)
{
	if (!out->error && ferror(out->file))
		out->error = errno ? -errno : -EIO;
}

void output_named_readout(struct output *out, const char *name,
			  const struct meterbus_readout *readout)
{
	out->writer->readout(out, name, readout);
	out->started = true;
	note_error(out);
}

void output_readout(struct output *out, const struct meterbus_readout *readout)
{
	output_named_readout(out, NULL, readout);
}

void output_row(struct output *out, const struct column *columns,
		struct json_object *row)
{
	out->writer->row(out, columns, row);
	out->started = true;
	note_error(out);
}

void output_failure(struct output *out, const char *meter, const char *error)
{
	struct json_object *row;

	if (out->writer != &json_writer)
		return;
	row = output_need(json_object_new_object());
	row_add_text(row, "meter", meter);
	row_add_text(row, "error", error);
	output_put_row(out, NULL, row);
}

void output_failed_readout(struct output *out, const char *name,
			   const struct meterbus_address *address,
			   int64_t time_ms, const char *error)
{
	char meter[METERBUS_ADDRESS_TEXT], time[ISO_TIME_TEXT];
	struct json_object *row = output_need(json_object_new_object());
	bool csv = out->writer == &csv_writer;
	const char *key = address->primary == METERBUS_ADDRESS_SELECTED ?
				  "secondary" :
				  "address";

	row_add_text(row, "name", name);
	row_add_text(row, csv ? key : "meter",
		     meterbus_address_format(address, meter));
	row_add_text(row, "time", iso_time_text(time_ms, time));
	row_add_text(row, "error", error);
	if (csv)
		csv_readout_of_json(out, row);
	else if (out->writer == &json_writer)
		output_row(out, NULL, row);
	note_error(out);
	json_object_put(row);
}

int output_flush(struct output *out)
{
	fflush(out->file);
	note_error(out);
	return out->error;
}

int output_close(struct output *out)
{
	int err = output_flush(out);

	/* So another output on the same file does not report it again. */
	clearerr(out->file);
	free(out);
	if (err)
		complain("cannot write the output: %s", strerror(-err));
	return err ? STATUS_FAILED : STATUS_OK;
}

int readout_status(const struct meterbus_readout *readout)
{
	return meterbus_readout_header(readout)->problem ? STATUS_FAILED :
							   STATUS_OK;
}

struct output *output_open_text(enum format format, bool header)
{
	struct output *out = output_open(NULL, format);

	out->file = output_need(open_memstream(&out->text, &out->len));
	out->started = !header;
	return out;
}

char *output_close_text(struct output *out)
{
	char *text = fclose(out->file) || out->error ? NULL : out->text;

	free(out);
	return output_need(text);
}

char *readout_to_text(enum format format, const char *name,
		      const struct meterbus_readout *readout)
{
	struct output *out = output_open_text(format, format != FORMAT_CSV);

	output_named_readout(out, name, readout);
	return output_close_text(out);
}
