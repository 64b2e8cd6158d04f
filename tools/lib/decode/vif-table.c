// SPDX-License-Identifier: MIT
/* What a VIF stands for: the primary, FB and FD tables, and the fixed units. */
#include "codes.h"
#include "text.h"

enum {
	SECONDS,
	MINUTES,
	HOURS,
	DAYS,
	MONTHS,
	YEARS
};

#define B CODING_SIGNED
#define C CODING_UNSIGNED
#define D CODING_BITS

/* clang-format off */
static const struct vif_row primary[] = {
	{ 0x00, 0x07, "energy",				"Wh",	  -3, B },
	{ 0x08, 0x0F, "energy",				"J",	   0, B },
	{ 0x10, 0x17, "volume",				"m3",	  -6, B },
	{ 0x18, 0x1F, "mass",				"kg",	  -3, B },
	{ 0x20, 0x23, "on_time",			NULL, SECONDS, B },
	{ 0x24, 0x27, "operating_time",			NULL, SECONDS, B },
	{ 0x28, 0x2F, "power",				"W",	  -3, B },
	{ 0x30, 0x37, "power",				"J/h",	   0, B },
	{ 0x38, 0x3F, "volume_flow",			"m3/h",	  -6, B },
	{ 0x40, 0x47, "volume_flow",			"m3/min", -7, B },
	{ 0x48, 0x4F, "volume_flow",			"m3/s",	  -9, B },
	{ 0x50, 0x57, "mass_flow",			"kg/h",	  -3, B },
	{ 0x58, 0x5B, "flow_temperature",		"degC",	  -3, B },
	{ 0x5C, 0x5F, "return_temperature",		"degC",	  -3, B },
	{ 0x60, 0x63, "temperature_difference",		"K",	  -3, B },
	{ 0x64, 0x67, "external_temperature",		"degC",	  -3, B },
	{ 0x68, 0x6B, "pressure",			"bar",	  -3, B },
	{ 0x6C, 0x6C, "date",				"",	   0, CODING_TIME },
	{ 0x6D, 0x6D, "date_time",			"",	   0, CODING_TIME },
	{ 0x6E, 0x6E, "heat_cost_units",		"",	   0, B },
	{ 0x70, 0x73, "averaging_duration",		NULL, SECONDS, B },
	{ 0x74, 0x77, "actuality_duration",		NULL, SECONDS, B },
	{ 0x78, 0x78, "fabrication_number",		"",	   0, D },
	{ 0x79, 0x79, "identification",			"",	   0, CODING_ADDRESS },
	{ 0x7A, 0x7A, "primary_address",		"",	   0, C },
	{ 0x7C, 0x7C, "custom",				"",	   0, B },
	{ 0x7F, 0x7F, "manufacturer_specific",		"",	   0, CODING_RAW },
};

static const struct vif_row table_fb[] = {
	{ 0x00, 0x01, "energy",				"Wh",	   5, B },
	{ 0x02, 0x03, "reactive_energy",		"varh",	   3, B },
	{ 0x04, 0x05, "apparent_energy",		"VAh",	   3, B },
	{ 0x06, 0x06, "coefficient_of_performance",	"",	  -1, B },
	{ 0x08, 0x09, "energy",				"J",	   8, B },
	{ 0x0C, 0x0F, "energy",				"cal",	   5, B },
	{ 0x10, 0x11, "volume",				"m3",	   2, B },
	{ 0x14, 0x17, "reactive_power",			"var",	   0, B },
	{ 0x18, 0x19, "mass",				"kg",	   5, C },
	{ 0x1A, 0x1B, "relative_humidity",		"%",	  -1, C },
	{ 0x20, 0x20, "volume",				"ft3",	   0, B },
	{ 0x21, 0x21, "volume",				"ft3",	  -1, B },
	{ 0x22, 0x23, "volume",				"gal",	  -1, B },
	{ 0x24, 0x24, "volume_flow",			"gal/min", -3, B },
	{ 0x25, 0x25, "volume_flow",			"gal/min", 0, B },
	{ 0x26, 0x26, "volume_flow",			"gal/h",   0, B },
	{ 0x28, 0x29, "power",				"W",	   5, B },
	{ 0x2A, 0x2A, "phase_angle_voltage_voltage",	"deg",	  -1, B },
	{ 0x2B, 0x2B, "phase_angle_voltage_current",	"deg",	  -1, B },
	{ 0x2C, 0x2F, "frequency",			"Hz",	  -3, B },
	{ 0x30, 0x31, "power",				"J/h",	   8, B },
	{ 0x34, 0x37, "apparent_power",			"VA",	   0, B },
	{ 0x58, 0x5B, "flow_temperature",		"degF",	  -3, B },
	{ 0x5C, 0x5F, "return_temperature",		"degF",	  -3, B },
	{ 0x60, 0x63, "temperature_difference",		"degF",	  -3, B },
	{ 0x64, 0x67, "external_temperature",		"degF",	  -3, B },
	/* The scale of an allocator's factors is in doubt: they stay as sent. */
	{ 0x68, 0x68, "rating_factor_raw",		"",	   0, D },
	{ 0x69, 0x69, "thermal_output_rating_raw",	"",	   0, D },
	{ 0x6A, 0x6A, "coupling_factor_raw",		"",	   0, D },
	{ 0x6B, 0x6B, "coupling_factor_room_raw",	"",	   0, D },
	{ 0x6C, 0x6C, "coupling_factor_heater_raw",	"",	   0, D },
	{ 0x6D, 0x6D, "low_temperature_factor_raw",	"",	   0, D },
	{ 0x6E, 0x6E, "display_scaling_raw",		"",	   0, D },
	{ 0x70, 0x73, "temperature_limit",		"degF",	  -3, B },
	{ 0x74, 0x77, "temperature_limit",		"degC",	  -3, B },
	{ 0x78, 0x7F, "cumulated_maximum_power",	"W",	  -3, B },
};

/* Newer editions gave a code for gallons a second meaning. */
static const struct vif_row table_fb_electricity[] = {
	{ 0x23, 0x23, "phase_angle_current_voltage",	"deg",	  -1, B },
};

static const struct vif_row table_fd[] = {
	{ 0x00, 0x03, "credit",				"",	  -3, B },
	{ 0x04, 0x07, "debit",				"",	  -3, B },
	{ 0x08, 0x08, "access_number",			"",	   0, D },
	{ 0x09, 0x09, "medium",				"",	   0, D },
	{ 0x0A, 0x0A, "manufacturer",			"",	   0, CODING_MANUFACTURER },
	{ 0x0B, 0x0B, "parameter_set",			"",	   0, D },
	{ 0x0C, 0x0C, "model_version",			"",	   0, D },
	{ 0x0D, 0x0D, "hardware_version",		"",	   0, D },
	{ 0x0E, 0x0E, "firmware_version",		"",	   0, D },
	{ 0x0F, 0x0F, "software_version",		"",	   0, D },
	{ 0x10, 0x10, "customer_location",		"",	   0, D },
	{ 0x11, 0x11, "customer",			"",	   0, D },
	{ 0x12, 0x12, "access_code_user",		"",	   0, D },
	{ 0x13, 0x13, "access_code_operator",		"",	   0, D },
	{ 0x14, 0x14, "access_code_system_operator",	"",	   0, D },
	{ 0x15, 0x15, "access_code_developer",		"",	   0, D },
	{ 0x16, 0x16, "password",			"",	   0, D },
	{ 0x17, 0x17, "error_flags",			"",	   0, D },
	{ 0x18, 0x18, "error_mask",			"",	   0, D },
	{ 0x19, 0x19, "security_key",			"",	   0, CODING_BYTES },
	{ 0x1A, 0x1A, "digital_output",			"",	   0, D },
	{ 0x1B, 0x1B, "digital_input",			"",	   0, D },
	{ 0x1C, 0x1C, "baud_rate",			"",	   0, C },
	{ 0x1D, 0x1D, "response_delay_bits",		"",	   0, C },
	{ 0x1E, 0x1E, "retries",			"",	   0, C },
	{ 0x1F, 0x1F, "remote_control",			"",	   0, D },
	{ 0x20, 0x20, "first_storage_number",		"",	   0, C },
	{ 0x21, 0x21, "last_storage_number",		"",	   0, C },
	{ 0x22, 0x22, "storage_block_size",		"",	   0, C },
	{ 0x23, 0x23, "tariff_subunit_descriptor",	"",	   0, C },
	{ 0x24, 0x29, "storage_interval",		NULL, SECONDS, C },
	{ 0x2A, 0x2A, "operator_data",			"",	   0, D },
	{ 0x2B, 0x2B, "time_point_second",		"s",	   0, C },
	{ 0x2C, 0x2F, "time_since_readout",		NULL, SECONDS, C },
	{ 0x30, 0x30, "tariff_start",			"",	   0, CODING_TIME },
	{ 0x31, 0x33, "tariff_duration",		NULL, MINUTES, C },
	{ 0x34, 0x39, "tariff_period",			NULL, SECONDS, C },
	{ 0x3A, 0x3A, "dimensionless",			"",	   0, B },
	{ 0x3B, 0x3B, "wireless_container",		"",	   0, CODING_BYTES },
	{ 0x3C, 0x3F, "transmission_period",		NULL, SECONDS, C },
	{ 0x40, 0x4F, "voltage",			"V",	  -9, B },
	{ 0x50, 0x5F, "current",			"A",	 -12, B },
	{ 0x60, 0x60, "reset_counter",			"",	   0, B },
	{ 0x61, 0x61, "cumulation_counter",		"",	   0, B },
	{ 0x62, 0x62, "control_signal",			"",	   0, D },
	{ 0x63, 0x63, "day_of_week",			"",	   0, C },
	{ 0x64, 0x64, "week_number",			"",	   0, C },
	{ 0x65, 0x65, "day_change_time",		"",	   0, CODING_TIME },
	{ 0x66, 0x66, "parameter_activation",		"",	   0, C },
	{ 0x67, 0x67, "supplier_information",		"",	   0, D },
	{ 0x68, 0x6B, "time_since_cumulation",		NULL,  HOURS, C },
	{ 0x6C, 0x6F, "battery_operating_time",		NULL,  HOURS, C },
	{ 0x70, 0x70, "battery_change_time",		"",	   0, CODING_TIME },
	{ 0x71, 0x71, "radio_level",			"dBm",	   0, B },
	{ 0x72, 0x72, "daylight_saving_rule",		"",	   0, CODING_BYTES },
	{ 0x73, 0x73, "listening_window",		"",	   0, CODING_BYTES },
	{ 0x74, 0x74, "remaining_battery_life",		NULL,	DAYS, C },
	{ 0x75, 0x75, "stop_counter",			"",	   0, C },
	{ 0x76, 0x76, "manufacturer_container",		"",	   0, CODING_BYTES },
};

static const struct vif_row table_fd_fd[] = {
	{ 0x00, 0x00, "selected_application",		"",	   0, D },
	{ 0x02, 0x03, "remaining_battery_life",		NULL, MONTHS, C },
};

static const struct vif_row fixed_units[] = {
	/* How a counter holds a time or a date is not laid down. */
	{ 0x00, 0x00, "time_of_day",			"",	   0, CODING_BYTES },
	{ 0x01, 0x01, "date",				"",	   0, CODING_BYTES },
	{ 0x02, 0x0A, "energy",				"Wh",	   0, B },
	{ 0x0B, 0x13, "energy",				"J",	   3, B },
	{ 0x14, 0x1C, "power",				"W",	   0, B },
	{ 0x1D, 0x25, "power",				"J/h",	   3, B },
	{ 0x26, 0x2E, "volume",				"m3",	  -6, B },
	{ 0x2F, 0x37, "volume_flow",			"m3/h",	  -6, B },
	{ 0x38, 0x38, "temperature",			"degC",	  -3, B },
	{ 0x39, 0x39, "heat_cost_units",		"",	   0, B },
	{ 0x3F, 0x3F, "dimensionless",			"",	   0, B },
};

/* clang-format on */

const char *decode_time_unit(unsigned int index)
{
	static const char *const units[] = {
		"s", "min", "h", "d", "month", "year",
	};

	return units[index];
}

#define TABLE(rows) (rows), ARRAY_SIZE(rows)

/* The rows are in order. Every record comes here, so the search is unrolled for each table. */
static inline bool find(const struct vif_row *row, size_t count, uint8_t code,
			struct vif *vif)
{
	code &= ~EXTENSION;
#pragma GCC unroll 8
	while (count > 1) {
		size_t half = count / 2;

		if (code >= row[half].first)
			row += half;
		count -= half;
	}
	if (code < row->first || code > row->last)
		return false;

	vif->quantity = row->quantity;
	vif->coding = row->coding;
	vif->unit = row->unit;
	vif->exponent = row->exponent + code - row->first;
	if (!row->unit) {
		vif->unit = decode_time_unit(vif->exponent);
		vif->exponent = 0;
	}
	return true;
}

bool decode_find_vif(const struct wire_record *record, uint8_t medium,
		     struct vif *vif)
{
	const uint8_t *vife = record->start + record->vife_at;
	uint8_t code = record->start[record->vif_at];

	/* Each of these codes has bit 7 set, so the next byte is there. */
	vif->vifes = 1;
	if (code == VIF_FB)
		return (medium == MEDIUM_ELECTRICITY &&
			find(TABLE(table_fb_electricity), vife[0], vif)) ||
		       find(TABLE(table_fb), vife[0], vif);
	if (code == VIF_FD && vife[0] != VIF_FD)
		return find(TABLE(table_fd), vife[0], vif);
	if (code == VIF_FD) {
		vif->vifes = 2;
		return find(TABLE(table_fd_fd), vife[1], vif);
	}
	vif->vifes = 0;
	return find(TABLE(primary), code, vif);
}

bool decode_find_fixed_unit(uint8_t code, struct vif *vif)
{
	return find(TABLE(fixed_units), code, vif);
}
