// SPDX-License-Identifier: MIT
/* Every record in the five manuals, built from their tables and decoded. */

#include "support/meter-rig.h"

#define HEAD(maker, version) \
	"72 78 56 34 12 " maker " " version " 02 01 00 00 00 "
#define EMU HEAD("B5 15", "10")
#define EMU_2 HEAD("B5 15", "19")
#define ELTAKO HEAD("43 4C", "16")
#define TIP HEAD("30 51", "03")
#define ECS HEAD("73 14", "12")

/* 1234, -1234 and 2012-09-30T19:35 */
#define I2 " D2 04"
#define I3 I2 " 00"
#define I4 I3 " 00"
#define I6 I4 " 00 00"
#define I8 I6 " 00 00"
#define N4 " 2E FB FF FF"
#define N8 N4 " FF FF FF FF"
#define BCD " 34 12 00 00"
#define TYPE_F " 23 13 9E 19"
#define WHEN "2012-09-30T19:35"

/* A row with # in its key stands for three, with 1, 2 and 3 there. */
struct row {
	const char *record, *key, *value, *unit;
};

/* clang-format off */
#define COUNTER(difs, name, tariff, data, unit) \
	{ "84 " difs " 83 FF 0#" data, name "_l#_" tariff, "1234", unit }, \
	{ "84 " difs " 03" data, name "_" tariff, "1234", unit }
#define ACTIVE_12(way, data) \
	COUNTER("10", "active_energy_" way, "t1", data, "Wh"), \
	COUNTER("20", "active_energy_" way, "t2", data, "Wh")
#define ACTIVE_34(way, data) \
	COUNTER("30", "active_energy_" way, "t3", data, "Wh"), \
	COUNTER("40", "active_energy_" way, "t4", data, "Wh")
#define REACTIVE_12(way, data) \
	COUNTER("90 40", "reactive_energy_" way, "t1", data, "varh"), \
	COUNTER("A0 40", "reactive_energy_" way, "t2", data, "varh")
#define REACTIVE_34(way, data) \
	COUNTER("B0 40", "reactive_energy_" way, "t3", data, "varh"), \
	COUNTER("C0 40", "reactive_energy_" way, "t4", data, "varh")
#define POWER(difs, name, unit) \
	{ difs " AB FF 0#" N4, name "_l#", "-1234", unit }, { difs " 2B" I4, name, "1234", unit }

static const struct row emu[] = {
	{ "0D FF 0B 12 01 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 20", "parameter_set",
	  "010000000000000000000000000000000020", "" },
	{ "04 6D" TYPE_F,		"date_time",			WHEN,	   "" },
	{ "0C 78" BCD,			"fabrication_number",		"1234",	   "" },
	{ "0C FD 11" BCD,		"customer",			"1234",	   "" },
	{ "04 22" I4,			"operating_time",		"4442400", "s" },
	{ "04 03" I4,			"active_energy_import",		"1234",	   "Wh" },
	{ "04 03" N4,			"active_energy_export",		"1234",	   "Wh" },
	{ "84 80 40 03" I4,		"reactive_energy_import",	"1234",	   "varh" },
	{ "84 80 40 03" N4,		"reactive_energy_export",	"1234",	   "varh" },
	ACTIVE_12("import", I4), ACTIVE_34("import", I4),
	ACTIVE_12("export", N4), ACTIVE_34("export", N4),
	REACTIVE_12("import", I4), REACTIVE_34("import", I4),
	REACTIVE_12("export", N4), REACTIVE_34("export", N4),
	POWER("04", "active_power", "W"),
	POWER("84 80 40", "reactive_power", "var"),
	POWER("84 C0 40", "apparent_power", "VA"),
	{ "94 #0 2B" I4,		"active_power_t#_max",		"1234",	   "W" },
	{ "94 40 2B" I4,		"active_power_t4_max",		"1234",	   "W" },
	{ "14 2B" I4,			"active_power_max",		"1234",	   "W" },
	{ "14 AB FF 0#" I4,		"active_power_l#_max",		"1234",	   "W" },
	{ "14 ED FF B0 0#" TYPE_F,	"active_power_l#_max_time",	WHEN,	   "" },
	{ "02 FD C8 FF 0#" I2,		"voltage_l#",			"123.4",   "V" },
	{ "02 FD C8 FF 05" I2,		"voltage_l1_l2",		"123.4",   "V" },
	{ "02 FD C8 FF 06" I2,		"voltage_l2_l3",		"123.4",   "V" },
	{ "02 FD C8 FF 07" I2,		"voltage_l3_l1",		"123.4",   "V" },
	{ "22 FD C8 FF 0#" I2,		"voltage_l#_min",		"123.4",   "V" },
	{ "24 ED FF B1 0#" TYPE_F,	"voltage_l#_min_time",		WHEN,	   "" },
	{ "12 FD C8 FF 0#" I2,		"voltage_l#_max",		"123.4",   "V" },
	{ "14 ED FF B1 0#" TYPE_F,	"voltage_l#_max_time",		WHEN,	   "" },
	{ "03 FD D9 FF 0#" I3,		"current_l#",			"1.234",   "A" },
	{ "03 FD 59" I3,		"current",			"1.234",   "A" },
	{ "23 FD D9 FF 0#" I3,		"current_l#_min",		"1.234",   "A" },
	{ "24 ED FF B2 0#" TYPE_F,	"current_l#_min_time",		WHEN,	   "" },
	{ "13 FD D9 FF 0#" I3,		"current_l#_max",		"1.234",   "A" },
	{ "14 ED FF B2 0#" TYPE_F,	"current_l#_max_time",		WHEN,	   "" },
	{ "01 FF E1 FF 0# A1",		"power_factor_l#",		"-0.95",   "" },
	{ "02 FF 52 F3 01",		"frequency",			"49.9",	   "Hz" },
	{ "02 FD 60" I2,		"power_failure_count",		"1234",	   "" },
	{ "02 FF 12" I2,		"transformer_ratio",		"1234",	   "" },
	{ "01 FF 13 03",		"active_tariff",		"3",	   "" },
	{ "01 FD 17 81",		"error_flags",			"129",	   "" },
	{ "07 03" I8,			"active_energy_import_64bit",	"1234",	   "Wh" },
	{ "07 03" N8,			"active_energy_export_64bit",	"1234",	   "Wh" },
	{ "87 80 40 03" I8,		"reactive_energy_import_64bit",	"1234",	   "varh" },
	{ "87 80 40 03" N8,		"reactive_energy_export_64bit",	"1234",	   "varh" },
};

static const struct row emu_2[] = {
	{ "84 10 03 00 00 00 90",	"active_energy_import_t1",	"2415919104", "Wh" },
	{ "84 20 03" I4,		"active_energy_import_t2",	"1234",	   "Wh" },
	{ "84 10 03" I4,		"active_energy_export_t1",	"1234",	   "Wh" },
	{ "84 20 03" I4,		"active_energy_export_t2",	"1234",	   "Wh" },
	{ "84 90 40 03" I4,		"reactive_energy_import_t1",	"1234",	   "varh" },
	{ "84 A0 40 03" I4,		"reactive_energy_import_t2",	"1234",	   "varh" },
	{ "84 90 40 03" I4,		"reactive_energy_export_t1",	"1234",	   "varh" },
	{ "84 A0 40 03" I4,		"reactive_energy_export_t2",	"1234",	   "varh" },
	{ "04 2B" N4,			"active_power",			"-1234",   "W" },
	{ "04 AB FF 0#" I4,		"active_power_l#",		"1234",	   "W" },
	{ "04 FD 59" I4,		"current",			"1.234",   "A" },
	{ "04 FD D9 FF 0#" I4,		"current_l#",			"1.234",   "A" },
	{ "02 FD C8 FF 0#" I2,		"voltage_l#",			"123.4",   "V" },
	{ "01 FF E1 FF 0# 5F",		"power_factor_l#",		"0.95",	   "" },
	{ "02 FF 52 F3 01",		"frequency",			"49.9",	   "Hz" },
	{ "02 FD 60" I2,		"power_failure_count",		"1234",	   "" },
};

#define ELTAKO_PHASE(n, amperes, vif, current, power) \
	{ "02 FD C9 FF 0" n I2,			"voltage_l" n,	      "1234",  "V" }, \
	{ "02 FD " amperes " FF 0" n I2,	"current_l" n,	      current, "A" }, \
	{ "02 " vif " FF 0" n I2,		"active_power_l" n,   power,   "W" }, \
	{ "82 40 " vif " FF 0" n I2,		"reactive_power_l" n, power,   "var" }

/* With both of the scales that each record may have. */
static const struct row eltako[] = {
	{ "8C 10 04" BCD,	"active_energy_import_t1",		"12340",  "Wh" },
	{ "8C 11 04" BCD,	"active_energy_import_t1_partial",	"12340",  "Wh" },
	{ "8C 20 05" BCD,	"active_energy_import_t2",		"123400", "Wh" },
	{ "8C 21 05" BCD,	"active_energy_import_t2_partial",	"123400", "Wh" },
	ELTAKO_PHASE("1", "DB", "AC", "123.4", "12340"),
	ELTAKO_PHASE("2", "DC", "AD", "1234", "123400"),
	ELTAKO_PHASE("3", "DB", "AC", "123.4", "12340"),
	{ "02 FF 68" I2,	"transformer_ratio",			"1234",	  "" },
	{ "02 AC FF 00" I2,	"active_power",				"12340",  "W" },
	{ "82 40 AC FF 00" I2,	"reactive_power",			"12340",  "var" },
	{ "01 FF 13 04",	"active_tariff",			"2",	  "" },
};

#define TIP_TARIFF(dife, t) \
	{ "84 " dife " 05" I4,		"active_energy_import_" t,   "123400", "Wh" }, \
	{ "84 " dife " FB 82 75" I4,	"reactive_energy_import_" t, "123400", "varh" }, \
	{ "84 " dife " 85 3C" I4,	"active_energy_export_" t,   "123400", "Wh" }, \
	{ "84 " dife " FB 82 F5 3C" I4,	"reactive_energy_export_" t, "123400", "varh" }
#define TIP_FINE(dife, t) \
	{ "86 " dife " 03" I6,		"active_energy_import_" t,   "1234", "Wh" }, \
	{ "86 " dife " FB 82 73" I6,	"reactive_energy_import_" t, "1234", "varh" }, \
	{ "86 " dife " 83 3C" I6,	"active_energy_export_" t,   "1234", "Wh" }, \
	{ "86 " dife " FB 82 F3 3C" I6,	"reactive_energy_export_" t, "1234", "varh" }

static const struct row tip[] = {
	{ "0C 78" BCD,			"fabrication_number",		  "1234",    "" },
	{ "0C 26" BCD,			"operating_time",		  "4442400", "s" },
	{ "0C FC 20" BCD,		"eeprom_write_count",		  "1234",    "" },
	{ "84 00 03" I4,		"own_consumption",		  "1234",    "Wh" },
	{ "02 FF 60" I2,		"transformer_ratio",		  "1234",    "" },
	{ "24 FD 0E" I4,		"measuring_chip_version",	  "1234",    "" },
	{ "0C FD 0F" BCD,		"software_version",		  "1234",    "" },
	TIP_TARIFF("10", "t1"), TIP_TARIFF("20", "t2"),
	{ "04 AA FC 0#" I4,		"active_power_l#",		  "123.4",   "W" },
	{ "04 2A" N4,			"active_power",			  "-123.4",  "W" },
	{ "04 FB 94 F5 FC 0#" I4,	"reactive_power_l#",		  "123.4",   "var" },
	{ "04 FB 94 75" I4,		"reactive_power",		  "123.4",   "var" },
	{ "02 FB AB FC 0#" I2,		"phase_angle_voltage_current_l#", "123.4",   "deg" },
	{ "02 FB AB 2B" I2,		"phase_angle_voltage_current",	  "123.4",   "deg" },
	{ "04 FB D4 F5 FC 0#" I4,	"apparent_power_l#",		  "123.4",   "VA" },
	{ "04 FB D4 75" I4,		"apparent_power",		  "123.4",   "VA" },
	{ "02 FD C8 FC 0#" I2,		"voltage_l#",			  "123.4",   "V" },
	{ "02 FD C8 FC 05" I2,		"voltage_l1_l2",		  "123.4",   "V" },
	{ "02 FD C8 FC 06" I2,		"voltage_l2_l3",		  "123.4",   "V" },
	{ "02 FD C8 FC 07" I2,		"voltage_l3_l1",		  "123.4",   "V" },
	{ "02 FB 2E F3 01",		"frequency",			  "49.9",    "Hz" },
	{ "02 FB 2E 02 00",		"active_tariff",		  "2",	     "" },
	{ "03 FD D9 FC 0#" I3,		"current_l#",			  "1.234",   "A" },
	{ "03 FD 59" I3,		"current",			  "1.234",   "A" },
	{ "01 FF E1 0# 5F",		"power_factor_l#",		  "0.95",    "" },
	{ "01 FF 61 A1",		"power_factor",			  "-0.95",   "" },
};

static const struct row tip_fine[] = { TIP_FINE("10", "t1"), TIP_FINE("20", "t2") };

static const struct row ecs[] = {
	{ "06 FD 0B 82 3A 0F 77 07 88",	"parameter_set",	"823A0F770788", "" },
	{ "01 FD 17 04",		"error_flags",		"4",	 "" },
	ACTIVE_12("import", I4), ACTIVE_12("export", N4),
	POWER("04", "active_power", "W"),
	POWER("84 80 40", "reactive_power", "var"),
	{ "02 FD C8 FF 0#" I2,		"voltage_l#",		"123.4", "V" },
	{ "02 FD C8 FF 05" I2,		"voltage_l1_l2",	"123.4", "V" },
	{ "02 FD C8 FF 06" I2,		"voltage_l2_l3",	"123.4", "V" },
	{ "02 FD C8 FF 07" I2,		"voltage_l3_l1",	"123.4", "V" },
	{ "02 FF 52 F3 01",		"frequency",		"49.9",	 "Hz" },
	{ "01 FF 13 02",		"active_tariff",	"2",	 "" },
	{ "03 FD D9 FF 0#" I3,		"current_l#",		"1.234", "A" },
	{ "03 FD 59" I3,		"current",		"1.234", "A" },
	{ "01 FF E1 FF 0# 5F",		"power_factor_l#",	"0.95",	 "" },
	{ "01 FF E1 5F",		"power_factor",		"0.95",	 "" },
	REACTIVE_12("import", I4), REACTIVE_12("export", N4),
	POWER("84 C0 40", "apparent_power", "VA"),
	{ "02 FD 48" I2,		"voltage",		"123.4", "V" },
};

/* clang-format on */

struct expanded {
	char record[96], key[64];
	const struct row *row;
};

static struct expanded records[METERBUS_POINTS_MAX];

static void put_digit(char *text, char digit)
{
	text = strchr(text, '#');
	if (text)
		*text = digit;
}

static size_t expand(const struct row *rows, size_t count)
{
	struct expanded *out = records;

	for (const struct row *row = rows; row < rows + count; row++) {
		for (int n = 1; n <= (strchr(row->key, '#') ? 3 : 1); n++) {
			snprintf(out->record, sizeof(out->record), "%s",
				 row->record);
			snprintf(out->key, sizeof(out->key), "%s", row->key);
			put_digit(out->record, (char)('0' + n));
			put_digit(out->key, (char)('0' + n));
			(out++)->row = row;
		}
	}
	return out - records;
}

/* Decodes telegrams of @together records each. */
static void assert_decoded(const char *head, size_t count, size_t together)
{
	struct meterbus_readout *readout = meterbus_readout_new();

	for (size_t from = 0; from < count; from += together) {
		size_t to = from + together < count ? from + together : count;
		char body[1024];
		int len = snprintf(body, sizeof(body), "%s", head);

		for (size_t i = from; i < to; i++)
			len += snprintf(body + len, sizeof(body) - len, " %s",
					records[i].record);
		meterbus_readout_clear(readout);
		assert_int_equal(test_add(readout, body), 0);
		assert_int_equal(meterbus_readout_count(readout), to - from);
		for (size_t i = from; i < to; i++) {
			const struct meterbus_record *record =
				meterbus_readout_record(readout, i - from);

			assert_string_equal(record->key, records[i].key);
			assert_string_equal(test_value(record),
					    records[i].row->value);
			assert_string_equal(record->unit, records[i].row->unit);
		}
		assert_null(test_check_readout(readout));
	}
	meterbus_readout_free(readout);
}

/* @skip points come before the first record. */
static void assert_listed(const char *model, size_t count, size_t skip)
{
	struct meterbus_point points[METERBUS_POINTS_MAX];
	uint8_t bytes[32];

	rig_ready(model, "");
	assert_int_equal(meterbus_meter_points(rig.meter, points),
			 skip + count);
	for (size_t i = 0; i < count; i++) {
		assert_string_equal(points[skip + i].key, records[i].key);
		assert_int_equal(
			points[skip + i].bytes,
			test_hex(records[i].record, bytes, sizeof(bytes)));
	}
}

static void emu_professional_has_142_points(void **state)
{
	(void)state;
	assert_int_equal(expand(emu, ROWS(emu)), 142);
	assert_decoded(EMU, 142, 1);
	assert_decoded(EMU, 142, 20);
	assert_listed("emu-professional", 142, 0);
}

static void emu_professional_2_has_24_records(void **state)
{
	(void)state;
	assert_int_equal(expand(emu_2, ROWS(emu_2)), 24);
	assert_decoded(EMU_2, 24, 24);
	assert_decoded(HEAD("15 B5", "19"), 24, 24);
	assert_decoded(HEAD("B5 15", "10"), 24, 24);
	assert_listed("emu-professional-2", 24, 0);
}

static void eltako_has_20_records(void **state)
{
	(void)state;
	assert_int_equal(expand(eltako, ROWS(eltako)), 20);
	assert_decoded(ELTAKO, 20, 20);
	assert_listed("eltako", 20, 0);
}

static void tip_has_47_records_and_a_switch_for_the_resolution(void **state)
{
	(void)state;
	assert_int_equal(expand(tip, ROWS(tip)), 47);
	assert_decoded(TIP, 47, 1);
	assert_decoded(TIP, 47, 24);
	assert_listed("tip-sinus", 47, 1);
	assert_decoded(TIP, expand(tip_fine, ROWS(tip_fine)), 8);
}

static void ecs_has_63_points(void **state)
{
	(void)state;
	assert_int_equal(expand(ecs, ROWS(ecs)), 63);
	assert_decoded(ECS, 63, 1);
	assert_listed("ecs", 63, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		METER_TEST(emu_professional_has_142_points),
		METER_TEST(emu_professional_2_has_24_records),
		METER_TEST(eltako_has_20_records),
		METER_TEST(tip_has_47_records_and_a_switch_for_the_resolution),
		METER_TEST(ecs_has_63_points),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
