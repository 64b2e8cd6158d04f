/* SPDX-License-Identifier: MIT */
/* Text in a fixed buffer: always terminated, and cut where it does not fit. */
#ifndef DECODE_TEXT_H
#define DECODE_TEXT_H

#include "base.h"

/* Holds a whole telegram in hex, or in UTF-8. */
#define TEXT_MAX 768

struct text {
	size_t len;
	char buf[TEXT_MAX];
};

static inline void text_init(struct text *text)
{
	text->len = 0;
	text->buf[0] = '\0';
}

static inline void decode_put_char(struct text *text, char c)
{
	size_t len = text->len;

	if (len == TEXT_MAX - 1)
		return;
	text->buf[len] = c;
	text->buf[len + 1] = '\0';
	text->len = len + 1;
}

void decode_put(struct text *text, const char *string);
PRINTF_LIKE(2, 3) void decode_putf(struct text *text, const char *format, ...);
/* With leading zeros up to @digits. */
void decode_put_decimal(struct text *text, uint64_t value, unsigned int digits);
void decode_put_hex(struct text *text, const uint8_t *bytes, size_t len,
		    bool reversed);
/* ISO 8859-1 as UTF-8, without the NUL bytes that pad it. */
void decode_put_latin1(struct text *text, const uint8_t *bytes, size_t len,
		       bool reversed);
/* The three letters of a manufacturer code, low byte first. */
void decode_put_manufacturer(struct text *text, const uint8_t code[2]);
/* The 16 digits of a secondary address. */
void decode_put_secondary(struct text *text, const uint8_t secondary[8]);
void decode_put_medium(struct text *text, uint8_t medium);
void decode_copy_bytes(uint8_t *to, const uint8_t *from, size_t len,
		       bool reversed);

#endif
