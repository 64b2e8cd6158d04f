// SPDX-License-Identifier: MIT
/*
 * The INI text. All of it is collected before any is applied, so that the
 * order of sections and keys does not matter.
 */
#include <errno.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "bus.h"
#include "common/text/text-file.h"
#include "text/ini-file.h"
#include "text/unicode.h"
#include "serve.h"

#define METERS_MAX 10000
#define SECTION_KEYS_MAX 200
#define VALUE_MAX 262144

/* A key, or a header with its kind as the key and its name as the value. */
struct item {
	const char *key; /* in the text */
	char *value;
	size_t len;
	unsigned int line;
	bool header;
};

struct parser {
	struct ini_file file; /* first, for the callbacks to cast */
	struct sim_bus *bus;
	struct item *entries;
	size_t count;
	size_t sections;
	size_t section_start;
	void *names; /* of the meters, as a tree for tfind() */
};

#define fail(parser, ...) \
	((parser)->file.stop = true, sim_fail((parser)->bus, __VA_ARGS__))

static struct item *last_entry(const struct parser *parser)
{
	return parser->count ? &parser->entries[parser->count - 1] : NULL;
}

static void append(struct parser *parser, const char *text)
{
	struct item *entry = last_entry(parser);
	size_t len = strlen(text);
	char *value;

	if (entry->len + len > VALUE_MAX) {
		fail(parser, "expected a value of at most %d bytes", VALUE_MAX);
		return;
	}
	value = realloc(entry->value, entry->len + len + 1);
	if (!value) {
		fail(parser, "out of memory");
		return;
	}
	memcpy(value + entry->len, text, len + 1);
	entry->value = value;
	entry->len += len;
}

static void add_entry(struct parser *parser, const char *key, const char *value,
		      bool header)
{
	struct item *entries = reallocarray(parser->entries, parser->count + 1,
					    sizeof(*entries));

	if (!entries) {
		fail(parser, "out of memory");
		return;
	}
	parser->entries = entries;
	entries[parser->count++] = (struct item){
		.key = key,
		.line = parser->file.line,
		.header = header,
	};
	append(parser, value);
}

static void take_section(struct ini_file *file, const char *kind,
			 const char *name)
{
	struct parser *parser = (struct parser *)file;

	if (!kind)
		return;
	parser->section_start = parser->count;
	if (++parser->sections > METERS_MAX + 1)
		fail(parser, "expected at most %d meters", METERS_MAX);
	else
		add_entry(parser, kind, name, true);
}

static void take_key(struct ini_file *file, const char *key, char *value)
{
	struct parser *parser = (struct parser *)file;
	const struct item *last = last_entry(parser);

	if (!last) {
		fail(parser,
		     "expected [bus] or [meter NAME] before the first key");
	} else if (!last->header && !strcmp(key, last->key) &&
		   (!strcmp(key, "records") || !strcmp(key, "frame"))) {
		append(parser, "|");
		append(parser, value);
	} else if (parser->count - parser->section_start > SECTION_KEYS_MAX) {
		fail(parser, "expected at most %d keys in a section",
		     SECTION_KEYS_MAX);
	} else {
		add_entry(parser, key, value, false);
	}
}

/* No value has ; or # in it, so here a comment needs no space before it. */
static bool take_line(struct ini_file *file, char *line, bool indented)
{
	struct parser *parser = (struct parser *)file;
	const struct item *last = last_entry(parser);
	size_t len = strcspn(line, ";#");

	while (len && line[len - 1] == ' ')
		len--;
	line[len] = '\0';
	if (!indented || !last || last->header || strpbrk(line, "=:"))
		return false;
	append(parser, line);
	return true;
}

static void take_mistake(struct ini_file *file, const char *text)
{
	fail((struct parser *)file, "%s", text);
}

static const struct item *find(const struct item *from, const struct item *end,
			       const char *key)
{
	for (; from < end; from++)
		if (!strcmp(from->key, key))
			return from;
	return NULL;
}

/* Counts on in decimal; a digit A to E that is reached carries like a 9. */
static uint32_t next_id(uint32_t id)
{
	for (unsigned int shift = 0; shift < 32; shift += 4) {
		if ((id >> shift & 0xf) < 9)
			return id + (1U << shift);
		id &= ~(0xfU << shift);
	}
	return id;
}

/* A frame brings addresses with it, which other keys may then override. */
static int apply_keys(struct parser *parser, struct sim_meter *meter,
		      const struct item *section, const struct item *end)
{
	for (int frames = 1; frames >= 0; frames--) {
		for (const struct item *entry = section + 1; entry < end;
		     entry++) {
			if (!strcmp(entry->key, "model") ||
			    !strcmp(entry->key, "count") ||
			    frames != !strcmp(entry->key, "frame"))
				continue;
			parser->file.line = entry->line;
			if (sim_meter_set(meter, entry->key, entry->value))
				return -1;
		}
	}
	return 0;
}

static int compare_names(const void *a, const void *b)
{
	return strcmp(a, b);
}

static void keep_name(void *name)
{
	(void)name;
}

static int build_meters(struct parser *parser, const struct item *section,
			const struct item *end)
{
	const struct item *model = find(section + 1, end, "model");
	const struct item *many = find(section + 1, end, "count");
	const char *name = section->value;
	const struct sim_meter *previous = NULL;
	struct sim_bus *bus = parser->bus;
	uint32_t count = 1;

	if (!*name || strlen(name) > SIM_NAME_MAX ||
	    tfind(name, &parser->names, compare_names))
		return sim_fail(
			bus,
			"expected a name of 1 to %d characters that no other meter has",
			SIM_NAME_MAX);
	if (many &&
	    (!sim_parse_number(many->value, METERS_MAX, &count) || !count)) {
		parser->file.line = many->line;
		return sim_fail(bus, "count: expected a number from 1 to %d",
				METERS_MAX);
	}
	if (bus->meter_count + count > METERS_MAX)
		return sim_fail(bus, "expected at most %d meters", METERS_MAX);
	for (uint32_t i = 1; i <= count; i++) {
		char numbered[SIM_NAME_MAX + 12];
		struct sim_meter *meter;

		snprintf(numbered, sizeof(numbered), "%s.%u", name, i);
		parser->file.line = model ? model->line : section->line;
		meter = sim_meter_new(bus, previous ? numbered : name,
				      model ? model->value : sim_generic.name);
		if (!meter || apply_keys(parser, meter, section, end))
			return -1;
		if (!tsearch(meter->name, &parser->names, compare_names))
			return sim_fail(bus, "out of memory");
		if (many && meter->state.address &&
		    meter->state.address + count - 1 > SIM_PRIMARY_MAX) {
			parser->file.line = many->line;
			return sim_fail(
				bus,
				"count: expected at most %d, as addresses end at 250",
				SIM_PRIMARY_MAX + 1 - meter->state.address);
		}
		if (meter->state.address)
			meter->state.address += i - 1;
		if (previous)
			meter->state.id = next_id(previous->state.id);
		previous = meter;
	}
	return 0;
}

static int build_section(struct parser *parser, const struct item *section,
			 const struct item *end)
{
	for (const struct item *entry = section + 1; entry < end; entry++) {
		const struct item *first = find(section + 1, entry, entry->key);

		parser->file.line = entry->line;
		if (first)
			return sim_fail(
				parser->bus,
				"%.40s: expected once, but line %u has it too",
				entry->key, first->line);
	}
	parser->file.line = section->line;
	if (!strcasecmp(section->key, "meter"))
		return build_meters(parser, section, end);
	if (strcasecmp(section->key, "bus") != 0)
		return sim_fail(parser->bus,
				"expected [bus] or [meter NAME], not [%.40s]",
				section->key);
	for (const struct item *entry = section + 1; entry < end; entry++) {
		parser->file.line = entry->line;
		if (sim_bus_set(parser->bus, "bus", entry->key, entry->value))
			return -1;
	}
	return 0;
}

/* The bus comes first, because the meters take their seed and rate from it. */
static int build(struct parser *parser)
{
	for (int of_bus = 1; of_bus >= 0; of_bus--) {
		for (size_t start = 0, end = 1; start < parser->count;
		     start = end++) {
			const struct item *section = &parser->entries[start];

			while (end < parser->count &&
			       !parser->entries[end].header)
				end++;
			if (of_bus == !strcasecmp(section->key, "bus") &&
			    build_section(parser, section,
					  parser->entries + end))
				return -1;
		}
	}
	return 0;
}

/* A copy in UTF-8. A name may be in a code page, which is taken for Latin-1. */
static char *as_utf8(const char *text)
{
	char *copy = malloc(2 * strlen(text) + 1), *end = copy;

	while (copy && *text) {
		const char *start = text;

		if (next_character(&text) == REPLACEMENT_CHARACTER &&
		    text == start + 1) {
			uint8_t byte = *start | (*start & 0x60 ? 0 : 0x20);

			*end++ = (char)(0xc0 | byte >> 6);
			*end++ = (char)(byte & 0xbf);
		} else {
			end = mempcpy(end, start, text - start);
		}
	}
	if (copy)
		*end = '\0';
	return copy;
}

static struct sim_bus *parse(const char *ini_text, bool may_be_empty,
			     char *error, size_t size)
{
	struct parser parser = {
		.file.section = take_section,
		.file.key = take_key,
		.file.take_line = take_line,
		.file.mistake = take_mistake,
		.file.line_max = VALUE_MAX,
		.bus = sim_bus_new(),
	};
	char *text = as_utf8(ini_text);
	struct sim_bus *bus = NULL;

	if (parser.bus && text)
		ini_parse_text(&parser.file, text);
	if (!parser.bus || !text)
		snprintf(error, size, "out of memory");
	else if (parser.file.stop || build(&parser))
		snprintf(error, size, "line %u: %s", parser.file.line,
			 parser.bus->error);
	else if (!parser.count && !may_be_empty)
		snprintf(
			error, size,
			"expected a [meter NAME], or [bus] alone for a bus without meters; see 'mbussim --example'");
	else
		bus = parser.bus;

	tdestroy(parser.names, keep_name);
	if (!bus)
		sim_bus_free(parser.bus);
	for (size_t i = 0; i < parser.count; i++)
		free(parser.entries[i].value);
	free(parser.entries);
	free(text);
	return bus;
}

struct sim_bus *sim_bus_parse(const char *ini_text, char *error, size_t size)
{
	return parse(ini_text, true, error, size);
}

struct sim_bus *sim_bus_load(const char *path, char *error, size_t size)
{
	char *text = load_text_file(path);
	struct sim_bus *bus = text ? parse(text, false, error, size) : NULL;

	if (!text)
		snprintf(error, size, "%s", text_file_error(errno));
	free(text);
	return bus;
}
