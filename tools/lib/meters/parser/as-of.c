// SPDX-License-Identifier: MIT
/* The property as_of: "storage 9", or "1 month before clock" and the like. */
#include <string.h>
#include <strings.h>

#include "parser.h"

#define STEP_COUNT_MAX 1000

static bool misspelt(struct parser *parser)
{
	return meters_mistake(
		parser,
		"write as_of as 'storage 9', '1 month before storage 2' or '1 month-end before clock'");
}

static char *next_word(char **text)
{
	char *word = meters_cut(text, " ");

	if (*text)
		*text = ini_trim(*text);
	return word;
}

static bool parse_unit(struct parser *parser, char *text, struct interval *step)
{
	static const char *const names[] = {
		"hour", "day", "half-month", "month", "month-end", "year", NULL,
	};
	static const struct interval units[] = {
		{ INTERVAL_SECONDS, 3600 },  { INTERVAL_SECONDS, DAY_S },
		{ INTERVAL_HALF_MONTHS, 1 }, { INTERVAL_MONTHS, 1 },
		{ INTERVAL_MONTH_ENDS, 1 },  { INTERVAL_MONTHS, 12 },
	};
	char *last = text + strlen(text) - 1;
	const char *name;

	if (last > text && (*last == 's' || *last == 'S'))
		*last = '\0';
	if (!meters_parse_choice(parser, "the unit of as_of", text, names,
				 &name))
		return false;
	for (size_t i = 0; i < ARRAY_SIZE(units); i++) {
		if (names[i] == name)
			*step = units[i];
	}
	return true;
}

/* Moves @text past "1 month before". */
static bool parse_step(struct parser *parser, char **text,
		       struct interval *step)
{
	const char *number = next_word(text);
	char *unit = next_word(text);
	const char *way = next_word(text);
	uint64_t count;

	if (!*text ||
	    (strcasecmp(way, "before") != 0 && strcasecmp(way, "after") != 0))
		return misspelt(parser);
	if (!meters_parse_count(parser, "as_of", number, 1, STEP_COUNT_MAX,
				&count) ||
	    !parse_unit(parser, unit, step))
		return false;
	step->count *= strcasecmp(way, "before") ? (int64_t)count :
						   -(int64_t)count;
	return true;
}

bool meters_parse_as_of(struct parser *parser, char *text, struct rule *rule)
{
	struct dating *dating = &rule->dating;

	if (!(rule->when.facts >> FACT_STORAGE & 1) ||
	    !rule->when.spans[FACT_STORAGE].low)
		return meters_mistake(
			parser,
			"as_of needs storage numbers from 1 on before the =, as in 'storage 2..13'");
	rule->has_dating = true;
	dating->first = rule->when.spans[FACT_STORAGE].low;
	if (*text >= '0' && *text <= '9' &&
	    !parse_step(parser, &text, &dating->step))
		return false;
	if (!strcasecmp(text, "clock")) {
		dating->from_clock = true;
		return true;
	}
	if (!meters_skip_word(&text, "storage"))
		return misspelt(parser);
	if (!meters_parse_fact(parser, FACT_STORAGE, text, &dating->storage))
		return false;
	dating->from_clock = !dating->storage;
	return true;
}
