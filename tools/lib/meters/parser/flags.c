// SPDX-License-Identifier: MIT
/* The [flags NAME] sections: words for bits and codes. */
#include <inttypes.h>
#include <string.h>
#include <strings.h>

#include "parser.h"

#define FLAG_SECTIONS_MAX 32
#define FLAG_LINES_MAX 128

static struct flags *find_flags(const struct description *description,
				const char *name)
{
	struct flags *flags = description->flags;

	while (flags && strcasecmp(flags->name, name) != 0)
		flags = flags->next;
	return flags;
}

void meters_begin_flags(struct parser *parser, const char *name)
{
	struct description *description = parser->description;
	struct flags *flags = meters_take(parser, sizeof(*flags));
	size_t count = 0;

	for (const struct flags *f = description->flags; f; f = f->next)
		count++;
	flags->name = name;
	flags->next = description->flags;
	parser->next_flag = &flags->first;
	parser->flag_count = 0;
	if (!*name)
		meters_mistake(parser,
			       "flags need a name, as in [flags errors]");
	else if (find_flags(description, name))
		meters_mistake(parser, "[flags %.60s] is there twice", name);
	else if (count == FLAG_SECTIONS_MAX)
		meters_mistake(parser, "more than %d sections of flags",
			       FLAG_SECTIONS_MAX);
	else
		description->flags = flags;
}

/* "mask M value V": a code in some of the bits. */
static bool parse_field(struct parser *parser, char *text, struct flag *flag)
{
	const char *mask = meters_cut(&text, " ");

	if (text)
		text = ini_trim(text);
	if (!text || !meters_skip_word(&text, "value"))
		return meters_mistake(
			parser,
			"a mask needs its value, as in 'mask 0xF0 value 0x30'");
	if (!meters_parse_count(parser, "mask", mask, 1, UINT64_MAX,
				&flag->mask) ||
	    !meters_parse_count(parser, "value", text, 0, UINT64_MAX,
				&flag->value))
		return false;
	flag->replaces = true;
	return !(flag->value & ~flag->mask) ||
	       meters_mistake(parser,
			      "the value 0x%" PRIX64
			      " has bits outside the mask 0x%" PRIX64,
			      flag->value, flag->mask);
}

static bool parse_bits(struct parser *parser, char *text, struct flag *flag)
{
	uint64_t bit;

	if (meters_skip_word(&text, "mask"))
		return parse_field(parser, text, flag);
	if (meters_skip_word(&text, "value")) {
		flag->mask = UINT64_MAX;
		return meters_parse_count(parser, "value", text, 0, UINT64_MAX,
					  &flag->value);
	}
	if (!meters_skip_word(&text, "bit"))
		return meters_mistake(
			parser,
			"write 'bit 0 = words', or for a code 'value 2 = words' or 'mask 0xF0 value 0x30 = words'");
	if (!meters_parse_count(parser, "bit", text, 0, 63, &bit))
		return false;
	flag->mask = flag->value = UINT64_C(1) << bit;
	flag->replaces = true;
	return true;
}

static bool parse_when(struct parser *parser, char *text, struct flag *flag)
{
	struct condition *when = meters_take(parser, sizeof(*when));

	flag->when = when;
	if (!meters_parse_conditions(parser, text, when))
		return false;
	return meters_is_about_telegrams(when) ||
	       meters_mistake(
		       parser,
		       "a flag can depend on telegram, version, medium, status and with, but on nothing else");
}

void meters_parse_flag(struct parser *parser, char *left, char *right)
{
	struct flag *flag = meters_take(parser, sizeof(*flag));
	char *bits = meters_cut(&left, ",");
	bool ignored = meters_skip_word(&bits, "ignore");

	if (!parse_bits(parser, bits, flag) ||
	    (left && !parse_when(parser, left, flag)) ||
	    !meters_check_length(parser, "a flag's text", right, WORDS_MAX))
		return;
	if (parser->flag_count++ == FLAG_LINES_MAX)
		meters_mistake(parser, "more than %d flags in a section",
			       FLAG_LINES_MAX);
	flag->word = ignored ? NULL : right;
	flag->replaces |= ignored;
	*parser->next_flag = flag;
	parser->next_flag = &flag->next;
}

void meters_link_flags(struct parser *parser)
{
	struct description *description = parser->description;

	description->status = find_flags(description, "status");
	description->manufacturer_data = find_flags(description,
						    "manufacturer_data");
	for (size_t i = 0; i < description->rule_count; i++) {
		struct rule *rule = description->rules[i];

		if (!rule->flags_name)
			continue;
		rule->flags = find_flags(description, rule->flags_name);
		parser->file.line = rule->line;
		if (!rule->flags)
			meters_mistake(parser,
				       "there is no section [flags %.60s]",
				       rule->flags_name);
	}
}
