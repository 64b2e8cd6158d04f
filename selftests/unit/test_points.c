// SPDX-License-Identifier: MIT
/* Choosing what simulated meters send, and asking for their alarms. */

#include <errno.h>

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
	assert_int_equal(rig_choose(NULL), 0);

	rig_ready(EMU, "allrounder = yes");
	assert_int_equal(rig_choose(NULL), 0);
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
		METER_TEST(alarms_are_in_the_familys_words),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
