// SPDX-License-Identifier: MIT
/* EMU Professional and Allrounder: 142 points to choose from, and a logger that is read by time. */
#include <string.h>

#include "electric.h"
#include "logger.h"

#define POINTS 142
#define CHANNELS 4
#define ENTRY_BYTES 36
#define ENTRIES_PER_ANSWER 6
#define ERROR_CI 1
#define ERROR_PARAMETER 18
#define TYPE_CURRENT 0x50
#define TYPE_VOLTAGE 0x60
#define EXTREMES_TIME_S 1767225600 /* 2026-01-01T00:00 */

struct emu {
	struct sim_electric electric;
	struct sim_log log;
	uint8_t channels[CHANNELS][2]; /* type; tariff and phase */
	bool log_header;
	bool log_true_length;
	bool log_seeks;
	bool allrounder;
	unsigned int switches;
	uint32_t customer;
	bool demand_reset;
	int64_t extremes_reset_s;
	int error;
	/* The old set stays in force until a new one has settled. */
	uint8_t old_set[SIM_SET_MAX];
	uint64_t settle_ns;
	uint64_t settled_ns;
};

/* Three points, one for each phase, and then three more that date them. */
struct extreme {
	unsigned int first_bit;
	const char *header;
	const char *date_header;
	unsigned int quantity;
	int offset;
};

static bool parse_times(void *object, const char *value)
{
	return sim_parse_spans(value, true, &((struct emu *)object)->log.dated);
}

/* clang-format off */
static const struct extreme extremes[] = {
	{ 90,  "14 2B",	   "14 ED FF B0", SIM_ACTIVE_W,	  2000 },
	{ 102, "22 FD 48", "24 ED FF B1", SIM_VOLTAGE_DV, -100 },
	{ 108, "12 FD 48", "14 ED FF B1", SIM_VOLTAGE_DV, 100 },
	{ 118, "23 FD 59", "24 ED FF B2", SIM_CURRENT_MA, -3000 },
	{ 124, "13 FD 59", "14 ED FF B2", SIM_CURRENT_MA, 10000 },
};

/* Each list ends with 0. */
static const uint8_t professional_points[] = {
	2, 12, 16, 44, 48, 73, 74, 75, 76, 77, 78, 79, 80, 96, 97, 98, 102, 103, 104, 108, 109, 110,
	114, 115, 116, 117, 130, 131, 132, 133, 134, 137, 0
};

static const uint8_t allrounder_points[] = {
	12, 16, 73, 74, 75, 76, 96, 97, 98, 114, 115, 116, 117, 134, 137, 0
};

static const struct sim_key keys[] = {
	SIM_LOG_KEYS(struct emu),
	SIM_KEY_CUSTOM("log_times", parse_times, SIM_DATES_SYNTAX),
	SIM_KEY("log_seeks",	   SIM_BOOL,   struct emu, log_seeks),
	SIM_KEY("log_header",	   SIM_BOOL,   struct emu, log_header),
	SIM_KEY("log_true_length", SIM_BOOL,   struct emu, log_true_length),
	SIM_KEY("allrounder",	   SIM_BOOL,   struct emu, allrounder),
	SIM_KEY("switches",	   SIM_NUMBER, struct emu, switches, .max = 15),
	SIM_KEY("settle_ms",	   SIM_MILLIS, struct emu, settle_ns),
	{ 0 }
};

/* clang-format on */

static void put_energy(const struct emu *emu, uint8_t dif, unsigned int kind,
		       unsigned int tariff, unsigned int phase,
		       struct sim_buf *out)
{
	int64_t wh = sim_energy_wh(&emu->electric, kind, tariff, phase);

	/* Tariff 4 needs a second DIFE; the manual lets it spill into the subunit bit. */
	if (tariff == 4 && !emu->electric.as_printed)
		tariff = 0x10;
	sim_put_energy(out, dif, kind, tariff, phase, kind & 1 ? -wh : wh);
}

static void put_demand(const struct emu *emu, unsigned int position,
		       struct sim_buf *out)
{
	static const char *const headers[] = { "94 10 2B", "94 20 2B",
					       "94 30 2B", "94 80 10 2B",
					       "14 2B" };
	static const int watts[] = { 7100, 7200, 7300, 7400, 7500 };

	sim_put_record(out,
		       position == 3 && emu->electric.as_printed ?
			       "94 40 2B" :
			       headers[position],
		       emu->demand_reset ? 0 : watts[position]);
}

static bool put_extreme(const struct emu *emu, unsigned int bit,
			struct sim_buf *out)
{
	for (size_t i = 0; i < ARRAY_SIZE(extremes); i++) {
		const struct extreme *extreme = &extremes[i];
		unsigned int position = bit - extreme->first_bit;
		unsigned int phase = 1 + position % 3;
		int64_t reset_s = emu->extremes_reset_s;

		if (position >= 6)
			continue;
		if (position < 3) {
			sim_put_phase(
				out, extreme->header, SIM_PHASE_MAKER, phase,
				reset_s ? 0 :
					  sim_load[extreme->quantity][phase] +
						  extreme->offset);
			return true;
		}
		sim_put_hex(out, extreme->date_header);
		sim_put_le(out, phase, 1);
		sim_put_le(out,
			   sim_to_type_f(
				   reset_s ? reset_s :
					     EXTREMES_TIME_S +
						     (int64_t)(i * 24 + phase) *
							     3600),
			   4);
		return true;
	}
	return false;
}

static void put_single(const struct emu *emu, unsigned int bit,
		       struct sim_buf *out)
{
	const struct sim_electric *electric = &emu->electric;
	/* clang-format off */
	const struct {
		unsigned int bit;
		const char *header;
		uint32_t value;
	} singles[] = {
		{ 1,   "04 6D",	   sim_to_type_f(sim_meter_clock_s(electric->meter)) },
		{ 2,   "0C 78",	   SIM_SERIAL_BCD },
		{ 3,   "0C FD 11", emu->customer },
		{ 4,   "04 22",	   SIM_HOURS },
		{ 133, "02 FF 52", SIM_FREQUENCY_DHZ },
		{ 134, "02 FD 60", SIM_POWER_FAILURES },
		{ 135, "02 FF 12", electric->ratio },
		{ 136, "01 FF 13", electric->tariff },
		{ 137, "01 FD 17", electric->overflow },
	};
	/* clang-format on */

	for (size_t i = 0; i < ARRAY_SIZE(singles); i++)
		if (singles[i].bit == bit)
			sim_put_record(out, singles[i].header,
				       singles[i].value);
}

static void put_point(const struct emu *emu, unsigned int bit,
		      struct sim_buf *out)
{
	if (put_extreme(emu, bit, out))
		return;
	if (bit >= 5 && bit <= 8)
		put_energy(emu, 0x04, bit - 5, SIM_TOTAL, SIM_TOTAL, out);
	else if (bit >= 9 && bit <= 72)
		put_energy(emu, 0x04, (bit - 9) / 16, 1 + (bit - 9) / 4 % 4,
			   sim_phase_at(bit - 9), out);
	else if (bit >= 73 && bit <= 84)
		sim_put_load(out, SIM_ACTIVE_W + (bit - 73) / 4,
			     sim_phase_at(bit - 73));
	else if (bit >= 85 && bit <= 89)
		put_demand(emu, bit - 85, out);
	else if (bit >= 96 && bit <= 101)
		sim_put_load(out, SIM_VOLTAGE_DV + (bit - 96) / 3,
			     1 + (bit - 96) % 3);
	else if (bit >= 114 && bit <= 117)
		sim_put_load(out, SIM_CURRENT_MA, sim_phase_at(bit - 114));
	else if (bit >= 130 && bit <= 132)
		sim_put_load(out, SIM_FACTOR_PERCENT, sim_phase_at(bit - 130));
	else if (bit >= 138)
		put_energy(emu, 0x07, bit - 138, SIM_TOTAL, SIM_TOTAL, out);
	else
		put_single(emu, bit, out);
}

static void put_set(struct sim_meter *meter, const uint8_t *set,
		    struct sim_buf *out)
{
	if (sim_set_has(set, 0)) {
		sim_put_hex(out, "0D FF 0B 12");
		sim_put(out, set, SIM_SET_MAX);
	}
	for (unsigned int bit = 1; bit < POINTS; bit++)
		if (sim_set_has(set, bit))
			put_point(meter->priv, bit, out);
}

static const uint8_t *current_set(struct emu *emu)
{
	const uint8_t *bit = emu->allrounder ? allrounder_points :
					       professional_points;
	struct sim_electric *electric = &emu->electric;

	if (electric->meter->now_ns < emu->settled_ns)
		return emu->old_set;
	if (!electric->has_set)
		for (memset(electric->set, 0, SIM_SET_MAX); *bit; bit++)
			electric->set[*bit / 8] |= 1 << *bit % 8;
	return electric->set;
}

static void init(struct sim_meter *meter)
{
	static const uint8_t channels[CHANNELS][2] = {
		{ 0x01, 0x10 },
		{ 0x01, 0x20 },
		{ 0x02, 0x10 },
		{ 0x02, 0x20 },
	};
	struct emu *emu = meter->priv;

	sim_electric_init(meter, 0x15b5, 0x10);
	sim_log_init(&emu->log);
	memcpy(emu->channels, channels, sizeof(channels));
	emu->electric.put_set = put_set;
	emu->electric.set_len = SIM_SET_MAX;
	emu->switches = 0x0f;
	emu->customer = 0x4711;
	emu->error = SIM_NONE;
	emu->settle_ns = 1500 * SIM_MS;
	meter->quirks.drops_selection = true;
}

static bool readout(struct sim_meter *meter, struct sim_buf *out)
{
	struct emu *emu = meter->priv;

	if (emu->error == SIM_NONE) {
		sim_electric_readout(meter, current_set(emu), out);
		return false;
	}
	sim_meter_begin(meter, out, SIM_CI_ERROR);
	sim_put_le(out, sim_meter_secondary(meter),
		   meter->by_secondary ? 8 : 0);
	sim_put_le(out, emu->error, 1);
	sim_frame_end(out);
	emu->error = SIM_NONE;
	return false;
}

static int64_t log_value(const struct emu *emu, unsigned int channel,
			 int64_t number)
{
	if (emu->channels[channel][0] == TYPE_CURRENT)
		return 50000 + number % 1000;
	if (emu->channels[channel][0] == TYPE_VOLTAGE)
		return 2300 + number % 10;
	return (channel + 1) * (1000000 + 1000 * number);
}

static void read_log(struct sim_meter *meter, bool is_inline,
		     const uint8_t *times, struct sim_buf *out)
{
	const struct emu *emu = meter->priv;
	const struct sim_log *log = &emu->log;
	int64_t after_s = (int64_t)sim_get_le(times, 4);
	int64_t numbers[ENTRIES_PER_ANSWER], count = 0;
	int64_t number = sim_log_find(meter, log, sim_log_oldest(meter, log),
				      after_s);

	while (number && count < ENTRIES_PER_ANSWER) {
		numbers[count++] = number;
		number = sim_log_find(meter, log, number + 1,
				      emu->log_seeks ? -1 : after_s);
	}
	if (sim_get_le(times + 4, 4))
		sim_change_clock(meter, (int64_t)sim_get_le(times + 4, 4));

	if (emu->log_header) {
		sim_meter_begin(meter, out, SIM_CI_RECORDS);
	} else {
		sim_frame_begin(out, SIM_RSP_UD,
				is_inline ? SIM_SELECTED : meter->state.address,
				SIM_CI_RECORDS);
		sim_put_le(out, sim_meter_secondary(meter), is_inline ? 8 : 0);
	}
	sim_put_hex(out, "0D FF 50");
	sim_put_le(out, count * ENTRY_BYTES + (emu->log_true_length ? 8 : 4),
		   1);
	for (unsigned int channel = 0; channel < CHANNELS; channel++)
		sim_put(out, emu->channels[channel], 2);
	for (int64_t i = 0; i < count; i++) {
		number = numbers[i];
		sim_put_le(out, sim_log_time_s(meter, log, number), 4);
		for (unsigned int channel = 0; channel < CHANNELS; channel++)
			sim_put_le(out, log_value(emu, channel, number), 8);
	}
	sim_frame_end(out);
}

/* Energy registers 1 to 4 are taken to be active import and export, then reactive. */
static bool decode_channel(uint8_t code, uint8_t *channel)
{
	static const uint8_t types[] = {
		0x01, 0x01, 0x01, 0x01, 0x02,	      0x02,
		0x02, 0x02, 0x11, 0x12, TYPE_CURRENT, TYPE_VOLTAGE,
	};
	unsigned int group = code / 8;
	unsigned int member = code % 8;

	if (group >= ARRAY_SIZE(types) || member > 4 || code == 83 || code > 90)
		return false;
	channel[0] = types[group];
	channel[1] = (member + 1) % 5;
	if (channel[0] < TYPE_CURRENT)
		channel[1] = channel[1] << 4 | (group < 8 ? group % 4 : 0);
	return true;
}

static bool take_log_setup(struct sim_meter *meter,
			   const struct sim_request *request)
{
	static const uint8_t intervals[] = { 0x01, 0x05, 0x15, 0x30, 0x60 };
	const uint8_t *setup = sim_match_data(request, "0F FF 51",
					      1 + CHANNELS);
	struct emu *emu = meter->priv;
	uint8_t channels[CHANNELS][2];

	if (!setup || !memchr(intervals, setup[0], sizeof(intervals)))
		return false;
	for (unsigned int i = 0; i < CHANNELS; i++)
		if (!decode_channel(setup[1 + i], channels[i]))
			return false;
	memcpy(emu->channels, channels, sizeof(channels));
	emu->log.interval_min = setup[0] / 16 * 10 + setup[0] % 16;
	meter->state.erasures++;
	sim_log_erase(meter, &emu->log);
	return true;
}

static bool take_set(struct sim_meter *meter, const struct sim_request *request)
{
	const uint8_t *set = sim_match_data(request, "0D FD 0B 12",
					    SIM_SET_MAX);
	struct emu *emu = meter->priv;

	if (!set && !sim_match_data(request, "7F", 0))
		return false;
	if (meter->quirks.ignores_changes)
		return true;
	memmove(emu->old_set, current_set(emu), SIM_SET_MAX);
	if (set && !sim_electric_choose(&emu->electric, set))
		return false;
	emu->electric.has_set = set;
	emu->settled_ns = meter->now_ns + emu->settle_ns;
	return true;
}

static bool take_outputs(struct sim_meter *meter,
			 const struct sim_request *request)
{
	const uint8_t *actions = sim_match_data(request, "04 FF 15", 4);
	unsigned int outputs = meter->state.outputs;
	const struct emu *emu = meter->priv;

	if (!actions)
		return false;
	for (unsigned int i = 0; i < 4; i++) {
		if (actions[i] > 2 || (actions[i] && !(emu->switches >> i & 1)))
			return false;
		if (actions[i])
			outputs = (outputs & ~(1U << i)) | (actions[i] & 1)
								   << i;
	}
	meter->state.outputs = outputs;
	return true;
}

static bool take_tariff(struct sim_meter *meter,
			const struct sim_request *request)
{
	const uint8_t *code = sim_match_data(request, "01 FF 13", 1);
	struct emu *emu = meter->priv;

	if (!code || (*code & ~0x10) > 4 || emu->electric.certified)
		return false;
	if (*code & 0x0f && !meter->quirks.ignores_changes)
		emu->electric.tariff = *code & 0x0f;
	meter->state.erasures += *code >> 4;
	emu->demand_reset |= *code >> 4;
	return true;
}

static bool take_setting(struct sim_meter *meter,
			 const struct sim_request *request)
{
	const uint8_t *customer = sim_match_data(request, "0C FD 11", 4);
	const uint8_t *date = sim_match_data(request, "04 6D", 4);
	struct emu *emu = meter->priv;
	int64_t time_s;

	if (customer)
		emu->customer = meter->quirks.ignores_changes ?
					emu->customer :
					sim_get_le(customer, 4);
	else if (date && sim_from_type_f(sim_get_le(date, 4), &time_s))
		sim_change_clock(meter, time_s);
	else if (sim_match_data(request, "01 FF 14 01", 0))
		emu->extremes_reset_s = sim_meter_clock_s(meter);
	else
		return false;
	meter->state.erasures += !customer && !date;
	return true;
}

/* What it cannot carry out gets no answer, and an error in place of the next readout. */
static void command(struct sim_meter *meter, const struct sim_request *request,
		    struct sim_buf *out)
{
	const uint8_t *times = sim_match_data(request, "07 FF 50", 8);
	struct emu *emu = meter->priv;

	if (times)
		read_log(meter, request->is_inline, times, out);
	else if (sim_take_access_reset(meter, request) ||
		 sim_take_address(meter, request) ||
		 sim_take_id_or_baud(meter, request) ||
		 sim_take_manufacturer(meter, request) ||
		 take_set(meter, request) || take_tariff(meter, request) ||
		 take_outputs(meter, request) || take_setting(meter, request) ||
		 take_log_setup(meter, request))
		sim_meter_ack(meter, out);
	else
		emu->error = request->ci == SIM_CI_DATA ||
					     request->ci == SIM_CI_RESET ?
				     ERROR_PARAMETER :
				     ERROR_CI;
}

static void clock_set(struct sim_meter *meter)
{
	sim_log_follow_clock(meter, &((struct emu *)meter->priv)->log);
}

const struct sim_model sim_emu_professional = {
	.name = "emu-professional",
	.size = sizeof(struct emu),
	.keys = keys,
	.shared_keys = sim_electric_keys,
	.inline_address = true,
	.init = init,
	.readout = readout,
	.command = command,
	.clock_set = clock_set,
	.alarm = sim_report_flags,
};
