// SPDX-License-Identifier: MIT
/* The ECS module that reads a meter beside it by infrared. */

#include "family.h"
#include "points.h"

#define TOTAL_FACTOR_LEN 4
#define PHASE_FACTOR_LEN 6
/* The module hears from its meter every 2 to 6 s. */
#define REFRESH_MS 8000

/* clang-format off */
enum { S1 = 8, S2 = 16, S3 = 24, REACTIVE_IMPORT = 48, REACTIVE_EXPORT = 56, APPARENT = 64 };

static const struct point points[] = {
	{ "parameter_set", 9 },
	{ "error_flags", 4 },
	[S1] = TARIFFS_1_2("active_energy_import", 9, 7),
	[S2] = TARIFFS_1_2("active_energy_export", 9, 7),
	[S3] = PHASES_AND_SUM("active_power", "", 8, 6),
	PHASES_AND_SUM("reactive_power", "", 10, 8),
	PHASES("voltage", "", 7),
	LINE_VOLTAGES(7),
	{ "frequency", 5 },
	{ "active_tariff", 4 },
	PHASES_AND_SUM("current", "", 8, 6),
	PHASES_AND_SUM("power_factor", "", 6, 4),
	[REACTIVE_IMPORT] = TARIFFS_1_2("reactive_energy_import", 10, 8),
	[REACTIVE_EXPORT] = TARIFFS_1_2("reactive_energy_export", 10, 8),
	[APPARENT] = PHASES_AND_SUM("apparent_power", "", 10, 8),
	{ "voltage", 5 },
};

static const struct substitution substitutions[] = {
	{ 2, S1,     8, REACTIVE_IMPORT },
	{ 3, S2,     8, REACTIVE_IMPORT },
	{ 4, S2,     8, REACTIVE_EXPORT },
	{ 5, S3,     8, REACTIVE_IMPORT },
	{ 6, S3,     8, REACTIVE_EXPORT },
	{ 7, S3 + 4, 4, APPARENT },
};

/* The manual's table has gaps. Of 02 and 04 it says only what both are together. */
static const struct flag_word status[] = {
	{ 0x01, 0x01, "processor or hardware error" },
	{ 0x02, 0x02, "stack overflow" },
	{ 0x04, 0x04, "RAM defective" },
	{ 0x08, 0x08, "interface error 08" },
	{ 0x10, 0x10, "infrared link to the meter faulty" },
	{ 0x20, 0x20, "infrared link error 20" },
	{ 0x40, 0x40, "unknown flag 40" },
	{ 0x80, 0x80, "unknown flag 80" },
	{ 0 }
};

#define RESET_ENERGY(word, code, what, keys) \
	{ METERBUS_RESET, word, BYTES(METERBUS_CI_DATA, 0x01, 0xff, 0x13, code), \
	  .destroys = what " registers of an ECS", .step = STEP_COUNTERS, .shown_by = { keys }, \
	  .settle_ms = REFRESH_MS, .refusal = "a certified meter has this locked" }

static const struct command commands[] = {
	{ METERBUS_RESET, "interface", BYTES(METERBUS_CI_RESET), .step = STEP_UNSEEN },
	{ METERBUS_RESET, "access-counter", BYTES(METERBUS_CI_RESET),
	  .step = STEP_ACCESS_COUNTER },
	RESET_ENERGY("energy", 0x11, "all energy", "*active_energy_*"),
	RESET_ENERGY("active-energy", 0x01, "the active energy", "active_energy_*"),
	RESET_ENERGY("reactive-energy", 0x10, "the reactive energy", "reactive_energy_*"),
	{ 0 }
};

/* clang-format on */

/*
 * The total power factor announces a VIFE that is not there. With a value of
 * -0.01 it looks like that of a phase, except that no record follows that.
 */
static size_t odd_record(const uint8_t *record, size_t room)
{
	static const uint8_t difs[] = { 0x01, 0x02, 0x03, 0x04, 0x06, 0x84 };

	if (room < TOTAL_FACTOR_LEN || memcmp(record, "\x01\xff\xe1", 3) != 0)
		return 0;
	if (room >= PHASE_FACTOR_LEN && record[3] == 0xff && record[4] <= 3 &&
	    (room == PHASE_FACTOR_LEN ||
	     memchr(difs, record[PHASE_FACTOR_LEN], sizeof(difs))))
		return 0;
	return TOTAL_FACTOR_LEN;
}

static bool recognise(const struct decoded *decoded)
{
	return meters_true_maker(decoded) == MAKER_ECS;
}

static const struct parameter_set parameter_set = {
	.command = BYTES(METERBUS_CI_DATA, 0x06, 0xfd, 0x0b),
	.len = 6,
	/* With one phase, and with three */
	.least_default = { 0x02, 0x88, 0x00, 0x08, 0xc0, 0x88 },
	.most_default = { 0x02, 0xff, 0x00, 0x0f, 0xc7, 0xff },
	.substitutions = substitutions,
	.substitution_count = ARRAY_SIZE(substitutions),
	.alias = "voltage",
	.alias_of = "voltage_l1",
};

const struct family meters_ecs_ir_module = {
	.name = "ecs-ir-module",
	.model = "ECS IR module",
	.maker = MAKER_ECS,
	.recognise = recognise,
	.shows = meters_shows_ecs,
	.odd_record = odd_record,
	.adjust = meters_adjust_state_records,
	.paired_voltages = true,
	.status = status,
	.points = points,
	.point_count = ARRAY_SIZE(points),
	.parameter_set = &parameter_set,
	.standard = HAS_ADDRESS | HAS_ID | HAS_MANUFACTURER | HAS_BAUD |
		    HAS_APPLICATION,
	.commands = commands,
	.baud_max = 9600,
	.inline_address = true,
	.alarms = true,
};
