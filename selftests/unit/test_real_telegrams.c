// SPDX-License-Identifier: MIT
/* Telegrams of real meters, which are not part of this tree. */
#include <glob.h>
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/options/cli.h"
#include "support/telegram.h"

#include <cmocka.h>

#define TELEGRAMS "../shared/telegrams/"

struct known {
	const char *file;
	size_t index;
	const char *value, *unit;
};

/* Where libmbus says something else, and the rule that makes ours right. */
/* clang-format off */
static const struct known differences[] = {
	/* Month 0 means that there is no date; libmbus has 2000-00-00. */
	{ "ACW_Itron-BM-plus-m", 2, "null", "" },
	{ "itron_bm_+m", 2, "null", "" },
	{ "siemens_water", 3, "null", "" },
	{ "siemens_wfh21", 3, "null", "" },
	/* Bit 7 of its first byte marks a type F time as invalid. */
	{ "REL-Relay-Padpuls2", 1, "null", "" },
	/* Year 127 means every year, not 2027. */
	{ "landis+gyr_ultraheat_t230", 32, "XXXX-01-01T00:00", "" },
	/* The BCD digits A to E are an error display, not a number. */
	{ "ELS_Elster-F96-Plus", 4, "null", "W" },
	{ "ELS_Elster-F96-Plus", 5, "null", "m3/h" },
	{ "abb_f95", 2, "null", "W" },
	{ "abb_f95", 3, "null", "m3/h" },
	/* VIFEs 50 and 58 make the value a duration: 00B0BB71 and 02F4 seconds. */
	{ "SEN_Pollustat", 12, "11582321", "s" },
	{ "SEN_Pollustat", 13, "756", "s" },
	/* VIFE 6F makes the value a point in time; all zeros is none. */
	{ "landis+gyr_ultraheat_t230", 19, "null", "" },
	{ "landis+gyr_ultraheat_t230", 20, "null", "" },
	{ "landis+gyr_ultraheat_t230", 21, "2011-08-26T20:50", "" },
	{ "landis+gyr_ultraheat_t230", 22, "2011-08-09T11:43", "" },
	/* The same values, but libmbus leaves the fixed structure in l and kWh. */
	{ "manual_frame2", 0, "0.001", "m3" },
	{ "manual_frame2", 1, "0.135", "m3" },
	{ "sen_pollusonic_2", 0, "6531000", "Wh" },
	{ "sen_pollusonic_2", 1, "0.069", "m3" },
	/* The same bytes, but ours stay in wire order. */
	{ "example_binary16_lvar", 0, "96075B2A27A693013DB51AB3DCD13E17", "PW" },
	/* A bare VIF 7B is unknown, but its data is BCD; libmbus has no value. */
	{ "sen_pollutherm", 2, "302", "" },
};

/* As the sources of these telegrams give them. */
static const struct known published[] = {
	{ "emu-professional-export", 1, "37374869", "Wh" },
	{ "emu-professional-export", 2, "-45447644", "Wh" },
	{ "emu-professional-export", 4, "232.4", "V" },
	{ "emu-professional-export", 6, "500", "" },
	{ "emu-version-05", 0, "2007-04-11T18:51", "" },
	{ "emu-version-05", 3, "400", "Wh" },
	{ "emu-version-05", 10, "2570", "W" },
	{ "emu-professional-2", 1, "105008", "Wh" },
	{ "emu-professional-2", 2, "256325", "Wh" },
	{ "emu-professional-2", 3, "105008", "Wh" },
	{ "emu-professional-2", 5, "256325", "Wh" },
	{ "emu-professional-2", 7, "-46", "W" },
	{ "eltako-dsz15dm", 0, "75990", "Wh" },
	{ "eltako-dsz15dm", 4, "232", "V" },
	{ "eltako-dsz15dm", 13, "0.7", "A" },
	{ "eltako-dsz15dm", 17, "150", "W" },
	{ "eltako-dsz15dm", 18, "100", "W" },
	{ "saia-one-phase", 2, "237", "V" },
	{ "tip-sinus-export", 0, "3454900", "Wh" },
	{ "tip-sinus-export", 1, "-1559100", "Wh" },
	{ "tip-sinus-export", 4, "50.1", "Hz" },
	{ "tip-sinus-export", 6, "99", "" },
	{ "tip-sinus-27-values", 0, "64562100", "Wh" },
	{ "tip-sinus-27-values", 14, "229.0", "V" },
	{ "tip-sinus-27-values", 19, "0.932", "A" },
	{ "tip-sinus-27-values", 23, "-31", "" },
	{ "apator-ci76", 0, "2016-03-18", "" },
	{ "apator-ci76", 3, "379716.8", "m3" },
	{ "apator-ci76", 10, "42.5", "degC" },
};

#define THREE(front, back) front "_l1" back " " front "_l2" back " " front "_l3" back " "
#define SAIA_TARIFF(t) "active_energy_import_" t " active_energy_import_" t "_partial "
#define SAIA_PHASE(l) "voltage_" l " current_" l " active_power_" l " reactive_power_" l " "
#define SAIA_1 SAIA_TARIFF("t1") SAIA_PHASE("l1")
#define SAIA_3 \
	SAIA_TARIFF("t1") SAIA_TARIFF("t2") SAIA_PHASE("l1") SAIA_PHASE("l2") SAIA_PHASE("l3") \
	"transformer_ratio active_power reactive_power active_tariff "

/* What the manuals call the headers in each telegram of the five families. */
static const struct {
	const char *folder, *file, *model, *keys;
} named[] = {
	{ "meters", "eltako-dsz15dm", "Eltako DSZ/WDM", SAIA_3 },
	{ "meters", "saia-one-phase", "Saia-Burgess/Eltako", SAIA_1 },
	{ "libmbus", "SBC_Saia-Burgess-ALE3", "Saia-Burgess/Eltako", SAIA_3 },
	{ "libmbus", "electricity-meter-1", "Saia-Burgess/Eltako", SAIA_3 },
	{ "libmbus", "electricity-meter-2", "Saia-Burgess/Eltako", SAIA_3 },
	{ "libmbus", "FIN-Finder-7E.23.8.230.0020", "Finder 7E", SAIA_1 },
	{ "meters", "emu-professional-export", "EMU Professional",
	  "date_time active_energy_import active_energy_export active_power voltage_l1 current "
	  "frequency error_flags " },
	{ "meters", "emu-version-05", "EMU Professional",
	  "date_time operating_time active_energy_import reactive_energy_import "
	  THREE("active_power", "") THREE("reactive_power", "") "active_power_max "
	  THREE("voltage", "") THREE("current", "") "frequency " THREE("power_factor", "")
	  "power_failure_count error_flags date_time_2 " },
	{ "libmbus", "EMU_EMU-Professional-375-M-Bus", "EMU Professional",
	  "fabrication_number active_energy_import_t1 active_energy_import_t2 "
	  "reactive_energy_import_t1 reactive_energy_import_t2 "
	  THREE("active_power", "") "active_power " THREE("reactive_power", "") "reactive_power "
	  THREE("voltage", "") THREE("voltage", "_min") THREE("voltage", "_max")
	  THREE("current", "") "current " THREE("power_factor", "")
	  "frequency power_failure_count error_flags " },
	{ "meters", "emu-professional-2", "EMU Professional II",
	  "fabrication_number active_energy_import active_energy_export active_energy_import_t1 "
	  "active_energy_import_t2 active_energy_export_t1 active_energy_export_t2 active_power "
	  THREE("active_power", "") },
	{ "meters", "tip-sinus-export", "TIP SINUS",
	  "active_energy_import_t1 active_energy_export_t1 active_energy_import_t2 "
	  "active_energy_export_t2 frequency active_tariff power_factor " },
	{ "meters", "tip-sinus-27-values", "TIP SINUS",
	  "active_energy_import_t1 active_energy_import_t2 "
	  THREE("active_power", "") "active_power " THREE("reactive_power", "") "reactive_power "
	  THREE("apparent_power", "") "apparent_power " THREE("voltage", "")
	  "frequency active_tariff " THREE("current", "") "current "
	  THREE("power_factor", "") "power_factor " },
};

/* Those of the published values that only the family gives a scale or a unit. */
static const struct known scaled[] = {
	{ "emu-professional-export", 2, "45447644", "Wh" },
	{ "emu-professional-export", 6, "50.0", "Hz" },
	{ "emu-version-05", 3, "400", "varh" },
	{ "eltako-dsz15dm", 18, "100", "var" },
	{ "tip-sinus-export", 1, "1559100", "Wh" },
	{ "tip-sinus-export", 6, "0.99", "" },
	{ "tip-sinus-27-values", 23, "-0.31", "" },
};

/* clang-format on */

static struct meterbus_readout *readout;

static const char *slurp(const char *folder, const char *name, const char *type)
{
	static char text[65536];
	char path[256];
	FILE *file;

	if (access(TELEGRAMS, F_OK))
		skip();
	snprintf(path, sizeof(path), TELEGRAMS "%s/%s.%s", folder, name, type);
	file = fopen(path, "r");
	assert_non_null(file);
	text[fread(text, 1, sizeof(text) - 1, file)] = '\0';
	fclose(file);
	return text;
}

static void load(const char *folder, const char *name)
{
	uint8_t frame[N_MBUS_FRAME_MAX];
	size_t len = test_hex(slurp(folder, name, "hex"), frame, sizeof(frame));

	meterbus_readout_clear(readout);
	assert_true(meterbus_readout_add(readout, frame, len) >= 0);
	assert_null(meterbus_readout_header(readout)->error);
	assert_null(test_check_readout(readout));
}

static void expect(const struct known *known)
{
	const struct meterbus_record *record =
		meterbus_readout_record(readout, known->index);

	assert_string_equal(test_value(record), known->value);
	assert_string_equal(record->unit, known->unit);
}

/* The text of an element of the record at @xml, or "". */
static const char *element(const char *xml, const char *tag)
{
	const char *at = strstr(xml, tag);
	static char text[1024];

	if (!at || at > strstr(xml, "</DataRecord>"))
		return "";
	at += strlen(tag);
	snprintf(text, sizeof(text), "%.*s", (int)strcspn(at, "<"), at);
	return text;
}

static bool same_unit(const char *theirs, const struct meterbus_record *record)
{
	static const char *const spellings[][2] = {
		{ "m^3", "m3" },	 { "m^3/h", "m3/h" },
		{ "\302\260C", "degC" }, { "-", "" },
		{ "Reserved", "" },	 { "Units for H.C.A.", "" },
	};

	if (!strcmp(record->quantity, "custom"))
		return !strcmp(theirs, "-");
	for (size_t i = 0; i < ARRAY_SIZE(spellings); i++) {
		if (!strcmp(theirs, spellings[i][0]))
			theirs = spellings[i][1];
	}
	return !strcmp(theirs, record->unit);
}

static bool same_value(const char *theirs, const struct meterbus_record *record)
{
	const char *ours = test_value(record);
	size_t len = strlen(ours);

	if (record->type == METERBUS_VALUE_NUMBER) {
		double value = strtod(ours, NULL);
		bool is_real = (record->header[0] & 0x0F) == 5;

		/* libmbus prints six decimals of a double. */
		return *theirs &&
		       fabs(strtod(theirs, NULL) - value) <=
			       5.1e-7 + fabs(value) * (is_real ? 1e-7 : 1e-15);
	}
	if (strncmp(theirs, ours, len))
		return false;
	return !theirs[len] || !strcmp(theirs + len, "Z") ||
	       !strcmp(theirs + len, ":00Z");
}

static bool same_count(const char *theirs, uint64_t ours)
{
	return !*theirs || strtoull(theirs, NULL, 10) == ours;
}

/* Returns whether it is one of the differences. */
static bool compare_record(const char *name, size_t index, const char *xml)
{
	const struct meterbus_record *record = meterbus_readout_record(readout,
								       index);
	bool same = same_value(element(xml, "<Value>"), record) &&
		    same_unit(element(xml, "<Unit>"), record);

	assert_true(
		same_count(element(xml, "<StorageNumber>"), record->storage));
	assert_true(same_count(element(xml, "<Tariff>"), record->tariff));
	assert_true(same_count(element(xml, "<Device>"), record->subunit));
	for (size_t i = 0; !same && i < ARRAY_SIZE(differences); i++) {
		if (!strcmp(differences[i].file, name) &&
		    differences[i].index == index) {
			expect(&differences[i]);
			return true;
		}
	}
	if (!same)
		fail_msg("%s, record %zu: we have %s %s, libmbus %s", name,
			 index, test_value(record), record->unit,
			 element(xml, "<Value>"));
	return false;
}

static void libmbus_agrees_but_for_the_listed_differences(void **state)
{
	size_t records = 0, different = 0;
	glob_t files;

	(void)state;
	if (glob(TELEGRAMS "libmbus/*.hex", 0, NULL, &files))
		skip();
	assert_int_equal(files.gl_pathc, 76);
	for (size_t i = 0; i < files.gl_pathc; i++) {
		char *name = strrchr(files.gl_pathv[i], '/') + 1;
		const char *xml;
		size_t index = 0;

		*strrchr(name, '.') = '\0';
		load("libmbus", name);
		xml = slurp("libmbus", name, "norm.xml");
		while ((xml = strstr(xml + 1, "<DataRecord "))) {
			const char *function = element(xml, "<Function>");

			/* To libmbus, DIFs 0F and 1F are records. */
			if (!strcmp(function, "Manufacturer specific") ||
			    !strcmp(function, "More records follow"))
				break;
			assert_true(index < meterbus_readout_count(readout));
			different += compare_record(name, index++, xml);
		}
		assert_int_equal(index, meterbus_readout_count(readout));
		records += index;
	}
	globfree(&files);
	assert_int_equal(different, ARRAY_SIZE(differences));
	print_message("%zu records, %zu different\n", records, different);
}

static void published_values_hold(void **state)
{
	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(published); i++) {
		load("meters", published[i].file);
		expect(&published[i]);
	}
}

static void telegrams_of_the_families_are_fully_named(void **state)
{
	(void)state;
	meterbus_readout_set_profile(readout, NULL);
	for (size_t i = 0; i < ARRAY_SIZE(named); i++) {
		char keys[1024] = "";
		size_t len = 0;

		load(named[i].folder, named[i].file);
		assert_string_equal(meterbus_readout_header(readout)->model ?:
									      "",
				    named[i].model);
		for (size_t j = 0;
		     j < meterbus_readout_count(readout) && len < sizeof(keys);
		     j++)
			len += snprintf(
				keys + len, sizeof(keys) - len, "%s ",
				meterbus_readout_record(readout, j)->key);
		assert_string_equal(keys, named[i].keys);
	}
	for (size_t i = 0; i < ARRAY_SIZE(scaled); i++) {
		load("meters", scaled[i].file);
		expect(&scaled[i]);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(libmbus_agrees_but_for_the_listed_differences),
		cmocka_unit_test(published_values_hold),
		cmocka_unit_test(telegrams_of_the_families_are_fully_named),
	};
	int failed;

	readout = meterbus_readout_new();
	meterbus_readout_set_profile(readout, "none");
	failed = cmocka_run_group_tests(tests, NULL, NULL);
	meterbus_readout_free(readout);
	return failed;
}
