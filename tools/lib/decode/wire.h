/* SPDX-License-Identifier: MIT */
/* Where the parts of a record begin and end. */
#ifndef DECODE_WIRE_H
#define DECODE_WIRE_H

#include "base.h"

#define EXTENSION 0x80
#define EXTENSIONS_MAX 10

#define DIF_MANUFACTURER 0x0F
#define DIF_MORE 0x1F
#define DIF_FILLER 0x2F
#define DIF_READ_ALL 0x7F

#define VIF_FB 0xFB
#define VIF_FD 0xFD
#define VIF_TEXT 0x7C
#define VIF_MANUFACTURER 0x7F

enum data_type {
	DATA_NONE,
	DATA_INTEGER,
	DATA_REAL,
	DATA_BCD,
	/* These follow an LVAR byte. */
	DATA_TEXT,
	DATA_BCD_POSITIVE,
	DATA_BCD_NEGATIVE,
	DATA_BINARY,
};

/* Offsets are from @start, the DIF. */
struct wire_record {
	const uint8_t *start;
	/* Why the record does not end where it should; it has all the rest. */
	const char *damage;
	enum data_type type;
	bool has_header; /* else only start, damage and len are valid */
	uint8_t vif_at;
	uint8_t vife_at;
	uint8_t vifes;
	uint8_t unit_at; /* after the length byte; 0 without a unit text */
	uint8_t unit_len;
	uint8_t data_at;
	uint8_t value_at; /* after the LVAR byte, if there is one */
	uint8_t len;
};

struct wire_body {
	const uint8_t *bytes;
	size_t len;
	/* By offset: 1 if the rest parses, -1 if not, 0 if not tried yet. */
	int8_t parses[BODY_MAX + 1];
};

/* The length and type in the low four bits of a DIF; 0 if it has no fixed length. */
size_t decode_data_field(uint8_t dif, enum data_type *type);
void decode_wire_init(struct wire_body *body, const uint8_t *bytes, size_t len);
/* Finds the record at @offset, whose DIF is not 0F, 1F or 2F. */
void decode_wire_split(struct wire_body *body, size_t offset,
		       struct wire_record *record);
/* Whether all from @offset on is whole records. */
bool decode_wire_parses(struct wire_body *body, size_t offset);

#endif
