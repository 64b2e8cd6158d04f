// SPDX-License-Identifier: MIT
/* The built-in descriptions: records as the makers give them, and real readouts. */
#include <fnmatch.h>
#include <math.h>
#include <stdlib.h>

#include "readout/knowledge.h"
#include "support/meter-rig.h"

#define TELEGRAMS "../shared/telegrams/"

#define SEC "A3 4C 18 02"
#define ABB "42 04 20 02"
#define DELTA "42 04 02 02"
#define EM340 "36 1C C7 02"
#define EM530 "36 1C DD 02"
#define EM24 "36 1C 5A 02"
#define NEMO "A5 25 1D 02"
#define CONTO "A5 25 66 02"
#define JAN "2E 28 09 02"
#define NZR "52 3B 00 02"
#define ALG "87 05 04 02"
#define KAM403 "2D 2C 34 04"
#define KAM602 "2D 2C 1C 04"

#define SDM_ENERGY                                                     \
	"0C04 30000000 0C04 20000000 0C04 10000000 0C04 31000000 "     \
	"0C04 00000000 0C04 00000000 0CFD3A 07000000 0CFD3A 04000000 " \
	"0CFD3A 03000000 0CFD3A 08000000 0CFD3A 00000000 0CFD3A 00000000"

struct row {
	const char *meter, *records;
	const char *first; /* "key value unit" of the first record */
};

/* clang-format off */
static const struct row named[] = {
	{ SEC, "05 FD DC FF 02 00 00 20 40", "current_l2 2.5 A" },
	{ SEC, "05 FD C9 FF 04 00 00 66 43", "voltage_average 230 V" },
	{ SEC, "05 FD C9 FF 07 00 00 C8 43", "voltage_l3_l1 400 V" },
	{ SEC, "85 40 2E 00 00 C0 BF", "reactive_power -1500 var" },
	{ SEC, "05 FF 0A 00 00 A0 3F", "power_factor 0.75 " },
	{ SEC, "05 FF 0A 00 00 A0 BF", "power_factor -0.75 " },
	{ SEC, "05 FF 0A 00 00 80 BF", "power_factor -1 " },
	{ SEC, "05 FF 0A 00 00 00 C0", "power_factor 0 " },
	{ SEC, "05 FF 0A 00 00 20 40", "power_factor null " },
	{ SEC, "05 FF 0A 00 00 C0 FF", "power_factor null " },
	{ SEC, "87 80 10 03 07 00 00 00 00 00 00 00", "active_energy_import_t4 7 Wh" },
	{ SEC, "85 40 83 FF 09 00 00 20 40", "reactive_energy_export_float 2500 varh" },
	{ SEC, "05 83 FF 03 00 00 20 40", "active_energy_import_l3_float 2500 Wh" },
	{ SEC, "05 FF 35 00 00 20 40", "alarm_threshold 2500 W" },
	{ SEC, "03 FF 2C 64 00 00", "output_pulse_length 0.100 s" },
	{ SEC, "04 ED FF 39 1A 2F 65 11", "alarm_time 2011-01-05T15:26 " },

	{ ABB, "8E 40 84 00 21 43 00 00 00 00", "active_energy_export 43210 Wh" },
	{ ABB, "8E D0 40 84 FF 82 00 01 00 00 00 00 00", "reactive_energy_export_l2_t1 10 varh" },
	{ ABB, "8E 80 80 40 84 FF 03 01 00 00 00 00 00", "apparent_energy_import_l3 10 VAh" },
	{ ABB, "87 80 C0 40 84 00 FE FF FF FF FF FF FF FF", "active_energy_net -20 Wh" },
	{ ABB, "0E 84 FF F2 00 05 00 00 00 00 00", "active_energy_import_partial 50 Wh" },
	{ ABB, "04 A9 FF 81 00 9C FF FF FF", "active_power_l1 -1.00 W" },
	{ ABB, "84 80 80 40 A9 00 64 00 00 00", "apparent_power 1.00 VA" },
	{ ABB, "04 FD C8 FF 86 00 A0 0F 00 00", "voltage_l2_l3 400.0 V" },
	{ ABB, "04 FD D9 FF 84 15 00 00 00 00", "current_n null A" },
	{ ABB, "0A FF D9 00 98 49", "frequency 49.98 Hz" },
	{ ABB, "02 FF E0 FF 81 00 18 FC", "power_factor_l1 -1.000 " },
	{ ABB, "02 FF 60 E8 03", "power_factor 1.000 " },
	{ ABB, "01 FF 17 04", "quadrant 4 " },
	{ ABB, "04 FF 18 03 00 00 00", "power_failure_count 3 " },
	{ ABB, "0E FF EC 00 04 03 02 01 01 00", "power_failure_duration 8733784 s" },
	{ ABB, "04 FF A0 15 00 00 00 00", "current_transformer_primary null " },
	{ ABB, "0D FF AA 00 03 33 32 42", "model_version B23 " },
	{ ABB, "4E ED EB 00 00 00 00 01 02 24", "date_time_s1 2024-02-01T00:00:00 " },
	{ ABB, "C1 C0 40 FD 9B 00 01", "digital_input_3_latched 1 " },
	{ ABB, "81 80 80 40 FD 9B 00 00", "digital_input_4 0 " },
	{ ABB, "81 40 FD 1A 01", "digital_output_1 1 " },
	{ ABB, "8E 80 40 FD E1 00 12 00 00 00 00 00", "pulse_count_input_2 12 " },
	{ ABB, "0E FF F9 C4 00 00 15 00 00 00 00", "co2 1.500 kg" },
	{ ABB, "02 FF F9 0A 01 00", "manufacturer_specific_xf90a 1 " },
	{ DELTA, "01 FF 13 02", "active_tariff 2 " },
	{ DELTA, "0A FF 68 01 00", "manufacturer_specific_x68 1 " },
	{ DELTA, "0A FF D9 00 00 50  0D FF AA 00 01 41", "frequency 50.00 Hz" },

	{ EM340, "84 C0 80 40 05 0A 00 00 00", "active_energy_export 1000 Wh" },
	{ EM340, "84 C0 C0 40 05 0A 00 00 00", "active_energy_import_t2 1000 Wh" },
	{ EM340, "84 80 80 40 FB 82 75 01 00 00 00", "reactive_energy_import_partial 100 varh" },
	{ EM340, "84 C0 80 40 2A 0A 00 00 00", "active_power_demand_max 1.0 W" },
	{ EM340, "82 80 40 FD BA 73 7C FC", "power_factor_l2 -0.900 " },
	{ EM530, "84 80 80 40 FD 59 E8 03 00 00", "current_u4 1.000 A" },
	{ EM24, "04 FF 01 F6 FF FF FF", "reactive_power -1.0 var" },
	{ EM24, "84 80 40 FF 13 D0 07 00 00", "current_l2 2.000 A" },
	{ EM24, "84 C0 C0 40 05 0A 00 00 00", "active_energy_import_t2 1000 Wh" },
	{ EM24, "04 FF 04 07 00 00 00", "reactive_energy_raw_import 7 " },
	{ "36 1C C4 02", "84 40 05 01 00 00 00", "energy_u1 100 Wh" },

	{ NEMO, "8E A0 40 04 02 00 00 00 00 00", "reactive_energy_import_partial 20 varh" },
	{ NEMO, "85 60 2B 00 00 20 40", "active_power_export 2.5 W" },
	{ NEMO, "85 80 40 AB FF 03 00 00 20 40", "reactive_power_l3 2.5 var" },
	{ NEMO, "05 FD C8 FF 04 00 00 7A 45", "voltage_l1_l2 400 V" },
	{ NEMO, "05 FD D9 FF 04 00 00 7A 45", "current_n 4 A" },
	{ NEMO, "05 FD BA FF 01 00 00 00 3F", "power_factor_l1 0.5 " },
	{ NEMO, "05 FF 5A 00 00 FA 43", "frequency 50 Hz" },
	{ NEMO, "02 FD 3A 0A 00", "dimensionless 10 " },
	{ CONTO, "84 B0 10 FF 85 2B FF FF FF FF", "reactive_power -1 var" },
	{ CONTO, "84 A0 20 FF 88 48 A0 0F 00 00", "voltage_l3_l1 400.0 V" },
	{ CONTO, "84 90 20 FF 89 59 E8 03 00 00", "current_l2 1.000 A" },
	{ CONTO, "84 20 FF 8E 2B 05 00 00 00", "active_power_t2_demand_max 5 W" },
	{ CONTO, "84 B0 10 FF 8F 21 02 00 00 00", "operating_time 120 s" },
	{ CONTO, "84 10 FF 80 85 3B 01 00 00 00", "manufacturer_specific_t1_x80853b 1 " },

	{ JAN, "86 60 04 FF FF FF FF FF FF", "reactive_energy_capacitive -10 varh" },
	{ JAN, "84 80 80 40 FD 59 01 00 00 00", "current_u4 0.001 A" },
	{ NZR, "84 02 29 64 00 00 00", "active_power_l2 1.00 W" },
	{ "A8 15 00 02", "82 03 FD 5A 64 00", "current_l3 1.00 A" },
	{ "52 3B 01 02", "84 02 29 64 00 00 00", "active_power_s4 1.00 W" },
	{ ALG, "03 FD C6 FF 05 80 1A 06", "voltage_l1_l2 400.000 V" },
	{ ALG, "06 A8 FF 00 E8 03 00 00 00 00", "active_power 1.000 W" },
	{ ALG, "86 80 40 FF 90 FF 01 E8 03 00 00 00 00", "apparent_power_l1 1.000 VA" },
	{ ALG, "86 20 82 FF 81 FF 03 0A 00 00 00 00 00", "active_energy_export_l3_t2 1.0 Wh" },
	{ ALG, "06 FF 93 FF 42 0A 00 00 00 00 00", "reactive_energy_export_l2_capacitive 1.0 varh" },
	{ ALG, "06 82 FF 80 FF 82 FF 00 0A 00 00 00 00 00", "active_energy_import_partial 1.0 Wh" },
	{ ALG, "02 FF 94 FF 50 50 C3", "frequency 50.000 Hz" },
	{ ALG, "01 FF 51 84", "phase_order 132 " },

	{ KAM403, "04 FF 07 0F 00 00 00  04 13 00 00 00 00", "e8 1.5 m3*degC" },
	{ KAM403, "44 FF 08 0F 00 00 00  84 40 14 00 00 00 00  04 16 00 00 00 00",
	  "e9_s1 1500 m3*degC" },
	{ KAM403, "04 FF 07 0F 00 00 00  84 40 14 00 00 00 00", "e8_raw 15 " },
	{ KAM602, "04 EE FF 07 0F 00 00 00  04 15 00 00 00 00", "e8 150 m3*degC" },
	{ "2D 2C 40 0D", "04 86 3C 02 00 00 00", "energy_cooling 2000 Wh" },
	{ "2D 2C 30 0D", "44 FB 88 FF 02 02 00 00 00", "energy_cooling_j_s1 200000000 J" },
	{ "2D 2C 35 0A", "04 06 02 00 00 00", "energy_cooling 2000 Wh" },
	{ KAM403, "33 22 02 00 00", "time_in_error 7200 s" },
	{ KAM403, "04 A5 FF 21 02 00 00 00", "operating_time 120 s" },
	{ "2D 2C 01 02", "84 40 14 01 00 00 00", "volume_u1 0.01 m3" },

	{ "24 40 01 02", SDM_ENERGY, "active_energy 300 Wh" },
};

/* Without a profile. The keys are those that the standard alone gives. */
static const struct row corrected[] = {
	{ SEC, "05 03 CD DA A0 47", "active_energy 82357600 Wh" },
	{ SEC, "85 80 10 03 00 00 20 40", "active_energy_t4 2500 Wh" },
	{ SEC, "85 40 83 FF 0D 00 00 20 40", "energy_u1_x0d 2500 Wh" },
	{ SEC, "07 03 07 00 00 00 00 00 00 00", "active_energy 7 Wh" },
	{ SEC, "04 ED FF 0C 00 00 01 01", "date_time_x0c null " },
	{ SEC, "04 6D 00 00 01 01", "date_time 2000-01-01T00:00 " },
	{ SEC, "05 FF 0A 00 00 A0 3F", "manufacturer_specific_x0a 1.25 " },
	{ ABB, "04 FF A0 15 00 00 00 00", "manufacturer_specific_xa015 null " },
	{ ABB, "04 FD C8 FF 82 18 01 00 00 00", "voltage_x8218 null V" },
	{ ABB, "01 FF 15 02", "manufacturer_specific_x15 2 " },
	{ ABB, "0E 6D 21 47 23 06 01 10", "date_time 2010-01-06T23:47:21 " },
	{ ABB, "0E ED 18 21 47 23 06 01 10", "date_time null " },
	{ ABB, "0E ED 00 00 00 00 30 02 10", "date_time null " },
	{ ABB, "4E ED EB 00 00 00 00 01 01 00", "date_time_first_end_s1 null " },
	{ ABB, "8E 01 ED 00 00 00 00 01 01 00", "date_time_s2 null " },
	{ ABB, "0E ED 00 00 00 00 01 01 00", "date_time 2000-01-01T00:00:00 " },
	{ DELTA, "0E 6D 59 59 23 31 12 79", "date_time 2079-12-31T23:59:59 " },
	{ "42 04 21 02", "04 FF A0 15 00 00 00 00", "manufacturer_specific_xa015 null " },
	{ "42 04 20 04", "04 FF A0 15 00 00 00 00", "manufacturer_specific_xa015 0 " },
	{ EM340, "84 40 2A 34 12 FF 7F", "power_u1 null W" },
	{ EM340, "04 FD 48 01 00 00 80", "voltage null V" },
	{ EM340, "02 FB 2E FF 7F", "frequency null Hz" },
	{ EM340, "04 2A FF 7F 00 00", "active_power 3276.7 W" },
	{ EM530, "07 03 00 00 FF 7F 00 00 00 00", "active_energy 2147418112 Wh" },
	{ EM530, "07 03 00 00 00 00 00 00 FF 7F", "active_energy null Wh" },
	{ "36 1C C6 02", "04 2A FF FF FF 7F", "active_power null W" },
	{ ALG, "02 FF 94 FF 50 50 C3", "manufacturer_specific_x94ff50 50000 " },
	{ KAM403, "02 59 44 48", "flow_temperature null degC" },
	{ KAM403, "02 5D 00 00  04 FF 22 40 00 00 00", "return_temperature null degC" },
	{ KAM403, "02 5D 00 00  04 FF 22 20 00 00 00", "return_temperature 0.00 degC" },
};

static const struct row flagged[] = {
	{ SEC, "03 FD 17 10 02 00", "phase order reversed (203), internal bus fault" },
	{ SEC, "03 FD 17 00 00 00", "" },
	{ NZR, "01 FD 17 04", "current too low" },
	{ ALG, "01 FF 62 02", "memory error" },
	{ KAM403, "04 FF 22 02 00 00 80", "battery low, leak: water gained" },
	{ KAM403, "44 FF 22 02 00 00 00", "" },
	{ KAM602, "02 FD 17 08 02", "t1 out of range, burst in the heating system" },
	{ "2D 2C 30 04", "02 FD 17 08 02", "" },
};

/* clang-format on */

static struct meterbus_readout *readout;

static void decode(const struct row *row, const char *profile)
{
	char body[800];

	snprintf(body, sizeof(body), "72 78 56 34 12 %s 01 00 00 00 %s",
		 row->meter, row->records);
	meterbus_readout_clear(readout);
	assert_int_equal(meterbus_readout_set_profile(readout, profile), 0);
	assert_int_equal(test_add(readout, body), 0);
	assert_null(meterbus_readout_header(readout)->error);
	assert_null(test_check_readout(readout));
}

static const char *record_text(size_t index)
{
	const struct meterbus_record *record = meterbus_readout_record(readout,
								       index);
	static char text[256];

	snprintf(text, sizeof(text), "%s %s %s", record->key,
		 test_value(record), record->unit);
	return text;
}

static void every_built_in_description_is_free_of_mistakes(void **state)
{
	(void)state;
	for (size_t i = 0; meters_builtins[i].name; i++) {
		const struct description *description =
			readout_builtin_at(&readout->knowledge->cache, i);

		if (!description || !description->source)
			fail_msg(
				"%s: run 'mbusctl profiles --check' on it, and give it a source",
				meters_builtins[i].name);
	}
}

static void records_get_their_makers_names(void **state)
{
	(void)state;
	for (size_t i = 0; i < ROWS(named); i++) {
		decode(&named[i], "auto");
		assert_string_equal(record_text(0), named[i].first);
	}
}

static void keys_are_the_standards_without_a_profile(void **state)
{
	char key[128];

	(void)state;
	for (size_t i = 0; i < ROWS(named) + ROWS(corrected); i++) {
		decode(i < ROWS(named) ? &named[i] :
					 &corrected[i - ROWS(named)],
		       "none");
		snprintf(key, sizeof(key), "%s",
			 meterbus_readout_record(readout, 0)->key);
		meterbus_readout_set_profile(readout, NULL);
		assert_string_equal(meterbus_readout_record(readout, 0)->key,
				    key);
		assert_null(meterbus_readout_header(readout)->model);
		assert_null(meterbus_readout_header(readout)->warnings[0]);
		assert_null(meterbus_readout_named_by(readout));
	}
}

static void wrong_values_are_corrected_but_under_none(void **state)
{
	(void)state;
	for (size_t i = 0; i < ROWS(corrected); i++) {
		decode(&corrected[i], NULL);
		assert_string_equal(record_text(0), corrected[i].first);
	}
	decode(&corrected[0], "none");
	assert_string_equal(record_text(0), "active_energy 82357.6 Wh");
}

static void flags_become_status_words(void **state)
{
	(void)state;
	for (size_t i = 0; i < ROWS(flagged); i++) {
		decode(&flagged[i], "auto");
		assert_string_equal(test_status(readout), flagged[i].first);
		decode(&flagged[i], NULL);
		assert_null(meterbus_readout_header(readout)->status_words[0]);
	}
}

static void eastron_is_named_only_with_its_whole_layout(void **state)
{
	(void)state;
	decode(&(struct row){ "30 02 01 02", SDM_ENERGY, NULL }, "auto");
	assert_string_equal(record_text(2), "active_energy_export 100 Wh");
	assert_string_equal(record_text(4), "active_energy_5 0 Wh");
	assert_string_equal(record_text(7), "reactive_energy_import 40 varh");
	assert_string_equal(record_text(10), "dimensionless_5 0 ");
	decode(&(struct row){ "24 40 01 02", SDM_ENERGY "01 7A 05", NULL },
	       "auto");
	assert_string_equal(record_text(2), "active_energy_3 100 Wh");
}

/* Of the sanitizer, where there is one. */
extern int __sanitizer_install_malloc_and_free_hooks(
	void (*on_malloc)(const volatile void *memory, size_t size),
	void (*on_free)(const volatile void *memory)) __attribute__((weak));
static size_t allocations;

static void count_allocation(const volatile void *memory, size_t size)
{
	(void)memory;
	(void)size;
	allocations++;
}

static void ignore_free(const volatile void *memory)
{
	(void)memory;
}

static void decoding_allocates_nothing_even_the_first_time(void **state)
{
	size_t before;

	(void)state;
	if (__sanitizer_install_malloc_and_free_hooks)
		__sanitizer_install_malloc_and_free_hooks(count_allocation,
							  ignore_free);
	else
		skip();
	test_free(test_malloc(1));
	assert_true(allocations);
	meterbus_readout_free(readout);
	readout = meterbus_readout_new();
	before = allocations;
	for (size_t i = 0; i < ROWS(named); i++)
		decode(&named[i], "auto");
	assert_int_equal(allocations, before);
}

static void load(const char *name)
{
	char path[128], line[1024];
	FILE *file;

	snprintf(path, sizeof(path), TELEGRAMS "%s.hex", name);
	file = fopen(path, "re");
	if (!file)
		skip();
	meterbus_readout_clear(readout);
	meterbus_readout_set_profile(readout, "auto");
	while (fgets(line, sizeof(line), file)) {
		uint8_t frame[N_MBUS_FRAME_MAX];
		size_t len = test_hex(line, frame, sizeof(frame));

		assert_true(!len ||
			    meterbus_readout_add(readout, frame, len) >= 0);
	}
	fclose(file);
	assert_null(test_check_readout(readout));
}

static double value(const char *key)
{
	for (size_t i = 0; i < meterbus_readout_count(readout); i++) {
		const struct meterbus_record *record =
			meterbus_readout_record(readout, i);

		if (!strcmp(record->key, key))
			return record->error ? 0 :
					       strtod(test_value(record), NULL);
	}
	fail_msg("no record %s", key);
	return NAN;
}

static double sum_of_phases(const char *key)
{
	char phase[64];
	double sum = 0;

	for (int i = 1; i <= 3; i++) {
		snprintf(phase, sizeof(phase), "%s_l%d", key, i);
		sum += value(phase);
	}
	return sum;
}

#define assert_near(a, b, share) \
	assert_true(fabs((a) - (b)) <= fabs(b) * (share))

static void real_schneiders_agree_with_physics(void **state)
{
	static const char *const files[] = { "makers/schneider-iem3135-1",
					     "makers/schneider-iem3235-1",
					     "makers/schneider-iem3335-1" };

	(void)state;
	for (size_t i = 0; i < ROWS(files); i++) {
		load(files[i]);
		for (size_t n = 0; n < meterbus_readout_count(readout); n++)
			assert_null(strstr(record_text(n), "_x"));
		assert_near(sum_of_phases("active_power"),
			    value("active_power"), 1e-5);
		assert_near(sum_of_phases("current"),
			    3 * value("current_average"), 1e-5);
		assert_near(value("power_factor") * value("apparent_power"),
			    value("active_power"), 1e-3);
		if (i)
			assert_near(value("active_energy_import_float"),
				    value("active_energy_import"), 1e-5);
	}
}

/* Those whose keys still have a subunit or a code */
static size_t unnamed(const char *name)
{
	size_t count = 0;

	load(name);
	for (size_t i = 0; i < meterbus_readout_count(readout); i++) {
		const char *key = meterbus_readout_record(readout, i)->key;

		count += strstr(key, "_x") || !fnmatch("*_u[0-9]*", key, 0);
	}
	return count;
}

static void only_what_no_source_explains_stays_unnamed(void **state)
{
	(void)state;
	assert_int_equal(unnamed("makers/schneider-iem3235-1"), 0);
	assert_int_equal(unnamed("makers/gavazzi-em340-1"), 0);
	assert_int_equal(unnamed("makers/ime-conto-1"), 0);
	assert_int_equal(unnamed("makers/kamstrup-multical403-2"), 0);
	/* Two further hour counters and a current */
	assert_int_equal(unnamed("makers/gavazzi-em530-1"), 2 + 1);
	/* Six timers and a current */
	assert_int_equal(unnamed("makers/janitza-umg96s-1"), 6 + 1);
	/* FF 12; that with FF 68 and FF 69 */
	assert_int_equal(unnamed("libmbus/abb_delta"), 1);
	assert_int_equal(unnamed("libmbus/berg_dz_plus"), 3);
	/* The energy in subunit 3, and its stored value */
	assert_int_equal(unnamed("libmbus/kamstrup_multical_601"), 2);
	assert_int_equal(unnamed("libmbus/nzr_dhz_5_63"), 1);
}

static void real_janitzas_agree_with_physics(void **state)
{
	char name[48];

	(void)state;
	for (int i = 1; i <= 3; i++) {
		snprintf(name, sizeof(name), "makers/janitza-umg96s-%d", i);
		load(name);
		assert_near(sum_of_phases("active_power"),
			    value("active_power"), 0.01);
		assert_near(value("active_energy_import") -
				    value("active_energy_export"),
			    value("active_energy_net"), 1e-3);
		assert_near(value("reactive_energy_inductive") +
				    value("reactive_energy_capacitive"),
			    value("reactive_energy"), 1e-3);
		assert_near(value("voltage_l1") * value("current_l1") +
				    value("voltage_l2") * value("current_l2") +
				    value("voltage_l3") * value("current_l3"),
			    value("apparent_power"), 0.01);
	}
}

static void other_real_meters_agree_with_physics(void **state)
{
	(void)state;
	load("makers/gavazzi-em340-1");
	assert_near(value("active_power") / value("apparent_power"),
		    value("power_factor"), 0.03);
	load("makers/gavazzi-em530-1");
	assert_near(sum_of_phases("voltage"), 3 * value("voltage_average"),
		    0.01);
	load("makers/ime-conto-1");
	assert_near(value("active_energy_import_t1") +
			    value("active_energy_import_t2"),
		    value("active_energy_import"), 1e-5);
	/* Means of the inlet's and the outlet's temperature, and their heat */
	load("makers/kamstrup-multical403-1");
	assert_in_range(value("e8") / value("volume"), 50, 70);
	assert_near((value("e8") - value("e9")) * 4.15e6, value("energy_j"),
		    0.03);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(
			every_built_in_description_is_free_of_mistakes),
		cmocka_unit_test(records_get_their_makers_names),
		cmocka_unit_test(keys_are_the_standards_without_a_profile),
		cmocka_unit_test(wrong_values_are_corrected_but_under_none),
		cmocka_unit_test(flags_become_status_words),
		cmocka_unit_test(eastron_is_named_only_with_its_whole_layout),
		cmocka_unit_test(
			decoding_allocates_nothing_even_the_first_time),
		cmocka_unit_test(real_schneiders_agree_with_physics),
		cmocka_unit_test(only_what_no_source_explains_stays_unnamed),
		cmocka_unit_test(real_janitzas_agree_with_physics),
		cmocka_unit_test(other_real_meters_agree_with_physics),
	};
	int failed;

	readout = meterbus_readout_new();
	failed = cmocka_run_group_tests(tests, NULL, NULL);
	meterbus_readout_free(readout);
	return failed;
}
