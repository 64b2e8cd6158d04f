// SPDX-License-Identifier: MIT
/* Characters, in the encodings in which editors and spreadsheets save files. */

#include <string.h>

#include "unicode.h"

uint32_t next_character(const char **text)
{
	static const uint32_t least[] = { 0, 0x80, 0x800, 0x10000 };
	const uint8_t *bytes = (const uint8_t *)(*text)++;
	unsigned int more = (bytes[0] >= 0xC0) + (bytes[0] >= 0xE0) +
			    (bytes[0] >= 0xF0);
	uint32_t character = bytes[0] & (0x3F >> more);

	if (bytes[0] < 0x80)
		return bytes[0];
	if (!more || bytes[0] > 0xF4)
		return REPLACEMENT_CHARACTER;
	for (unsigned int i = 1; i <= more; i++) {
		if ((bytes[i] & 0xC0) != 0x80)
			return REPLACEMENT_CHARACTER;
		character = character << 6 | (bytes[i] & 0x3F);
	}
	if (character < least[more] || character > 0x10FFFF ||
	    (character >= 0xD800 && character <= 0xDFFF))
		return REPLACEMENT_CHARACTER;
	*text += more;
	return character;
}

bool is_control(uint32_t character)
{
	return character < 0x20 || (character >= 0x7F && character <= 0x9F) ||
	       (character >= 0x2028 && character <= 0x202E) ||
	       (character >= 0x2066 && character <= 0x2069);
}

size_t bom_length(const char *text)
{
	return strncmp(text, "\xEF\xBB\xBF", 3) ? 0 : 3;
}

uint32_t utf16_unit(enum encoding encoding, const void *bytes)
{
	const uint8_t *at = bytes;
	bool high_first = encoding == ENCODING_UTF16_BE;

	return at[high_first] | at[!high_first] << 8;
}

#define INVALID UINT32_MAX

/* Reads one character, or gives INVALID. */
static uint32_t next_in(enum encoding encoding, const char **at,
			const char *end)
{
	static const uint16_t windows_from_80[32] = {
		0x20AC, 0,	0x201A, 0x0192, 0x201E, 0x2026, 0x2020, 0x2021,
		0x02C6, 0x2030, 0x0160, 0x2039, 0x0152, 0,	0x017D, 0,
		0,	0x2018, 0x2019, 0x201C, 0x201D, 0x2022, 0x2013, 0x2014,
		0x02DC, 0x2122, 0x0161, 0x203A, 0x0153, 0,	0x017E, 0x0178,
	};
	const char *start = *at;
	uint32_t c, low;

	if (encoding == ENCODING_UTF8) {
		c = next_character(at);
		return c > 0x7F && *at == start + 1 ? INVALID : c;
	}
	c = (uint8_t)start[0];
	*at = start + 1;
	if (encoding == ENCODING_WINDOWS_1252)
		return c >> 5 == 4 ? windows_from_80[c - 0x80] ?: INVALID : c;
	if (*at == end)
		return INVALID;
	*at = start + 2;
	c = utf16_unit(encoding, start);
	if (c < 0xD800 || c > 0xDFFF)
		return c;
	/* A high surrogate and a low one make one character. */
	low = end - *at >= 2 ? utf16_unit(encoding, *at) : 0;
	if (c >> 10 != 0x36 || low >> 10 != 0x37)
		return INVALID;
	*at += 2;
	return 0x10000 + ((c & 0x3FF) << 10 | (low & 0x3FF));
}

enum encoding unicode_detect(const char *data, size_t len)
{
	/* Without a byte order mark, the zero beside an ASCII character tells. */
	for (int e = ENCODING_UTF16_LE; len >= 2 && e <= ENCODING_UTF16_BE;
	     e++) {
		uint32_t first = utf16_unit(e, data);

		if (first == BYTE_ORDER_MARK || (first && first <= 0xFF))
			return e;
	}
	for (const char *at = data; at < data + len;) {
		if (next_in(ENCODING_UTF8, &at, data + len) == INVALID)
			return ENCODING_WINDOWS_1252;
	}
	return ENCODING_UTF8;
}

bool unicode_to_utf8(enum encoding encoding, const char *data, size_t *len,
		     char *text)
{
	const char *end = data + *len;
	bool exact = true;
	char *to = text;

	while (data < end) {
		uint32_t c = next_in(encoding, &data, end);
		int more;

		exact = exact && c != INVALID;
		c = c == INVALID ? REPLACEMENT_CHARACTER : c;
		more = (c >= 0x80) + (c >= 0x800) + (c >= 0x10000);
		*to++ = (char)(more ? 0xFF80 >> more | c >> 6 * more : c);
		while (more--)
			*to++ = (char)(0x80 | (c >> 6 * more & 0x3F));
	}
	*to = '\0';
	*len = to - text;
	return exact;
}
