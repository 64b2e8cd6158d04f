// SPDX-License-Identifier: MIT
/* What a line says about its records. */
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "parser.h"

#define NAMES 0x01 /* no business of a correction */
#define RENAMES (0x02 | NAMES)
#define REPEATS 0x04

struct effects {
	struct parser *parser;
	struct rule *rule;
	enum fact fact; /* of the property that is being set */
	int prefix; /* the unit's power of ten */
	unsigned int given; /* a bit for each property */
};

static bool set_quantity(struct effects *effects, char *text)
{
	effects->rule->quantity = text;
	effects->rule->usual_unit = meters_usual_unit(text);
	if (*text >= '0' && *text <= '9')
		return meters_mistake(effects->parser,
				      "a quantity begins with a letter");
	return meters_check_name(effects->parser, "a quantity", text,
				 QUANTITY_MAX);
}

static bool set_unit(struct effects *effects, char *text)
{
	effects->rule->unit = meters_plain_unit(text, &effects->prefix);
	if (strchr(text, ' '))
		return meters_mistake(effects->parser,
				      "'%.40s' is no unit; is a comma missing?",
				      text);
	return meters_check_length(effects->parser, "a unit", text, UNIT_MAX);
}

static bool set_scale(struct effects *effects, char *text)
{
	struct meterbus_number *scale = &effects->rule->scale;
	const char *point = strchr(text, '.');

	if (!meters_text_to_decimal(text, scale) || scale->negative ||
	    !scale->magnitude)
		return meters_mistake(
			effects->parser,
			"scale is what one step is worth, such as 0.01, 1e-2 or 1000; not '%.40s'",
			text);
	if (point && *text != '0' && !strcmp(point, ".000"))
		return meters_mistake(effects->parser,
				      "write scale %.40s without its point",
				      text);
	return true;
}

static bool set_phase(struct effects *effects, char *text)
{
	return meters_parse_phase(effects->parser, text, &effects->rule->phase);
}

static bool set_direction(struct effects *effects, char *text)
{
	static const char *const directions[] = { "import", "export", "none",
						  NULL };

	return meters_parse_choice(effects->parser, "a direction", text,
				   directions, &effects->rule->direction);
}

static bool set_function(struct effects *effects, char *text)
{
	uint32_t code;

	return meters_parse_function(effects->parser, text,
				     &effects->rule->function, &code);
}

static bool set_qualifier(struct effects *effects, char *text)
{
	effects->rule->qualifier = text;
	return meters_check_name(effects->parser, "a qualifier", text,
				 QUALIFIER_MAX);
}

static bool set_fact(struct effects *effects, char *text)
{
	effects->rule->facts |= 1 << effects->fact;
	return meters_parse_fact(effects->parser, effects->fact, text,
				 &effects->rule->values[effects->fact]);
}

static bool set_coding(struct effects *effects, char *text)
{
	/* clang-format off */
	static const struct {
		const char *name;
		enum coding coding;
		enum recoding recoding;
	} codings[] = {
		{ "signed",		 CODING_SIGNED,	  RECODING_NONE },
		{ "unsigned",		 CODING_UNSIGNED, RECODING_NONE },
		{ "bits",		 CODING_BITS,	  RECODING_NONE },
		{ "bytes",		 CODING_BYTES,	  RECODING_NONE },
		{ "time",		 CODING_TIME,	  RECODING_NONE },
		{ "bcd-time",		 CODING_TIME,	  RECODING_BCD_TIME },
		{ "bcd-duration",	 CODING_RAW,	  RECODING_BCD_DURATION },
		{ "folded-power-factor", CODING_SIGNED,	  RECODING_FOLDED_FACTOR },
		{ "set-day",		 CODING_TIME,	  RECODING_SET_DAY },
		{ "two-digit-year",	 CODING_TIME,	  RECODING_TWO_DIGIT_YEAR },
	};
	/* clang-format on */
	const char *names[ARRAY_SIZE(codings) + 1] = { NULL }, *name;
	struct rule *rule = effects->rule;

	for (size_t i = 0; i < ARRAY_SIZE(codings); i++) {
		names[i] = codings[i].name;
		if (strcasecmp(text, names[i]) != 0)
			continue;
		rule->has_coding = true;
		rule->coding = codings[i].coding;
		rule->recoding = codings[i].recoding;
	}
	return meters_parse_choice(effects->parser, "a coding", text, names,
				   &name);
}

static bool text_to_bits(const char *digits, struct absent *absent)
{
	size_t len = strspn(digits, HEX_DIGITS);

	absent->hex_digits = len;
	absent->leading = digits[len] == '*';
	absent->number.magnitude = strtoull(digits, NULL, 16);
	return len && len <= 16 && !digits[len + absent->leading];
}

/* As a record has it: a date, or that with minutes, or with seconds too. */
static bool is_time(const char *text)
{
	static const char form[] = "0000-00-00T00:00:00";
	size_t len = strlen(text);

	if (len != 10 && len != 16 && len != 19)
		return false;
	for (size_t i = 0; i < len; i++) {
		if (form[i] == '0' ? text[i] < '0' || text[i] > '9' :
				     text[i] != form[i])
			return false;
	}
	return true;
}

static bool add_absent(struct effects *effects, char *text)
{
	struct rule *rule = effects->rule;
	struct absent *absent;

	if (rule->absent_count == ABSENT_MAX)
		return meters_mistake(effects->parser,
				      "more than %d absent values", ABSENT_MAX);
	if (!rule->absent)
		rule->absent = meters_take(effects->parser,
					   ABSENT_MAX * sizeof(*absent));
	absent = &rule->absent[rule->absent_count++];
	if (is_time(text))
		absent->time = text;
	else if (strncasecmp(text, "0x", 2) ?
			 !meters_text_to_decimal(text, &absent->number) :
			 !text_to_bits(text + 2, absent))
		return meters_mistake(
			effects->parser,
			"absent needs a value as it is sent, such as -9999, 0xFFFF, 0x7FFF* or 2000-01-01T00:00; not '%.40s'",
			text);
	return true;
}

static bool set_reason(struct effects *effects, char *text)
{
	effects->rule->reason = text;
	return meters_check_length(effects->parser, "a reason", text,
				   WORDS_MAX);
}

static bool set_flags(struct effects *effects, char *text)
{
	effects->rule->flags_name = text;
	return meters_check_length(effects->parser, "the name of the flags",
				   text, WORDS_MAX);
}

/* SENT:MEANT, with spaces between them. */
static bool set_codes(struct effects *effects, char *text)
{
	struct parser *parser = effects->parser;
	struct rule *rule = effects->rule;

	while (text) {
		char *meant = meters_cut(&text, " ");
		const char *sent = meters_cut(&meant, ":");
		uint64_t from, to;

		if (!meant || rule->code_count == CODE_PAIRS_MAX)
			return meters_mistake(
				parser,
				"codes needs 1 to %d pairs of what is sent and what it means, as in 'codes 0:1 4:2'",
				CODE_PAIRS_MAX);
		if (!meters_parse_count(parser, "a code", sent, 0, UINT16_MAX,
					&from) ||
		    !meters_parse_count(parser, "a code", meant, 0, UINT16_MAX,
					&to))
			return false;
		rule->codes[rule->code_count].sent = from;
		rule->codes[rule->code_count++].meant = to;
		if (text)
			text = ini_trim(text);
	}
	return true;
}

static bool set_error(struct effects *effects, char *text)
{
	static const char *const choices[] = { "none", NULL };
	const char *choice;

	effects->rule->without_error = true;
	return meters_parse_choice(effects->parser, "error", text, choices,
				   &choice);
}

static bool set_as_of(struct effects *effects, char *text)
{
	return meters_parse_as_of(effects->parser, text, effects->rule);
}

static bool set_stride(struct effects *effects, char *text)
{
	uint64_t stride;

	if (!meters_parse_count(effects->parser, "stride", text, 1, UINT16_MAX,
				&stride))
		return false;
	effects->rule->dating.stride = stride;
	return true;
}

static bool set_dates(struct effects *effects, char *text)
{
	static const char *const choices[] = { "storage", "nothing", NULL };
	const char *choice;

	if (!meters_parse_choice(effects->parser, "what a record dates", text,
				 choices, &choice))
		return false;
	effects->rule->dates = choice == choices[0] ? DATES_STORAGE :
						      DATES_BY_DESCRIPTION;
	return true;
}

/* clang-format off */
static const struct property {
	const char *name;
	bool (*set)(struct effects *effects, char *text);
	unsigned int kind;
	enum fact fact; /* for set_fact() */
} properties[] = {
	{ "quantity",	set_quantity,	.kind = RENAMES },
	{ "unit",	set_unit,	.kind = 0 },
	{ "scale",	set_scale,	.kind = 0 },
	{ "phase",	set_phase,	.kind = RENAMES },
	{ "direction",	set_direction,	.kind = RENAMES },
	{ "tariff",	set_fact,	.kind = RENAMES, .fact = FACT_TARIFF },
	{ "qualifier",	set_qualifier,	.kind = RENAMES },
	{ "function",	set_function,	.kind = RENAMES },
	{ "storage",	set_fact,	.kind = RENAMES, .fact = FACT_STORAGE },
	{ "subunit",	set_fact,	.kind = RENAMES, .fact = FACT_SUBUNIT },
	{ "coding",	set_coding,	.kind = 0 },
	{ "absent",	add_absent,	.kind = REPEATS },
	{ "reason",	set_reason,	.kind = 0 },
	{ "flags",	set_flags,	.kind = NAMES },
	{ "codes",	set_codes,	.kind = 0 },
	{ "error",	set_error,	.kind = 0 },
	{ "as_of",	set_as_of,	.kind = 0 },
	{ "stride",	set_stride,	.kind = 0 },
	{ "dates",	set_dates,	.kind = 0 },
};

/* clang-format on */

static bool set_property(struct effects *effects, size_t index, char *text)
{
	const struct property *property = &properties[index];

	if (effects->given >> index & 1 && !(property->kind & REPEATS))
		return meters_mistake(effects->parser, "%s is given twice",
				      property->name);
	effects->given |= 1 << index;
	if (effects->rule->correction && property->kind & NAMES)
		return meters_mistake(
			effects->parser,
			"a correction leaves the key as it is, so %s belongs in [records]",
			property->name);
	effects->rule->renames |= (property->kind & RENAMES) == RENAMES;
	effects->fact = property->fact;
	return property->set(effects, text);
}

static bool parse_effect(struct effects *effects, char *text, bool first)
{
	struct text list;

	/* The quantity needs no word before it. */
	if (first && !strchr(text, ' '))
		return set_property(effects, 0, text);
	text_init(&list);
	for (size_t i = 0; i < ARRAY_SIZE(properties); i++) {
		if (meters_skip_word(&text, properties[i].name))
			return set_property(effects, i, text);
		decode_put(&list, i ? ", " : "");
		decode_put(&list, properties[i].name);
	}
	return meters_mistake(effects->parser, "'%.40s' begins with none of %s",
			      text, list.buf);
}

static bool has_decimal_comma(const char *text)
{
	for (const char *c = text; (c = strchr(c, ',')); c++) {
		if (c > text && c[-1] >= '0' && c[-1] <= '9' && c[1] >= '0' &&
		    c[1] <= '9')
			return true;
	}
	return false;
}

static bool check_together(struct effects *effects)
{
	struct parser *parser = effects->parser;
	struct rule *rule = effects->rule;

	if (effects->prefix && !rule->scale.magnitude)
		return meters_mistake(
			parser,
			"with this unit, say what one step is worth in it, as in 'scale 0.1'");
	if (rule->usual_unit && rule->unit &&
	    strcmp(rule->usual_unit, rule->unit) != 0)
		return meters_mistake(parser, "the unit of %s is %s, not '%s'",
				      rule->quantity,
				      *rule->usual_unit ? rule->usual_unit :
							  "none",
				      rule->unit);
	if (rule->reason && !rule->absent)
		return meters_mistake(parser, "a reason needs 'absent'");
	if (rule->dating.stride && !rule->has_dating)
		return meters_mistake(parser, "a stride needs 'as_of'");
	rule->dating.stride = rule->dating.stride ?: 1;
	rule->scale.exponent += effects->prefix;
	if (rule->flags_name && !rule->has_coding) {
		rule->has_coding = true;
		rule->coding = CODING_BITS;
	}
	return true;
}

bool meters_parse_effects(struct parser *parser, char *text, struct rule *rule)
{
	struct effects effects = { .parser = parser, .rule = rule };
	bool good = true;

	if (has_decimal_comma(text))
		return meters_mistake(
			parser,
			"a comma within a number; write 0.1 for a tenth, and 1000 for a thousand");
	for (bool first = true; text; first = false) {
		char *item = meters_cut(&text, ",");

		if (*item)
			good &= parse_effect(&effects, item, first);
	}
	return good && check_together(&effects);
}
