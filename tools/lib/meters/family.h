/* SPDX-License-Identifier: MIT */
/* What a meter family is made of. Documentation/meters.md tells how to add one. */
#ifndef METERS_FAMILY_H
#define METERS_FAMILY_H

#include <meterbus.h>

#include "decode/decode.h"

#define MAKER_EMU 0x15b5
#define MAKER_TIP 0x5130
#define MAKER_ECS 0x1473

#define SET_BYTES_MAX 18

struct bytes {
	uint8_t len;
	uint8_t at[7];
};

/* clang-format off */
#define BYTES(...) { sizeof((uint8_t[]){ __VA_ARGS__ }), { __VA_ARGS__ } }
/* clang-format on */

/* A VIF and VIFEs that mean something else than in the standard, or nothing. */
struct maker_code {
	struct bytes vif; /* a phase may follow */
	const char *quantity;
	const char *unit;
	int exponent;
	enum coding coding;
};

/* A status byte that has @value in the bits of @mask says @word. */
struct flag_word {
	uint8_t mask, value;
	const char *word;
};

struct point {
	const char *key; /* NULL for a bit that chooses no record */
	uint8_t bytes;
};

/* While bit @switch_bit is set, @count bits from @bit on choose other points. */
struct substitution {
	uint8_t switch_bit;
	uint8_t bit, count;
	uint8_t point;
};

/* Bit n of a parameter set chooses point n of the family. */
struct parameter_set {
	struct bytes command; /* from the CI field on; the set follows */
	uint8_t len;
	unsigned int settle_ms;
	/* After the default is restored, the set lies between these two. */
	uint8_t least_default[SET_BYTES_MAX], most_default[SET_BYTES_MAX];
	/* The version from which export has a header of its own, or 0. */
	uint8_t export_marked_since;
	const struct substitution *substitutions;
	size_t substitution_count;
	/* A point that is a switch, and makes each energy record longer. */
	const char *resolution;
	uint8_t resolution_bytes;
	/* A key of one-phase meters, and the point that chooses it. */
	const char *alias, *alias_of;
	/* Makes another reading of an ambiguous manual, to try after the first. */
	void (*rearrange)(uint8_t *set);
};

struct order;

/* Commands that the standard defines, and that a family may lack. */
#define HAS_ADDRESS 0x01
#define HAS_ID 0x02
#define HAS_MANUFACTURER 0x04
#define HAS_BAUD 0x08
#define HAS_TIME 0x10
#define HAS_APPLICATION 0x20

struct command {
	enum meterbus_verb verb;
	const char *name;
	struct bytes start; /* from the CI field on */
	/* Adds a value to @start, if it is as @syntax says. NULL for no value. */
	bool (*encode)(struct order *order, const char *value);
	const char *syntax;
	bool optional; /* the value may be left out */
	const char *destroys;
	uint8_t other_bits; /* of the last byte of @start; it destroys with any */
	/* Sends and reads back, as meterbus_meter_change() does. */
	int (*run)(struct meterbus_meter *meter, struct order *order);
	const char *shown_by[2]; /* patterns for the keys that @run looks at */
	unsigned int settle_ms; /* how long those may take to follow */
	const char *refusal; /* why a meter may not carry it out */
	bool inline_only;
	unsigned int standard; /* its HAS_* bit; 0 for a maker's command */
};

/* A command with its value. */
struct order {
	const struct command *command;
	uint8_t body[4 + 1 + SET_BYTES_MAX];
	size_t len;
	int64_t number; /* the value, as the meter should show it */
};

struct logger;

/* Tables end with an empty row, and all but @name may be left out. */
struct family {
	const char *name; /* for meterbus_readout_set_profile() */
	const char *model;
	uint16_t maker;
	/* For a clock command of its own: versions that its maker's others lack. */
	struct bytes own_versions;
	/* In place of the test for @maker and the medium. */
	bool (*recognise)(const struct meterbus_readout *readout);

	/* The length of a record that is DIF, VIF, one VIFE and data, against the rules. */
	size_t (*odd_record)(const uint8_t *record, size_t room);
	const struct maker_code *codes;
	uint16_t reactive_subunit, apparent_subunit;
	/* Sees each record after @codes, and before subunits and directions. */
	void (*adjust)(struct meterbus_readout *readout, struct record *record);
	/* Line-to-line voltages have the headers of the phase voltages. */
	bool twin_voltages;
	const struct flag_word *status;
	const struct flag_word *errors; /* of CI 70, beyond the standard's */
	const struct point *points; /* in the order in which they are sent */
	size_t point_count;

	const struct parameter_set *parameter_set;
	unsigned int standard; /* HAS_* bits */
	const struct command *commands;
	uint32_t baud_max; /* with HAS_BAUD */
	bool inline_address;
	bool without_fcb; /* its manual shows C fields with the FCB clear */
	bool alarms;
	const struct logger *logger;
	const struct flag_word *log_status;
};

extern const struct family family_emu_professional, family_emu_professional_2,
	family_eltako, family_tip_sinus, family_ecs_ir_module;

/* What both generations of EMU share. */
extern const struct maker_code mbm_emu_codes[];

/* families.c: both give NULL if there is none. */
const struct family *family_at(size_t index);
const struct family *family_recognise(const struct meterbus_readout *readout);
uint16_t family_maker_of(const struct meterbus_readout *readout);
/* Whether the header of the record, or of any record, begins with these bytes. */
#define record_starts(record, ...) \
	mbm_header_starts(record, (struct bytes)BYTES(__VA_ARGS__))
#define readout_has(readout, ...) \
	mbm_any_header_starts(readout, (struct bytes)BYTES(__VA_ARGS__))
bool mbm_header_starts(const struct record *record, struct bytes start);
bool mbm_any_header_starts(const struct meterbus_readout *readout,
			   struct bytes start);
/* The nearest record of its telegram with the same header; @step is 1 or -1. */
const struct record *record_twin(const struct meterbus_readout *readout,
				 const struct record *record, int step);
/* Of an integer as it was sent: -1, 0 or 1. */
int record_sign(const struct record *record);

/* master/log-by-time.c: the bytes before a logger's page in @data, or -1. */
int mbm_log_page_header(const uint8_t *data, size_t len);

/* naming.c */
void family_name_records(const struct family *family,
			 struct meterbus_readout *readout);
void record_rename(struct meterbus_readout *readout, struct record *record,
		   const struct maker_code *code);
bool record_is(const struct record *record, const char *quantity);
void family_add_flags(struct meterbus_readout *readout,
		      const struct flag_word *words, uint8_t flags);
/* For adjust(): the tariff and overflow records that EMU and ECS share. */
void mbm_adjust_state_records(struct meterbus_readout *readout,
			      struct record *record);

/* twins.c */
void family_tell_twins(const struct family *family,
		       struct meterbus_readout *readout);
/* The index of a point, or -1. */
int family_point(const struct family *family, const char *key);
/* The earlier point that has the same header as @point, or -1. */
int family_twin_point(const struct family *family, int point);
/* The point that @bit chooses under the substitutions in @set. */
int family_point_of_bit(const struct family *family, const uint8_t *set,
			unsigned int bit);

static inline bool bit_is_set(const uint8_t *set, unsigned int bit)
{
	return set[bit / 8] >> bit % 8 & 1;
}

#endif
