// SPDX-License-Identifier: MIT
/* Bytes and numbers as text, whatever the locale. */
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "codes.h"
#include "text.h"

void decode_put(struct text *text, const char *string)
{
	size_t len = strlen(string), room = TEXT_MAX - 1 - text->len;

	len = len < room ? len : room;
	memcpy(text->buf + text->len, string, len);
	text->len += len;
	text->buf[text->len] = '\0';
}

void decode_putf(struct text *text, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vsnprintf(text->buf + text->len, TEXT_MAX - text->len, format, args);
	va_end(args);
	text->len += strlen(text->buf + text->len);
}

void decode_put_decimal(struct text *text, uint64_t value, unsigned int digits)
{
	char reversed[20];
	unsigned int len = 0;

	do {
		reversed[len++] = (char)('0' + value % 10);
		value /= 10;
	} while (value);
	for (; digits > len; digits--)
		decode_put_char(text, '0');
	while (len)
		decode_put_char(text, reversed[--len]);
}

void decode_put_hex(struct text *text, const uint8_t *bytes, size_t len,
		    bool reversed)
{
	static const char digits[] = "0123456789ABCDEF";

	for (size_t i = 0; i < len; i++) {
		uint8_t byte = bytes[reversed ? len - 1 - i : i];

		decode_put_char(text, digits[byte >> 4]);
		decode_put_char(text, digits[byte & 0xF]);
	}
}

void decode_put_latin1(struct text *text, const uint8_t *bytes, size_t len,
		       bool reversed)
{
	while (len && !bytes[len - 1])
		len--;
	for (; len && !bytes[0]; len--)
		bytes++;

	for (size_t i = 0; i < len; i++) {
		uint8_t byte = bytes[reversed ? len - 1 - i : i];

		if (!byte) {
			decode_put(text, "\xEF\xBF\xBD");
		} else if (byte < 0x80) {
			decode_put_char(text, (char)byte);
		} else {
			decode_put_char(text, (char)(0xC0 | byte >> 6));
			decode_put_char(text, (char)(0x80 | (byte & 0x3F)));
		}
	}
}

void decode_put_manufacturer(struct text *text, const uint8_t code[2])
{
	unsigned int word = code[0] | code[1] << 8;

	for (int shift = 10; shift >= 0; shift -= 5)
		decode_put_char(text, (char)('@' + (word >> shift & 0x1F)));
}

void decode_put_secondary(struct text *text, const uint8_t secondary[8])
{
	decode_put_hex(text, secondary, 4, true);
	decode_put_hex(text, secondary + 4, 4, false);
}

void decode_put_medium(struct text *text, uint8_t medium)
{
	const char *name = decode_medium_name(medium);

	if (name)
		decode_put(text, name);
	else
		decode_putf(text, "reserved %02X", medium);
}

void decode_copy_bytes(uint8_t *to, const uint8_t *from, size_t len,
		       bool reversed)
{
	if (!reversed) {
		memcpy(to, from, len);
		return;
	}
	for (size_t i = 0; i < len; i++)
		to[i] = from[len - 1 - i];
}
