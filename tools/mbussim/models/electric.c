// SPDX-License-Identifier: MIT
#include <string.h>

#include "../bus.h"
#include "electric.h"

#define MEDIUM_ELECTRICITY 0x02
#define RATES_300_TO_9600 0x3f
#define CI_BAUD_9600 0xbd
#define TARIFFS 4
#define SHORT_SET_BYTES 6

/* clang-format off */
const int sim_load[SIM_QUANTITIES][4] = {
	[SIM_ACTIVE_W]		= {  2760, 1150,  920,  690 },
	[SIM_REACTIVE_VAR]	= {   490,  380,  240, -130 },
	[SIM_APPARENT_VA]	= {  2864, 1211,  951,  702 },
	[SIM_VOLTAGE_DV]	= {  2301, 2301, 2312, 2323 },
	[SIM_LINE_VOLTAGE_DV]	= {     0, 3995, 4014, 4004 },
	[SIM_CURRENT_MA]	= { 12398, 5263, 4113, 3022 },
	[SIM_FACTOR_PERCENT]	= {    96,   95,   97,   98 },
	[SIM_ANGLE_DECIDEGREES]	= {   101,  183,  146, -107 },
};

static const char *const load_headers[SIM_QUANTITIES] = {
	[SIM_ACTIVE_W]		= "04 2B",
	[SIM_REACTIVE_VAR]	= "84 80 40 2B",
	[SIM_APPARENT_VA]	= "84 C0 40 2B",
	[SIM_VOLTAGE_DV]	= "02 FD 48",
	[SIM_LINE_VOLTAGE_DV]	= "02 FD 48",
	[SIM_CURRENT_MA]	= "03 FD 59",
	[SIM_FACTOR_PERCENT]	= "01 FF 61",
};

/* clang-format on */

static bool parse_set(void *object, const char *value)
{
	struct sim_electric *electric = object;
	uint8_t set[SIM_SET_MAX];

	return electric->put_set &&
	       sim_parse_hex(value, set, sizeof(set)) ==
		       (int)electric->set_len &&
	       sim_electric_choose(electric, set);
}

/* clang-format off */
#define KEY(key, how, field, ...) SIM_KEY(key, how, struct sim_electric, field, __VA_ARGS__)
const struct sim_key sim_electric_keys[] = {
	SIM_KEY_CUSTOM("parameter_set", parse_set,
		       "18 bytes (emu-professional) or 6 (tip-sinus, ecs) that fit a telegram"),
	KEY("tariff",	  SIM_NUMBER, tariff, .min = 1, .max = TARIFFS),
	KEY("ratio",	  SIM_NUMBER, ratio, .min = 1, .max = INT16_MAX),
	KEY("overflow",	  SIM_NUMBER, overflow, .max = UINT8_MAX),
	KEY("import_base", SIM_NUMBER, import_base, .max = 1000000000),
	KEY("imports",	  SIM_BOOL,   imports),
	KEY("exports",	  SIM_BOOL,   exports),
	KEY("certified",  SIM_BOOL,   certified),
	KEY("as_printed", SIM_BOOL,   as_printed),
	{ 0 }
};

/* clang-format on */

void sim_electric_init(struct sim_meter *meter, uint16_t manufacturer,
		       uint8_t version)
{
	struct sim_electric *electric = meter->priv;

	electric->meter = meter;
	electric->tariff = 1;
	electric->ratio = 1;
	electric->import_base = 4000000;
	electric->imports = true;
	electric->exports = true;
	meter->state.manufacturer = manufacturer;
	meter->state.version = version;
	meter->state.medium = MEDIUM_ELECTRICITY;
	meter->rates = RATES_300_TO_9600;
	meter->quirks.fallback_ns = 35 * SIM_SECOND;
}

int64_t sim_energy_wh(const struct sim_electric *electric, unsigned int kind,
		      unsigned int tariff, unsigned int phase)
{
	int64_t base = kind ? (4 - kind) * 1000000 : electric->import_base;
	int64_t sum = 0;

	if (electric->erased[kind / 2] ||
	    !(kind & 1 ? electric->exports : electric->imports))
		return 0;
	for (unsigned int t = 1; t <= TARIFFS; t++)
		for (unsigned int p = 1; p <= 3; p++)
			if ((!tariff || t == tariff) && (!phase || p == phase))
				sum += base + (t * 10000 + p * 100);
	return sum;
}

/* Ends the record that began at @start. */
static void put_tail(struct sim_buf *out, size_t start, uint8_t marker,
		     unsigned int phase, int64_t value)
{
	if (out->len == start)
		return;
	if (phase) {
		out->data[out->len - 1] |= 0x80;
		sim_put_le(out, marker | phase << 8, 2);
	}
	sim_put_le(out, value, sim_data_bytes(out->data[start]));
}

void sim_put_phase(struct sim_buf *out, const char *header, uint8_t marker,
		   unsigned int phase, int64_t value)
{
	size_t start = out->len;

	sim_put_hex(out, header);
	put_tail(out, start, marker, phase, value);
}

void sim_put_load(struct sim_buf *out, unsigned int quantity,
		  unsigned int phase)
{
	sim_put_phase(out, load_headers[quantity], SIM_PHASE_MAKER,
		      quantity == SIM_LINE_VOLTAGE_DV ? phase + 4 : phase,
		      sim_load[quantity][phase]);
}

/* @tariff is the high half of the first DIFE, then the high half of the second. */
void sim_put_energy(struct sim_buf *out, uint8_t dif, unsigned int kind,
		    unsigned int tariff, unsigned int phase, int64_t value)
{
	uint8_t first = (tariff & 0x0f) << 4;
	uint8_t second = (tariff & 0xf0) | (kind & 2 ? 0x40 : 0);
	size_t start = out->len;

	sim_put_le(out, dif | (first || second ? 0x80 : 0), 1);
	if (first || second)
		sim_put_le(out, first | (second ? 0x80 : 0) | second << 8,
			   second ? 2 : 1);
	sim_put_le(out, 0x03, 1);
	put_tail(out, start, SIM_PHASE_MAKER, phase, value);
}

bool sim_electric_choose(struct sim_electric *electric, const uint8_t *set)
{
	struct sim_buf records = { 0 };

	electric->put_set(electric->meter, set, &records);
	if (records.len > SIM_RECORDS_MAX)
		return false;
	memcpy(electric->set, set, electric->set_len);
	electric->has_set = true;
	electric->meter->last_fcb = SIM_NONE;
	return true;
}

void sim_electric_readout(struct sim_meter *meter, const uint8_t *set,
			  struct sim_buf *out)
{
	const struct sim_electric *electric = meter->priv;

	sim_meter_begin(meter, out, SIM_CI_RECORDS);
	electric->put_set(meter, set, out);
	sim_frame_end(out);
}

const uint8_t *sim_match_data(const struct sim_request *request,
			      const char *hex, size_t len)
{
	return request->ci == SIM_CI_DATA ? sim_match(request, hex, len) : NULL;
}

bool sim_take_address(struct sim_meter *meter,
		      const struct sim_request *request)
{
	const uint8_t *address = sim_match_data(request, "01 7A", 1);

	if (address)
		sim_change_address(meter, *address);
	return address;
}

bool sim_take_id_or_baud(struct sim_meter *meter,
			 const struct sim_request *request)
{
	const uint8_t *id = sim_match_data(request, "0C 79", 4);

	if (id)
		sim_change_secondary(meter, id, 4);
	else if (request->ci >= SIM_CI_BAUD_300 &&
		 request->ci <= CI_BAUD_9600 && !request->len)
		sim_change_baud(meter, request->ci);
	else
		return false;
	return true;
}

/* Version and medium are sent too, but cannot be changed. */
bool sim_take_manufacturer(struct sim_meter *meter,
			   const struct sim_request *request)
{
	const uint8_t *secondary = sim_match_data(request, "07 79", 8);

	if (secondary)
		sim_change_secondary(meter, secondary, 6);
	return secondary;
}

bool sim_take_access_reset(struct sim_meter *meter,
			   const struct sim_request *request)
{
	if (request->ci != SIM_CI_RESET || request->len)
		return false;
	sim_application_reset(meter, request);
	meter->state.access_number = 0;
	return true;
}

bool sim_take_short_set(struct sim_meter *meter,
			const struct sim_request *request)
{
	const uint8_t *set = sim_match_data(request, "06 FD 0B",
					    SHORT_SET_BYTES);
	struct sim_electric *electric = meter->priv;

	if (!set && !sim_match_data(request, "7F", 0))
		return false;
	if (meter->quirks.ignores_changes)
		return true;
	if (set)
		return sim_electric_choose(electric, set);
	electric->has_set = false;
	meter->last_fcb = SIM_NONE;
	return true;
}

void sim_report_flags(struct sim_meter *meter, struct sim_buf *out)
{
	if (meter->status)
		sim_meter_report(meter, out, SIM_CI_ALARM, meter->status);
	else
		sim_meter_ack(meter, out);
}
