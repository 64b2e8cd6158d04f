/* SPDX-License-Identifier: MIT */
/* The code tables of EN 13757-3. */
#ifndef DECODE_CODES_H
#define DECODE_CODES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "wire.h"

#define MEDIUM_ELECTRICITY 0x02

/* How to read the data, where the DIF leaves that open. */
enum coding {
	CODING_SIGNED, /* type B; the most negative value is invalid */
	CODING_UNSIGNED, /* type C; all ones is invalid */
	CODING_BITS, /* type D, and identifiers: unsigned, and always valid */
	CODING_RAW, /* not understood: signed, and always valid */
	CODING_TIME,
	CODING_BYTES,
	CODING_ADDRESS, /* an ID, or a whole secondary address */
	CODING_MANUFACTURER,
};

/* A range of VIF codes. Each code after the first is worth ten times more. */
struct vif_row {
	uint8_t first, last;
	const char *quantity;
	/* NULL for a duration: each code has the next unit after @exponent. */
	const char *unit;
	int exponent;
	enum coding coding;
};

struct vif {
	const char *quantity;
	const char *unit;
	int exponent;
	enum coding coding;
	/* How many VIFEs belong to the code, and so are not combinable. */
	unsigned int vifes;
};

/* vif-table.c: false for a reserved code. */
bool decode_find_vif(const struct wire_record *record, uint8_t medium,
		     struct vif *vif);
bool decode_find_fixed_unit(uint8_t code, struct vif *vif);
/* "s", "min", "h", "d", "month", "year" */
const char *decode_time_unit(unsigned int index);

#define VIFE_INVERSE_PROFILE 0x13

enum vife_effect {
	VIFE_WORD, /* only tells the record from others */
	VIFE_NOTHING,
	VIFE_ERROR,
	VIFE_PER, /* @text is added to the unit */
	VIFE_SCALE, /* by ten to the power of @exponent, and more for each code */
	VIFE_COUNT,
	VIFE_TIME,
	VIFE_DURATION,
	VIFE_PHASE,
	VIFE_DIRECTION,
	VIFE_UNSIGNED,
	VIFE_BITS,
	VIFE_BYTES,
	VIFE_PROFILE,
	VIFE_ESCAPE,
	VIFE_MANUFACTURER,
	VIFE_UNKNOWN,
};

struct vife_row {
	uint8_t first, last;
	enum vife_effect effect;
	const char *word; /* for the key */
	const char *text;
	int exponent;
};

enum vife_table {
	VIFES_FROM_METER,
	VIFES_FROM_MASTER,
	VIFES_EXTENDED, /* after VIFE FC */
};

/* vife-table.c: never NULL. */
const struct vife_row *decode_find_vife(enum vife_table table, uint8_t code);

/* What follows the header of a telegram. */
enum layout {
	LAYOUT_BYTES,
	LAYOUT_RECORDS,
	LAYOUT_COMMAND, /* records from the master */
	LAYOUT_FIXED,
	LAYOUT_ERROR,
	LAYOUT_ALARM,
};

#define HEADER_SHORT 4
#define HEADER_FIXED 8
#define HEADER_LONG 12

struct ci_row {
	uint8_t first, last;
	uint8_t header_len;
	bool high_byte_first;
	enum layout layout;
	const char *name;
};

/* header-table.c */
const struct ci_row *decode_find_ci(uint8_t ci); /* never NULL */
const char *decode_medium_name(uint8_t medium); /* NULL if reserved */
const char *decode_application_error_name(uint8_t code); /* NULL if not known */
/* For bits 1..0 of a status byte, NULL if all is well; and for bits 2 to 7. */
const char *decode_state_name(uint8_t status);
const char *decode_status_flag_name(unsigned int bit);

#endif
