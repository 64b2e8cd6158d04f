/* SPDX-License-Identifier: MIT */
/* What a meter family is made of. Documentation/meters.md tells how to add one. */
#ifndef METERS_FAMILY_H
#define METERS_FAMILY_H

#include "command.h"
#include "decode/decode.h"

#define MAKER_EMU 0x15b5
#define MAKER_TIP 0x5130
#define MAKER_ECS 0x1473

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

enum logger_kind {
	LOGGER_NONE,
	LOGGER_BY_TIME,
	LOGGER_BY_INDEX,
};

/* Tables end with an empty row, and all but @name may be left out. */
struct family {
	const char *name; /* for meterbus_readout_set_profile() */
	const char *model;
	uint16_t maker;
	/* For a broadcast of the clock: its versions, or FF for any. */
	struct bytes own_versions;
	/* In place of the test for @maker and the medium. */
	bool (*recognise)(const struct decoded *decoded);
	/* It has records that the families which could pass for it never send. */
	bool (*shows)(const struct decoded *decoded);
	/* A warning if it was recognised by a guess, else NULL. */
	const char *(*doubt)(const struct decoded *decoded);

	odd_record_fn odd_record;
	/* Sees each record after the description of its name, and before directions. */
	void (*adjust)(struct decoded *decoded, struct record *record);
	/* Line-to-line voltages have the headers of the phase voltages. */
	bool paired_voltages;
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
	enum logger_kind logger;
	const struct flag_word *log_status;
};

extern const struct family meters_emu_professional, meters_emu_professional_2,
	meters_eltako, meters_tip_sinus, meters_ecs_ir_module;

/* families.c: these give NULL if there is none. */
const struct family *meters_family_at(size_t index);
const struct family *meters_recognise(const struct decoded *decoded);
const struct family *meters_find_family(const char *name); /* or "none" */
/* The family that the user has @chosen, or else the one that is recognised. */
const struct family *meters_family_of(const struct family *chosen,
				      const struct decoded *decoded);
uint16_t meters_maker_of(const struct decoded *decoded);
/* Whether the header of the record, or of any record, begins with these bytes. */
#define meters_record_starts(record, ...) \
	meters_header_starts(record, (struct bytes)BYTES(__VA_ARGS__))
#define meters_readout_has(decoded, ...) \
	meters_any_header_starts(decoded, (struct bytes)BYTES(__VA_ARGS__))
bool meters_header_starts(const struct record *record, struct bytes start);
bool meters_any_header_starts(const struct decoded *decoded,
			      struct bytes start);
/* The nearest record of its telegram with the same header; @step is 1 or -1. */
const struct record *meters_partner(const struct decoded *decoded,
				    const struct record *record, int step);
/* Of an integer as it was sent: -1, 0 or 1. */
int meters_sign(const struct record *record);

/* evidence.c */
enum emu_generation {
	EMU_OLDER,
	EMU_PERHAPS_OLDER,
	EMU_PERHAPS_2,
	EMU_2,
};

bool meters_shows_emu(const struct decoded *decoded);
bool meters_shows_ecs(const struct decoded *decoded);
/* MAKER_EMU or MAKER_ECS for a meter with the code of either, else 0. */
uint16_t meters_true_maker(const struct decoded *decoded);
enum emu_generation meters_emu_generation(const struct decoded *decoded);
const char *meters_emu_doubt(const struct decoded *decoded);
/* Whether nothing in @decoded rules @family out. */
bool meters_might_be(const struct family *family,
		     const struct decoded *decoded);

/* erasing.c: @anywhere for data that may be more than one record. NULL for nothing. */
const char *meters_erases(const struct family *family, const uint8_t *body,
			  size_t len, bool anywhere);

/* quirks.c */
odd_record_fn meters_odd_record(const struct family *family,
				const struct decoded *decoded);
/* The bytes of a secondary address that stand before an error code, or 0. */
size_t meters_inline_len(const struct telegram *telegram);
/* Whether this is an EMU's logger page, which has no records. */
bool meters_is_log_page(const uint8_t *frame, size_t len);

/* naming.c */
void meters_name_records(const struct family *family, bool chosen,
			 struct decoded *decoded);
bool meters_record_is(const struct record *record, const char *quantity);
void meters_add_flags(struct decoded *decoded, const struct flag_word *words,
		      uint8_t flags);
/* For adjust(): the tariff and overflow records that EMU and ECS share. */
void meters_adjust_state_records(struct decoded *decoded,
				 struct record *record);

/* pairs.c */
void meters_tell_pairs(const struct family *family, struct decoded *decoded);
/* The index of a point, or -1. */
int meters_point(const struct family *family, const char *key);
/* The same through the alias, for a family that has a parameter set. */
int meters_point_in_set(const struct family *family, const char *key);
/* The earlier point that has the same header as @point, or -1. */
int meters_paired_point(const struct family *family, int point);
/* The point that @bit chooses under the substitutions in @set. */
int meters_point_of_bit(const struct family *family, const uint8_t *set,
			unsigned int bit);
/* The bit of @set that chooses @point, or -1. Records are sent in that order. */
int meters_bit_of_point(const struct family *family, const uint8_t *set,
			int point);

static inline bool bit_is_set(const uint8_t *set, unsigned int bit)
{
	return set[bit / 8] >> bit % 8 & 1;
}

#endif
