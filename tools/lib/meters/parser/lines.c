// SPDX-License-Identifier: MIT
/* A description's lines and sections, and the small ones among those. */
#include <stdalign.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "parser.h"

#define ALIGNED(size) \
	(((size) + alignof(max_align_t) - 1) & ~(alignof(max_align_t) - 1))
#define PHASE_LINES_MAX 64
#define FLAG_SECTIONS_MAX 32
#define FLAG_LINES_MAX 128

struct section {
	const char *name;
	void (*begin)(struct parser *parser, const char *name);
	void (*line)(struct parser *parser, char *left, char *right);
};

bool meters_mistake(struct parser *parser, const char *format, ...)
{
	char text[320];
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	if (parser->mistake)
		parser->mistake(parser->file.line, text, parser->context);
	parser->failed = true;
	return false;
}

size_t meters_room_for(const char *text)
{
	size_t lines = 0, items = 0, sections = 0, len = 0;

	for (; text[len]; len++) {
		lines += text[len] == '=';
		items += text[len] == ',';
		sections += text[len] == '[';
	}
	/* A rule is the most that a line can take, and so on. */
	return ALIGNED(sizeof(struct description)) + ALIGNED(len + 1) +
	       RULES_MAX * sizeof(struct rule *) + INDEX_ROWS * RULES_MAX / 8 +
	       lines * (ALIGNED(sizeof(struct rule)) +
			ALIGNED(ABSENT_MAX * sizeof(struct absent))) +
	       items * ALIGNED(sizeof(struct wanted_record)) +
	       sections * ALIGNED(sizeof(struct meter_match));
}

void *meters_take(struct parser *parser, size_t size)
{
	void *piece = memset(parser->room, 0, size);

	parser->room += ALIGNED(size);
	return piece;
}

static void parse_ending(struct parser *parser, char *left, char *right)
{
	struct ending *ending = meters_take(parser, sizeof(*ending));
	struct ending **end = &parser->description->endings;
	size_t count = 0;

	if (!meters_parse_vifes(parser, left, &ending->vifes) ||
	    !meters_parse_phase(parser, right, &ending->phase))
		return;
	for (; *end; end = &(*end)->next, count++) {
		if (!memcmp(&(*end)->vifes, &ending->vifes,
			    sizeof(ending->vifes))) {
			meters_mistake(parser, "'%.60s' has a phase already",
				       left);
			return;
		}
	}
	if (count == PHASE_LINES_MAX)
		meters_mistake(parser, "more than %d lines of phases",
			       PHASE_LINES_MAX);
	else
		*end = ending;
}

static struct flags *find_flags(const struct description *description,
				const char *name)
{
	struct flags *flags = description->flags;

	while (flags && strcasecmp(flags->name, name) != 0)
		flags = flags->next;
	return flags;
}

static void begin_flags(struct parser *parser, const char *name)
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

static void parse_flag(struct parser *parser, char *left, char *right)
{
	struct flag *flag = meters_take(parser, sizeof(*flag));
	const char *kind = meters_cut(&left, " ");
	bool is_bit = !strcasecmp(kind, "bit");

	if (!left || (!is_bit && strcasecmp(kind, "value") != 0)) {
		meters_mistake(
			parser,
			"write 'bit 0 = words', or 'value 2 = words' for a code");
		return;
	}
	if (!meters_parse_count(parser, kind, meters_trim(left), 0,
				is_bit ? 63 : UINT64_MAX, &flag->value) ||
	    !meters_check_length(parser, "a flag's text", right, WORDS_MAX))
		return;
	if (parser->flag_count++ == FLAG_LINES_MAX)
		meters_mistake(parser, "more than %d flags in a section",
			       FLAG_LINES_MAX);
	if (is_bit)
		flag->value = UINT64_C(1) << flag->value;
	flag->mask = is_bit ? flag->value : UINT64_MAX;
	flag->word = right;
	*parser->next_flag = flag;
	parser->next_flag = &flag->next;
}

static void link_flags(struct parser *parser)
{
	struct description *description = parser->description;

	description->status = find_flags(description, "status");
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

static void begin_section(struct ini_file *file, const char *kind,
			  const char *name)
{
	/* clang-format off */
	static const struct section sections[] = {
		{ "meter",	 meters_begin_meter, meters_parse_meter_key },
		{ "phases",	 NULL,		     parse_ending },
		{ "records",	 NULL,		     meters_parse_record },
		{ "corrections", NULL,		     meters_parse_correction },
		{ "flags",	 begin_flags,	     parse_flag },
	};
	/* clang-format on */
	static const struct section unknown;
	struct parser *parser = container_of(file, struct parser, file);

	parser->section = &unknown;
	if (!kind)
		return;
	for (size_t i = 0; i < ARRAY_SIZE(sections); i++) {
		if (!strcasecmp(kind, sections[i].name))
			parser->section = &sections[i];
	}
	if (parser->section == &unknown)
		meters_mistake(
			parser,
			"unknown section [%.40s]; there are [meter], [phases], [records], [corrections] and [flags NAME]",
			kind);
	else if (parser->section->begin)
		parser->section->begin(parser, name);
}

static void parse_line(struct ini_file *file, const char *key, char *value)
{
	struct parser *parser = container_of(file, struct parser, file);

	/* Here a # after a space always begins a comment. */
	if (*value == '#' && value[-1] == ' ')
		*value = '\0';
	if (!parser->section)
		meters_mistake(parser, "this stands before the first [meter]");
	else if (parser->section->line)
		parser->section->line(parser, (char *)key, meters_trim(value));
}

static void report_mistake(struct ini_file *file, const char *text)
{
	meters_mistake(container_of(file, struct parser, file), "%s", text);
}

struct description *meters_parse(const char *text, void *room,
				 mistake_fn mistake, void *context)
{
	struct parser parser = {
		.file.section = begin_section,
		.file.key = parse_line,
		.file.mistake = report_mistake,
		.file.line_max = SIZE_MAX,
		.file.literal_keys = true,
		.room = room,
		.mistake = mistake,
		.context = context,
	};
	size_t size = strlen(text) + 1;
	struct description *description = meters_take(&parser,
						      sizeof(*description));
	char *copy = memcpy(meters_take(&parser, size), text, size);

	parser.description = description;
	description->text = text;
	description->rules = meters_take(&parser,
					 RULES_MAX * sizeof(struct rule *));
	ini_parse_text(&parser.file, copy);
	meters_check_meters(&parser);
	link_flags(&parser);
	meters_index_rules(&parser);
	return parser.failed ? NULL : description;
}
