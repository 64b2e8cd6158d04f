// SPDX-License-Identifier: MIT
/* From a meter to the wire: its delay, and the damage that an answer suffers. */
#include "bus.h"

#define PARITY_LEVEL (1 << 9)

unsigned int sim_fault_next(struct sim_fault *fault)
{
	unsigned int number;

	if (!fault->kind || ++fault->seen <= fault->skip)
		return SIM_FAULT_NONE;
	number = fault->seen - fault->skip;
	if ((!fault->first && !fault->every) || number <= fault->first ||
	    (fault->every && number % fault->every == 0))
		return fault->kind;
	return SIM_FAULT_NONE;
}

static uint64_t start_ns(struct sim_meter *meter,
			 const struct sim_request *request)
{
	uint64_t spread_ns = meter->jitter_ns +
			     meter->delay_ns / 1000 * meter->jitter_ppm / 1000;
	uint64_t earliest_ns = sim_bits_ns(SIM_BITS_8E1, request->baud);
	uint64_t delay_ns = meter->delay_ns;

	if (spread_ns > delay_ns)
		spread_ns = delay_ns;
	if (spread_ns)
		delay_ns = delay_ns - spread_ns +
			   sim_random(&meter->random, 2 * spread_ns + 1);
	if (delay_ns < earliest_ns)
		delay_ns = earliest_ns;
	/* A slow meter that was asked again does not talk over itself. */
	if (request->end_ns + delay_ns < meter->answer_end_ns + earliest_ns)
		return meter->answer_end_ns + earliest_ns;
	return request->end_ns + delay_ns;
}

static uint64_t deaf_ns(const struct sim_meter *meter,
			const struct sim_buf *answer)
{
	const struct sim_quirks *quirks = &meter->quirks;

	if (answer->len == 1)
		return quirks->deaf_after_ack_ns;
	return meter->more || !quirks->deaf_after_readout_ns ?
		       quirks->deaf_after_telegram_ns :
		       quirks->deaf_after_readout_ns;
}

/* An acknowledgement has no checksum or length to damage. */
static void damage_bytes(struct sim_buf *answer, unsigned int fault)
{
	if (fault == SIM_FAULT_DROP)
		answer->len = 0;
	if (answer->len < 3)
		return;
	if (fault == SIM_FAULT_CHECKSUM)
		answer->data[answer->len - 2]++;
	if (fault == SIM_FAULT_LENGTH)
		answer->data[2]--;
	if (fault == SIM_FAULT_TRUNCATE)
		answer->len /= 2;
}

uint64_t sim_bus_answer(struct sim_meter *meter,
			const struct sim_request *request,
			struct sim_buf *answer, unsigned int bus_fault)
{
	unsigned int fault = sim_fault_next(&meter->fault);
	struct sim_bus *bus = meter->bus;
	size_t first = meter->quirks.pause_after;
	uint16_t levels[SIM_FRAME_MAX];
	uint64_t time_ns;

	fault = fault ? fault : bus_fault;
	if (!fault)
		fault = sim_cable_fault(meter, request->baud, answer->len);
	damage_bytes(answer, fault);
	if (!answer->len)
		return 0;
	for (size_t i = 0; i < answer->len; i++) {
		levels[i] = sim_levels(answer->data[i], true);
		if (fault == SIM_FAULT_PARITY && i == answer->len / 2)
			levels[i] ^= PARITY_LEVEL;
		if (bus->config.flip_ppm &&
		    sim_random(&bus->random, SIM_PPM) < bus->config.flip_ppm)
			levels[i] ^= 2 << sim_random(&bus->random, 9);
	}

	time_ns = start_ns(meter, request);
	meter->answer_start_ns = time_ns;
	meter->deaf_ns = deaf_ns(meter, answer);
	if (!meter->quirks.pause_ns || first >= answer->len)
		first = 0;
	if (first)
		time_ns = sim_wire_add(&bus->wire, time_ns, request->baud, true,
				       levels, first) +
			  meter->quirks.pause_ns;
	meter->answer_end_ns = sim_wire_add(&bus->wire, time_ns, request->baud,
					    true, levels + first,
					    answer->len - first);
	bus->counters.meter_bytes += answer->len;
	return meter->answer_end_ns;
}

void sim_bus_stray(struct sim_bus *bus, const struct sim_request *request,
		   uint64_t answer_ns)
{
	const struct sim_config *config = &bus->config;
	uint16_t levels;

	if (config->stray_byte != SIM_NONE && answer_ns != SIM_NEVER) {
		levels = sim_levels(config->stray_byte, true);
		sim_wire_add(&bus->wire,
			     answer_ns -
				     sim_bits_ns(SIM_BITS_8E1, request->baud),
			     request->baud, true, &levels, 1);
	}
	if (config->stray_ppm &&
	    sim_random(&bus->random, SIM_PPM) < config->stray_ppm) {
		uint64_t window_ns = sim_bits_ns(330, request->baud) +
				     50 * SIM_MS;

		levels = sim_levels(sim_random(&bus->random, 256), true);
		sim_wire_add(&bus->wire,
			     request->end_ns +
				     sim_random(&bus->random, window_ns),
			     request->baud, true, &levels, 1);
	}
}
