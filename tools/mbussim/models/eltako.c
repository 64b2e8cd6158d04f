// SPDX-License-Identifier: MIT
/* Eltako DSZ and Saia-Burgess. With a ratio above 1 it is the transformer type, WDM. */
#include "electric.h"

#define RATES_300_2400_9600 0x29

struct eltako {
	struct sim_electric electric;
	unsigned int partial_wh[2];
};

static void init(struct sim_meter *meter)
{
	struct eltako *eltako = meter->priv;

	sim_electric_init(meter, 0x4c43, 0x16);
	meter->detects_baud = true;
	meter->rates = RATES_300_2400_9600;
	eltako->partial_wh[0] = 123400;
	eltako->partial_wh[1] = 56700;
}

static void put_powers(struct sim_buf *out, bool transformer,
		       unsigned int phase)
{
	static const char *const headers[2][2] = {
		{ "02 AC FF", "82 40 AC FF" },
		{ "02 AD FF", "82 40 AD FF" },
	};

	for (unsigned int quantity = SIM_ACTIVE_W; quantity <= SIM_REACTIVE_VAR;
	     quantity++) {
		sim_put_hex(out, headers[transformer][quantity]);
		sim_put_le(out, phase, 1);
		sim_put_le(out,
			   sim_load[quantity][phase] / (transformer ? 100 : 10),
			   2);
	}
}

static bool readout(struct sim_meter *meter, struct sim_buf *out)
{
	const struct eltako *eltako = meter->priv;
	bool transformer = eltako->electric.ratio > 1;

	sim_meter_begin(meter, out, SIM_CI_RECORDS);
	for (unsigned int i = 0; i < 4; i++) {
		unsigned int tariff = 1 + i / 2;
		uint32_t wh = i & 1 ? eltako->partial_wh[i / 2] :
				      sim_energy_wh(&eltako->electric,
						    SIM_ACTIVE_IMPORT, tariff,
						    SIM_TOTAL);
		const uint8_t header[] = { 0x8c, tariff << 4 | (i & 1),
					   0x04 + transformer };

		if (transformer)
			wh = tariff == 1 ? wh / 10 : 0;
		sim_put(out, header, sizeof(header));
		sim_put_le(out, sim_to_bcd(wh / 10), 4);
	}
	for (unsigned int phase = 1; phase <= 3; phase++) {
		sim_put_phase(out, "02 FD 49", SIM_PHASE_MAKER, phase,
			      sim_load[SIM_VOLTAGE_DV][phase] / 10);
		sim_put_phase(out, transformer ? "02 FD 5C" : "02 FD 5B",
			      SIM_PHASE_MAKER, phase,
			      sim_load[SIM_CURRENT_MA][phase] /
				      (transformer ? 1000 : 100));
		put_powers(out, transformer, phase);
	}
	sim_put_record(out, "02 FF 68", eltako->electric.ratio);
	put_powers(out, transformer, SIM_TOTAL);
	sim_put_record(out, "01 FF 13",
		       !transformer && eltako->electric.tariff == 2 ? 4 : 0);
	sim_frame_end(out);
	return false;
}

static void command(struct sim_meter *meter, const struct sim_request *request,
		    struct sim_buf *out)
{
	struct eltako *eltako = meter->priv;

	if (request->ci == SIM_CI_RESET &&
	    (sim_match(request, "01", 0) || sim_match(request, "02", 0))) {
		sim_application_reset(meter, request);
		meter->state.erasures += !meter->quirks.ignores_changes;
		if (!meter->quirks.ignores_changes)
			eltako->partial_wh[request->data[0] - 1] = 0;
	} else if (!sim_take_access_reset(meter, request) &&
		   !sim_take_address(meter, request)) {
		return;
	}
	sim_meter_ack(meter, out);
}

const struct sim_model sim_eltako = {
	.name = "eltako",
	.size = sizeof(struct eltako),
	.shared_keys = sim_electric_keys,
	.init = init,
	.readout = readout,
	.command = command,
};
