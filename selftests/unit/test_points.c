// SPDX-License-Identifier: MIT
/* Choosing what simulated meters send, and asking for their alarms. */

#include <errno.h>
#include <stdlib.h>

#include "master/meter.h"
#include "support/meter-rig.h"

#define EMU "emu-professional"

static void
each_point_can_be_chosen_alone_even_with_nothing_exported(void **state)
{
	static const char *const meters[][2] = {
		{ EMU, "exports = no" },
		{ EMU, "as_printed = yes" },
		{ "ecs", "exports = no" },
		{ "ecs", "as_printed = yes" },
		{ "tip-sinus", "ratio = 40" },
		{ "tip-sinus", "ratio = 40\nas_printed = yes" },
		{ "tip-sinus", "ratio = 40\nversion = 2\nexports = no" },
	};
	struct meterbus_point points[METERBUS_POINTS_MAX];

	(void)state;
	for (size_t i = 0; i < ROWS(meters); i++) {
		int count;

		rig_ready(meters[i][0], meters[i][1]);
		count = meterbus_meter_points(rig.meter, points);
		assert_true(count >= 48);
		for (int j = 0; j < count; j++) {
			if (points[j].bytes && rig_choose(points[j].key))
				fail_msg("%s %s: %s", meters[i][0],
					 points[j].key,
					 meterbus_error(rig.v->bus));
		}
		assert_int_equal(rig_choose(NULL), 0);
	}
}

/* clang-format off */
#define FOUR(key) key "_l1_t1 " key "_l2_t1 " key "_l3_t1 " key "_l1_t2 "
#define EIGHT(key) FOUR(key) key "_l2_t2 " key "_l3_t2 " key "_l1_t3 " key "_l2_t3 "
#define BYTES_232 \
	EIGHT("reactive_energy_import") EIGHT("reactive_energy_export") \
	FOUR("active_energy_import") FOUR("active_energy_export")
/* clang-format on */

static void choice_that_does_not_fit_is_refused_with_the_excess(void **state)
{
	(void)state;
	rig_ready(EMU, "");
	assert_int_equal(rig_choose(BYTES_232 "active_tariff frequency"),
			 -EMSGSIZE);
	rig_assert_error("241 bytes, 1 more");
	assert_int_equal(rig_choose("voltage_l4"), -ENOENT);
	assert_int_equal(sim_bus_counters(rig.v->sim)->snd_ud, 0);
	assert_int_equal(rig_choose(BYTES_232 "active_tariff error_flags"), 0);
}

static void ecs_substitutes_groups_until_it_runs_out(void **state)
{
	(void)state;
	rig_ready("ecs", "");
	assert_int_equal(
		rig_choose(
			"active_energy_import_t1 reactive_energy_import_t1 reactive_energy_export_t1"),
		0);
	assert_string_equal(rig_value("5", "reactive_energy_export_t1"),
			    "3030600");
	assert_int_equal(rig_choose("reactive_power apparent_power"), -EINVAL);
	assert_int_equal(
		rig_choose(
			"active_energy_import_t1 active_energy_export_t1 reactive_energy_import_t1 active_power"),
		-EINVAL);
}

static void point_that_the_meter_does_not_send_is_named(void **state)
{
	(void)state;
	rig_ready("ecs", "single_phase = yes");
	assert_int_equal(rig_choose("voltage current"), 0);
	assert_int_equal(rig_choose("voltage current_l2"), -EREMOTEIO);
	rig_assert_error("lacks current_l2");
	rig_assert_error("earlier points are restored");
	assert_string_equal(rig_value("5", "voltage"), "230.1");
	assert_string_equal(rig_value("5", "current"), "12.398");
	assert_int_equal(rig_choose(NULL), 0);

	rig_ready(EMU, "allrounder = yes");
	assert_int_equal(rig_choose(NULL), 0);
}

static void refused_choice_leaves_the_readout_as_it_was(void **state)
{
	struct meterbus_point before[METERBUS_POINTS_MAX],
		after[METERBUS_POINTS_MAX];
	int count;

	(void)state;
	rig_ready("ecs", "single_phase = yes");
	count = meterbus_meter_points(rig.meter, before);
	assert_int_equal(rig_choose("current_l2 voltage"), -EREMOTEIO);
	assert_int_equal(rig_open("5"), 0);
	assert_int_equal(meterbus_meter_points(rig.meter, after), count);
	for (int i = 0; i < count; i++)
		assert_int_equal(after[i].sent, before[i].sent);
	assert_string_equal(rig_value("5", "active_energy_import_t2"),
			    "12060600");
}

struct counters {
	const char *keys;
	int64_t import_base; /* 0 with nothing imported */
	bool exports;
};

/* By the formula in mbussim(1) */
static int64_t true_energy(const char *key, const struct counters *counters)
{
	const char *phase = strstr(key, "_l"), *tariff = strstr(key, "_t");
	bool export = strstr(key, "_export"), reactive = *key == 'r';
	int64_t base = export ? 3000000 : 4000000, sum = 0;

	if (export ? !counters->exports : !counters->import_base)
		return 0;
	if (reactive)
		base -= 2000000;
	else if (!export)
		base = counters->import_base;
	for (int64_t t = 1; t <= 4; t++) {
		for (int64_t p = 1; p <= 3; p++) {
			if ((!tariff || tariff[2] - '0' == t) &&
			    (!phase || phase[2] - '0' == p))
				sum += base + 10000 * t + 100 * p;
		}
	}
	return sum;
}

/* The table in mbussim(1), in thousandths: the total, then L1 to L3. -1 for others. */
static int64_t true_load(const char *key)
{
	static const struct {
		const char *name;
		int64_t values[4];
	} loads[] = {
		{ "active_power", { 2760000, 1150000, 920000, 690000 } },
		{ "reactive_power", { 490000, 380000, 240000, -130000 } },
		{ "apparent_power", { 2864000, 1211000, 951000, 702000 } },
		{ "voltage", { 230100, 230100, 231200, 232300 } },
		{ "current", { 12398, 5263, 4113, 3022 } },
		{ "power_factor", { 960, 950, 970, 980 } },
		{ "voltage_l1_l2", { 399500 } },
		{ "voltage_l2_l3", { 401400 } },
		{ "voltage_l3_l1", { 400400 } },
		{ "frequency", { 49900 } },
	};

	for (size_t i = 0; i < 4 * ROWS(loads); i++) {
		char name[32];

		snprintf(name, sizeof(name), i % 4 ? "%s_l%zu" : "%s",
			 loads[i / 4].name, i % 4);
		if (!strcmp(name, key))
			return loads[i / 4].values[i % 4];
	}
	return -1;
}

static int64_t thousandths(const struct meterbus_number *number)
{
	int64_t value = (int64_t)number->magnitude;

	for (int exponent = number->exponent; exponent > -3; exponent--)
		value *= 10;
	return number->negative ? -value : value;
}

static void assert_true_values(const struct counters *counters,
			       const char *choice)
{
	const struct meterbus_readout *readout =
		meterbus_meter_readout(rig.meter);

	for (size_t i = 0; i < meterbus_readout_count(readout); i++) {
		const struct meterbus_record *record =
			meterbus_readout_record(readout, i);
		int64_t expected = strstr(record->key, "active_energy") ?
					   1000 * true_energy(record->key,
							      counters) :
					   true_load(record->key);

		if (expected != -1 && thousandths(&record->number) != expected)
			fail_msg("%s: %s: %s is %s", counters->keys, choice,
				 record->key, test_value(record));
	}
}

static const struct counters counter_states[] = {
	{ "", 4000000, true },
	{ "exports = no", 4000000, false },
	{ "imports = no", 0, true },
	{ "imports = no\nexports = no", 0, false },
};

/* Each point alone, then random sets in which counters come with their partners. */
static void assert_choices(const struct counters *counters, unsigned int seed)
{
	struct meterbus_point points[METERBUS_POINTS_MAX];
	int count = meterbus_meter_points(rig.meter, points), taken = 0;

	for (int round = 0; round < count + 60; round++) {
		char choice[1024] = "";

		for (int n = round < count ? 1 : 2 + rand_r(&seed) % 5; n;
		     n--) {
			const char *key =
				points[round < count ? round :
						       rand_r(&seed) % count]
					.key;
			const char *port = strstr(key, "port");
			size_t len = strlen(choice);

			len += snprintf(choice + len, sizeof(choice) - len,
					"%s%s", len ? " " : "", key);
			if (port && round >= count && rand_r(&seed) % 2)
				snprintf(choice + len, sizeof(choice) - len,
					 " %.*s%s%s", (int)(port - key) - 2,
					 key, port[-1] == 'm' ? "ex" : "im",
					 port);
		}
		/* An ECS cannot combine every group, and a switch sends nothing. */
		if (rig_choose(choice) == -EINVAL)
			continue;
		for (char *key, *rest = strdupa(choice);
		     (key = strsep(&rest, " "));) {
			if (strcmp(key, "voltage") != 0 &&
			    strcmp(key, "resolution_1wh") != 0 &&
			    !master_record(rig.meter, key))
				fail_msg("%s: %s: no %s: %s", counters->keys,
					 choice, key,
					 meterbus_error(rig.v->bus));
		}
		assert_true_values(counters, choice);
		taken++;
	}
	assert_true(taken > count + 20);
}

static void each_choice_reads_back_the_true_values(void **state)
{
	static const char *const meters[][2] = {
		{ EMU, "" },
		{ "ecs", "" },
		{ "ecs", "as_printed = yes" },
		{ "tip-sinus", "ratio = 40" },
		{ "tip-sinus", "ratio = 40\nversion = 2" },
	};
	char keys[128];

	(void)state;
	for (size_t i = 0; i < ROWS(meters) * ROWS(counter_states); i++) {
		const struct counters *counters =
			&counter_states[i / ROWS(meters)];

		snprintf(keys, sizeof(keys), "%s\n%s",
			 meters[i % ROWS(meters)][1], counters->keys);
		rig_ready(meters[i % ROWS(meters)][0], keys);
		assert_choices(counters, i);
	}
}

static void fixed_readouts_have_the_true_values(void **state)
{
	(void)state;
	for (size_t i = 0; i < ROWS(counter_states); i++) {
		const struct counters *counters = &counter_states[i];

		rig_ready(EMU "-2", counters->keys);
		assert_true_values(counters, "");
		rig_set("short_readout", "yes");
		rig_set("version", "0x10");
		assert_int_equal(rig_open("5"), 0);
		assert_true_values(counters, "");
		rig_ready("eltako", counters->keys);
		assert_string_equal(rig_value("5", "active_energy_import_t1"),
				    counters->import_base ? "12030600" : "0");
	}
}

static void import_past_its_sign_bit_reads_back_true(void **state)
{
	static const struct counters large = { "import_base = 800000000",
					       800000000, true };

	(void)state;
	for (int i = 0; i < 2; i++) {
		rig_ready(i ? "ecs" : EMU, large.keys);
		assert_true_values(&large, "the factory's");
		assert_int_equal(rig_choose("active_energy_import_t1"), 0);
		assert_true_values(&large, "alone");
		assert_int_equal(
			rig_choose(
				"active_energy_import_l1_t2 active_energy_import_l2_t2 active_energy_import_l3_t2 active_energy_import_t2"),
			0);
		assert_true_values(&large, "after its phases");
		assert_null(master_record(rig.meter, "parameter_set"));
		assert_int_equal(rig_choose(NULL), 0);
		assert_int_equal(
			rig_choose(
				"active_energy_import_t1 active_energy_export_t1"),
			0);
		assert_true_values(&large, "both");
		assert_int_equal(
			rig_choose("parameter_set active_energy_import_t2"), 0);
		assert_true_values(&large, "with the set");
	}
	rig_ready("ecs", "single_phase = yes\nimport_base = 800000000");
	assert_true_values(&large, "one phase");
	rig_ready(EMU, "allrounder = yes\nimport_base = 800000000");
	assert_true_values(&large, "Allrounder");
}

static void ecs_line_voltages_read_back_as_the_manual_prints_them(void **state)
{
	(void)state;
	rig_ready("ecs", "as_printed = yes");
	assert_int_equal(
		rig_choose(
			"voltage_l1 voltage_l2 voltage_l3 voltage_l1_l2 voltage_l2_l3 voltage_l3_l1"),
		0);
	assert_memory_equal(master_record(rig.meter, "voltage_l3_l1")->header,
			    "\x02\xfd\xc8\xff\x03", 5);
	assert_true_values(counter_states, "six voltages");
}

static void alarms_are_in_the_familys_words(void **state)
{
	static const char *const cases[][4] = {
		{ EMU, "status = 0x44", "power failure", "RAM defective" },
		{ "ecs", "status = 0x06", "stack overflow", "RAM defective" },
		{ "tip-sinus", "status = 0x18", "permanent error",
		  "temporary error" },
	};
	struct meterbus_alarms alarms;

	(void)state;
	for (size_t i = 0; i < ROWS(cases); i++) {
		rig_ready(cases[i][0], cases[i][1]);
		assert_int_equal(meterbus_meter_alarms(rig.meter, &alarms), 0);
		assert_string_equal(alarms.words[0], cases[i][2]);
		assert_string_equal(alarms.words[1], cases[i][3]);
		assert_null(alarms.words[2]);
	}
	rig_ready("eltako", "");
	assert_int_equal(meterbus_meter_alarms(rig.meter, &alarms),
			 -EOPNOTSUPP);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		METER_TEST(
			each_point_can_be_chosen_alone_even_with_nothing_exported),
		METER_TEST(choice_that_does_not_fit_is_refused_with_the_excess),
		METER_TEST(ecs_substitutes_groups_until_it_runs_out),
		METER_TEST(point_that_the_meter_does_not_send_is_named),
		METER_TEST(refused_choice_leaves_the_readout_as_it_was),
		METER_TEST(each_choice_reads_back_the_true_values),
		METER_TEST(fixed_readouts_have_the_true_values),
		METER_TEST(import_past_its_sign_bit_reads_back_true),
		METER_TEST(
			ecs_line_voltages_read_back_as_the_manual_prints_them),
		METER_TEST(alarms_are_in_the_familys_words),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
