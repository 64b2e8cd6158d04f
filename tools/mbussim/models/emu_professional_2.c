// SPDX-License-Identifier: MIT
/* EMU Professional II: a fixed readout, and a logger that is read by index. */
#include "electric.h"
#include "logger.h"

#define ENERGIES 8
#define LP_SYNC_INTERVAL_NS (900 * SIM_SECOND)
#define STATUS_TIME_CHANGED 0x01
#define STATUS_POWER_FAILURE 0x20
#define TYPE_F_INVALID 0x0080
#define TYPE_F_SUMMER 0x8000
#define PRINTED_LOG_VERSION 0x16
#define VERSION_OFFSET 13

struct emu2 {
	struct sim_electric electric;
	struct sim_log log;
	bool running_index;
	bool load_profile;
	bool short_readout;
	uint64_t next_sync_ns;
};

static bool parse_times(void *object, const char *value)
{
	return sim_parse_spans(value, true,
			       &((struct emu2 *)object)->log.dated);
}

static bool parse_invalid(void *object, const char *value)
{
	return sim_parse_spans(value, false,
			       &((struct emu2 *)object)->log.invalid);
}

static bool parse_summer(void *object, const char *value)
{
	return sim_parse_spans(value, false,
			       &((struct emu2 *)object)->log.summer);
}

static bool parse_mute(void *object, const char *value)
{
	return sim_parse_spans(value, false,
			       &((struct emu2 *)object)->log.mute);
}

static const struct sim_key keys[] = {
	SIM_LOG_KEYS(struct emu2),
	SIM_KEY_CUSTOM("log_times", parse_times, SIM_DATES_SYNTAX),
	SIM_KEY_CUSTOM("log_invalid", parse_invalid, SIM_SPANS_SYNTAX),
	SIM_KEY_CUSTOM("log_summer", parse_summer, SIM_SPANS_SYNTAX),
	SIM_KEY_CUSTOM("log_mute", parse_mute, SIM_SPANS_SYNTAX),
	SIM_KEY("log_running_index", SIM_BOOL, struct emu2, running_index),
	SIM_KEY("load_profile", SIM_BOOL, struct emu2, load_profile),
	SIM_KEY("short_readout", SIM_BOOL, struct emu2, short_readout),
	{ 0 },
};

static void init(struct sim_meter *meter)
{
	struct emu2 *emu = meter->priv;

	sim_electric_init(meter, 0x15b5, 0x19);
	sim_log_init(&emu->log);
	meter->quirks.drops_selection = true;
}

static void put_further_records(struct sim_buf *out)
{
	for (unsigned int phase = 0; phase <= 3; phase++)
		sim_put_phase(out, "04 FD 59", SIM_PHASE_MAKER, phase,
			      sim_load[SIM_CURRENT_MA][phase]);
	for (unsigned int phase = 1; phase <= 3; phase++)
		sim_put_load(out, SIM_VOLTAGE_DV, phase);
	for (unsigned int phase = 1; phase <= 3; phase++)
		sim_put_load(out, SIM_FACTOR_PERCENT, phase);
	sim_put_record(out, "02 FF 52", SIM_FREQUENCY_DHZ);
	sim_put_record(out, "02 FD 60", SIM_POWER_FAILURES);
}

/* Import and export have equal headers and are both positive. */
static bool readout(struct sim_meter *meter, struct sim_buf *out)
{
	const struct emu2 *emu = meter->priv;

	sim_meter_begin(meter, out, SIM_CI_RECORDS);
	if (emu->short_readout) {
		sim_put_record(out, "0C 78", SIM_SERIAL_BCD);
		for (unsigned int kind = 0; kind <= SIM_ACTIVE_EXPORT; kind++)
			sim_put_record(out, "04 03",
				       sim_energy_wh(&emu->electric, kind,
						     SIM_TOTAL, SIM_TOTAL));
	}
	for (unsigned int i = 0; i < (emu->short_readout ? 4 : ENERGIES); i++)
		sim_put_energy(out, 0x04, i / 2, 1 + i % 2, SIM_TOTAL,
			       sim_energy_wh(&emu->electric, i / 2, 1 + i % 2,
					     SIM_TOTAL));
	for (unsigned int phase = 0; phase <= 3; phase++)
		sim_put_load(out, SIM_ACTIVE_W, phase);
	if (!emu->short_readout)
		put_further_records(out);
	sim_frame_end(out);
	return false;
}

static void put_status_and_time(const struct sim_meter *meter,
				const struct sim_log *log, int64_t number,
				struct sim_buf *out)
{
	uint32_t time = sim_to_type_f(sim_log_time_s(meter, log, number));
	uint8_t status = number % 1000 ? 0 : STATUS_POWER_FAILURE;

	if (sim_log_clock_was_set(meter, log, number))
		status |= STATUS_TIME_CHANGED;
	if (sim_spans_have(&log->invalid, number))
		time |= TYPE_F_INVALID;
	if (sim_spans_have(&log->summer, number))
		time |= TYPE_F_SUMMER;
	sim_put_record(out, "01 FF 54", status);
	sim_put_record(out, "04 6D", time);
}

/* An index names a place in the ring, from 1, so that a newer entry takes over an old index. */
static void read_log(struct sim_meter *meter, uint32_t index,
		     struct sim_buf *out)
{
	const struct emu2 *emu = meter->priv;
	int64_t newest = sim_log_newest(meter, &emu->log);
	int64_t capacity = emu->log.capacity;
	int64_t number = index;

	if (!index || index == UINT32_MAX)
		number = newest;
	else if (!emu->running_index && index > capacity)
		return;
	else if (!emu->running_index && newest > number)
		number += (newest - number) / capacity * capacity;
	if (number > newest || number < sim_log_oldest(meter, &emu->log))
		return;
	if (index && index != UINT32_MAX &&
	    sim_spans_have(&emu->log.mute, number))
		return;

	sim_meter_begin(meter, out, SIM_CI_RECORDS);
	if (emu->electric.as_printed)
		out->data[VERSION_OFFSET] = PRINTED_LOG_VERSION;
	sim_put_record(out, "04 FF 53",
		       emu->running_index ? number :
					    (number - 1) % capacity + 1);
	put_status_and_time(meter, &emu->log, number, out);
	for (unsigned int i = 0; i < ENERGIES; i++)
		sim_put_energy(out, 0x07, i / 2, 1 + i % 2, SIM_TOTAL,
			       (i + 1) * (1000000 + 10 * number));
	sim_frame_end(out);
}

static bool take_time(struct sim_meter *meter,
		      const struct sim_request *request)
{
	const uint8_t *epoch = sim_match_data(request, "04 FF 62", 4);
	struct emu2 *emu = meter->priv;

	if (!epoch || (emu->load_profile && meter->now_ns < emu->next_sync_ns))
		return false;
	emu->next_sync_ns = meter->now_ns + LP_SYNC_INTERVAL_NS;
	sim_change_clock(meter, (int64_t)sim_get_le(epoch, 4));
	return true;
}

static void command(struct sim_meter *meter, const struct sim_request *request,
		    struct sim_buf *out)
{
	const uint8_t *index = sim_match_data(request, "04 FF 50", 4);

	if (index)
		read_log(meter, sim_get_le(index, 4), out);
	else if (sim_take_address(meter, request) ||
		 sim_take_id_or_baud(meter, request) ||
		 take_time(meter, request))
		sim_meter_ack(meter, out);
}

static void clock_set(struct sim_meter *meter)
{
	sim_log_follow_clock(meter, &((struct emu2 *)meter->priv)->log);
}

const struct sim_model sim_emu_professional_2 = {
	.name = "emu-professional-2",
	.size = sizeof(struct emu2),
	.keys = keys,
	.shared_keys = sim_electric_keys,
	.inline_address = true,
	.init = init,
	.readout = readout,
	.command = command,
	.clock_set = clock_set,
};
