// SPDX-License-Identifier: MIT
/* TIP SINUS, in the manual's version 03 and in version 02. */

#include "family.h"
#include "points.h"

#define CYCLES_RECORD_LEN 7
#define TARIFFS 2

/* clang-format off */
/* With the energies in steps of 100 Wh. */
#define TARIFF(t) \
	{ "active_energy_import_" t, 7 }, { "reactive_energy_import_" t, 9 }, \
	{ "active_energy_export_" t, 8 }, { "reactive_energy_export_" t, 10 }

/* Where the manual gives two lengths for a record, this has the greater. */
static const struct point points[] = {
	{ "resolution_1wh", 0 },					/* S0 */
	{ "fabrication_number", 6 },
	{ "operating_time", 6 },
	{ "eeprom_write_count", 7 },
	{ "own_consumption", 7 },
	{ "transformer_ratio", 5 },
	{ "measuring_chip_version", 7 },
	{ "software_version", 7 },
	TARIFF("t1"),							/* S1 */
	TARIFF("t2"),
	PHASES_AND_SUM("active_power", "", 8, 6),			/* S2 */
	PHASES_AND_SUM("reactive_power", "", 10, 8),
	PHASES_AND_SUM("phase_angle_voltage_current", "", 7, 6),	/* S3 */
	PHASES_AND_SUM("apparent_power", "", 10, 8),
	PHASES("voltage", "", 7),					/* S4 */
	LINE_VOLTAGES(7),
	{ "frequency", 5 },
	{ "active_tariff", 5 },
	PHASES_AND_SUM("current", "", 8, 6),				/* S5 */
	PHASES_AND_SUM("power_factor", "", 5, 4),
};

static const struct command commands[] = {
	{ METERBUS_RESET, "interface", BYTES(METERBUS_CI_RESET), .step = STEP_UNSEEN },
	{ 0 }
};

/* clang-format on */

/* By the standard, VIF FC would announce a unit in plain text. */
static size_t odd_record(const uint8_t *record, size_t room)
{
	return room > 3 && !memcmp(record, "\x0c\xfc\x20", 3) ?
		       CYCLES_RECORD_LEN :
		       0;
}

static void adjust(struct decoded *decoded, struct record *record)
{
	uint64_t raw = record->pub.number.magnitude;

	/* The tariff is printed with the frequency's code; no grid has 0.2 Hz. */
	if (meters_record_starts(record, 0x02, 0xfb, 0x2e) &&
	    (meters_partner(decoded, record, -1) ||
	     (raw && raw <= TARIFFS && !meters_partner(decoded, record, 1)))) {
		record->meaning = (struct meaning){
			.quantity = "active_tariff",
			.unit = "",
			.coding = CODING_BITS,
			.words = "",
		};
		decode_read_value(decoded, record);
	}
	if (meters_record_starts(record, 0x84, 0x00, 0x03))
		record->meaning.quantity = "own_consumption";
}

/* One table of the manual has the bits of each half of S1 the other way round. */
static void mirror_s1(uint8_t *set)
{
	uint8_t s1 = set[1];

	set[1] = (s1 & 0x11) << 3 | (s1 & 0x22) << 1 | (s1 & 0x44) >> 1 |
		 (s1 & 0x88) >> 3;
}

static const struct parameter_set parameter_set = {
	.command = BYTES(METERBUS_CI_DATA, 0x06, 0xfd, 0x0b),
	.len = 6,
	/* The default depends on the age and the type of the meter. */
	.least_default = { 0x00, 0x11 },
	.most_default = { 0x23, 0x55, 0xff, 0xf0, 0xc7, 0xff },
	.export_marked_since = 3,
	.resolution = "resolution_1wh",
	.resolution_bytes = 2,
	.rearrange = mirror_s1,
};

const struct family meters_tip_sinus = {
	.name = "tip-sinus",
	.model = "TIP SINUS",
	.maker = MAKER_TIP,
	.odd_record = odd_record,
	.adjust = adjust,
	.points = points,
	.point_count = ARRAY_SIZE(points),
	.parameter_set = &parameter_set,
	.standard = HAS_ADDRESS | HAS_ID | HAS_BAUD | HAS_APPLICATION,
	.commands = commands,
	.baud_max = 9600,
	.inline_address = true,
	.without_fcb = true,
	.alarms = true,
};
