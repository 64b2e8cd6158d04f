// SPDX-License-Identifier: MIT
/* EMU Professional II. */

#include "family.h"
#include "points.h"

/* clang-format off */
static const struct point points[] = {
	{ "active_energy_import_t1", 7 },
	{ "active_energy_import_t2", 7 },
	{ "active_energy_export_t1", 7 },
	{ "active_energy_export_t2", 7 },
	{ "reactive_energy_import_t1", 8 },
	{ "reactive_energy_import_t2", 8 },
	{ "reactive_energy_export_t1", 8 },
	{ "reactive_energy_export_t2", 8 },
	{ "active_power", 6 },
	PHASES("active_power", "", 8),
	{ "current", 7 },
	PHASES("current", "", 9),
	PHASES("voltage", "", 7),
	PHASES("power_factor", "", 6),
	{ "frequency", 5 },
	{ "power_failure_count", 5 },
};

static const struct flag_word log_status[] = {
	{ 0x01, 0x01, "time changed" },
	{ 0x02, 0x02, "current transformer ratio changed" },
	{ 0x04, 0x04, "voltage transformer ratio changed" },
	{ 0x08, 0x08, "pulse length changed" },
	{ 0x10, 0x10, "pulse value changed" },
	{ 0x20, 0x20, "power failure" },
	{ 0x40, 0x40, "time not synchronised" },
	{ 0x80, 0x80, "logbook full" },
	{ 0 }
};

static const struct command commands[] = {
	{ METERBUS_SET, "time", BYTES(METERBUS_CI_DATA, 0x04, 0xff, 0x62),
	  meters_encode_epoch, TIME_SYNTAX,
	  .step = STEP_UNSEEN, .inline_only = true,
	  .refusal = "an LP variant takes the time only once in 15 minutes" },
	{ 0 }
};

/* clang-format on */

static bool recognise(const struct decoded *decoded)
{
	return meters_true_maker(decoded) == MAKER_EMU &&
	       meters_emu_generation(decoded) >= EMU_PERHAPS_2;
}

static void adjust(struct decoded *decoded, struct record *record)
{
	if (meters_record_is(record, "log_status"))
		meters_add_flags(decoded, log_status,
				 record->pub.number.magnitude);
	if (strstr(record->meaning.quantity, "energy") &&
	    record->meaning.coding == CODING_SIGNED) {
		record->meaning.coding = CODING_UNSIGNED;
		decode_read_value(decoded, record);
	}
}

const struct family meters_emu_professional_2 = {
	.name = "emu-professional-2",
	.model = "EMU Professional II",
	.maker = MAKER_EMU,
	.own_versions = BYTES(0x19, 0x16),
	.recognise = recognise,
	.shows = meters_shows_emu,
	.doubt = meters_emu_doubt,
	.adjust = adjust,
	.points = points,
	.point_count = ARRAY_SIZE(points),
	.standard = HAS_ADDRESS | HAS_ID | HAS_BAUD | HAS_APPLICATION,
	.commands = commands,
	.baud_max = 9600,
	.inline_address = true,
	.logger = LOGGER_BY_INDEX,
	.log_status = log_status,
};
