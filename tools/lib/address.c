// SPDX-License-Identifier: MIT
/* Primary and secondary addresses, as text and as patterns. */

#include <stdio.h>
#include <stdlib.h>

#include "handle.h"
#include "text/number.h"

#define ID_DIGITS 8
#define SECONDARY_DIGITS 16

/* People write the ID with its high byte first, and the rest as it is sent. */
static size_t wire_index(size_t text_index)
{
	return text_index < ID_BYTES ? ID_BYTES - 1 - text_index : text_index;
}

int meterbus_address_parse(const char *text, struct meterbus_address *address)
{
	size_t len = strlen(text);
	unsigned long primary;

	memset(address->secondary, 0xff, sizeof(address->secondary));
	address->primary = METERBUS_ADDRESS_SELECTED;

	if ((len == ID_DIGITS || len == SECONDARY_DIGITS) &&
	    strspn(text, "0123456789abcdefABCDEF") == len) {
		for (size_t i = 0; i < len / 2; i++)
			address->secondary[wire_index(i)] =
				hex_byte(text + 2 * i);
		return 0;
	}

	/* More digits are an ID with some missing, however small its value. */
	if (!len || len > 3 || strspn(text, "0123456789") != len)
		return -EINVAL;
	primary = strtoul(text, NULL, 10);
	if (primary > N_MBUS_PRIMARY_MAX && primary != METERBUS_ADDRESS_TEST &&
	    primary != METERBUS_ADDRESS_BROADCAST)
		return -ERANGE;
	address->primary = primary;
	return 0;
}

char *meterbus_address_format(const struct meterbus_address *address,
			      char text[METERBUS_ADDRESS_TEXT])
{
	if (address->primary != METERBUS_ADDRESS_SELECTED) {
		snprintf(text, METERBUS_ADDRESS_TEXT, "%u", address->primary);
		return text;
	}
	for (size_t i = 0; i < sizeof(address->secondary); i++)
		snprintf(text + 2 * i, 3, "%02X",
			 address->secondary[wire_index(i)]);
	return text;
}

bool meterbus_address_matches(const uint8_t pattern[8],
			      const uint8_t secondary[8])
{
	for (size_t i = 0; i < 8; i++) {
		uint8_t wild = pattern[i] == 0xff ? 0xff : 0;

		if (i < ID_BYTES && (pattern[i] & 0x0f) == 0x0f)
			wild |= 0x0f;
		if (i < ID_BYTES && (pattern[i] & 0xf0) == 0xf0)
			wild |= 0xf0;
		if ((pattern[i] ^ secondary[i]) & ~wild)
			return false;
	}
	return true;
}
