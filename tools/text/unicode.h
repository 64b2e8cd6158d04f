/* SPDX-License-Identifier: MIT */
/* Characters, in the encodings in which editors and spreadsheets save files. */
#ifndef TEXT_UNICODE_H
#define TEXT_UNICODE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define BYTE_ORDER_MARK 0xFEFF
#define REPLACEMENT_CHARACTER 0xFFFD
#define REPLACEMENT_UTF8 "\xEF\xBF\xBD"

enum encoding {
	ENCODING_UTF8,
	ENCODING_WINDOWS_1252,
	ENCODING_UTF16_LE,
	ENCODING_UTF16_BE,
};

static inline bool is_utf16(enum encoding encoding)
{
	return encoding >= ENCODING_UTF16_LE;
}

/* Reads one character. A byte that is not UTF-8 gives the replacement. */
uint32_t next_character(const char **text);
/* Whether a terminal would act on it, or it would reorder the line. */
bool is_control(uint32_t character);
/* 3 if @text begins with a byte order mark in UTF-8, else 0. */
size_t bom_length(const char *text);

/* The 16 bits at @bytes. */
uint32_t utf16_unit(enum encoding encoding, const void *bytes);
/* For these two, a zero must follow the @len bytes of @data. */
enum encoding unicode_detect(const char *data, size_t len);
/*
 * Converts @data, and sets *@len to the length of @text, which needs room for
 * 3 * *@len + 1 bytes. Returns false if anything had to be replaced.
 */
bool unicode_to_utf8(enum encoding encoding, const char *data, size_t *len,
		     char *text);

#endif
