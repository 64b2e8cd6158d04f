/* SPDX-License-Identifier: MIT */
/* What the parts of the descriptions' parser share. */
#ifndef METERS_PARSER_H
#define METERS_PARSER_H

#include "meters/description.h"
#include "text/ini-file.h"
#include "text/number.h"

#define QUANTITY_MAX 48
#define QUALIFIER_MAX 32
#define UNIT_MAX 16
#define WORDS_MAX 80 /* bytes of a model, a flag's word or a reason */
#define SOURCE_MAX 400
#define HEX_DIGITS "0123456789abcdefABCDEF"

struct section;

/* It cuts a copy of the text into pieces, which the description points to. */
struct parser {
	struct ini_file file;
	struct description *description;
	char *room;
	mistake_fn mistake;
	void *context;
	bool failed;
	const struct section *section;
	struct meter_match *meter;
	unsigned int meter_count;
	struct flag **next_flag;
	unsigned int flag_count;
};

/* lines.c: always gives false. */
PRINTF_LIKE(2, 3)
bool meters_mistake(struct parser *parser, const char *format, ...);
/* Zeroed. meters_room_for() has left enough. */
void *meters_take(struct parser *parser, size_t size);

/* words.c: those that take the parser report their mistake. */
/* Cuts what is before the first of @separators off @rest; NULL at its end. */
char *meters_cut(char **rest, const char *separators);
/* Moves @text past @word, if it begins with that. */
bool meters_skip_word(char **text, const char *word);
bool meters_parse_count(struct parser *parser, const char *what,
			const char *text, uint64_t min, uint64_t max,
			uint64_t *count);
bool meters_text_to_decimal(const char *text, struct meterbus_number *number);
bool meters_check_length(struct parser *parser, const char *what,
			 const char *text, size_t max);
bool meters_check_name(struct parser *parser, const char *what,
		       const char *text, size_t max);
/* One of @choices, as they spell it; "" for "none". */
bool meters_parse_choice(struct parser *parser, const char *what,
			 const char *text, const char *const *choices,
			 const char **choice);
bool meters_parse_phase(struct parser *parser, const char *text,
			const char **phase);
/* @code gets the number that a DIF has for it. */
bool meters_parse_function(struct parser *parser, const char *text,
			   const char **function, uint32_t *code);

/* headers.c: moves @text past a byte, such as 3A, 3? or 38..3F; false if none. */
bool meters_scan_byte(const char **text, uint8_t *low, uint8_t *high);
bool meters_parse_header(struct parser *parser, const char *text,
			 struct pattern *pattern);
bool meters_parse_vifes(struct parser *parser, const char *text,
			struct pattern *pattern);

/* units.c: @exponent gets the power of ten of a prefix. */
const char *meters_plain_unit(const char *text, int *exponent);
const char *meters_usual_unit(const char *quantity); /* or NULL */

/* meter.c */
void meters_begin_meter(struct parser *parser, const char *name);
void meters_parse_meter_key(struct parser *parser, char *key, char *value);
void meters_check_meters(struct parser *parser);

/* flags.c */
void meters_begin_flags(struct parser *parser, const char *name);
void meters_parse_flag(struct parser *parser, char *left, char *right);
void meters_link_flags(struct parser *parser);

/* as-of.c */
bool meters_parse_as_of(struct parser *parser, char *text, struct rule *rule);

/* rules.c */
/* The left side of a line, into a zeroed @when. */
bool meters_parse_conditions(struct parser *parser, char *text,
			     struct condition *when);
/* Whether @when asks nothing of a record, but only of its telegram. */
bool meters_is_about_telegrams(const struct condition *when);
bool meters_parse_fact(struct parser *parser, enum fact fact, const char *text,
		       uint32_t *value);
void meters_parse_record(struct parser *parser, char *left, char *right);
void meters_parse_correction(struct parser *parser, char *left, char *right);
void meters_index_rules(struct parser *parser);

/* effects.c: what stands to the right of the = sign. */
bool meters_parse_effects(struct parser *parser, char *text, struct rule *rule);

#endif
