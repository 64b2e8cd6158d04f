// SPDX-License-Identifier: MIT
/* Splits the body of a telegram into records, without asking what they mean. */
#include <string.h>

#include "text.h"
#include "wire.h"

#define FIELD_LVAR 0x0D
#define FIELD_SPECIAL 0x0F

static const char ends_early[] = "the record ends early";

/* clang-format off */
static const struct {
	enum data_type type;
	uint8_t len;
} data_fields[16] = {
	[0x1] = { DATA_INTEGER, 1 },	[0x9] = { DATA_BCD, 1 },
	[0x2] = { DATA_INTEGER, 2 },	[0xA] = { DATA_BCD, 2 },
	[0x3] = { DATA_INTEGER, 3 },	[0xB] = { DATA_BCD, 3 },
	[0x4] = { DATA_INTEGER, 4 },	[0xC] = { DATA_BCD, 4 },
	[0x5] = { DATA_REAL, 4 },	[0xE] = { DATA_BCD, 6 },
	[0x6] = { DATA_INTEGER, 6 },
	[0x7] = { DATA_INTEGER, 8 },
};

static const struct lvar_class {
	uint8_t first, last;
	uint8_t len, step; /* the length for @first, and what each code adds */
	enum data_type type;
} lvar_classes[] = {
	{ 0x00, 0xBF,  0,  1, DATA_TEXT },
	{ 0xC0, 0xC9,  0,  1, DATA_BCD_POSITIVE },
	{ 0xD0, 0xD9,  0,  1, DATA_BCD_NEGATIVE },
	{ 0xE0, 0xEF,  0,  1, DATA_BINARY },
	{ 0xF0, 0xF4, 16,  4, DATA_BINARY },
	{ 0xF5, 0xF6, 48, 16, DATA_BINARY },
};

/* clang-format on */

size_t decode_data_field(uint8_t dif, enum data_type *type)
{
	*type = data_fields[dif & 0x0F].type;
	return data_fields[dif & 0x0F].len;
}

/* The next three move @at past a part of a record, if it ends before @room. */
static bool skip_chain(const uint8_t *start, size_t room, size_t *at)
{
	do {
		if (*at >= room)
			return false;
	} while (start[(*at)++] & EXTENSION);
	return true;
}

static bool skip_vifes(struct wire_record *record, size_t room, size_t *at)
{
	record->vife_at = *at;
	if ((record->start[record->vif_at] & EXTENSION) &&
	    !skip_chain(record->start, room, at))
		return false;
	record->vifes = *at - record->vife_at;
	return true;
}

static bool skip_unit(struct wire_record *record, size_t room, size_t *at)
{
	if (*at >= room || record->start[*at] >= room - *at)
		return false;
	record->unit_len = record->start[(*at)++];
	record->unit_at = *at;
	*at += record->unit_len;
	return true;
}

static bool split_header(struct wire_record *record, size_t room,
			 bool unit_first)
{
	size_t at = 0;
	bool has_unit;

	if (!skip_chain(record->start, room, &at) || at == room)
		return false;
	record->vif_at = at;
	has_unit = (record->start[at++] & ~EXTENSION) == VIF_TEXT;
	if (has_unit && unit_first && !skip_unit(record, room, &at))
		return false;
	if (!skip_vifes(record, room, &at))
		return false;
	if (has_unit && !unit_first && !skip_unit(record, room, &at))
		return false;
	record->data_at = at;
	record->value_at = at;
	record->has_header = true;
	return true;
}

static const struct lvar_class *find_lvar(uint8_t lvar)
{
	for (size_t i = 0; i < ARRAY_SIZE(lvar_classes); i++) {
		if (lvar >= lvar_classes[i].first &&
		    lvar <= lvar_classes[i].last)
			return &lvar_classes[i];
	}
	return NULL;
}

static const char *split_data(struct wire_record *record, size_t room)
{
	unsigned int field = record->start[0] & 0x0F;
	size_t len = data_fields[field].len;

	record->type = data_fields[field].type;
	if (field == FIELD_LVAR) {
		const struct lvar_class *class;
		uint8_t lvar;

		if (record->data_at == room)
			return ends_early;
		lvar = record->start[record->value_at++];
		class = find_lvar(lvar);
		if (!class)
			return "reserved LVAR, so the length is unknown";
		record->type = class->type;
		len = class->len + (size_t)(lvar - class->first) * class->step;
	}
	if (len > room - record->value_at)
		return ends_early;
	record->len = record->value_at + len;
	return NULL;
}

static void split(const struct wire_body *body, size_t offset, bool unit_first,
		  struct wire_record *record)
{
	size_t room = body->len - offset;

	*record = (struct wire_record){ .start = body->bytes + offset };
	record->len = room;
	if ((record->start[0] & 0x0F) == FIELD_SPECIAL)
		record->damage = "reserved DIF, so the length is unknown";
	else if (!split_header(record, room, unit_first))
		record->damage = ends_early;
	else
		record->damage = split_data(record, room);
}

static bool unit_is_printable(const struct wire_record *record)
{
	for (size_t i = 0; i < record->unit_len; i++) {
		uint8_t c = record->start[record->unit_at + i];

		if ((c & 0x7F) < ' ' || c == 0x7F)
			return false;
	}
	return true;
}

/*
 * The three functions below recurse once for each VIF FC, and body->parses
 * keeps that from growing beyond the length of the body.
 */
/* NOLINTBEGIN(misc-no-recursion) */
static int plausibility(struct wire_body *body, size_t offset,
			const struct wire_record *record)
{
	if (record->damage)
		return record->has_header && unit_is_printable(record);
	return 2 + 2 * unit_is_printable(record) +
	       decode_wire_parses(body, offset + record->len);
}

void decode_wire_split(struct wire_body *body, size_t offset,
		       struct wire_record *record)
{
	struct wire_record deviant;

	split(body, offset, false, record);
	if (!record->vif_at ||
	    record->start[record->vif_at] != (VIF_TEXT | EXTENSION))
		return;

	/* Some makers put the unit text before the VIFEs, not after them. */
	split(body, offset, true, &deviant);
	if (plausibility(body, offset, &deviant) >
	    plausibility(body, offset, record))
		*record = deviant;
}

bool decode_wire_parses(struct wire_body *body, size_t offset)
{
	struct wire_record record = { 0 };
	size_t at = offset;

	if (body->parses[offset])
		return body->parses[offset] > 0;
	while (at < body->len && !record.damage) {
		uint8_t dif = body->bytes[at];

		if (dif == DIF_MANUFACTURER || dif == DIF_MORE)
			break;
		if (dif == DIF_FILLER) {
			at++;
			continue;
		}
		decode_wire_split(body, at, &record);
		at += record.len;
	}
	body->parses[offset] = record.damage ? -1 : 1;
	return !record.damage;
}

/* NOLINTEND(misc-no-recursion) */

void decode_wire_init(struct wire_body *body, const uint8_t *bytes, size_t len)
{
	body->bytes = bytes;
	body->len = len;
	memset(body->parses, 0, sizeof(body->parses));
}
