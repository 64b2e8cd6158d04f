// SPDX-License-Identifier: MIT
/* Scans of a virtual bus, compared with the meters that are on it. */

#include <stdio.h>
#include <stdlib.h>

#include "scan-rig.h"

static void on_found(const struct meterbus_found *found, void *context)
{
	struct scan_run *run = context;

	if (run->count == SCAN_FINDS_MAX)
		abort();
	run->finds[run->count] = *found;
	run->finds[run->count++].readout = NULL;
}

static bool on_progress(const struct meterbus_scan_progress *progress,
			void *context)
{
	struct scan_run *run = context;

	run->progress = *progress;
	return !run->before_probe || run->before_probe(run->bus, run);
}

void scan_run(struct scan_run *run, struct virtual_bus *bus,
	      struct meterbus_scan_options options)
{
	uint64_t start_ns = bus->now_ns;

	options.found = on_found;
	options.progress = on_progress;
	options.context = run;
	run->bus = bus;
	run->count = 0;
	run->err = meterbus_scan(bus->bus, &options);
	run->took_ms = (bus->now_ns - start_ns) / NS_PER_MS;
}

static bool is_meter(const struct meterbus_found *found,
		     const struct sim_meter_state *meter)
{
	const uint8_t secondary[] = {
		meter->id,	 meter->id >> 8,      meter->id >> 16,
		meter->id >> 24, meter->manufacturer, meter->manufacturer >> 8,
		meter->version,	 meter->medium,
	};

	return found->primary == meter->address &&
	       found->kind == METERBUS_FOUND_METER &&
	       found->baud == meter->baud &&
	       !memcmp(found->secondary, secondary, sizeof(secondary));
}

const char *scan_mismatch(const struct scan_run *run, char *text, size_t size)
{
	size_t meters = sim_bus_meter_count(run->bus->sim);

	if (run->err) {
		snprintf(text, size, "%s", meterbus_error(run->bus->bus));
		return text;
	}
	for (size_t i = 0; i < meters; i++) {
		struct sim_meter_state meter =
			sim_meter_state(sim_bus_meter_at(run->bus->sim, i));
		size_t at = 0;

		if (run->says_zero[i])
			meter.address = 0;
		while (at < run->count && !is_meter(&run->finds[at], &meter))
			at++;
		if (at < run->count)
			continue;
		snprintf(
			text, size,
			"missed %08X %04X %02X %02X at %u, delay %u us; %zu of %zu found",
			meter.id, meter.manufacturer, meter.version,
			meter.medium, meter.address, meter.delay_us, run->count,
			meters);
		return text;
	}
	if (run->count == meters)
		return NULL;
	snprintf(text, size, "%zu finds for %zu meters", run->count, meters);
	return text;
}

/* SplitMix64 */
uint32_t scan_random(uint64_t *state, uint32_t limit)
{
	uint64_t z = *state += 0x9e3779b97f4a7c15ULL;

	z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9ULL;
	z = (z ^ z >> 27) * 0x94d049bb133111ebULL;
	return (z ^ z >> 31) % limit;
}

uint32_t scan_bcd(uint32_t number)
{
	uint32_t id = 0;

	for (int shift = 0; shift < 32; shift += 4, number /= 10)
		id |= number % 10 << shift;
	return id;
}
