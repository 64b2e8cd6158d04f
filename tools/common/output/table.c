// SPDX-License-Identifier: MIT
/* Aligned tables, for people. */
#include <stdlib.h>
#include <string.h>

#include "common/options/readout-options.h"
#include "formats.h"

/* Longer keys and values overhang, so that they do not push all others away. */
#define KEY_WIDTH_MAX 48
#define VALUE_WIDTH_MAX 20
#define UNIT_WIDTH_MAX 8
#define UNIT_TEXT 512

/* clang-format off */
static const struct prefixes {
	const char *unit;
	const char *letters; /* for each factor of 1000 */
} prefixes[] = {
	{ "Wh", "k" }, { "varh", "k" }, { "VAh", "k" },
	{ "W", "kM" }, { "var", "kM" }, { "VA", "kM" },
	{ "J", "kMG" }, { "J/h", "kMG" }, { "cal", "kMG" },
};

static const struct {
	const char *unit;
	uint64_t seconds;
} durations[] = {
	{ "h", 3600 }, { "min", 60 },
};

/* clang-format on */

struct shown {
	char value[VALUE_TEXT];
	char unit[UNIT_TEXT];
};

/* The power of ten of the first digit; for zero, that of the resolution. */
static int order_of(const struct meterbus_number *number)
{
	int order = number->exponent;

	for (uint64_t rest = number->magnitude; rest >= 10; rest /= 10)
		order++;
	return order;
}

static void add_prefix(struct meterbus_number *number, char unit[UNIT_TEXT])
{
	for (size_t i = 0; i < ARRAY_SIZE(prefixes); i++) {
		const char *letters = prefixes[i].letters;
		int steps;

		if (strcmp(unit, prefixes[i].unit))
			continue;
		steps = (int)strlen(letters);
		while (steps && order_of(number) < 3 * steps)
			steps--;
		if (steps) {
			number->exponent -= 3 * steps;
			snprintf(unit, UNIT_TEXT, "%c%s", letters[steps - 1],
				 prefixes[i].unit);
		}
		return;
	}
}

static void use_larger_time_unit(struct meterbus_number *number,
				 char unit[UNIT_TEXT])
{
	uint64_t seconds = number->magnitude;

	/* A meter that counts single seconds keeps them. */
	if (strcmp(unit, "s") || number->exponent <= 0)
		return;
	for (int i = 0; i < number->exponent; i++) {
		if (__builtin_mul_overflow(seconds, 10, &seconds))
			return;
	}
	for (size_t i = 0; seconds && i < ARRAY_SIZE(durations); i++) {
		if (seconds % durations[i].seconds == 0) {
			number->magnitude = seconds / durations[i].seconds;
			number->exponent = 0;
			snprintf(unit, UNIT_TEXT, "%s", durations[i].unit);
			return;
		}
	}
}

static void show(const struct meterbus_record *record, struct shown *shown)
{
	struct meterbus_number number = record->number;

	/* The unit of a compact profile belongs to its series, not to its bytes. */
	safe_text(strstr(record->quantity, "compact_profile") ? "" :
								record->unit,
		  shown->unit, sizeof(shown->unit));
	if (record->type != METERBUS_VALUE_NUMBER) {
		safe_text(record->text ?: "-", shown->value,
			  sizeof(shown->value));
		return;
	}
	add_prefix(&number, shown->unit);
	use_larger_time_unit(&number, shown->unit);
	meterbus_number_format(&number, shown->value);
}

char *value_text(const struct meterbus_record *record, char text[VALUE_TEXT])
{
	char whole[VALUE_TEXT + UNIT_TEXT + 1];
	struct shown shown;

	if (record->error)
		return safe_text(record->error, text, VALUE_TEXT);
	show(record, &shown);
	snprintf(whole, sizeof(whole), "%s%s%s", shown.value,
		 *shown.unit ? " " : "", shown.unit);
	return safe_text(whole, text, VALUE_TEXT);
}

static void write_note(const struct meterbus_record *record,
		       const struct meterbus_stored *stored,
		       char note[VALUE_TEXT])
{
	char item[VALUE_TEXT + 8];

	note[0] = '\0';
	if (stored->as_of)
		snprintf(note, VALUE_TEXT, "as of %s", stored->as_of);
	if (stored->error)
		append_item(note, VALUE_TEXT, stored->error);
	if (record->summer_time)
		append_item(note, VALUE_TEXT, "summer time");
	if (record->error)
		append_item(note, VALUE_TEXT, record->error);
	if (!strcmp(record->quantity, "unknown")) {
		char header[VALUE_TEXT / 2], data[VALUE_TEXT / 2];

		snprintf(item, sizeof(item), "bytes %s %s",
			 hex_text(record->header, record->header_len, 0, header,
				  sizeof(header)),
			 hex_text(record->data, record->data_len, 0, data,
				  sizeof(data)));
		append_item(note, VALUE_TEXT, item);
	}
}

static void widen(int *width, const char *text, int max)
{
	int need = text_width(text);

	if (need > *width && need <= max)
		*width = need;
}

struct widths {
	int key, value, unit;
};

static void measure_line(struct widths *widths,
			 const struct meterbus_record *record)
{
	struct shown shown;

	show(record, &shown);
	widen(&widths->key, record->key, KEY_WIDTH_MAX);
	widen(&widths->value, shown.value, VALUE_WIDTH_MAX);
	widen(&widths->unit, shown.unit, UNIT_WIDTH_MAX);
}

static void put_line(FILE *file, const struct widths *widths,
		     const struct meterbus_record *record,
		     const struct meterbus_stored *stored)
{
	char note[VALUE_TEXT];
	struct shown shown;

	show(record, &shown);
	write_note(record, stored, note);
	fprintf(file, "  %-*s  ", widths->key, record->key);
	put_padded(file, shown.value, -widths->value);
	if (*shown.unit || *note) {
		putc_unlocked(' ', file);
		put_padded(file, shown.unit, *note ? widths->unit : 0);
	}
	if (*note)
		fprintf(file, "  %s", note);
	putc_unlocked('\n', file);
}

/* The elements of a series stand below their profile, as records without a key. */
static struct meterbus_record as_record(const struct meterbus_record *profile,
					const struct meterbus_element *element)
{
	return (struct meterbus_record){
		.key = "",
		.quantity = "",
		.unit = profile->unit,
		.type = element->valid ? METERBUS_VALUE_NUMBER :
					 METERBUS_VALUE_NONE,
		.number = element->number,
	};
}

static void put_records(FILE *file, const struct meterbus_readout *readout)
{
	const struct meterbus_record *record;
	const struct meterbus_stored *stored;
	struct widths widths = { 0 };
	struct meterbus_record line;

	for (size_t i = 0; (record = meterbus_readout_record(readout, i));
	     i++) {
		stored = meterbus_readout_stored(readout, i);
		measure_line(&widths, record);
		for (size_t n = 0; n < stored->series_len; n++) {
			line = as_record(record, &stored->series[n]);
			measure_line(&widths, &line);
		}
	}
	for (size_t i = 0; (record = meterbus_readout_record(readout, i));
	     i++) {
		stored = meterbus_readout_stored(readout, i);
		put_line(file, &widths, record, stored);
		for (size_t n = 0; n < stored->series_len; n++) {
			struct meterbus_stored date = {
				.as_of = stored->series[n].as_of
			};

			line = as_record(record, &stored->series[n]);
			put_line(file, &widths, &line, &date);
		}
	}
}

static void put_title(FILE *file, const char *name,
		      const struct meterbus_header *header)
{
	char text[VALUE_TEXT];

	if (name)
		fprintf(file, "%s: ", safe_text(name, text, sizeof(text)));
	if (header->has_id)
		fprintf(file, "Meter %s  %s%s%s", header->id,
			header->manufacturer, header->has_address ? "  " : "",
			header->medium);
	else
		fprintf(file, "Meter at address %u", header->primary);
	if (header->model)
		fprintf(file, "  %s", header->model);
	putc_unlocked('\n', file);

	if (header->has_id)
		fprintf(file, "address %u, ", header->primary);
	if (header->has_address)
		fprintf(file, "secondary %s, version %u, ",
			secondary_text(header->secondary, text),
			header->secondary[6]);
	if (header->has_status)
		fprintf(file, "access number %u, ", header->access_number);
	fprintf(file, "%u telegram%s%s\n", header->telegrams,
		header->telegrams == 1 ? "" : "s",
		header->more ? ", more announced" : "");
	if (header->time_ms)
		fprintf(file, "time: %s\n",
			iso_time_text(header->time_ms, text));
}

static void put_bytes(FILE *file, const char *label, const uint8_t *bytes,
		      size_t len)
{
	if (!len)
		return;
	fprintf(file, "  %s  ", label);
	put_hex(file, bytes, len);
	putc_unlocked('\n', file);
}

static void table_readout(struct output *out, const char *name,
			  const struct meterbus_readout *readout)
{
	const struct meterbus_header *header = meterbus_readout_header(readout);
	const char *const *status = header->status_words;
	FILE *file = out->file;

	if (out->started)
		putc_unlocked('\n', file);
	put_title(file, name, header);
	for (size_t i = 0; status[i]; i++)
		fprintf(file, "%s%s%s", i ? "" : "status: ", status[i],
			status[i + 1] ? ", " : "\n");
	if (header->error)
		fprintf(file, "error: %s\n", header->error);
	for (size_t i = 0; header->warnings[i]; i++)
		fprintf(file, "warning: %s\n", header->warnings[i]);
	put_records(file, readout);
	put_bytes(file, "manufacturer_data", header->manufacturer_data,
		  header->manufacturer_data_len);
	put_bytes(file, "payload", header->payload, header->payload_len);
	if (profile_is_implied() && meterbus_readout_named_by(readout))
		fprintf(file,
			"names from %s; for the same in JSON or CSV, add --profile auto\n",
			meterbus_readout_named_by(readout));
}

/* @blanks are owed until more text follows, so that no line ends in them. */
static void put_cell(FILE *file, const struct column *column, const char *text,
		     int *blanks)
{
	char safe[4 * VALUE_TEXT];
	int fill = abs(column->width) -
		   text_width(safe_text(text, safe, sizeof(safe)));

	if (fill < 0)
		fill = 0;
	if (column->width < 0)
		*blanks += fill;
	if (*text) {
		fprintf(file, "%*s%s", *blanks, "", safe);
		*blanks = 0;
	}
	*blanks += 2 + (column->width > 0 ? fill : 0);
	if (!column[1].key) {
		putc_unlocked('\n', file);
		*blanks = 0;
	}
}

static void table_row(struct output *out, const struct column *columns,
		      struct json_object *row)
{
	const struct column *c;
	char text[VALUE_TEXT];
	int blanks = 0;

	for (c = columns; !out->started && c->key; c++)
		put_cell(out->file, c, c->title, &blanks);
	for (c = columns; c->key; c++)
		put_cell(out->file, c, cell_text(column_value(c, row), text),
			 &blanks);
}

const struct writer table_writer = {
	.readout = table_readout,
	.row = table_row,
};
