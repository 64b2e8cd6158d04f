// SPDX-License-Identifier: MIT
/* Single records, against values worked out from the tables of EN 13757-3. */
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "support/telegram.h"

#include <cmocka.h>

struct row {
	const char *record, *key, *value, *unit;
};

/* clang-format off */
static const struct row field_faults[] = {
	{ "0C 2B 42 03 00 F0", "power", "-342", "W" },
	{ "0A 62 00 F0", "temperature_difference", "0.0", "K" },
	{ "0C 13 21 B4 00 00", "volume", "null", "m3" },
	{ "42 6C FF FF", "date_s1", "null", "" },
	{ "04 6D 80 00 01 01", "date_time", "null", "" },
	{ "04 6D 1E 0A 4F 06", "date_time", "2002-06-15T10:30", "" },
	{ "06 6D 05 1E 0A 0F 36 00", "date_time", "2024-06-15T10:30:05", "" },
	{ "04 85 7D 0C 00 00 00", "energy", "1200000", "Wh" },
	{ "04 BE 50 3C 00 00 00", "volume_flow_first_below_limit_duration", "60", "s" },
	{ "04 FB 01 07 00 00 00", "energy", "7000000", "Wh" },
	{ "04 A9 FF 81 00 D2 04 00 00", "power_x8100", "12.34", "W" },
	{ "0C 14 19 05 08 00", "volume", "805.19", "m3" },
	{ "02 FC 03 48 52 25 74 88 13", "custom_percent_rh", "50.00", "%RH" },
	{ "02 FC 74 03 48 52 25 88 13", "custom_percent_rh", "50.00", "%RH" },
	{ "0D 13 C2 34 12", "volume", "1.234", "m3" },
	{ 0 }
};

static const struct row data_types[] = {
	{ "DA 02 3B 13 01", "volume_flow_max_s5", "0.113", "m3/h" },
	{ "8B 60 04 37 18 02", "energy_t2_u1", "218370", "Wh" },
	{ "C1 FF FF FF FF FF FF FF FF FF 7F 03 01",
	  "energy_t1048575_s2199023255551_u1023", "1", "Wh" },
	{ "00 03", "energy", "null", "Wh" },
	{ "01 2B 80", "power", "null", "W" },
	{ "07 03 00 00 00 00 00 00 00 80", "energy", "null", "Wh" },
	{ "01 7A FA", "primary_address", "250", "" },
	{ "01 7A FF", "primary_address", "null", "" },
	{ "02 FD 17 FF FF", "error_flags", "65535", "" },
	{ "04 78 00 00 00 80", "fabrication_number", "2147483648", "" },
	{ "02 AB FC 11 00 80", "power", "32768", "W" },
	{ "0A 03 FF FF", "energy", "null", "Wh" },
	{ "0A 03 F3 01", "energy", "null", "Wh" },
	{ "05 2B CD CC CC 3D", "power", "0.1", "W" },
	{ "05 2E 00 00 C0 BF", "power", "-1500", "W" },
	{ "05 28 00 00 00 80", "power", "0", "W" },
	{ "05 2B 00 00 C0 7F", "power", "null", "W" },
	{ "05 2B 00 00 80 FF", "power", "null", "W" },
	{ "05 2B FF FF 7F 7F", "power", "340282350000000000000000000000000000000", "W" },
	{ "0D 13 D1 12", "volume", "-0.012", "m3" },
	{ "0D 03 E2 FE FF", "energy", "-2", "Wh" },
	{ "0D 03 E9 01 02 03 04 05 06 07 08 09", "energy", "010203040506070809", "Wh" },
	{ "0D FD 11 05 00 72 FC 54 00", "customer", "T\xC3\xBCr", "" },
	{ "0D 13 01 35", "volume", "5", "" },
	{ "0D FD 3B 02 41 42", "wireless_container", "4142", "" },
	{ "07 79 78 56 34 12 B5 15 10 02", "identification", "12345678B5151002", "" },
	{ "02 FD 0A 2D 2C", "manufacturer", "KAM", "" },
	{ 0 }
};

static const struct row dates[] = {
	{ "02 6C 1F 15", "date", "2008-05-31", "" },
	{ "02 6C 01 A1", "date", "2080-01-01", "" },
	{ "02 6C 21 A1", "date", "1981-01-01", "" },
	{ "02 6C E1 F1", "date", "XXXX-01-01", "" },
	{ "02 6C 1D 32", "date", "2024-02-29", "" },
	{ "02 6C 3D 32", "date", "null", "" },
	{ "02 6C 01 0D", "date", "null", "" },
	{ "02 6C 00 00", "date", "null", "" },
	{ "04 6D 32 37 1F 15", "date_time", "2008-05-31T23:50", "" },
	{ "04 6D 00 40 21 01", "date_time", "2101-01-01T00:00", "" },
	{ "04 6D 00 18 21 01", "date_time", "null", "" },
	{ "06 6D 05 9E 0A 0F 36 00", "date_time", "null", "" },
	{ "06 6D 00 00 00 00 00 00", "date_time", "null", "" },
	{ "03 6D 05 1E 0A", "date_time", "10:30:05", "" },
	{ "03 6D FF FF FF", "date_time", "null", "" },
	{ "0D 6D E2 03 30", "date_time", "3", "s" },
	{ "0D 6D E2 03 21", "date_time", "0321", "" },
	{ 0 }
};

static const struct row units[] = {
	{ "01 0E 05", "energy_j", "5000000", "J" },
	{ "01 1A 05", "mass", "0.5", "kg" },
	{ "01 23 02", "on_time", "172800", "s" },
	{ "07 23 FF FF FF FF FF FF FF 7F", "on_time_days", "9223372036854775807", "d" },
	{ "01 44 05", "volume_flow", "0.30", "m3/h" },
	{ "01 4E 05", "volume_flow", "18.0", "m3/h" },
	{ "01 69 05", "pressure", "0.05", "bar" },
	{ "01 FB 02 05", "reactive_energy", "5000", "varh" },
	{ "01 FB 09 05", "energy_j", "5000000000", "J" },
	{ "01 FB 0D 05", "energy_cal", "5000000", "cal" },
	{ "01 FB 14 05", "reactive_power", "5", "var" },
	{ "01 FB 19 05", "mass", "5000000", "kg" },
	{ "01 FB 20 01", "volume", "0.028316846592", "m3" },
	{ "01 FB 23 01", "volume", "0.003785411784", "m3" },
	{ "01 FB 25 01", "volume_flow", "0.22712470704", "m3/h" },
	{ "01 FB 30 05", "power_j", "500000000", "J/h" },
	{ "01 FB 37 05", "apparent_power", "5000", "VA" },
	{ "01 FB 5A 05", "flow_temperature_degf", "0.5", "degF" },
	{ "01 FB 79 05", "cumulated_maximum_power", "0.05", "W" },
	{ "01 FD 29 05", "storage_interval_years", "5", "year" },
	{ "01 FD 31 05", "tariff_duration", "300", "s" },
	{ "01 FD 59 05", "current", "0.005", "A" },
	{ "01 FD 6E 05", "battery_operating_time_months", "5", "month" },
	{ "01 FD 74 01", "remaining_battery_life", "86400", "s" },
	{ "01 FD FD 02 05", "remaining_battery_life_months", "5", "month" },
	{ "02 7C 03 61 50 68 2A 00", "custom_hpa", "42", "hPa" },
	{ "01 7C 01 68 02", "custom_h", "2", "h" },
	{ 0 }
};

static const struct row vifes[] = {
	{ "02 FD C8 FC 01 FD 08", "voltage_l1", "230.1", "V" },
	{ "01 FD C9 FC 05 64", "voltage_l1_l2", "100", "V" },
	{ "01 FB 94 FC 02 05", "reactive_power_l2", "5", "var" },
	{ "81 10 83 3C FB", "energy_export_t1", "5", "Wh" },
	{ "01 FD C9 F5 F5 7D 05", "voltage", "50", "V" },
	{ "01 83 00 05", "energy", "5", "Wh" },
	{ "01 83 15 05", "energy", "null", "Wh" },
	{ "01 93 21 05", "volume_flow", "0.30", "m3/h" },
	{ "01 93 23 05", "volume_per_day", "0.005", "m3/d" },
	{ "01 93 28 05", "volume_per_input_pulse_ch0", "0.005", "m3" },
	{ "0C FC A2 73 04 6C 61 67 69 26 08 42 75", "custom_igal_per_hour", "75420.826", "igal/h" },
	{ "01 AE 48 05", "power_upper_limit", "5000", "W" },
	{ "01 AE 49 05", "power_above_limit_count", "5", "" },
	{ "01 AE 5E 02", "power_last_above_limit_duration", "7200", "s" },
	{ "12 AE 6F 1F 15", "power_max_last_end", "2008-05-31", "" },
	{ "42 EC 7E 1F 15", "date_future_s1", "2008-05-31", "" },
	{ "01 86 79 05", "energy_offset", "50", "Wh" },
	{ "01 83 FF 7D 05", "energy_x7d", "5", "Wh" },
	{ "0D 93 1F 02 41 42", "volume_compact_profile", "4142", "" },
	{ 0 }
};

static const struct row unknowns[] = {
	{ "01 6F 05", "unknown_x6f", "5", "" },
	{ "01 7B 05", "unknown_x7b", "5", "" },
	{ "01 FB 07 80", "unknown_xfb07", "-128", "" },
	{ "01 93 3D 05", "unknown_x933d", "5", "" },
	{ "01 93 FC 20 05", "unknown_x93fc20", "5", "" },
	{ "01 FF 93 7D 05", "manufacturer_specific_x937d", "5", "" },
	{ "81 80 80 80 80 80 80 80 80 80 80 00 13 05", "unknown_x13", "null", "" },
	{ "01 93 80 80 80 80 80 80 80 80 80 80 00 05",
	  "unknown_x938080808080808080808000", "null", "" },
	{ 0 }
};

/* clang-format on */

/* Each record stands before another, which must come out as well. */
static void check_rows(void **state)
{
	struct meterbus_readout *readout = meterbus_readout_new();
	char body[256];

	for (const struct row *row = *state; row->record; row++) {
		const struct meterbus_record *record;

		snprintf(body, sizeof(body), HEAT_METER "%s 2F 01 67 15",
			 row->record);
		meterbus_readout_clear(readout);
		assert_int_equal(test_add(readout, body), 0);
		record = meterbus_readout_record(readout, 0);
		if (strcmp(record->key, row->key) ||
		    strcmp(test_value(record), row->value) ||
		    strcmp(record->unit, row->unit))
			fail_msg("%s gave %s = %s '%s'", row->record,
				 record->key, test_value(record), record->unit);
		assert_int_equal(meterbus_readout_count(readout), 2);
		assert_string_equal(
			test_value(meterbus_readout_record(readout, 1)), "21");
		assert_null(test_check_readout(readout));
	}
	meterbus_readout_free(readout);
}

#define ROWS(behaviour, rows)                                \
	{                                                    \
		.name = #behaviour, .test_func = check_rows, \
		.initial_state = (void *)(rows)              \
	}

int main(void)
{
	const struct CMUnitTest tests[] = {
		ROWS(records_that_went_wrong_in_the_field_are_right,
		     field_faults),
		ROWS(every_data_type_is_exact_or_null, data_types),
		ROWS(dates_are_iso_8601_or_null, dates),
		ROWS(units_convert_exactly_or_show_in_the_key, units),
		ROWS(vifes_change_scale_meaning_and_key, vifes),
		ROWS(unknown_codes_are_not_guessed, unknowns),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
