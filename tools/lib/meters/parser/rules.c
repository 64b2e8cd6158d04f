// SPDX-License-Identifier: MIT
/* The lines of [records] and [corrections], and which records they are about. */
#include <string.h>
#include <strings.h>

#include "parser.h"

/* clang-format off */
static const struct {
	const char *name;
	uint32_t min, max; /* both 0 for a byte in hex */
} facts[FACTS] = {
	[FACT_STORAGE]	= { "storage",	0, UINT32_MAX },
	[FACT_TARIFF]	= { "tariff",	0, 0xFFFFF },
	[FACT_SUBUNIT]	= { "subunit",	0, 0x3FF },
	[FACT_POSITION]	= { "position",	1, BODY_MAX / 2 },
	[FACT_TELEGRAM]	= { "telegram",	1, METERBUS_TELEGRAMS_MAX },
	[FACT_VERSION]	= { "version",	0, 0 },
	[FACT_MEDIUM]	= { "medium",	0, 0 },
	[FACT_STATUS]	= { "status",	0, 0 },
	[FACT_FUNCTION]	= { "function",	0, 0 },
};

/* clang-format on */

bool meters_parse_fact(struct parser *parser, enum fact fact, const char *text,
		       uint32_t *value)
{
	uint64_t count;

	if (!meters_parse_count(parser, facts[fact].name, text, facts[fact].min,
				facts[fact].max, &count))
		return false;
	*value = count;
	return true;
}

static bool parse_function(struct parser *parser, const char *text,
			   struct condition *when)
{
	const char *name;
	uint32_t code;

	if (!meters_parse_function(parser, text, &name, &code))
		return false;
	when->spans[FACT_FUNCTION].low = code;
	when->spans[FACT_FUNCTION].high = code;
	return true;
}

static bool parse_span(struct parser *parser, enum fact fact, char *text,
		       struct condition *when)
{
	uint32_t *low = &when->spans[fact].low, *high = &when->spans[fact].high;
	char *dots = strstr(text, "..");
	const char *at = text;
	uint8_t first, last;

	if (when->facts >> fact & 1)
		return meters_mistake(parser, "%s is given twice",
				      facts[fact].name);
	when->facts |= 1 << fact;
	if (fact == FACT_FUNCTION)
		return parse_function(parser, text, when);
	if (!facts[fact].max) {
		if (!meters_scan_byte(&at, &first, &last) || *at)
			return meters_mistake(
				parser, "%s needs two hex digits, not '%.40s'",
				facts[fact].name, text);
		*low = first;
		*high = last;
		return true;
	}
	if (dots)
		*dots = '\0';
	if (!meters_parse_fact(parser, fact, text, low) ||
	    !meters_parse_fact(parser, fact, dots ? dots + 2 : text, high))
		return false;
	return *low <= *high ||
	       meters_mistake(parser, "write the lower number first");
}

static bool parse_with(struct parser *parser, char *text,
		       struct condition *when)
{
	char *bit = strcasestr(text, " bit ");
	char *value = strcasestr(text, " value ");
	uint64_t number;

	if (when->with.vifs)
		return meters_mistake(parser, "with is given twice");
	if (bit) {
		*bit = '\0';
		if (!meters_parse_count(parser, "bit",
					ini_trim(bit + strlen(" bit ")), 0, 63,
					&number))
			return false;
		when->with_mask = when->with_value = UINT64_C(1) << number;
	} else if (value) {
		*value = '\0';
		when->with_mask = UINT64_MAX;
		if (!meters_parse_count(parser, "value",
					ini_trim(value + strlen(" value ")), 0,
					UINT64_MAX, &when->with_value))
			return false;
	}
	return meters_parse_header(parser, ini_trim(text), &when->with) &&
	       (when->with.vifs || meters_mistake(parser, "with needs a VIF"));
}

static bool parse_condition(struct parser *parser, char *text, bool first,
			    struct condition *when)
{
	for (enum fact fact = 0; fact < FACTS; fact++) {
		if (meters_skip_word(&text, facts[fact].name))
			return parse_span(parser, fact, text, when);
	}
	if (meters_skip_word(&text, "with"))
		return parse_with(parser, text, when);
	if (meters_skip_word(&text, "date")) {
		static const char *const states[] = { "unset", NULL };
		const char *state;

		when->date_unset = true;
		return meters_parse_choice(parser, "a date", text, states,
					   &state);
	}
	if (meters_skip_word(&text, "quantity")) {
		when->quantity = text;
		return meters_check_name(parser, "a quantity", text,
					 QUANTITY_MAX);
	}
	if (meters_skip_word(&text, "unit")) {
		when->unit = text;
		return meters_check_length(parser, "a unit", text, UNIT_MAX);
	}
	if (first && *text)
		return meters_parse_header(parser, text, &when->header);
	return meters_mistake(
		parser,
		"before the = stand a header, and position, telegram, subunit, tariff, storage, function, version, medium, status, quantity, unit, date or with; not '%.40s'",
		text);
}

bool meters_parse_conditions(struct parser *parser, char *text,
			     struct condition *when)
{
	bool good = true;

	when->header.open = true;
	for (bool first = true; text; first = false)
		good &= parse_condition(parser, meters_cut(&text, ","), first,
					when);
	when->header_alone = !when->facts && !when->with.vifs &&
			     !when->quantity && !when->unit &&
			     !when->date_unset;
	return good;
}

bool meters_is_about_telegrams(const struct condition *when)
{
	return !when->header.difs && !when->header.vifs && !when->quantity &&
	       !when->unit && !when->date_unset &&
	       !(when->facts % (1 << FACT_TELEGRAM));
}

static bool same_text(const char *a, const char *b)
{
	return a && b ? !strcmp(a, b) : a == b;
}

static bool same_condition(const struct condition *a, const struct condition *b)
{
	return !memcmp(&a->header, &b->header, sizeof(a->header)) &&
	       !memcmp(&a->with, &b->with, sizeof(a->with)) &&
	       a->with_mask == b->with_mask && a->with_value == b->with_value &&
	       a->date_unset == b->date_unset && a->facts == b->facts &&
	       !memcmp(a->spans, b->spans, sizeof(a->spans)) &&
	       same_text(a->quantity, b->quantity) &&
	       same_text(a->unit, b->unit);
}

static void add_rule(struct parser *parser, struct rule *rule)
{
	struct description *description = parser->description;

	for (size_t i = 0; i < description->rule_count; i++) {
		const struct rule *earlier = description->rules[i];

		if (!rule->correction && !earlier->correction &&
		    same_condition(&earlier->when, &rule->when)) {
			meters_mistake(
				parser,
				"line %u has this record already; tell equal headers apart by 'position'",
				earlier->line);
			return;
		}
	}
	if (description->rule_count < RULES_MAX)
		description->rules[description->rule_count++] = rule;
	else
		meters_mistake(parser, "more than %d records and corrections",
			       RULES_MAX);
}

static void parse_rule(struct parser *parser, char *left, char *right,
		       bool correction)
{
	struct rule *rule = meters_take(parser, sizeof(*rule));
	bool good = meters_parse_conditions(parser, left, &rule->when);

	rule->line = parser->file.line;
	rule->correction = correction;
	/* A draft has such lines, to be filled in. */
	if (!*right)
		return;
	if (meters_parse_effects(parser, right, rule) && good)
		add_rule(parser, rule);
}

void meters_parse_record(struct parser *parser, char *left, char *right)
{
	parse_rule(parser, left, right, false);
}

void meters_parse_correction(struct parser *parser, char *left, char *right)
{
	parse_rule(parser, left, right, true);
}

/* The codes that a header can have: its VIF, or the byte after an escape. */
static void find_codes(const struct pattern *header, uint8_t *low,
		       uint8_t *high)
{
	size_t at = header->difs;

	*low = 0;
	*high = CODES - 1;
	if (!header->vifs)
		return;
	if (header->at[at].high >= (VIF_FB & ~EXTENSION)) {
		if (header->vifs < 2 || !is_escape(header->at[at].low) ||
		    header->at[at].low != header->at[at].high)
			return;
		at++;
	}
	*low = header->at[at].low;
	*high = header->at[at].high;
}

static void index_rule(struct description *description, size_t at, size_t first,
		       size_t last)
{
	for (size_t row = first; row <= last; row++)
		description->index[at / 64][row] |= UINT64_C(1) << at % 64;
}

static void index_fact(struct description *description, size_t at, size_t row,
		       enum fact fact)
{
	const struct condition *when = &description->rules[at]->when;
	uint32_t high = when->facts >> fact & 1 ? when->spans[fact].high :
						  UINT32_MAX;

	index_rule(description, at, row + index_number(when->spans[fact].low),
		   row + index_number(high));
}

void meters_index_rules(struct parser *parser)
{
	struct description *description = parser->description;

	description->index = meters_take(parser,
					 (description->rule_count + 63) / 64 *
						 sizeof(*description->index));
	for (size_t i = 0; i < description->rule_count; i++) {
		const struct rule *rule = description->rules[i];
		size_t kind = INDEX_KIND + rule->correction;
		uint8_t low, high;

		description->has_corrections |= rule->correction;
		find_codes(&rule->when.header, &low, &high);
		index_rule(description, i, INDEX_CODE + low, INDEX_CODE + high);
		index_rule(description, i,
			   INDEX_VIFS + index_number(rule->when.header.vifs),
			   INDEX_VIFS + INDEX_NUMBERS - 1);
		index_fact(description, i, INDEX_SUBUNIT, FACT_SUBUNIT);
		index_fact(description, i, INDEX_TARIFF, FACT_TARIFF);
		index_fact(description, i, INDEX_STORAGE, FACT_STORAGE);
		index_fact(description, i, INDEX_FUNCTION, FACT_FUNCTION);
		index_fact(description, i, INDEX_MEDIUM, FACT_MEDIUM);
		index_rule(description, i, kind, kind);
	}
}
