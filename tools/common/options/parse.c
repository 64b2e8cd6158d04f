// SPDX-License-Identifier: MIT
/* Numbers and addresses on the command line. */

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "cli.h"

/* Decimal, or hexadecimal after 0x. A leading zero does not mean octal. */
bool text_to_number(const char *text, unsigned long *value)
{
	bool hex = !strncasecmp(text, "0x", 2);
	const char *digits = hex ? text + 2 : text;
	size_t len = strspn(digits,
			    hex ? "0123456789abcdefABCDEF" : "0123456789");

	errno = 0;
	*value = strtoul(digits, NULL, hex ? 16 : 10);
	return len && !digits[len] && !errno;
}

ssize_t text_to_bytes(const char *text, uint8_t *bytes, size_t size)
{
	size_t len = 0;

	for (; *(text += strspn(text, " \t\r\n,:-")); text += 2) {
		if (!strncasecmp(text, "0x", 2))
			text += 2;
		if (!isxdigit((uint8_t)text[0]) || !isxdigit((uint8_t)text[1]))
			return -EINVAL;
		if (len == size)
			return -EMSGSIZE;
		bytes[len++] = strtoul((char[]){ text[0], text[1], 0 }, NULL,
				       16);
	}
	return (ssize_t)len;
}

bool text_to_baud(const char *text, uint32_t *baud)
{
	unsigned long value;

	if (!text_to_number(text, &value))
		return false;
	for (*baud = 300; *baud <= 38400; *baud *= 2)
		if (*baud == value)
			return true;
	return false;
}

int parse_number(const char *what, const char *text, unsigned long min,
		 unsigned long max, unsigned long *value)
{
	if (!text_to_number(text, value) || *value < min || *value > max)
		return usage_error(
			"%s must be a whole number from %lu to %lu, not '%s'",
			what, min, max, text);
	return 0;
}

int parse_baud(const char *text, uint32_t *baud)
{
	if (!text_to_baud(text, baud))
		return usage_error(
			"'%s' is no M-Bus baud rate: use " BAUD_RATES, text);
	return 0;
}

int parse_meter(const char *text, struct meterbus_address *address)
{
	int err = meterbus_address_parse(text, address);

	if (err == -ERANGE)
		return usage_error(
			"%s is no primary address: use 0 to 250, or 254 for the only meter on the bus",
			text);
	if (err)
		return usage_error(
			"'%s' is no meter address: give a primary address (0 to 250), an ID of 8 digits or a secondary address of 16",
			text);
	return 0;
}
