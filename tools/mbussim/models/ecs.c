// SPDX-License-Identifier: MIT
/* The ECS infrared module, beside a meter with one or three phases. */
#include "electric.h"

/* The bits of S0. Most of them swap the meaning of another byte of the set. */
enum {
	S0_SET = 0x01,
	S0_OVERFLOW = 0x02,
	S1_REACTIVE_IMPORT = 0x04,
	S2_REACTIVE_IMPORT = 0x08,
	S2_REACTIVE_EXPORT = 0x10,
	S3_REACTIVE_IMPORT = 0x20,
	S3_REACTIVE_EXPORT = 0x40,
	S3_APPARENT = 0x80,
};

struct ecs {
	struct sim_electric electric;
	bool single_phase;
};

static const uint8_t default_set[] = { 0x02, 0xff, 0x00, 0x0f, 0xc7, 0xff };

static const struct sim_key keys[] = {
	SIM_KEY("single_phase", SIM_BOOL, struct ecs, single_phase),
	{ 0 },
};

/* The energy that byte S1, S2 or S3 stands for, or SIM_NONE for power. */
static int energy_of(uint8_t s0, unsigned int byte)
{
	if (byte == 1)
		return s0 & S1_REACTIVE_IMPORT ? SIM_REACTIVE_IMPORT :
						 SIM_ACTIVE_IMPORT;
	if (s0 & (byte == 2 ? S2_REACTIVE_IMPORT : S3_REACTIVE_IMPORT))
		return SIM_REACTIVE_IMPORT;
	if (s0 & (byte == 2 ? S2_REACTIVE_EXPORT : S3_REACTIVE_EXPORT))
		return SIM_REACTIVE_EXPORT;
	return byte == 2 ? SIM_ACTIVE_EXPORT : SIM_NONE;
}

static void put_s4(const struct ecs *ecs, unsigned int bit, struct sim_buf *out)
{
	if (bit == 7)
		sim_put_record(out, "01 FF 13", ecs->electric.tariff);
	else if (bit == 6)
		sim_put_record(out, "02 FF 52", SIM_FREQUENCY_DHZ);
	else if (ecs->single_phase && !bit)
		sim_put_load(out, SIM_VOLTAGE_DV, SIM_TOTAL);
	else if (ecs->single_phase)
		return;
	else if (bit < 3)
		sim_put_load(out, SIM_VOLTAGE_DV, bit + 1);
	else
		sim_put_phase(out, "02 FD 48", SIM_PHASE_MAKER,
			      ecs->electric.as_printed ? bit - 2 : bit + 2,
			      sim_load[SIM_LINE_VOLTAGE_DV][bit - 2]);
}

static void put_point(const struct ecs *ecs, uint8_t s0, unsigned int byte,
		      unsigned int bit, struct sim_buf *out)
{
	unsigned int phase = sim_phase_at(bit);
	int kind = energy_of(s0, byte);
	bool high = bit >= 4;

	if (ecs->single_phase && phase)
		return;
	if (byte == 5 && high && !phase && ecs->electric.as_printed)
		sim_put_record(out, "01 FF E1",
			       sim_load[SIM_FACTOR_PERCENT][phase]);
	else if (byte == 5)
		sim_put_load(out, high ? SIM_FACTOR_PERCENT : SIM_CURRENT_MA,
			     phase);
	else if (kind != SIM_NONE)
		sim_put_energy(out, 0x04, kind, 1 + high, phase,
			       (kind & 1 ? -1 : 1) *
				       sim_energy_wh(&ecs->electric, kind,
						     1 + high, phase));
	else if (high)
		sim_put_load(out,
			     s0 & S3_APPARENT ? SIM_APPARENT_VA :
						SIM_REACTIVE_VAR,
			     phase);
	else
		sim_put_load(out, SIM_ACTIVE_W, phase);
}

static void put_set(struct sim_meter *meter, const uint8_t *set,
		    struct sim_buf *out)
{
	const struct ecs *ecs = meter->priv;

	if (set[0] & S0_SET)
		sim_put_record(out, "06 FD 0B",
			       (int64_t)sim_get_le(set, sizeof(default_set)));
	if (set[0] & S0_OVERFLOW)
		sim_put_record(out, "01 FD 17", ecs->electric.overflow);
	for (unsigned int bit = 8; bit < 8 * sizeof(default_set); bit++) {
		if (!sim_set_has(set, bit))
			continue;
		if (bit / 8 == 4)
			put_s4(ecs, bit % 8, out);
		else
			put_point(ecs, set[0], bit / 8, bit % 8, out);
	}
}

static void init(struct sim_meter *meter)
{
	struct sim_electric *electric = meter->priv;

	sim_electric_init(meter, 0x1473, 0x12);
	electric->put_set = put_set;
	electric->set_len = sizeof(default_set);
	meter->quirks.selection_ns = 3 * SIM_SECOND;
}

static bool readout(struct sim_meter *meter, struct sim_buf *out)
{
	const struct sim_electric *electric = meter->priv;

	sim_electric_readout(
		meter, electric->has_set ? electric->set : default_set, out);
	return false;
}

/* The same bytes select a tariff on an EMU. */
static bool take_erase(struct sim_meter *meter,
		       const struct sim_request *request)
{
	const uint8_t *what = sim_match_data(request, "01 FF 13", 1);
	struct sim_electric *electric = meter->priv;

	if (!what || *what & ~0x11)
		return false;
	if (!electric->certified && !meter->quirks.ignores_changes) {
		meter->state.erasures += *what != 0;
		electric->erased[0] |= *what & 0x01;
		electric->erased[1] |= *what >> 4;
	}
	return true;
}

static void command(struct sim_meter *meter, const struct sim_request *request,
		    struct sim_buf *out)
{
	if (sim_take_access_reset(meter, request) ||
	    sim_take_address(meter, request) ||
	    sim_take_id_or_baud(meter, request) ||
	    sim_take_manufacturer(meter, request) ||
	    sim_take_short_set(meter, request) || take_erase(meter, request))
		sim_meter_ack(meter, out);
}

const struct sim_model sim_ecs = {
	.name = "ecs",
	.size = sizeof(struct ecs),
	.keys = keys,
	.shared_keys = sim_electric_keys,
	.inline_address = true,
	.init = init,
	.readout = readout,
	.command = command,
	.alarm = sim_report_flags,
};
