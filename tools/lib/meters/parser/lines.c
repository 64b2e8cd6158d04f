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

static void begin_section(struct ini_file *file, const char *kind,
			  const char *name)
{
	/* clang-format off */
	static const struct section sections[] = {
		{ "meter",	 meters_begin_meter, meters_parse_meter_key },
		{ "phases",	 NULL,		     parse_ending },
		{ "records",	 NULL,		     meters_parse_record },
		{ "corrections", NULL,		     meters_parse_correction },
		{ "flags",	 meters_begin_flags, meters_parse_flag },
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
		parser->section->line(parser, (char *)key, ini_trim(value));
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
	meters_link_flags(&parser);
	meters_index_rules(&parser);
	return parser.failed ? NULL : description;
}
