// SPDX-License-Identifier: MIT
/* The built-in descriptions of heat, cooling and water meters, and of their like. */
#include <stdlib.h>

#include "support/meter-rig.h"

#define CLOCK " 04 6D 00 2C 4A 33 " /* 2026-03-10T12:00 */
#define TWO " 02 00 00 00 "

struct row {
	const char *meter; /* maker, version, medium, and perhaps the status */
	const char *records, *expected;
};

/* clang-format off */
static const struct {
	const char *meter, *model;
} models[] = {
	{ "LUG 02 04", "2WR5" },	{ "LUG 03 04", "2WR6" },	{ "LUG 04 04", "UH50" },
	{ "LUG 07 04", "T230" },	{ "LUG 0A 04", "Q heat 5.5" },	{ "SIE 01 04", "2WR5" },
	{ "HYD 28 04", "Sharky 773" },	{ "HYD 2F 04", "Sharky 775" },	{ "ELS 2F 04", "F96 Plus" },
	{ "DME 40 04", "Sharky 775" },	{ "HYD 20 04", "Sharky 775" },	{ "DME 41 0D", "Sharky 774" },
	{ "EFE 00 0D", "SensoStar" },	{ "EFE 01 04", "SensoStar 2C" }, { "EFE 31 08", "HCA e2" },
	{ "ZRI 88 04", "zelsius C5" },	{ "ZRM 81 04", "Minocal C2" },	{ "ZRM 82 04", "Minocal WR3" },
	{ "ACW 09 04", "CF Echo II" },	{ "ACW 0A 0D", "CF 51" },	{ "ACW 0B 0C", "CF 55" },
	{ "ACW 0F 04", "CF 800" },	{ "SLB 02 04", "CF 50" },	{ "SLB 06 04", "MK MaXX" },
	{ "ITW 00 04", "UltraMaXX" },	{ "SON 0D 04", "Supercal 531" }, { "SON 1B 04", "Supercal 739" },
	{ "SON 16 08", "868" },		{ "SEN 08 04", "PolluCom E" },	{ "SEN 19 04", "PolluCom E" },
	{ "SEN 1D 04", "PolluCom F" },	{ "SEN 0E 04", "PolluStat E" },	{ "SEN 06 0D", "PolluStat" },
	{ "SEN 0B 04", "PolluTherm" },	{ "SPX 31 04", "PolluTherm" },	{ "SPX 34 04", "PolluTherm" },
	{ "AXI 0B 0D", "E3" },		{ "AXI 0C 04", "Qalcosonic" },	{ "APT 0B 04", "Qalcosonic" },
	{ "QDS 23 04", "Q heat" },	{ "LSE 48 04", "Q heat" },	{ "QDS 35 08", "Q caloric" },
	{ "TCH 26 04", "m-bus S" },	{ "TCH 40 04", "ultra S3" },	{ "TCH 17 04", "vario 4" },
	{ "IST A9 04", "sensonic 3" },	{ "RKE 69 04", "sensonic II" },	{ "LSE 01 0A", "WFN" },
	{ "DME 76 07", "HYDRUS" },	{ "HYD 24 07", "HYDRUS" },	{ "DME 30 03", "AERIUS" },
	{ "ZRI 01 16", "Minomess" },	{ "ZRI 99 07", "IUWS" },	{ "AXI 10 07", "W1" },
	{ "KAM 1F 06", "flowIQ 2101" },	{ "KAM 1D 16", "flowIQ 3100" },	{ "SEN 7C 07", "iPERL" },
	{ "ACW 14 03", "Cyble" },	{ "SLB 03 07", "Cyble" },	{ "ACW 0E 16", "BM +m" },
	{ "ITW 33 07", "Itron" },	{ "GWF 35 07", "MTKcoder" },	{ "GWF 3C 03", "GWF" },
	{ "EFE 00 06", "WaterStar" },	{ "EFE 70 07", "WaterStar M" },	{ "DWZ 02 06", "WaterStar M" },
	{ "SON 3C 07", "Supercom 587" }, { "REL 0F 02", "PadPuls M1" },	{ "REL 12 00", "PadPuls M4" },
	{ "REL 41 03", "PadPuls M2" },	{ "ELV 1D 00", "CMa10" },	{ "ELV 32 00", "CMa11" },
	{ "PII 01 1B", "PiiGAB" },	{ "HON 15 02", "EEM400" },	{ "INM 01 02", "PRO380" },
};

/* The first record with the profile "auto" */
static const struct row named[] = {
	{ "DME 41 0D", "8C 10 06" TWO, "energy_cooling 2000 Wh" },
	{ "DME 41 0D", "CC 10 FB 08" TWO, "energy_cooling_j_s1 200000000 J" },
	{ "DME 41 0D", "8C 20 13" TWO, "volume_cooling 0.002 m3" },
	{ "DME 41 04", "8C 10 06" TWO, "energy_t1 2000 Wh" },
	{ "DME 41 04", "0A A6 18 02 00", "time_in_error 7200 s" },
	{ "EFE 00 0D", "84 10 06" TWO, "energy_cooling 2000 Wh" },
	{ "EFE 00 04", "84 10 06" TWO, "energy_t1 2000 Wh" },
	{ "EFE 00 04", "84 C0 40 13" TWO, "volume_input_3 0.002 m3" },
	{ "EFE 00 04", "02 6C 5F 3C", "date_future 2026-12-31 " },
	{ "EFE 31 08", "C2 01 6E 02 00", "heat_cost_units_difference_s3 2 " },
	{ "ZRI 88 0D", "84 14 06" TWO, "energy_cooling_s8 2000 Wh" },
	{ "ZRI 88 04", "94 80 01 AE 25" TWO, "power_max_s32 2000 W" },
	{ "AXI 0B 04", "04 86 3B" TWO, "energy 2000 Wh" },
	{ "SEN 06 0D", "84 08 86 3C" TWO, "energy_cooling_s16 2000 Wh" },
	{ "AXI 0B 0D", "34 FD 17" TWO, "error_flags 2 " },
	{ "AXI 0B 0D", "34 6D 00 2C 4A 33", "error_start_time 2026-03-10T12:00 " },
	{ "AXI 0B 0D", "04 24" TWO, "operating_time_without_error 2 s" },
	{ "AXI 0B 0D", "8D 08 86 BC 13 03 31 FE 01", "energy_cooling_inverse_compact_profile_s16 31FE01 " },
	{ "ACW 0A 0D", "44 86 BC 7E" TWO, "energy_cooling_future_s1 2000 Wh" },
	{ "ACW 0A 0D", "04 86 3C" TWO, "energy_cooling 2000 Wh" },
	{ "LUG 04 0A", "0C 06" TWO, "energy_cooling 2000 Wh" },
	{ "LUG 04 0D", "0C 06" TWO, "energy 2000 Wh" },
	{ "LUG 04 04", "BC 01 22" TWO, "time_in_error_s2 7200 s" },
	{ "LUG 04 04", "9B 10 2D 02 00 00", "power_max 200 W" },
	{ "LUG 04 04", "89 10 71 60", "measuring_period 3600 s" },
	{ "LUG 04 04", "8C 80 10 06" TWO, "energy_t4 2000 Wh" },
	{ "SEN 1D 04", "32 22 02 00", "time_in_error 7200 s" },
	{ "SLB 06 04", "32 26 02 00", "time_in_error 7200 s" },
	{ "QDS 46 04", "32 6C 4A 33", "error_time 2026-03-10 " },
	{ "SON 0D 04", "C4 40 14" TWO, "volume_input_1_s1 0.02 m3" },
	{ "KAM 1D 16", "01 DB FF 0F 0C", "flow_temperature_average 12 degC" },
	{ "ACW 14 07", "02 7C 09 65 6D 69 74 20 2E 74 61 62 02 00", "remaining_battery_life 172800 s" },
	{ "ACW 14 07", "0D 7C 08 44 49 20 2E 74 73 75 63 02 42 41", "customer AB " },
	{ "ACW 14 07", "04 93 7F" TWO, "volume_x7f 0.002 m3" },
	{ "ELV 16 00", "12 FC 03 48 52 25 74 88 13", "relative_humidity_max 50.00 %" },
	{ "ELV 16 00", "82 01 65 D0 07", "external_temperature_average_24h 20.00 degC" },
	{ "PII 01 1B", "42 FB 1A F4 01", "relative_humidity_average_1h 50.0 %" },
	{ "HON 15 02", "8C 11 04" TWO, "active_energy_import_t1_partial 20 Wh" },
	{ "HON 15 02", "82 40 AC FF 02 02 00", "reactive_power_l2 20 var" },
	{ "HON 15 02", "02 FD C9 FF 03 E6 00", "voltage_l3 230 V" },
	{ "HON 15 02", "02 AC FF 00 02 00", "active_power 20 W" },
	{ "HON 15 02", "01 FF 13 00", "active_tariff 1 " },
	{ "HON 15 02", "01 FF 13 04", "active_tariff 2 " },
	{ "HON 15 02", "01 FF 13 03", "active_tariff null " },
	{ "INM 01 02", "8B 01 FD 59 02 00 00", "current_l2 0.002 A" },
	{ "INM 01 02", "CC 01 2A" TWO, "active_power_l3 0.2 W" },
	{ "INM 01 02", "2C 04" TWO, "active_energy_export 20 Wh" },
	{ "INM 01 02", "6C 04" TWO, "active_energy_export_l1 20 Wh" },
};

/* The first record without a profile */
static const struct row corrected[] = {
	{ "ZRI 00 07", "44 13 FF FF FF FF", "volume_s1 null m3" },
	{ "ZRI 01 16", "8C 04 13 00 00 00 80", "volume_s8 null m3" },
	{ "ZRI 01 16", "8C 04 13 00 00 80 00", "volume_s8 800.000 m3" },
	{ "ZRI 01 16", "8E 04 13 00 00 00 80 00 00", "volume_s8 80000.000 m3" },
	{ "ZRI 00 07", "43 13 FF FF FF", "volume_s1 null m3" },
	{ "ZRI 00 07", "44 93 3C FF FF FF FF", "volume_export_s1 null m3" },
	{ "ZRI 00 07", "04 13 FF FF FF FF", "volume -0.001 m3" },
	{ "ZRI 88 04", "4E 03 00 00 00 80 00 00", "energy_s1 80000000 Wh" },
	{ "ZRI 99 07", "04 6D 00 4C 4A 33", "date_time 2026-03-10T12:00 " },
	{ "ZRI 88 04", "94 80 01 AE 25" TWO, "power_max_per_month_s32 2000 W" },
	{ "DME 41 04", "0A A6 18 00 00", "operating_time 0 s" },
	{ "LUG 04 04", "42 6C 01 01", "date_s1 XXXX-01-01 " },
	{ "LUG 04 04", "42 6C 3F 3C", "date_s1 2025-12-31 " },
	{ "ELV 15 00", "72 65 00 00", "external_temperature_error_s1 null degC" },
	{ "ELV 15 00", "32 65 00 00", "external_temperature_error null degC" },
	{ "ELV 15 00", "42 65 00 00", "external_temperature_s1 0.00 degC" },
	{ "ELV 15 00", "72 FC 03 48 52 25 74 00 00", "custom_percent_rh_error_s1 null %RH" },
	{ "ELV 15 00", "31 FD 17 00", "error_flags_error 0 " },
	{ "PII 01 1B", "B2 01 FB 1A 00 00", "relative_humidity_error_s2 null %" },
	{ "ACW 0A 0D", "3B 2D 99 99 99", "power_error null W" },
	{ "ACW 0A 0D", "3A 5E 99 99", "return_temperature_error null degC" },
	{ "ACW 0A 0D", "0B 2D 99 99 99", "power 99999900 W" },
	{ "ACW 0A 0D", "3B 2D 99 99 00", "power_error 999900 W" },
	{ "ACW 0B 0C", "7B 3B 99 99 99", "volume_flow_error_s1 null m3/h" },
	{ "ITW 00 04", "74 06 FE FE FE FE", "energy_error_s1 null Wh" },
	{ "ITW 03 07", "74 13 FE FE FE FE", "volume_error_s1 null m3" },
	{ "SEN 0B 04", "33 60 00 00 00", "temperature_difference_error null K" },
	{ "SPX 34 04 10", "0A 5A 00 00", "flow_temperature null degC" },
	{ "SPX 34 04 10", "32 5A 00 00", "flow_temperature_error null degC" },
	{ "SPX 34 04 10", "0B 60 00 00 00  0A 5A 00 00  0A 5E 00 00", "temperature_difference null K" },
	{ "SPX 34 04 10", "0B 60 00 00 00  0A 5A 00 02  0A 5E 00 02", "temperature_difference 0.000 K" },
	{ "SPX 34 04", "0B 60 00 00 00", "temperature_difference 0.000 K" },
	{ "AXI 0B 0D", "34 6D 00 00 01 01", "date_time_error null " },
	{ "QDS 46 04", "4C 06 00 00 00 00  42 6C FF FF", "energy_s1 null Wh" },
	{ "QDS 46 04", "4C 06 00 00 00 00  42 6C 3F 3C  32 6C FF FF", "energy_s1 0 Wh" },
	{ "TCH 28 04", "44 06 00 00 00 00  42 6C FF FF", "energy_s1 null Wh" },
	{ "EFE 00 04", "C4 40 13 00 00 00 00  42 6C 00 00", "volume_s1_u1 null m3" },
	{ "EFE 00 04", "44 06" TWO "42 6C 00 00", "energy_s1 2000 Wh" },
	{ "IST A9 04", "84 01 06 00 00 00 00  82 01 6C 00 00", "energy_s2 null Wh" },
	{ "DME 70 07", "FC 10 13 00 00 00 00", "volume_t1_error_s1 null m3" },
	{ "GWF 3C 07", "44 13 FF FF FF FF", "volume_s1 null m3" },
	{ "DWZ 02 06", "84 08 13 FF FF FF FF", "volume_s16 null m3" },
	{ "AXI 10 07", "02 59 F0 D8", "flow_temperature null degC" },
	{ "AXI 10 07", "02 5A 18 FC", "flow_temperature null degC" },
	{ "GWF 3C 07", "46 93 3C FF FF FF FF FF FF", "volume_export_s1 null m3" },
	{ "AXI 10 07", "01 FD 74 5F", "remaining_battery_life 95 %" },
};

/* The as_of of each record, with any profile but "none" */
static const struct row dated[] = {
	{ "LUG 04 04", "4C 06" TWO "8C 01 06" TWO "42 6C 01 01" CLOCK, "2026-01-01 2026-02-28 - -" },
	{ "LUG 04 04", "4C 06" TWO "8C 01 06" TWO "42 6C 01 01", "XXXX-01-01 - -" },
	{ "LUG 04 04", "8C 01 06" TWO "C4 8F 0F 6D 00 00 EF FF" CLOCK, "2026-02-15T00:00 - -" },
	{ "LUG 07 04", "4C 06" TWO "84 8F 0F 6D 00 00 E1 F7" CLOCK, "2025-07-01T00:00 - -" },
	{ "LUG 0A 04", "CC 01 06" TWO "8C 07 06" TWO "82 01 6C 5C 32", "2026-01-31 2025-02-28 -" },
	{ "EFE 00 04", "84 01 06" TWO "C4 01 06" TWO "84 02 06" TWO "84 0F 06" TWO CLOCK,
	  "2026-02-28 - 2026-01-31 2024-12-31 -" },
	/* Nothing is counted from a date in the future, and a block comes before a description. */
	{ "LUG 0A 04", "8C 07 06" TWO "82 01 6C 5F 3C" CLOCK, "- - -" },
	{ "EFE 00 04", "84 04 06" TWO "C4 04 06" TWO "C2 04 6C 41 33  81 04 FD 28 01" CLOCK,
	  "2026-02-01 2026-03-01 - - -" },
	{ "EFE 00 04", "84 01 06" TWO "02 6C 5F 3C", "- -" },
	{ "EFE 01 04", "84 01 06" TWO "82 01 6C 1F 3C" CLOCK, "2024-12-31 - -" },
	{ "EFE 00 06", "84 01 13" TWO "02 6C 5F 3C" CLOCK, "2026-02-28 - -" },
	{ "EFE 70 07", "84 01 13" TWO "84 08 13" TWO CLOCK, "2026-02-28 2024-12-31 -" },
	{ "EFE 31 08", "82 01 6C 41 31  C2 01 6E 02 00  82 02 6E 02 00", "- 2026-01-16 2026-02-01" },
	{ "ZRM 81 04", "84 04 6D 00 00 61 31  84 04 06" TWO "84 05 06" TWO CLOCK,
	  "- 2026-01-01T00:00 2025-01-01T00:00 -" },
	{ "ZRM 81 04", "82 04 6C 61 31  84 04 06" TWO CLOCK, "- 2026-01-01 -" },
	{ "ZRM 82 04", "84 04 06" TWO "C4 04 6D 00 00 41 31", "2026-01-01T00:00 -" },
	{ "ZRI 88 0D", "82 04 6C 41 31  82 14 6C 21 37  84 14 06" TWO, "- - 2025-07-01" },
	{ "ITW 00 04", "74 06 FE FE FE FE  42 6C 1F 01", "- -" },
	{ "ZRI 99 07", "44 13" TWO "42 6C E1 F1  04 6D 00 4C 4A 33", "2026-01-01 - -" },
	{ "ABB 20 02", "4E 84 00 02 00 00 00 00 00  4E ED EB 00 00 00 00 01 02 24", "2024-02-01T00:00:00 -" },
};

/* The status with the profile "auto" */
static const struct row flagged[] = {
	{ "EFE 00 04 10", "01 FD 17 10  03 FD 0C 05 00 00", "flow measurement fault, temporary error" },
	{ "EFE 00 04", "01 FD 17 81", "temperature sensor 1: cable break, battery low" },
	{ "EFE 00 04", "01 FD 17 10  02 6C 5F 3C", "" },
	{ "EFE 01 04", "01 FD 17 10", "" },
	{ "EFE 00 04 27", "01 FD 17 00", "" },
	{ "ZRM 81 04 27", "02 FD 17 00 00", "" },
	{ "ZRM 81 04 27", "02 FD 17 01 00", "abnormal condition, power low, manufacturer bit 5" },
	{ "ZRM 81 04 04", "02 FD 17 00 00", "power low" },
	{ "EFE 31 08", "31 7F 88", "removed from the radiator" },
	{ "SEN 06 0D", "34 FD 17 00 04 00 04", "temperature difference below the limit" },
	{ "ZRI 88 04", "02 FD 17 20 00", "no water in the tube" },
	{ "ZRI 88 04", "02 FD 17 24 00", "" },
	{ "ZRI 00 07 20", "02 FD 17 20 A0", "leak earlier, leak, burst" },
	{ "ZRI 99 07", "02 FD 17 20 80", "dry pipe, connection to the add-on module lost" },
	{ "KAM 1D 16", "02 FF 20 F4 FF", "leak" },
	{ "KAW 3A 16", "04 FF 23 10 02 00 00", "tampering, no use" },
	{ "DWZ 02 06", "02 FD 17 40 01", "leak or no use, overload" },
	{ "EFE 00 07", "01 FD 17 20", "leak" },
	{ "EFE 00 07", "01 FD 17 20  02 6C 5F 3C", "" },
	{ "GWF 3C 07", "0F 01 28 00", "burst, battery low" },
	{ "GWF 3C 07", "0F 02 28 00", "" },
	{ "GWF 35 07", "0F 01 28 00", "" },
	{ "AXI 10 07 34", "", "leak, power low" },
	{ "AXI 10 07 B0", "", "burst" },
	{ "AXI 10 07 D0", "", "temporary error, manufacturer bit 6, manufacturer bit 7" },
	{ "DME 70 07 B8", "", "backflow, permanent error" },
	{ "REL 0F 07 80", "", "" },
	{ "REL 40 07 80", "", "manufacturer bit 7" },
};

/* clang-format on */

static struct meterbus_readout *readout;

static void decode(const struct row *row, const char *profile)
{
	const char *meter = row->meter;
	unsigned int maker = 0;
	char body[800];

	for (int i = 0; i < 3; i++)
		maker = maker << 5 | (meter[i] - '@');
	snprintf(body, sizeof(body),
		 "72 78 56 34 12 %02X %02X %.5s 01 %s 00 00 %s", maker & 0xFF,
		 maker >> 8, meter + 4, meter[9] ? meter + 10 : "00",
		 row->records);
	meterbus_readout_clear(readout);
	assert_int_equal(meterbus_readout_set_profile(readout, profile), 0);
	assert_int_equal(test_add(readout, body), 0);
	assert_null(meterbus_readout_header(readout)->error);
	assert_null(test_check_readout(readout));
}

static const char *first_text(void)
{
	const struct meterbus_record *first = meterbus_readout_record(readout,
								      0);
	static char text[256];

	snprintf(text, sizeof(text), "%s %s %s", first->key, test_value(first),
		 first->unit);
	return text;
}

static const char *dates_text(void)
{
	return test_dates(readout);
}

static const char *status_text(void)
{
	return test_status(readout);
}

static void check_rows(const struct row *rows, size_t count,
		       const char *profile, const char *(*text)(void))
{
	int wrong = 0;

	for (const struct row *row = rows; row < rows + count; row++) {
		decode(row, profile);
		if (!strcmp(text(), row->expected))
			continue;
		print_error("%s: %s gave '%s', not '%s'\n", row->meter,
			    row->records, text(), row->expected);
		wrong++;
	}
	assert_int_equal(wrong, 0);
}

static void each_family_has_its_model(void **state)
{
	(void)state;
	for (size_t i = 0; i < ROWS(models); i++) {
		const char *model;

		decode(&(struct row){ models[i].meter, "", NULL }, "auto");
		model = meterbus_readout_header(readout)->model;
		if (!model || !strstr(model, models[i].model))
			fail_msg("%s is %s", models[i].meter,
				 model ?: "unknown");
	}
}

static void the_bit_above_the_makers_letters_does_not_count(void **state)
{
	(void)state;
	meterbus_readout_clear(readout);
	meterbus_readout_set_profile(readout, "auto");
	test_add(readout, "72 78 56 34 12 97 A6 00 04 01 00 00 00");
	assert_string_equal(meterbus_readout_header(readout)->model,
			    "Allmess UltraMaXX");
}

static void records_get_their_makers_names(void **state)
{
	(void)state;
	check_rows(named, ROWS(named), "auto", first_text);
}

static void placeholders_are_corrected_without_a_profile(void **state)
{
	(void)state;
	check_rows(corrected, ROWS(corrected), NULL, first_text);
}

static void no_key_changes_without_a_profile(void **state)
{
	char key[128];

	(void)state;
	for (size_t i = 0; i < ROWS(named) + ROWS(corrected); i++) {
		decode(i < ROWS(named) ? &named[i] :
					 &corrected[i - ROWS(named)],
		       NULL);
		snprintf(key, sizeof(key), "%s",
			 meterbus_readout_record(readout, 0)->key);
		meterbus_readout_set_profile(readout, "none");
		assert_string_equal(meterbus_readout_record(readout, 0)->key,
				    key);
	}
}

static void placeholders_in_a_profile_are_invalid_elements(void **state)
{
	const struct meterbus_stored *stored;

	(void)state;
	decode(&(struct
		 row){ "ZRI 01 16",
		       "8D 04 93 13 08 33 FE 37 00 00 00 00 80  82 04 6C 41 31",
		       NULL },
	       NULL);
	stored = meterbus_readout_stored(readout, 0);
	assert_int_equal(stored->series_len, 2);
	assert_false(stored->series[0].valid);
	assert_true(stored->series[1].valid);
	assert_int_equal(stored->series[1].number.magnitude, 0x37);
}

static void values_without_a_date_record_get_their_makers_date(void **state)
{
	(void)state;
	check_rows(dated, ROWS(dated), NULL, dates_text);
	check_rows(dated, ROWS(dated), "auto", dates_text);
}

static void faults_become_status_words(void **state)
{
	(void)state;
	check_rows(flagged, ROWS(flagged), "auto", status_text);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(each_family_has_its_model),
		cmocka_unit_test(
			the_bit_above_the_makers_letters_does_not_count),
		cmocka_unit_test(records_get_their_makers_names),
		cmocka_unit_test(placeholders_are_corrected_without_a_profile),
		cmocka_unit_test(no_key_changes_without_a_profile),
		cmocka_unit_test(
			placeholders_in_a_profile_are_invalid_elements),
		cmocka_unit_test(
			values_without_a_date_record_get_their_makers_date),
		cmocka_unit_test(faults_become_status_words),
	};
	int failed;

	readout = meterbus_readout_new();
	failed = cmocka_run_group_tests(tests, NULL, NULL);
	meterbus_readout_free(readout);
	return failed;
}
