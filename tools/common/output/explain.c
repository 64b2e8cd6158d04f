// SPDX-License-Identifier: MIT
/* A frame, field by field. */
#include <string.h>

#include "explain.h"

#define BYTES_PER_LINE 8

struct position {
	struct explainer *explainer;
	size_t offset;
};

static void print_lines(size_t offset, const struct meterbus_field *field,
			const char *meaning)
{
	char hex[3 * BYTES_PER_LINE], safe[VALUE_TEXT];

	hex_text(field->bytes, field->len, ' ', hex, sizeof(hex));
	printf("  %3zu  %-*s  %-*s%s\n", offset, (int)sizeof(hex) - 1, hex,
	       *meaning ? 15 : 0, field->name,
	       safe_text(meaning, safe, sizeof(safe)));
	for (size_t i = BYTES_PER_LINE; i < field->len; i += BYTES_PER_LINE)
		printf("  %3zu  %s\n", offset + i,
		       hex_text(field->bytes + i, field->len - i, ' ', hex,
				sizeof(hex)));
}

static void print_row(const struct position *position,
		      const struct meterbus_field *field, const char *meaning)
{
	static const struct column columns[] = {
		{ .key = "frame" }, { .key = "offset" },  { .key = "bytes" },
		{ .key = "field" }, { .key = "meaning" }, { 0 },
	};
	struct json_object *row = json_object_new_object();
	char hex[2 * N_MBUS_FRAME_MAX + 1];

	hex_text(field->bytes, field->len, 0, hex, sizeof(hex));
	row_add_number(row, "frame", position->explainer->frames);
	row_add_number(row, "offset", position->offset);
	row_add_text(row, "bytes", hex);
	row_add_text(row, "field", field->name);
	row_add_text(row, "meaning", meaning);
	output_put_row(position->explainer->out, columns, row);
}

static void show(const struct meterbus_field *field, void *context)
{
	char value[VALUE_TEXT], reading[2 * VALUE_TEXT];
	struct position *position = context;
	const char *meaning = field->meaning;

	if (field->record) {
		snprintf(reading, sizeof(reading), "%s%s%s", field->record->key,
			 field->record->error ? ": " : " = ",
			 value_text(field->record, value));
		meaning = reading;
	}
	if (position->explainer->format == FORMAT_TABLE)
		print_lines(position->offset, field, meaning);
	else
		print_row(position, field, meaning);
	position->offset += field->len;
}

void explain_readout(struct output *out, const struct meterbus_readout *readout)
{
	struct explainer explainer = { .out = out, .format = FORMAT_JSON };

	while (explainer.frames < meterbus_readout_header(readout)->telegrams) {
		struct position position = { .explainer = &explainer };

		meterbus_readout_explain(readout, explainer.frames++, show,
					 &position);
	}
}

void explain_frame(struct explainer *explainer, const char *place,
		   const uint8_t *frame, size_t len,
		   const struct meterbus_readout *readout)
{
	struct position position = { .explainer = explainer };
	char summary[128], safe[VALUE_TEXT];
	const struct meterbus_field whole = {
		.bytes = frame,
		.len = len,
		.name = "frame",
		.meaning = summary,
	};

	meterbus_frame_describe(frame, len, summary, sizeof(summary));
	if (explainer->format == FORMAT_TABLE)
		printf("%s%s: %s\n", explainer->frames ? "\n" : "",
		       safe_text(place, safe, sizeof(safe)), summary);
	explainer->frames++;
	if (readout)
		meterbus_readout_explain(
			readout,
			meterbus_readout_header(readout)->telegrams - 1, show,
			&position);
	else
		show(&whole, &position);
}
