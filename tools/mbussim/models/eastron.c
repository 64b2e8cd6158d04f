// SPDX-License-Identifier: MIT
/* Eastron SDM630: energies on REQ_UD2, all else only in answer to CI B1. */
#include "electric.h"

#define CI_INSTANTANEOUS 0xb1
#define ACCESS_NUMBER 0x55

static void init(struct sim_meter *meter)
{
	sim_electric_init(meter, 0x4024, 0x01);
}

static void begin(struct sim_meter *meter, struct sim_buf *out)
{
	/* It never counts. */
	meter->state.access_number = ACCESS_NUMBER;
	sim_meter_begin(meter, out, SIM_CI_RECORDS);
}

static void put_bcd(struct sim_buf *out, const char *header, int64_t value)
{
	sim_put_record(out, header, sim_to_bcd(value < 0 ? -value : value));
}

static bool readout(struct sim_meter *meter, struct sim_buf *out)
{
	begin(meter, out);
	for (unsigned int kind = 0; kind <= SIM_REACTIVE_IMPORT; kind += 2) {
		const char *header = kind ? "0C FD 3A" : "0C 04";
		int64_t import = sim_energy_wh(meter->priv, kind, 0, 0) / 10;
		int64_t export = sim_energy_wh(meter->priv, kind + 1, 0, 0) /
				 10;
		const int64_t values[] = { import + export, import, export,
					   import + export, 0,	    0 };

		for (size_t i = 0; i < 6; i++)
			put_bcd(out, header, values[i]);
	}
	sim_frame_end(out);
	return false;
}

/* Records that no source explains are 0. */
static void instantaneous(struct sim_meter *meter, struct sim_buf *out)
{
	begin(meter, out);
	for (unsigned int phase = 1; phase <= 6; phase++)
		put_bcd(out, "0B FD 47",
			phase <= 3 ? 10 * sim_load[SIM_VOLTAGE_DV][phase] : 0);
	for (unsigned int phase = 1; phase <= 4; phase++)
		put_bcd(out, "0B FD 59",
			phase <= 3 ? sim_load[SIM_CURRENT_MA][phase] : 0);
	for (unsigned int i = 0; i < 4; i++)
		put_bcd(out, "0B 2A",
			i ? 0 : 10 * sim_load[SIM_ACTIVE_W][SIM_TOTAL]);
	for (unsigned int i = 0; i < 8; i++)
		put_bcd(out, i < 4 ? "0B FD 3A" : "0A FD 3A", 0);
	put_bcd(out, "0A FD 3A", 10 * SIM_FREQUENCY_DHZ);
	sim_frame_end(out);
}

static void command(struct sim_meter *meter, const struct sim_request *request,
		    struct sim_buf *out)
{
	if (request->ci == CI_INSTANTANEOUS && !request->len)
		instantaneous(meter, out);
	else if (sim_take_address(meter, request))
		sim_meter_ack(meter, out);
}

const struct sim_model sim_eastron = {
	.name = "eastron",
	.size = sizeof(struct sim_electric),
	.shared_keys = sim_electric_keys,
	.init = init,
	.readout = readout,
	.command = command,
};
