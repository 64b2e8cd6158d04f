// SPDX-License-Identifier: MIT
/* Characters of UTF-8. */

#include "utf8.h"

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
