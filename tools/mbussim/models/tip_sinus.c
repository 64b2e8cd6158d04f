// SPDX-License-Identifier: MIT
/*
 * TIP SINUS. Version 3 follows the manual's tables of single records, which
 * also settle the order of bits. Version 2 is coded as real meters are.
 */
#include <string.h>

#include "electric.h"

#define SET_BYTES 6
#define S0_WATT_HOURS 0x01
#define S0_SERIAL 0x02
#define S0_RATIO 0x20
#define S1_ACTIVE_IMPORT 0x11

/* Four points in a row: L1, L2, L3 and the total. */
struct group {
	unsigned int first_bit;
	unsigned int quantity;
	int factor;
	const char *header;
	const char *old_header;
};

/* clang-format off */
static const struct group groups[] = {
	{ 16, SIM_ACTIVE_W,	     10, "04 2A",	"04 2A" },
	{ 20, SIM_REACTIVE_VAR,	     10, "04 FB 94 75", "84 40 2A" },
	{ 24, SIM_ANGLE_DECIDEGREES, 1,	 "02 FB 2B",	"02 FB 2B" },
	{ 28, SIM_APPARENT_VA,	     10, "04 FB B4 75", "84 80 40 2A" },
	{ 40, SIM_CURRENT_MA,	     1,	 "03 FD 59",	"03 FD 59" },
	{ 44, SIM_FACTOR_PERCENT,    1,	 "01 FF 61",	"01 FF 71" },
};

/* clang-format on */

static bool is_old(const struct sim_electric *tip)
{
	return tip->meter->state.version < 3;
}

static void put_s0(const struct sim_electric *tip, unsigned int bit,
		   struct sim_buf *out)
{
	static const char *const headers[] = {
		"0C 78",    "0C 26",	"0C FC 20", "84 00 03",
		"02 FF 60", "24 FD 0E", "0C FD 0F",
	};
	const uint32_t values[] = {
		SIM_SERIAL_BCD, sim_to_bcd(SIM_HOURS),
		0x1234,		15768,
		tip->ratio,	21,
		0x09102016,
	};

	sim_put_record(out, headers[bit - 1], values[bit - 1]);
}

static void put_energy(const struct sim_electric *tip, bool fine,
		       unsigned int bit, struct sim_buf *out)
{
	unsigned int tariff = 1 + bit / 4;
	bool reactive = bit & 1;
	bool export = bit & 2;
	int64_t value = sim_energy_wh(tip, reactive << 1 | export, tariff,
				      SIM_TOTAL) /
			(fine ? 1 : 100);
	bool marked = export && !is_old(tip);
	uint8_t code = fine ? 0x03 : 0x05;

	sim_put_le(out, fine ? 0x86 : 0x84, 1);
	sim_put_le(out, tariff << 4 | (reactive && is_old(tip) ? 0x40 : 0), 1);
	if (reactive && !is_old(tip)) {
		sim_put_hex(out, "FB 82");
		code |= 0x70;
	}
	sim_put_le(out, code | (marked ? 0x3c80 : 0), 1 + marked);
	sim_put_le(out, export && !marked ? -value : value, fine ? 6 : 4);
}

static void put_s4(const struct sim_electric *tip, unsigned int bit,
		   struct sim_buf *out)
{
	if (bit == 7)
		sim_put_record(out, tip->as_printed ? "02 FB 2E" : "02 FF 13",
			       tip->tariff);
	else if (bit == 6)
		sim_put_record(out, "02 FB 2E", SIM_FREQUENCY_DHZ);
	else
		sim_put_phase(out, "02 FD 48", SIM_PHASE_STANDARD,
			      bit + 1 + bit / 3,
			      sim_load[SIM_VOLTAGE_DV + bit / 3][1 + bit % 3]);
}

static void put_grouped(const struct sim_electric *tip, unsigned int bit,
			struct sim_buf *out)
{
	unsigned int phase = sim_phase_at(bit);
	const struct group *group = groups;
	const char *header;
	int value;

	while (group->first_bit != bit / 4 * 4)
		group++;
	header = is_old(tip) ? group->old_header : group->header;
	value = sim_load[group->quantity][phase] * group->factor;
	if (group->quantity == SIM_FACTOR_PERCENT && !phase)
		header = group->header;
	if (tip->as_printed && group->quantity == SIM_APPARENT_VA)
		header = "04 FB D4 75";
	if (tip->as_printed && group->quantity == SIM_ANGLE_DECIDEGREES &&
	    !phase)
		header = "02 FB AB 2B";
	if (group->quantity == SIM_FACTOR_PERCENT && phase && !is_old(tip)) {
		sim_put_hex(out, "01 FF E1");
		sim_put_le(out, phase | value << 8, 2);
		return;
	}
	sim_put_phase(out, header, SIM_PHASE_STANDARD, phase, value);
}

static void put_set(struct sim_meter *meter, const uint8_t *set,
		    struct sim_buf *out)
{
	const struct sim_electric *tip = meter->priv;

	for (unsigned int bit = 1; bit < 8 * SET_BYTES; bit++) {
		if (!sim_set_has(set, bit))
			continue;
		if (bit / 8 == 0)
			put_s0(tip, bit, out);
		else if (bit / 8 == 1)
			put_energy(tip, set[0] & S0_WATT_HOURS, bit % 8, out);
		else if (bit / 8 == 4)
			put_s4(tip, bit % 8, out);
		else
			put_grouped(tip, bit, out);
	}
}

static const uint8_t *current_set(struct sim_electric *tip)
{
	if (!tip->has_set) {
		memset(tip->set, 0, SET_BYTES);
		tip->set[0] = S0_SERIAL | (tip->ratio > 1 ? S0_RATIO : 0);
		tip->set[1] = S1_ACTIVE_IMPORT;
	}
	return tip->set;
}

static void init(struct sim_meter *meter)
{
	struct sim_electric *tip = meter->priv;

	sim_electric_init(meter, 0x5130, 3);
	tip->put_set = put_set;
	tip->set_len = SET_BYTES;
	meter->quirks.ignores_fcb = true;
	meter->quirks.fallback_ns = 0;
}

static bool readout(struct sim_meter *meter, struct sim_buf *out)
{
	sim_electric_readout(meter, current_set(meter->priv), out);
	return false;
}

/* No command that it knows comes near the 50 bytes of its input buffer. */
static void command(struct sim_meter *meter, const struct sim_request *request,
		    struct sim_buf *out)
{
	if (sim_take_access_reset(meter, request) ||
	    sim_take_address(meter, request) ||
	    sim_take_id_or_baud(meter, request) ||
	    sim_take_short_set(meter, request))
		sim_meter_ack(meter, out);
}

static void report_status(struct sim_meter *meter, struct sim_buf *out)
{
	sim_meter_begin(meter, out, SIM_CI_ALARM);
	sim_put_le(out, meter->status, 1);
	sim_put(out, current_set(meter->priv), SET_BYTES);
	sim_frame_end(out);
}

const struct sim_model sim_tip_sinus = {
	.name = "tip-sinus",
	.size = sizeof(struct sim_electric),
	.shared_keys = sim_electric_keys,
	.inline_address = true,
	.byte_wildcards = true,
	.init = init,
	.readout = readout,
	.command = command,
	.alarm = report_status,
};
