// SPDX-License-Identifier: MIT
/* Tells binary from text and one encoding from another, and makes lines. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "layers.h"

#define PROBE_MAX 1024
#define ESCAPE 0x1B

enum encoding {
	ENCODING_UNKNOWN,
	ENCODING_BINARY,
	ENCODING_BYTES, /* ASCII, UTF-8, or any code page */
	ENCODING_UTF16_LE,
	ENCODING_UTF16_BE,
};

struct dump {
	const struct dump_handler *handler;
	bool finite;
	bool given_up;
	enum encoding encoding;
	uint8_t probe[PROBE_MAX];
	size_t probe_len;
	uint64_t offset;
	uint8_t first_half; /* of a UTF-16 unit */
	bool after_cr;
	unsigned int escape_len; /* of the terminal code that is open, else 0 */
	size_t line_len; /* counts on beyond the limit */
	struct frames frames;
	struct lines lines;
	char line[LINE_MARGIN + DUMP_LINE_MAX + 1];
};

static bool is_control(uint8_t byte)
{
	return byte < ' ' && !strchr("\t\n\v\f\r\x1A\x1B", byte ?: 1);
}

/* Without a byte order mark: ASCII with a zero on one side of each character. */
static bool is_utf16(const uint8_t *bytes, size_t len, size_t zero_at)
{
	size_t ascii = 0;

	for (size_t i = 0; i + 1 < len; i += 2)
		ascii += !bytes[i + zero_at] && bytes[i + !zero_at] &&
			 !is_control(bytes[i + !zero_at]);
	return len >= 4 && 10 * ascii >= 9 * (len / 2);
}

static enum encoding detect(const uint8_t *bytes, size_t len, bool all)
{
	size_t controls = 0;

	if (len >= 2 && bytes[0] == 0xFF && bytes[1] == 0xFE)
		return ENCODING_UTF16_LE;
	if (len >= 2 && bytes[0] == 0xFE && bytes[1] == 0xFF)
		return ENCODING_UTF16_BE;
	for (size_t i = 0; i < len; i++) {
		if (has_whole_frame(bytes + i, len - i))
			return ENCODING_BINARY;
		controls += is_control(bytes[i]);
	}
	/* A live capture is shown line by line, so decide as soon as we can. */
	if (!all && (controls || len < 5 || !memchr(bytes, '\n', len)))
		return ENCODING_UNKNOWN;
	if (is_utf16(bytes, len, 1))
		return ENCODING_UTF16_LE;
	if (is_utf16(bytes, len, 0))
		return ENCODING_UTF16_BE;
	if (20 * controls > len || (controls && starts_frame(bytes, len)) ||
	    (len && bytes[0] == START_ACK &&
	     !memcmp(bytes, bytes + 1, len - 1)) ||
	    (len == PROBE_MAX && bytes[PROBE_MAX / 4] == PREAMBLE &&
	     !memcmp(bytes + PROBE_MAX / 4, bytes + PROBE_MAX / 4 + 1,
		     PROBE_MAX / 4)))
		return ENCODING_BINARY;
	return ENCODING_BYTES;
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
		if (dump->encoding == ENCODING_BYTES)
			add_character(dump, bytes[i]);
		else if (dump->encoding == ENCODING_BINARY)
			add_binary(dump, bytes[i]);
		else if (dump->offset % 2 == 0)
			dump->first_half = bytes[i];
		else if (dump->encoding == ENCODING_UTF16_LE)
			add_character(dump, bytes[i] << 8 | dump->first_half);
		else
			add_character(dump, dump->first_half << 8 | bytes[i]);
	}
}

static void probe(struct dump *dump, bool all)
{
	dump->encoding = detect(dump->probe, dump->probe_len, all);
	if (dump->encoding)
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

	if (!dump->encoding) {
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
	if (!dump->encoding)
		probe(dump, true);
	if (dump->line_len)
		end_line(dump);
	frames_end(&dump->frames);
	free(dump);
}
