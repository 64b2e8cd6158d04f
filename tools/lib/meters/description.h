/* SPDX-License-Identifier: MIT */
/* A meter description, parsed. Documentation/descriptions.md has the format. */
#ifndef METERS_DESCRIPTION_H
#define METERS_DESCRIPTION_H

#include "decode/decode.h"

#define DESCRIPTION_BYTES_MAX 65536
#define RULES_MAX 512
#define METER_SECTIONS_MAX 32
#define PATTERN_MAX 32
#define ABSENT_MAX 4
#define CODE_PAIRS_MAX 8
#define MAKERS_MAX 8
#define REQUESTS_MAX 4
#define REQUEST_BYTES_MAX 32
#define CODES 128 /* values of a byte without its extension bit */

/* A header. Where a chain ends is in the counts, so the bytes lack bit 7. */
struct pattern {
	uint8_t difs; /* 0 for any DIF and DIFEs */
	uint8_t vifs; /* bytes from the VIF on */
	bool open; /* more may follow those */
	struct {
		uint8_t low, high;
	} at[PATTERN_MAX];
};

enum fact {
	FACT_STORAGE,
	FACT_TARIFF,
	FACT_SUBUNIT,
	FACT_POSITION, /* in its telegram, from 1 */
	FACT_FUNCTION, /* as the DIF numbers it */
	/* The others hold for a whole telegram. */
	FACT_TELEGRAM, /* from 1 */
	FACT_VERSION,
	FACT_MEDIUM,
	FACT_STATUS,
	FACTS
};

/* The facts that a rule can also set. */
#define RECORD_FACTS (FACT_SUBUNIT + 1)

/* Which records a rule is about. */
struct condition {
	struct pattern header;
	bool header_alone; /* the rest is empty */
	bool date_unset; /* its storage number has a date record that is not set */
	/* Another record of the telegram, if @with.vifs, and what its bits must be. */
	struct pattern with;
	uint64_t with_mask, with_value;
	uint16_t facts; /* a bit for each of @spans that counts */
	struct {
		uint32_t low, high;
	} spans[FACTS];
	const char *quantity, *unit; /* as the standard has them */
};

/* What the standard's codings cannot read. */
enum recoding {
	RECODING_NONE,
	RECODING_BCD_TIME,
	RECODING_BCD_DURATION,
	RECODING_FOLDED_FACTOR,
	RECODING_SET_DAY,
	RECODING_TWO_DIGIT_YEAR,
};

struct absent {
	const char *time; /* or else: */
	struct meterbus_number number; /* as sent, without trailing zeros */
	uint8_t hex_digits; /* not 0 if @number is the data's bits */
	bool leading; /* only the most significant ones */
};

struct flag {
	struct flag *next;
	uint64_t mask, value;
	const struct condition *when; /* about the telegram, or NULL */
	const char *word; /* NULL for what is no fault */
	bool replaces; /* the standard's words for the bits of @mask */
};

struct flags {
	struct flags *next;
	const char *name;
	struct flag *first;
};

/* A line of [records] or [corrections]. NULL leaves a word as it is, "" clears it. */
struct rule {
	struct condition when;
	unsigned int line;
	bool correction;
	bool renames; /* it gives words for the key */
	const char *quantity, *unit, *phase, *direction, *qualifier, *function;
	const char *usual_unit; /* of @quantity */
	uint8_t facts; /* a bit for each of @values that is set */
	uint32_t values[RECORD_FACTS];
	struct meterbus_number scale; /* 0 for the VIF's */
	bool has_coding;
	enum coding coding;
	enum recoding recoding;
	struct absent *absent;
	uint8_t absent_count;
	const char *reason;
	const char *flags_name;
	const struct flags *flags;
	struct {
		uint16_t sent, meant;
	} codes[CODE_PAIRS_MAX];
	uint8_t code_count;
	bool without_error; /* an error VIFE does not make the value invalid */
	bool has_dating;
	struct dating dating;
	enum date_role dates; /* DATES_NOTHING leaves it as it is */
};

/* A line of [phases]. */
struct ending {
	struct ending *next;
	struct pattern vifes;
	const char *phase;
};

struct wanted_record {
	struct wanted_record *next;
	struct pattern header;
	unsigned int count;
};

struct extra_request {
	uint8_t len;
	uint8_t body[REQUEST_BYTES_MAX]; /* from the CI field on */
};

/* A [meter] section. */
struct meter_match {
	uint8_t versions[32], media[32]; /* a bit for each */
	uint16_t makers[MAKERS_MAX];
	uint8_t maker_count;
	struct meter_match *next;
	const struct description *description;
	unsigned int line;
	const char *model;
	const char *manufacturer, *version, *medium; /* as written, or NULL */
	struct wanted_record *has, *layout;
	struct extra_request requests[REQUESTS_MAX];
	uint8_t request_count;
};

/*
 * The rows of a description's index. Each has a bit for each rule that may be
 * about such a record, and a record's rules are in all of its rows.
 */
#define INDEX_NUMBERS 16 /* the last stands for all higher ones too */
#define INDEX_CODE 0 /* the VIF, or the byte after an escape */
#define INDEX_SUBUNIT (INDEX_CODE + CODES)
#define INDEX_TARIFF (INDEX_SUBUNIT + INDEX_NUMBERS)
#define INDEX_STORAGE (INDEX_TARIFF + INDEX_NUMBERS)
#define INDEX_FUNCTION (INDEX_STORAGE + INDEX_NUMBERS)
#define INDEX_VIFS (INDEX_FUNCTION + INDEX_NUMBERS) /* bytes from the VIF on */
#define INDEX_MEDIUM (INDEX_VIFS + INDEX_NUMBERS)
#define INDEX_KIND \
	(INDEX_MEDIUM + INDEX_NUMBERS) /* records, then corrections */
#define INDEX_ROWS (INDEX_KIND + 2)

struct description {
	const char *name;
	const char *path; /* NULL for one of ours */
	const char *text;
	const char *source;
	struct meter_match *meters;
	uint8_t status_vifes[CODES / 8]; /* a bit for each */
	bool has_status_vife;
	struct ending *endings;
	struct flags *flags;
	const struct flags *status; /* for the header's status byte */
	const struct flags *manufacturer_data;
	struct rule **rules;
	size_t rule_count;
	bool has_corrections;
	uint64_t (*index)[INDEX_ROWS]; /* for each 64 rules */
};

struct best_match {
	const struct meter_match *meter;
	int fit;
};

/* A record as a description sees it. */
struct sighting {
	const struct description *description;
	const struct record *record;
	size_t vifs; /* bytes from the VIF on, without a status */
	uint8_t status;
	uint64_t candidates[RULES_MAX /
			    64]; /* a bit for each rule, by the index */
	const struct ending *ending;
	size_t next_rule;
	bool by_ending; /* the last rule that was found needs @ending taken off */
};

static inline uint8_t index_number(uint64_t number)
{
	return number < INDEX_NUMBERS ? number : INDEX_NUMBERS - 1;
}

/* Whether this VIF leaves the quantity to the next byte. */
static inline bool is_escape(uint8_t vif)
{
	vif |= EXTENSION;
	return vif == VIF_FB || vif == VIF_FD || vif == 0xFF;
}

/* The files of tools/descriptions, in a table that the build makes. */
struct builtin {
	const char *name; /* NULL after the last */
	const char *makers; /* the values of its "manufacturer" lines */
	const char *text;
};

extern const struct builtin meters_builtins[];

/* parser/lines.c */
typedef void (*mistake_fn)(unsigned int line, const char *text, void *context);
size_t meters_room_for(const char *text);
/* All is put into @room, but @text must last too. NULL after any mistake. */
struct description *meters_parse(const char *text, void *room,
				 mistake_fn mistake, void *context);

/* match.c */
bool meters_records_match(const struct meter_match *meter,
			  const struct decoded *decoded);
/* Makes @meter the best, if it matches, and more exactly than the best so far. */
void meters_try(const struct meter_match *meter, const struct decoded *decoded,
		struct best_match *best);
/* A quick test, which most records fail. Without @names only corrections count. */
void meters_mark_concerned(const struct description *description,
			   struct decoded *decoded, bool names);
void meters_sight(const struct description *description,
		  const struct decoded *decoded, const struct record *record,
		  struct sighting *sighting);
bool meters_telegram_matches(const struct description *description,
			     const struct decoded *decoded,
			     const struct telegram *telegram,
			     const struct condition *when);
/* The next rule of that kind for the record; after NULL it starts over. */
const struct rule *meters_next_rule(const struct decoded *decoded,
				    struct sighting *sighting, bool correction);

/* codings.c: these work on the value that decode_read_value() has left. */
void meters_recode(struct decoded *decoded, struct record *record,
		   enum recoding recoding);
bool meters_is_absent(const struct decoded *decoded,
		      const struct record *record, const struct absent *absent);

#endif
