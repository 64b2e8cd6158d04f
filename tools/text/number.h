/* SPDX-License-Identifier: MIT */
/* Whole numbers and bytes as people write them, whatever the locale. */
#ifndef TEXT_NUMBER_H
#define TEXT_NUMBER_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

/* The value of a hex digit in either case, or -1. */
static inline int hex_digit(char c)
{
	if (c >= '0' && c <= '9')
		return c - '0';
	c |= 'a' - 'A';
	return c >= 'a' && c <= 'f' ? c - 'a' + 10 : -1;
}

/* The byte of the two hex digits at @text, or -1. */
static inline int hex_byte(const char *text)
{
	if (hex_digit(text[0]) < 0 || hex_digit(text[1]) < 0)
		return -1;
	return hex_digit(text[0]) * 16 + hex_digit(text[1]);
}

/* Decimal, or hexadecimal after 0x. A leading zero does not mean octal. */
bool text_to_u64(const char *text, uint64_t min, uint64_t max, uint64_t *value);
/* Pairs of hex digits, however parted. Returns how many, -EINVAL or -EMSGSIZE. */
ssize_t text_to_bytes(const char *text, uint8_t *bytes, size_t size);

#endif
