/* SPDX-License-Identifier: MIT */
/*
 * Finds the frames in a dump as people have them: hex in any spelling, among
 * labels and comments, in any common encoding; or raw bytes.
 */
#ifndef MBUSCTL_DUMP_H
#define MBUSCTL_DUMP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Characters in a line; and in binary input, bytes without a frame. */
#define DUMP_LINE_MAX 262144

struct dump;

struct dump_place {
	bool binary;
	uint64_t at; /* the line, from 1; in binary input the offset, from 0 */
	int64_t time_ms; /* as the line gives it, or 0 */
};

struct dump_handler {
	/* Gets only valid frames. */
	void (*frame)(void *context, const struct dump_place *place,
		      const uint8_t *frame, size_t len);
	void (*error)(void *context, const struct dump_place *place,
		      const char *cause);
	void *context;
};

/*
 * With @finite, input beyond the limit is skipped; else it ends the dump,
 * since it may never end by itself. Returns NULL without memory.
 */
struct dump *dump_open(const struct dump_handler *handler, bool finite);
/* Takes the input in pieces of any size. False once it wants no more. */
bool dump_feed(struct dump *dump, const uint8_t *bytes, size_t len);
/* Handles what is left, and frees. */
void dump_close(struct dump *dump);

/*
 * file.c: feeds a whole file, or for "-" the standard input, to a dump. It stops
 * early once @wanted says no. Returns 0 or a negative errno.
 */
int dump_read_file(const char *path, const struct dump_handler *handler,
		   bool (*wanted)(void *context));
#define PLACE_TEXT 512
/* Such as "meter.hex, line 3". */
char *dump_place_text(const char *name, const struct dump_place *place,
		      char text[PLACE_TEXT]);

#endif
