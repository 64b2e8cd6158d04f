// SPDX-License-Identifier: MIT
/* Bytes as programming languages print them, where that is not hex. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "layers.h"

#define START_LONG_DECIMAL "104"

/* The character or escape at *@text, which is moved past it. */
static uint8_t next_byte(const char **text)
{
	const char *at = *text;

	if (at[0] != '\\' || !at[1])
		return *(*text)++;
	if (at[1] == 'x' && hex_byte(at + 2) >= 0) {
		*text += 4;
		return hex_byte(at + 2);
	}
	*text += 2;
	switch (at[1]) {
	case 't':
		return '\t';
	case 'n':
		return '\n';
	case 'r':
		return '\r';
	default:
		return at[1];
	}
}

/* Not the apostrophe of "meter's". */
static const char *opening_quote(const char *text)
{
	for (; (text = strpbrk(text, "'\"")); text++) {
		const char *before = text - 1 - (text[-1] == 'b');

		if (!isalnum((uint8_t)*before))
			break;
	}
	return text;
}

size_t literal_strings(const char *text, bool continued, uint8_t *bytes)
{
	size_t len = 0;

	/* With every byte escaped it is hex, and may have spaces between. */
	if (strstr(text, "\\x68"))
		return 0;
	while ((text = opening_quote(text))) {
		const char *start = text;
		size_t before = len;

		for (text++; *text && *text != *start;)
			bytes[len++] = next_byte(&text);
		/* Other strings are labels, or hex digits. */
		if (!memmem(start, text - start, "\\x", 2) &&
		    !(start[-1] == 'b' &&
		      (continued || before || start[1] == START_LONG)))
			len = before;
		text += *text != '\0';
	}
	return len;
}

/* Reads numbers from -128 to 255 with commas between, and moves past them. */
static size_t read_list(const char **text, uint8_t *bytes)
{
	size_t len = 0;

	for (;;) {
		char *end;
		long number = strtol(*text, &end, 10);

		if (end == *text || number < INT8_MIN || number > UINT8_MAX)
			return len;
		bytes[len++] = number;
		*text = end + (*end == ',');
	}
}

size_t literal_decimals(const char *text, uint8_t *bytes)
{
	while ((text = strstr(text, START_LONG_DECIMAL ","))) {
		const char *start = text;
		size_t len = read_list(&text, bytes);

		if (!isalnum((uint8_t)start[-1]) && starts_frame(bytes, len))
			return len;
	}
	return 0;
}
