// SPDX-License-Identifier: MIT
/* The combinable VIFEs. */
#include "codes.h"

#define ROW(from, to, what) .first = (from), .last = (to), .effect = VIFE_##what
#define ONE(code, what) ROW(code, code, what)

/* clang-format off */
static const struct vife_row from_meter[] = {
	{ ONE(0x00, NOTHING),	.text = "no error" },
	{ ONE(0x01, ERROR),	.text = "too many DIFEs" },
	{ ONE(0x02, ERROR),	.text = "storage number not implemented" },
	{ ONE(0x03, ERROR),	.text = "subunit not implemented" },
	{ ONE(0x04, ERROR),	.text = "tariff not implemented" },
	{ ONE(0x05, ERROR),	.text = "function not implemented" },
	{ ONE(0x06, ERROR),	.text = "data class not implemented" },
	{ ONE(0x07, ERROR),	.text = "data size not implemented" },
	{ ROW(0x08, 0x0A, ERROR), .text = "reserved error code" },
	{ ONE(0x0B, ERROR),	.text = "too many VIFEs" },
	{ ONE(0x0C, ERROR),	.text = "illegal VIF group" },
	{ ONE(0x0D, ERROR),	.text = "illegal VIF exponent" },
	{ ONE(0x0E, ERROR),	.text = "VIF and DIF do not match" },
	{ ONE(0x0F, ERROR),	.text = "action not implemented" },
	{ ONE(0x12, WORD),	.word = "average" },
	{ ONE(0x13, PROFILE),	.word = "inverse_compact_profile" },
	{ ONE(0x14, WORD),	.word = "relative_deviation" },
	{ ONE(0x15, ERROR),	.text = "no data available" },
	{ ONE(0x16, ERROR),	.text = "overflow" },
	{ ONE(0x17, ERROR),	.text = "underflow" },
	{ ONE(0x18, ERROR),	.text = "data error" },
	{ ONE(0x1C, ERROR),	.text = "record ends early" },
	{ ONE(0x1D, BYTES),	.word = "standard_layout" },
	{ ONE(0x1E, PROFILE),	.word = "compact_profile_registers" },
	{ ONE(0x1F, PROFILE),	.word = "compact_profile" },
	{ ONE(0x20, PER),	.word = "per_second",		.text = "/s" },
	{ ONE(0x21, PER),	.word = "per_minute",		.text = "/min" },
	{ ONE(0x22, PER),	.word = "per_hour",		.text = "/h" },
	{ ONE(0x23, PER),	.word = "per_day",		.text = "/d" },
	{ ONE(0x24, PER),	.word = "per_week",		.text = "/week" },
	{ ONE(0x25, PER),	.word = "per_month",		.text = "/month" },
	{ ONE(0x26, PER),	.word = "per_year",		.text = "/year" },
	{ ONE(0x27, PER),	.word = "per_measurement",	.text = "" },
	{ ONE(0x28, PER),	.word = "per_input_pulse_ch0",	.text = "" },
	{ ONE(0x29, PER),	.word = "per_input_pulse_ch1",	.text = "" },
	{ ONE(0x2A, PER),	.word = "per_output_pulse_ch0",	.text = "" },
	{ ONE(0x2B, PER),	.word = "per_output_pulse_ch1",	.text = "" },
	{ ONE(0x2C, PER),	.word = "per_litre",		.text = "/l" },
	{ ONE(0x2D, PER),	.word = "per_m3",		.text = "/m3" },
	{ ONE(0x2E, PER),	.word = "per_kg",		.text = "/kg" },
	{ ONE(0x2F, PER),	.word = "per_kelvin",		.text = "/K" },
	{ ONE(0x30, PER),	.word = "per_kwh",		.text = "/kWh" },
	{ ONE(0x31, PER),	.word = "per_gj",		.text = "/GJ" },
	{ ONE(0x32, PER),	.word = "per_kw",		.text = "/kW" },
	{ ONE(0x33, PER),	.word = "per_kelvin_litre",	.text = "/(K*l)" },
	{ ONE(0x34, PER),	.word = "per_volt",		.text = "/V" },
	{ ONE(0x35, PER),	.word = "per_ampere",		.text = "/A" },
	{ ONE(0x36, PER),	.word = "times_second",		.text = "*s" },
	{ ONE(0x37, PER),	.word = "times_second_per_volt", .text = "*s/V" },
	{ ONE(0x38, PER),	.word = "times_second_per_ampere", .text = "*s/A" },
	{ ONE(0x39, TIME),	.word = "start" },
	{ ONE(0x3A, WORD),	.word = "uncorrected" },
	{ ONE(0x3B, DIRECTION),	.text = "import" },
	{ ONE(0x3C, DIRECTION),	.text = "export" },
	/* Which unit replaces which is in doubt, so the number stays as sent. */
	{ ONE(0x3D, UNKNOWN),	.text = "in a non-metric unit" },
	{ ONE(0x3E, WORD),	.word = "base_conditions" },
	{ ONE(0x3F, BYTES),	.word = "obis_declaration" },
	{ ONE(0x40, WORD),	.word = "lower_limit" },
	{ ONE(0x41, COUNT),	.word = "below_limit_count" },
	{ ONE(0x42, TIME),	.word = "first_below_limit_begin" },
	{ ONE(0x43, TIME),	.word = "first_below_limit_end" },
	{ ONE(0x46, TIME),	.word = "last_below_limit_begin" },
	{ ONE(0x47, TIME),	.word = "last_below_limit_end" },
	{ ONE(0x48, WORD),	.word = "upper_limit" },
	{ ONE(0x49, COUNT),	.word = "above_limit_count" },
	{ ONE(0x4A, TIME),	.word = "first_above_limit_begin" },
	{ ONE(0x4B, TIME),	.word = "first_above_limit_end" },
	{ ONE(0x4E, TIME),	.word = "last_above_limit_begin" },
	{ ONE(0x4F, TIME),	.word = "last_above_limit_end" },
	{ ROW(0x50, 0x53, DURATION), .word = "first_below_limit_duration" },
	{ ROW(0x54, 0x57, DURATION), .word = "last_below_limit_duration" },
	{ ROW(0x58, 0x5B, DURATION), .word = "first_above_limit_duration" },
	{ ROW(0x5C, 0x5F, DURATION), .word = "last_above_limit_duration" },
	{ ROW(0x60, 0x63, DURATION), .word = "first_duration" },
	{ ROW(0x64, 0x67, DURATION), .word = "last_duration" },
	{ ONE(0x68, WORD),	.word = "below_limit" },
	{ ONE(0x69, WORD),	.word = "leakage" },
	{ ONE(0x6A, TIME),	.word = "first_begin" },
	{ ONE(0x6B, TIME),	.word = "first_end" },
	{ ONE(0x6C, WORD),	.word = "above_limit" },
	{ ONE(0x6D, WORD),	.word = "overflow" },
	{ ONE(0x6E, TIME),	.word = "last_begin" },
	{ ONE(0x6F, TIME),	.word = "last_end" },
	{ ROW(0x70, 0x77, SCALE), .exponent = -6 },
	{ ROW(0x78, 0x7B, SCALE), .word = "offset", .exponent = -3 },
	{ ONE(0x7C, ESCAPE),	.text = "the next VIFE is from the extension table" },
	{ ONE(0x7D, SCALE),	.exponent = 3 },
	{ ONE(0x7E, WORD),	.word = "future" },
	{ ONE(0x7F, MANUFACTURER), .text = "what follows is the manufacturer's" },
	{ ROW(0x00, 0x7F, UNKNOWN), .text = "reserved" },
};

static const struct vife_row actions[] = {
	{ ONE(0x00, WORD),	.word = "write" },
	{ ONE(0x01, WORD),	.word = "add" },
	{ ONE(0x02, WORD),	.word = "subtract" },
	{ ONE(0x03, WORD),	.word = "set_bits" },
	{ ONE(0x04, WORD),	.word = "and_bits" },
	{ ONE(0x05, WORD),	.word = "toggle_bits" },
	{ ONE(0x06, WORD),	.word = "clear_bits" },
	{ ONE(0x07, WORD),	.word = "clear" },
	{ ONE(0x08, WORD),	.word = "add_entry" },
	{ ONE(0x09, WORD),	.word = "delete_entry" },
	{ ONE(0x0A, WORD),	.word = "delayed_action" },
	{ ONE(0x0B, WORD),	.word = "freeze" },
	{ ONE(0x0C, WORD),	.word = "add_to_readout" },
	{ ONE(0x0D, WORD),	.word = "remove_from_readout" },
	{ ROW(0x00, 0x7F, UNKNOWN), .text = "reserved" },
};

static const struct vife_row extended[] = {
	{ ONE(0x01, PHASE),	.text = "L1" },
	{ ONE(0x02, PHASE),	.text = "L2" },
	{ ONE(0x03, PHASE),	.text = "L3" },
	{ ONE(0x04, PHASE),	.text = "N" },
	{ ONE(0x05, PHASE),	.text = "L1-L2" },
	{ ONE(0x06, PHASE),	.text = "L2-L3" },
	{ ONE(0x07, PHASE),	.text = "L3-L1" },
	{ ONE(0x08, WORD),	.word = "q1" },
	{ ONE(0x09, WORD),	.word = "q2" },
	{ ONE(0x0A, WORD),	.word = "q3" },
	{ ONE(0x0B, WORD),	.word = "q4" },
	{ ONE(0x0C, WORD),	.word = "net" },
	{ ONE(0x0D, UNKNOWN),	.text = "in a unit of the second non-metric system" },
	{ ONE(0x0E, WORD),	.word = "secondary_sensor" },
	{ ONE(0x0F, WORD),	.word = "high_resolution" },
	{ ONE(0x10, WORD),	.word = "absolute" },
	{ ONE(0x11, UNSIGNED),	.text = "the data is unsigned" },
	{ ONE(0x12, BITS),	.text = "the data is a bit field" },
	{ ONE(0x13, TIME),	.word = "end" },
	{ ONE(0x14, WORD),	.word = "to_meter" },
	{ ONE(0x15, WORD),	.word = "from_meter" },
	{ ROW(0x00, 0x7F, UNKNOWN), .text = "reserved" },
};

/* clang-format on */

/* The rows are in order, but for the last, which is for all other codes. */
static const struct vife_row *find(const struct vife_row *rows, size_t count,
				   uint8_t code)
{
	size_t low = 0, high = count - 1;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (code > rows[middle].last)
			low = middle + 1;
		else
			high = middle;
	}
	return &rows[code < rows[low].first ? count - 1 : low];
}

const struct vife_row *decode_find_vife(enum vife_table table, uint8_t code)
{
	code &= ~EXTENSION;
	if (table == VIFES_EXTENDED)
		return find(extended, ARRAY_SIZE(extended), code);
	if (table == VIFES_FROM_MASTER && code <= 0x0F)
		return find(actions, ARRAY_SIZE(actions), code);
	return find(from_meter, ARRAY_SIZE(from_meter), code);
}
