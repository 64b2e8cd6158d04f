// SPDX-License-Identifier: MIT
/* The codes in the header of a telegram. */
#include "codes.h"
#include "text.h"

/* clang-format off */
static const struct ci_row ci_fields[] = {
	{ 0x72, 0x72, HEADER_LONG,  false, LAYOUT_RECORDS, "records" },
	{ 0x76, 0x76, HEADER_LONG,  true,  LAYOUT_RECORDS, "records, high byte first" },
	{ 0x78, 0x78, 0,	    false, LAYOUT_RECORDS, "records, no header" },
	{ 0x7A, 0x7A, HEADER_SHORT, false, LAYOUT_RECORDS, "records, short header" },
	{ 0x73, 0x73, HEADER_FIXED, false, LAYOUT_FIXED,   "fixed structure" },
	{ 0x77, 0x77, HEADER_FIXED, true,  LAYOUT_FIXED,   "fixed structure, high byte first" },
	{ 0x70, 0x70, 0,	    false, LAYOUT_ERROR,   "application error" },
	{ 0x6E, 0x6E, HEADER_SHORT, false, LAYOUT_ERROR,   "application error" },
	{ 0x6F, 0x6F, HEADER_LONG,  false, LAYOUT_ERROR,   "application error" },
	{ 0x71, 0x71, 0,	    false, LAYOUT_ALARM,   "alarm" },
	{ 0x74, 0x74, HEADER_SHORT, false, LAYOUT_ALARM,   "alarm" },
	{ 0x75, 0x75, HEADER_LONG,  false, LAYOUT_ALARM,   "alarm" },
	{ 0x51, 0x51, 0,	    false, LAYOUT_COMMAND, "write records" },
	{ 0x55, 0x55, 0,	    true,  LAYOUT_COMMAND, "write records, high byte first" },
	{ 0x00, 0x1F, 0, false, LAYOUT_BYTES, "DLMS" },
	{ 0x50, 0x50, 0, false, LAYOUT_BYTES, "application reset" },
	{ 0x52, 0x52, 0, false, LAYOUT_BYTES, "select" },
	{ 0x53, 0x53, 0, false, LAYOUT_BYTES, "application reset, long header" },
	{ 0x54, 0x54, 0, false, LAYOUT_BYTES, "ask for the application" },
	{ 0x56, 0x56, 0, true,  LAYOUT_BYTES, "select, high byte first" },
	{ 0x5A, 0x5B, 0, false, LAYOUT_BYTES, "write records, with header" },
	{ 0x5C, 0x5C, 0, false, LAYOUT_BYTES, "synchronise" },
	{ 0x60, 0x61, 0, false, LAYOUT_BYTES, "DLMS" },
	{ 0x66, 0x68, 0, false, LAYOUT_BYTES, "selected application" },
	{ 0x69, 0x6B, 0, false, LAYOUT_BYTES, "format frame" },
	{ 0x6C, 0x6D, 0, false, LAYOUT_BYTES, "set the clock" },
	{ 0x79, 0x79, 0, false, LAYOUT_BYTES, "compact frame" },
	{ 0x7B, 0x7B, 0, false, LAYOUT_BYTES, "compact frame" },
	{ 0x7C, 0x7D, 0, false, LAYOUT_BYTES, "DLMS" },
	{ 0x80, 0x90, 0, false, LAYOUT_BYTES, "transport or network layer" },
	{ 0xA0, 0xB7, 0, false, LAYOUT_BYTES, "manufacturer specific" },
	{ 0xB8, 0xBF, 0, false, LAYOUT_BYTES, "set baud rate" },
	{ 0xC0, 0xC2, 0, false, LAYOUT_BYTES, "image transfer" },
	{ 0xC3, 0xC5, 0, false, LAYOUT_BYTES, "security information" },
	{ 0x00, 0xFF, 0, false, LAYOUT_BYTES, "reserved" },
};

static const char *const media[] = {
	[0x00] = "other",
	[0x01] = "oil",
	[0x02] = "electricity",
	[0x03] = "gas",
	[0x04] = "heat",
	[0x05] = "steam",
	[0x06] = "warm water",
	[0x07] = "water",
	[0x08] = "heat cost allocator",
	[0x09] = "compressed air",
	[0x0A] = "cooling",
	[0x0B] = "cooling (inlet)",
	[0x0C] = "heat (inlet)",
	[0x0D] = "heat and cooling",
	[0x0E] = "bus or system component",
	[0x0F] = "unknown",
	[0x10] = "irrigation water",
	[0x11] = "water data logger",
	[0x12] = "gas data logger",
	[0x13] = "gas converter",
	[0x14] = "calorific value",
	[0x15] = "hot water",
	[0x16] = "cold water",
	[0x17] = "hot and cold water",
	[0x18] = "pressure",
	[0x19] = "A/D converter",
	[0x1A] = "smoke detector",
	[0x1B] = "room sensor",
	[0x1C] = "gas detector",
	[0x20] = "breaker",
	[0x21] = "valve",
	[0x25] = "customer display unit",
	[0x28] = "waste water",
	[0x29] = "garbage",
	[0x30] = "service tool",
	[0x31] = "communication controller",
	[0x32] = "one-way repeater",
	[0x33] = "two-way repeater",
	[0x36] = "radio converter (system side)",
	[0x37] = "radio converter (meter side)",
	[0x38] = "bus converter",
};

/* The meanings of higher codes are in doubt, so those go by their number. */
static const char *const application_errors[] = {
	[0x00] = "unspecified",
	[0x01] = "CI not implemented",
	[0x02] = "buffer overflow, data cut off",
	[0x03] = "too many records",
	[0x04] = "record ends early",
	[0x05] = "more than 10 DIFEs",
	[0x06] = "more than 10 VIFEs",
	[0x08] = "application busy",
	[0x09] = "too many readouts",
};

static const char *const states[] = {
	NULL, "application busy", "application error", "abnormal condition",
};

static const char *const status_flags[] = {
	[2] = "power low",
	[3] = "permanent error",
	[4] = "temporary error",
	[5] = "manufacturer bit 5",
	[6] = "manufacturer bit 6",
	[7] = "manufacturer bit 7",
};

/* clang-format on */

const struct ci_row *decode_find_ci(uint8_t ci)
{
	const struct ci_row *row = ci_fields;

	while (ci < row->first || ci > row->last)
		row++;
	return row;
}

const char *decode_medium_name(uint8_t medium)
{
	return medium < ARRAY_SIZE(media) ? media[medium] : NULL;
}

const char *decode_application_error_name(uint8_t code)
{
	return code < ARRAY_SIZE(application_errors) ?
		       application_errors[code] :
		       NULL;
}

const char *decode_state_name(uint8_t status)
{
	return states[status & 3];
}

const char *decode_status_flag_name(unsigned int bit)
{
	return status_flags[bit];
}
