/* SPDX-License-Identifier: MIT */
/* input.c makes lines of a dump, line.c bytes of those, and frames.c frames. */
#ifndef MBUSCTL_DUMP_LAYERS_H
#define MBUSCTL_DUMP_LAYERS_H

#include <meterbus.h>

#include "dump.h"
#include "text/number.h"

#define START_ACK 0xE5
#define START_SHORT 0x10
#define START_LONG 0x68
#define STOP 0x16
#define PREAMBLE 0x55

#define SEPARATORS " ,;:.-'\"\\"
#define HEX_DIGITS "0123456789abcdefABCDEF"

/* The layout suggests that a frame, good or bad, starts with this byte. */
#define MARK_FRESH 0x01
/* Something that is no hex byte follows this one. */
#define MARK_BROKEN 0x02
/* The frame that starts here may have been printed before. */
#define MARK_REPRINT 0x04

#define REPRINTS_MAX (4 * METERBUS_TELEGRAMS_MAX)

/* Bytes that are not yet a whole frame. */
struct frames {
	const struct dump_handler *handler;
	uint8_t bytes[N_MBUS_FRAME_MAX];
	uint8_t marks[N_MBUS_FRAME_MAX];
	struct dump_place places[N_MBUS_FRAME_MAX];
	size_t len;
	size_t wanted; /* there is nothing to decide before so many */
	bool skipping; /* the rest of a frame that was reported */
	size_t since_frame; /* bytes since the last good one */

	/* Bytes between frames that are too few, or too plain, to have been one. */
	struct gap {
		struct dump_place place;
		size_t len;
		size_t odd; /* those that are no filler */
		uint8_t first, last;
	} gap;
	/* Hashes of the latest frames that have not been printed again, or 0. */
	uint64_t printed[REPRINTS_MAX];
	size_t printed_count;
};

void frames_add(struct frames *frames, uint8_t byte, uint8_t marks,
		const struct dump_place *place);
/* No more bytes will come for the frame that is open. */
void frames_end(struct frames *frames);
/* Whether a long frame's header, or a whole short frame, starts @bytes. */
bool starts_frame(const uint8_t *bytes, size_t len);
/* Whether a whole long or short frame does. */
bool has_whole_frame(const uint8_t *bytes, size_t len);

struct lines {
	struct frames *frames;
	struct dump_place place;
	size_t offset_digits; /* of each line of a hex listing, else 0 */
	size_t last_len; /* bytes in the last line that had some */
	char half_byte; /* the digit at which the last line was wrapped */
	bool after_stop; /* the last bytes ended like a frame */
	bool unpadded; /* the open frame has bytes of one digit */
	bool in_strings; /* it comes in string literals */
	bool reprint; /* of this line */
	uint8_t bytes[DUMP_LINE_MAX + 1];
};

/* @text is ASCII, and is changed. LINE_MARGIN spaces before it are too. */
#define LINE_MARGIN 4
void lines_add(struct lines *lines, char *text);

/*
 * In the two below, @continued says that a frame is open from an earlier line.
 *
 * literal.c: each returns how many @bytes the line has in that form.
 */
/* b'h\x15\x15h', as Python has it. */
size_t literal_strings(const char *text, bool continued, uint8_t *bytes);
/* [104, 21, 21, 104], from the start of a long frame on. */
size_t literal_decimals(const char *text, uint8_t *bytes);

/* trim.c */
/* Returns what follows a prompt whose # would pass for a comment. */
char *trim_prompt(char *text);
/* Makes spaces of what joins the parts of a frame into one word. */
void trim_joiners(char *text, bool continued);
void trim_comment(char *text);
bool is_comment(const char *text);

/* stamp.c */
/* The length of the date, time or decimal fraction at @text, or 0. */
size_t stamp_len(const char *text);
/* The ISO 8601 time with a zone at @text, or 0. */
int64_t stamp_time_ms(const char *text);

#endif
