// SPDX-License-Identifier: MIT
/* Tells binary from text and one encoding from another, and makes lines. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "layers.h"
#include "text/unicode.h"

#define PROBE_MAX 1024
#define ESCAPE 0x1B

enum kind {
	KIND_UNKNOWN,
	KIND_BINARY,
	KIND_TEXT,
};

struct dump {
	const struct dump_handler *handler;
	bool finite;
	bool given_up;
	enum kind kind;
	enum encoding
		encoding; /* only ASCII counts, so UTF-8 is any code page */
	uint8_t probe[PROBE_MAX];
	size_t probe_len;
	uint64_t offset;
	uint8_t unit[2]; /* of UTF-16, as far as it has come */
	bool after_cr;
	unsigned int escape_len; /* of the terminal code that is open, else 0 */
	size_t line_len; /* counts on beyond the limit */
	struct frames frames;
	struct lines lines;
	char line[LINE_MARGIN + DUMP_LINE_MAX + 1];
};

static bool is_binary(uint8_t byte)
{
	return byte < ' ' && !strchr("\t\n\v\f\r\x1A\x1B", byte ?: 1);
}

/* Whether @bytes begin with a byte order mark, or are nearly all ASCII. */
static bool reads_as(enum encoding utf16, const uint8_t *bytes, size_t len,
		     bool by_mark_alone)
{
	size_t ascii = 0;

	for (size_t i = 0; i + 1 < len; i += 2) {
		uint32_t unit = utf16_unit(utf16, bytes + i);

		if (!i && unit == BYTE_ORDER_MARK)
			return true;
		ascii += unit <= UINT8_MAX && !is_binary(unit);
	}
	return !by_mark_alone && len >= 4 && 10 * ascii >= 9 * (len / 2);
}

static enum kind detect(struct dump *dump, bool all)
{
	const uint8_t *bytes = dump->probe;
	size_t len = dump->probe_len, controls = 0;

	for (int e = ENCODING_UTF16_LE; e <= ENCODING_UTF16_BE; e++) {
		if (reads_as(e, bytes, len, !all)) {
			dump->encoding = e;
			return KIND_TEXT;
		}
	}
	for (size_t i = 0; i < len; i++) {
		if (has_whole_frame(bytes + i, len - i))
			return KIND_BINARY;
		controls += is_binary(bytes[i]);
	}
	/* A live capture is shown line by line, so decide as soon as we can. */
	if (!all && (controls || len < 5 || !memchr(bytes, '\n', len)))
		return KIND_UNKNOWN;
	if (20 * controls > len || (controls && starts_frame(bytes, len)) ||
	    (len && bytes[0] == START_ACK &&
	     !memcmp(bytes, bytes + 1, len - 1)) ||
	    (len == PROBE_MAX && bytes[PROBE_MAX / 4] == PREAMBLE &&
	     !memcmp(bytes + PROBE_MAX / 4, bytes + PROBE_MAX / 4 + 1,
		     PROBE_MAX / 4)))
		return KIND_BINARY;
	return KIND_TEXT;
}

static void refuse(struct dump *dump, const struct dump_place *place,
		   const char *what)
{
	char cause[128];

	frames_end(&dump->frames);
	snprintf(cause, sizeof(cause), "more than %d %s; %s", DUMP_LINE_MAX,
		 what,
		 dump->finite ? "the line is skipped" : "reading stops here");
	dump->handler->error(dump->handler->context, place, cause);
	dump->given_up = !dump->finite;
}

static void end_line(struct dump *dump)
{
	if (dump->line_len <= DUMP_LINE_MAX) {
		memset(dump->line, ' ', LINE_MARGIN);
		dump->line[LINE_MARGIN + dump->line_len] = '\0';
		lines_add(&dump->lines, dump->line + LINE_MARGIN);
	}
	dump->line_len = 0;
	dump->lines.place.at++;
}

/* Logs have colours: ESC [, then digits and the like, then a letter. */
static bool is_terminal_code(struct dump *dump, unsigned int character)
{
	unsigned int len = dump->escape_len;

	dump->escape_len = 0;
	if (character == ESCAPE)
		dump->escape_len = 1;
	else if (len == 1 ? character == '[' :
			    len && character >= '0' && character < '@')
		dump->escape_len = len + 1;
	else
		return len > 1 && character >= '@';
	return true;
}

static void add_character(struct dump *dump, unsigned int character)
{
	bool after_cr = dump->after_cr;
	bool hidden = is_terminal_code(dump, character);

	dump->after_cr = character == '\r';
	if (character == '\r' || character == '\n') {
		if (character == '\r' || !after_cr)
			end_line(dump);
	} else if (dump->line_len < DUMP_LINE_MAX) {
		/* Byte order marks and no-break spaces go this way, too. */
		if (hidden || character < ' ' || character > '~')
			character = ' ';
		dump->line[LINE_MARGIN + dump->line_len++] = character;
	} else if (dump->line_len == DUMP_LINE_MAX) {
		dump->line_len++;
		refuse(dump, &dump->lines.place, "characters in one line");
	}
}

static void add_binary(struct dump *dump, uint8_t byte)
{
	struct dump_place place = { .binary = true, .at = dump->offset };

	frames_add(&dump->frames, byte, 0, &place);
	if (!dump->finite && dump->frames.since_frame > DUMP_LINE_MAX)
		refuse(dump, &place, "bytes without a frame");
}

static void add_bytes(struct dump *dump, const uint8_t *bytes, size_t len)
{
	for (size_t i = 0; i < len && !dump->given_up; i++, dump->offset++) {
		dump->unit[dump->offset % 2] = bytes[i];
		if (dump->kind == KIND_BINARY)
			add_binary(dump, bytes[i]);
		else if (!is_utf16(dump->encoding))
			add_character(dump, bytes[i]);
		else if (dump->offset % 2)
			add_character(dump,
				      utf16_unit(dump->encoding, dump->unit));
	}
}

static void probe(struct dump *dump, bool all)
{
	dump->kind = detect(dump, all);
	if (dump->kind)
		add_bytes(dump, dump->probe, dump->probe_len);
}

struct dump *dump_open(const struct dump_handler *handler, bool finite)
{
	struct dump *dump = calloc(1, sizeof(*dump));

	if (!dump)
		return NULL;
	dump->handler = handler;
	dump->finite = finite;
	dump->frames.handler = handler;
	dump->lines.frames = &dump->frames;
	dump->lines.place.at = 1;
	return dump;
}

bool dump_feed(struct dump *dump, const uint8_t *bytes, size_t len)
{
	size_t used = 0;

	if (!dump->kind) {
		used = PROBE_MAX - dump->probe_len;
		used = len < used ? len : used;
		memcpy(dump->probe + dump->probe_len, bytes, used);
		dump->probe_len += used;
		probe(dump, dump->probe_len == PROBE_MAX);
	}
	add_bytes(dump, bytes + used, len - used);
	return !dump->given_up;
}

void dump_close(struct dump *dump)
{
	if (!dump->kind)
		probe(dump, true);
	if (dump->line_len)
		end_line(dump);
	frames_end(&dump->frames);
	free(dump);
}
