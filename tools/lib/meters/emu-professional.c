// SPDX-License-Identifier: MIT
/* EMU Professional and EMU Allrounder. */

#include "family.h"
#include "log-page.h"
#include "points.h"

#define S0_OUTPUTS 4

/* clang-format off */
#define TARIFFS(front, bytes, sum_bytes) \
	TARIFFS_1_2(front, bytes, sum_bytes), PHASES_AND_SUM(front, "_t3", bytes, sum_bytes), \
	PHASES_AND_SUM(front, "_t4", bytes, sum_bytes)
#define EXTREMES(front, bytes) \
	PHASES(front, "_min", bytes), PHASES(front, "_min_time", 9), \
	PHASES(front, "_max", bytes), PHASES(front, "_max_time", 9)

static const struct point points[] = {
	{ "parameter_set", 22 },
	{ "date_time", 6 },
	{ "fabrication_number", 6 },
	{ "customer", 7 },
	{ "operating_time", 6 },
	{ "active_energy_import", 6 },
	{ "active_energy_export", 6 },
	{ "reactive_energy_import", 8 },
	{ "reactive_energy_export", 8 },
	TARIFFS("active_energy_import", 9, 7),			/* from bit 9 */
	TARIFFS("active_energy_export", 9, 7),			/* 25 */
	TARIFFS("reactive_energy_import", 10, 8),		/* 41 */
	TARIFFS("reactive_energy_export", 10, 8),		/* 57 */
	PHASES_AND_SUM("active_power", "", 8, 6),		/* 73 */
	PHASES_AND_SUM("reactive_power", "", 10, 8),
	PHASES_AND_SUM("apparent_power", "", 10, 8),
	{ "active_power_t1_max", 7 },				/* 85 */
	{ "active_power_t2_max", 7 },
	{ "active_power_t3_max", 7 },
	{ "active_power_t4_max", 7 },
	{ "active_power_max", 6 },
	PHASES("active_power", "_max", 8),
	PHASES("active_power", "_max_time", 9),
	PHASES("voltage", "", 7),				/* 96 */
	LINE_VOLTAGES(7),
	EXTREMES("voltage", 7),
	PHASES_AND_SUM("current", "", 8, 6),			/* 114 */
	EXTREMES("current", 8),
	PHASES("power_factor", "", 6),				/* 130 */
	{ "frequency", 5 },
	{ "power_failure_count", 5 },
	{ "transformer_ratio", 5 },
	{ "active_tariff", 4 },
	{ "error_flags", 4 },
	{ "active_energy_import_64bit", 10 },			/* 138 */
	{ "active_energy_export_64bit", 10 },
	{ "reactive_energy_import_64bit", 12 },
	{ "reactive_energy_export_64bit", 12 },
};

static const struct flag_word status[] = {
	{ 0x01, 0x01, "busy" },
	{ 0x02, 0x02, "M-Bus error" },
	{ 0x04, 0x04, "power failure" },
	{ 0x08, 0x08, "permanent error" },
	{ 0x10, 0x10, "temporary error" },
	{ 0x20, 0x20, "stack overflow" },
	{ 0x40, 0x40, "RAM defective" },
	{ 0x80, 0x80, "EEPROM or hardware defective" },
	{ 0 }
};

static const struct flag_word errors[] = {
	{ 0xff, 18, "parameter missing or wrong" },
	{ 0 }
};

/* clang-format on */

static bool recognise(const struct decoded *decoded)
{
	return meters_true_maker(decoded) == MAKER_EMU;
}

static void adjust(struct decoded *decoded, struct record *record)
{
	struct meterbus_record *pub = &record->pub;
	bool energy = strstr(record->meaning.quantity, "energy");

	/* These may be sent beside the 32-bit totals, so need keys of their own. */
	if (energy && !pub->tariff && pub->data_len == 8)
		record->meaning.qualifier = "64bit";
	meters_adjust_state_records(decoded, record);
}

static bool encode_tariff(struct order *order, const char *value)
{
	return meters_encode_byte(order, value, 1, 4);
}

static const char *tariff_caveat(int64_t tariff)
{
	return tariff > 2 ?
		       "by the EMU's manual (5.14), no tariff is active in the meter after tariff 3 or 4 is set; check that it still counts where you expect" :
		       NULL;
}

/* One byte for each output: 0 leaves it, 1 is on and 2 is off. */
static bool encode_s0(struct order *order, const char *value)
{
	uint8_t *outputs = order->body + order->len;

	meters_order_put(order, 0, S0_OUTPUTS);
	do {
		size_t len = strcspn(value, ",");
		bool on = len == 4 && !strncmp(value + 1, "=on", 3);
		bool off = len == 5 && !strncmp(value + 1, "=off", 4);
		unsigned int output = *value - '1';

		if (output >= S0_OUTPUTS || outputs[output] || (!on && !off))
			return false;
		outputs[output] = on ? 1 : 2;
		value += len;
	} while (*value++);
	return true;
}

#define CALIBRATED "a meter with an official calibration has this locked"
#define LOGGED "all entries in the logger of an EMU Professional"

/* clang-format off */
static const struct command commands[] = {
	{ METERBUS_SET, "customer", BYTES(METERBUS_CI_DATA, 0x0c, 0xfd, 0x11), meters_encode_bcd,
	  "up to 8 decimal digits", .step = STEP_NUMBER, .shown_by = { "customer" } },
	{ METERBUS_SET, "tariff", BYTES(METERBUS_CI_DATA, 0x01, 0xff, 0x13), encode_tariff,
	  "a number from 1 to 4", .step = STEP_NUMBER, .shown_by = { "active_tariff" },
	  .refusal = CALIBRATED, .caveat = tariff_caveat },
	{ METERBUS_SET, "s0", BYTES(METERBUS_CI_DATA, 0x04, 0xff, 0x15), encode_s0,
	  "outputs from 1 to 4 and their states, such as 1=on,3=off", .step = STEP_UNSEEN,
	  .refusal = "the output must be set up as a switch, and all three phases connected" },
	{ METERBUS_SET, "logger", BYTES(METERBUS_CI_DATA, 0x0f, 0xff, 0x51),
	  meters_encode_logger_setup,
	  LOGGER_SYNTAX, .destroys = LOGGED, .step = STEP_LOGGER_SETUP },
	{ METERBUS_RESET, "access-counter", BYTES(METERBUS_CI_RESET),
	  .step = STEP_ACCESS_COUNTER },
	{ METERBUS_RESET, "max-power", BYTES(METERBUS_CI_DATA, 0x01, 0xff, 0x13, 0x10),
	  .destroys = "the 15-minute power maxima of an EMU Professional", .step = STEP_COUNTERS,
	  .shown_by = { "active_power_max", "active_power_t?_max" }, .refusal = CALIBRATED,
	  .other_bits = 0x07 /* a tariff */ },
	{ METERBUS_RESET, "min-max", BYTES(METERBUS_CI_DATA, 0x01, 0xff, 0x14, 0x01),
	  .destroys = "the minima and maxima of an EMU Professional", .step = STEP_EXTREMES,
	  .shown_by = { "*_l?_max" } },
	{ METERBUS_RESET, "logger", BYTES(METERBUS_CI_DATA, 0x0f, 0xff, 0x51),
	  .destroys = LOGGED, .step = STEP_LOGGER_RESET },
	{ 0 }
};

/* clang-format on */

static const struct parameter_set parameter_set = {
	.command = BYTES(METERBUS_CI_DATA, 0x0d, 0xfd, 0x0b, 0x12),
	.len = 18,
	.settle_ms = 2000,
	/* The Allrounder's, and the Professional's */
	.least_default = { 0x00, 0x10, 0x01, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00,
			   0x1e, 0x00, 0x00, 0x07, 0x00, 0x3c, 0x00, 0x40,
			   0x02 },
	.most_default = { 0x04, 0x10, 0x01, 0x00, 0x00, 0x10, 0x01, 0x00, 0x00,
			  0xfe, 0x01, 0x00, 0xc7, 0x71, 0x3c, 0x00, 0x7c,
			  0x02 },
};

const struct family meters_emu_professional = {
	.name = "emu-professional",
	.model = "EMU Professional",
	.maker = MAKER_EMU,
	.own_versions = BYTES(0xff),
	.recognise = recognise,
	.shows = meters_shows_emu,
	.doubt = meters_emu_doubt,
	.adjust = adjust,
	.status = status,
	.errors = errors,
	.points = points,
	.point_count = ARRAY_SIZE(points),
	.parameter_set = &parameter_set,
	.standard = HAS_ADDRESS | HAS_ID | HAS_MANUFACTURER | HAS_BAUD |
		    HAS_TIME | HAS_APPLICATION,
	.commands = commands,
	.baud_max = 9600,
	.inline_address = true,
	.alarms = true,
	.logger = LOGGER_BY_TIME,
};
