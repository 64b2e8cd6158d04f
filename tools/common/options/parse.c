// SPDX-License-Identifier: MIT
/* Numbers and addresses on the command line. */

#include <errno.h>
#include <limits.h>

#include "cli.h"

bool text_to_number(const char *text, unsigned long *value)
{
	uint64_t wide;
	bool valid = text_to_u64(text, 0, ULONG_MAX, &wide);

	*value = wide;
	return valid;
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
