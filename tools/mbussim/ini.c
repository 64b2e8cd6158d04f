// SPDX-License-Identifier: MIT
/*
 * The INI text. All of it is collected before any is applied, so that the
 * order of sections and keys does not matter.
 *
 * inih cuts long lines, does not report empty sections, and takes an indented
 * key for a continuation. So it is fed through a reader that sends a long line
 * as continuation lines, follows each section with a marker key, and removes
 * the indentation from keys.
 */
#include <ini.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "bus.h"

#define MARKER "\001"
#define METERS_MAX 10000
#define CHUNK_BYTES 120

struct entry {
	char *key; /* MARKER for a section, whose name is the value */
	char *value;
	unsigned int line;
};

struct parser {
	struct sim_bus *bus;
	const char *text;
	const char *piece; /* what is left of the current line */
	size_t piece_len;
	unsigned int line;
	bool marker_due;
	bool continuation;
	bool unanswered; /* inih has not reported what it was last given */
	bool failed;
	struct entry *entries;
	size_t count;
};

static bool fail(struct parser *parser, const char *message)
{
	parser->failed = true;
	sim_fail(parser->bus, "%s", message);
	return false;
}

/* Moves to the next line with content. Returns whether it is indented, or -1 at the end. */
static int next_line(struct parser *parser)
{
	while (*parser->text) {
		const char *line = parser->text;
		const char *start = line + strspn(line, " \t");
		size_t len = strcspn(start, "\r\n;#");

		parser->text += strcspn(line, "\n");
		parser->text += *parser->text == '\n';
		parser->line++;
		if (len) {
			parser->piece = start;
			parser->piece_len = len;
			return start > line;
		}
	}
	return -1;
}

static char *read_line(char *buffer, int size, void *stream)
{
	struct parser *parser = stream;
	size_t len;

	if (parser->unanswered && !parser->failed)
		fail(parser, "expected [bus], [meter NAME] or KEY = VALUE");
	if (parser->failed)
		return NULL;
	parser->continuation = parser->piece_len;
	parser->unanswered = true;
	if (parser->marker_due) {
		parser->marker_due = false;
		snprintf(buffer, size, MARKER "=\n");
		return buffer;
	}
	if (!parser->piece_len) {
		int indented = next_line(parser);

		if (indented < 0)
			return NULL;
		parser->marker_due = *parser->piece == '[';
		parser->continuation = indented && !parser->marker_due &&
				       !memchr(parser->piece, '=',
					       parser->piece_len);
		parser->unanswered = !parser->marker_due ||
				     !memchr(parser->piece, ']',
					     parser->piece_len);
	}
	len = parser->piece_len < CHUNK_BYTES ? parser->piece_len : CHUNK_BYTES;
	snprintf(buffer, size, "%s%.*s\n", parser->continuation ? " " : "",
		 (int)len, parser->piece);
	for (; len < parser->piece_len && strchr(" \t", parser->piece[len]);
	     len++)
		;
	parser->piece += len;
	parser->piece_len -= len;
	return buffer;
}

static bool append(struct parser *parser, struct entry *entry, const char *glue,
		   const char *value)
{
	char *joined;

	if (asprintf(&joined, "%s%s%s", entry->value, glue, value) < 0)
		return fail(parser, "out of memory");
	free(entry->value);
	entry->value = joined;
	return true;
}

static bool is_section(const struct entry *entry)
{
	return !strcmp(entry->key, MARKER);
}

static int collect(void *user, const char *section, const char *key,
		   const char *value)
{
	struct parser *parser = user;
	struct entry *last = parser->count ?
				     &parser->entries[parser->count - 1] :
				     NULL;
	bool marker = !strcmp(key, MARKER);
	struct entry *entries;

	parser->unanswered = false;
	if (!last && !marker)
		return fail(
			parser,
			"expected [bus] or [meter NAME] before the first key");
	if (last && parser->continuation)
		return is_section(last) ? fail(parser, "expected KEY = VALUE") :
					  append(parser, last, "", value);
	if (last && !strcasecmp(key, last->key) &&
	    (!strcasecmp(key, "records") || !strcasecmp(key, "frame")))
		return append(parser, last, "|", value);

	entries = reallocarray(parser->entries, parser->count + 1,
			       sizeof(*entries));
	if (!entries)
		return fail(parser, "out of memory");
	parser->entries = entries;
	last = &entries[parser->count];
	*last = (struct entry){ strdup(key), strdup(marker ? section : value),
				parser->line };
	parser->count++;
	return last->key && last->value ? 1 : fail(parser, "out of memory");
}

static const struct entry *find(const struct entry *from,
				const struct entry *end, const char *key)
{
	for (; from < end; from++)
		if (!strcasecmp(from->key, key))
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
		      const struct entry *section, const struct entry *end)
{
	for (int frames = 1; frames >= 0; frames--) {
		for (const struct entry *entry = section + 1; entry < end;
		     entry++) {
			if (!strcasecmp(entry->key, "model") ||
			    !strcasecmp(entry->key, "count") ||
			    frames != !strcasecmp(entry->key, "frame"))
				continue;
			parser->line = entry->line;
			if (sim_meter_set(meter, entry->key, entry->value))
				return -1;
		}
	}
	return 0;
}

static int build_meters(struct parser *parser, const struct entry *section,
			const struct entry *end)
{
	const struct entry *model = find(section, end, "model");
	const struct entry *many = find(section, end, "count");
	const char *name = section->value + 6 + strspn(section->value + 6, " ");
	const struct sim_meter *previous = NULL;
	struct sim_bus *bus = parser->bus;
	uint32_t count = 1;

	if (!*name || strlen(name) > SIM_NAME_MAX || sim_bus_meter(bus, name))
		return sim_fail(
			bus,
			"expected a name of 1 to %d characters that no other meter has",
			SIM_NAME_MAX);
	if (many &&
	    (!sim_parse_number(many->value, METERS_MAX, &count) || !count)) {
		parser->line = many->line;
		return sim_fail(bus, "count: expected a number from 1 to %d",
				METERS_MAX);
	}
	for (uint32_t i = 1; i <= count; i++) {
		char numbered[SIM_NAME_MAX + 12];
		struct sim_meter *meter;

		snprintf(numbered, sizeof(numbered), "%s.%u", name, i);
		parser->line = model ? model->line : section->line;
		meter = sim_meter_new(bus, previous ? numbered : name,
				      model ? model->value : sim_generic.name);
		if (!meter || apply_keys(parser, meter, section, end))
			return -1;
		if (many && meter->state.address &&
		    meter->state.address + count - 1 > SIM_PRIMARY_MAX) {
			parser->line = many->line;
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

static int build_section(struct parser *parser, const struct entry *section,
			 const struct entry *end)
{
	for (const struct entry *entry = section + 1; entry < end; entry++) {
		const struct entry *first = find(section, entry, entry->key);

		parser->line = entry->line;
		if (first)
			return sim_fail(
				parser->bus,
				"%.40s: expected once, but line %u has it too",
				entry->key, first->line);
	}
	parser->line = section->line;
	if (!strncasecmp(section->value, "meter ", 6))
		return build_meters(parser, section, end);
	if (strcasecmp(section->value, "bus") != 0)
		return sim_fail(parser->bus,
				"expected [bus] or [meter NAME], not [%s]",
				section->value);
	for (const struct entry *entry = section + 1; entry < end; entry++) {
		parser->line = entry->line;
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
			const struct entry *section = &parser->entries[start];

			while (end < parser->count &&
			       !is_section(&parser->entries[end]))
				end++;
			if (of_bus == !strcasecmp(section->value, "bus") &&
			    build_section(parser, section,
					  parser->entries + end))
				return -1;
		}
	}
	return 0;
}

struct sim_bus *sim_bus_parse(const char *ini_text, char *error, size_t size)
{
	struct parser parser = { .bus = sim_bus_new(), .text = ini_text };

	if (!parser.bus) {
		snprintf(error, size, "out of memory");
		return NULL;
	}
	if (!strncmp(ini_text, "\xef\xbb\xbf", 3))
		parser.text += 3;
	ini_parse_stream(read_line, &parser, collect, &parser);
	if (parser.failed || build(&parser)) {
		snprintf(error, size, "line %u: %s", parser.line,
			 parser.bus->error);
		sim_bus_free(parser.bus);
		parser.bus = NULL;
	}
	for (size_t i = 0; i < parser.count; i++) {
		free(parser.entries[i].key);
		free(parser.entries[i].value);
	}
	free(parser.entries);
	return parser.bus;
}
