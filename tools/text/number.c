// SPDX-License-Identifier: MIT
/* Whole numbers and bytes as people write them, whatever the locale. */

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "number.h"

bool text_to_u64(const char *text, uint64_t min, uint64_t max, uint64_t *value)
{
	bool hex = !strncasecmp(text, "0x", 2);
	const char *digits = hex ? text + 2 : text;
	size_t len = strspn(digits,
			    hex ? "0123456789abcdefABCDEF" : "0123456789");

	errno = 0;
	*value = strtoull(digits, NULL, hex ? 16 : 10);
	return len && !digits[len] && !errno && *value >= min && *value <= max;
}

ssize_t text_to_bytes(const char *text, uint8_t *bytes, size_t size)
{
	size_t len = 0;

	for (; *(text += strspn(text, " \t\r\n,:-")); text += 2) {
		if (!strncasecmp(text, "0x", 2))
			text += 2;
		if (hex_byte(text) < 0)
			return -EINVAL;
		if (len == size)
			return -EMSGSIZE;
		bytes[len++] = hex_byte(text);
	}
	return (ssize_t)len;
}
