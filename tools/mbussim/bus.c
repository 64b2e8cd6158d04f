// SPDX-License-Identifier: MIT
/* Making a bus, its keys, and what tests may see of it. */
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "bus.h"

#define DEFAULT_TIME_S 1768478400 /* 2026-01-15T12:00 */

static bool parse_seed(void *object, const char *value)
{
	struct sim_bus *bus = object;
	uint32_t seed;

	if (!sim_parse_number(value, UINT32_MAX, &seed))
		return false;
	bus->config.seed = seed;
	bus->random = (uint64_t)seed << 32;
	bus->rx.babble_random = ~bus->random;
	return true;
}

static bool parse_baud(void *object, const char *value)
{
	struct sim_bus *bus = object;

	if (!sim_parse_baud(value, &bus->config.baud))
		return false;
	if (!bus->started)
		bus->wire.baud = bus->config.baud;
	return true;
}

/* What the drivers of Linux 6.1 make of these UARTs. */
static bool parse_port(void *object, const char *value)
{
	static const struct {
		const char *name;
		unsigned int burst, idle_bits, flags;
	} ports[] = {
		{ "ideal", 1, 44, SIM_FLAGS_EACH },
		{ "16550", 8, 44, SIM_FLAGS_EACH },
		{ "16750", 32, 44, SIM_FLAGS_EACH },
		{ "am335x", 48, 44, SIM_FLAGS_EACH },
		{ "imx-dma", 512, 88, SIM_FLAGS_NONE },
		{ "stm32-dma", 512, 12, SIM_FLAGS_EACH },
		{ "atmel-dma", 512, 30, SIM_FLAGS_NONE },
	};
	struct sim_bus *bus = object;

	for (size_t i = 0; i < ARRAY_SIZE(ports); i++) {
		if (strcasecmp(value, ports[i].name) != 0)
			continue;
		bus->config.burst = ports[i].burst;
		bus->config.idle_bits = ports[i].idle_bits;
		bus->config.flags = ports[i].flags;
		return true;
	}
	return false;
}

/* clang-format off */
#define BUS(key, how, field, ...) SIM_KEY(key, how, struct sim_bus, config.field, __VA_ARGS__)
static const struct sim_key bus_keys[] = {
	SIM_KEY_CUSTOM("seed", parse_seed, "a number from 0 to 4294967295"),
	SIM_KEY_CUSTOM("baud", parse_baud, "300, 600, 1200, 2400, 4800, 9600, 19200 or 38400"),
	BUS("time",		  SIM_TIME,    time_s),
	BUS("echo",		  SIM_CHOICE,  echo, .words = "no, exact, distorted"),
	BUS("flip_percent",	  SIM_PERCENT, flip_ppm),
	BUS("stray_percent",	  SIM_PERCENT, stray_ppm),
	BUS("stray_byte",	  SIM_BYTE,    stray_byte),
	BUS("babble",		  SIM_BOOL,    babble),
	SIM_KEY_CUSTOM("port", parse_port,
		       "ideal, 16550, 16750, am335x, imx-dma, stm32-dma or atmel-dma"),
	BUS("burst",		  SIM_NUMBER,  burst, .min = 1, .max = 512),
	BUS("idle_bits",	  SIM_NUMBER,  idle_bits, .min = 12, .max = 1000),
	BUS("flags",		  SIM_CHOICE,  flags, .words = "each, burst, none"),
	BUS("converter_delay_ms", SIM_MILLIS,  converter_delay_ns),
	BUS("idle_close_ms",	  SIM_MILLIS,  idle_close_ns),
	BUS("stall_after",	  SIM_NUMBER,  stall_after, .max = UINT32_MAX),
	BUS("stall_ms",		  SIM_MILLIS,  stall_ns),
	{ 0 }
};

#define FAULT(key, how, field, ...) SIM_KEY(key, how, struct sim_fault, field, __VA_ARGS__)
const struct sim_key sim_fault_keys[] = {
	FAULT("fault",	     SIM_CHOICE, kind,
	      .words = "no, drop, checksum, length, truncate, parity"),
	FAULT("fault_skip",  SIM_NUMBER, skip, .max = UINT32_MAX),
	FAULT("fault_first", SIM_NUMBER, first, .max = UINT32_MAX),
	FAULT("fault_every", SIM_NUMBER, every, .max = UINT32_MAX),
	{ 0 }
};

/* clang-format on */

struct sim_bus *sim_bus_new(void)
{
	struct sim_bus *bus = calloc(1, sizeof(*bus));

	if (!bus)
		return NULL;
	bus->config.time_s = DEFAULT_TIME_S;
	bus->config.stray_byte = SIM_NONE;
	parse_port(bus, "ideal");
	bus->wire.parity = true;
	parse_seed(bus, "1");
	parse_baud(bus, "2400");
	return bus;
}

void sim_bus_free(struct sim_bus *bus)
{
	if (!bus)
		return;
	for (size_t i = 0; i < bus->meter_count; i++)
		sim_meter_free(bus->meters[i]);
	free(bus->meters);
	sim_wire_free(&bus->wire);
	free(bus);
}

int sim_bus_set(struct sim_bus *bus, const char *section, const char *key,
		const char *value)
{
	const struct sim_key_table tables[] = {
		{ bus_keys, bus },
		{ sim_fault_keys, &bus->fault },
	};

	if (strcasecmp(section, "bus") != 0) {
		struct sim_meter *meter = NULL;

		if (!strncasecmp(section, "meter ", 6))
			meter = sim_bus_meter(bus, section + 6);
		if (!meter)
			return sim_fail(bus, "there is no section [%.60s]",
					section);
		return sim_meter_set(meter, key, value);
	}
	if (!strncasecmp(key, "fault", 5))
		bus->fault.seen = 0;
	bus->rx.peeked = false;
	return sim_keys_set(bus, tables, ARRAY_SIZE(tables), key, value);
}

size_t sim_bus_meter_count(const struct sim_bus *bus)
{
	return bus->meter_count;
}

struct sim_meter *sim_bus_meter_at(const struct sim_bus *bus, size_t index)
{
	return index < bus->meter_count ? bus->meters[index] : NULL;
}

struct sim_meter *sim_bus_meter(const struct sim_bus *bus, const char *name)
{
	for (size_t i = 0; i < bus->meter_count; i++)
		if (!strcmp(bus->meters[i]->name, name))
			return bus->meters[i];
	return NULL;
}

const struct sim_counters *sim_bus_counters(const struct sim_bus *bus)
{
	return &bus->counters;
}

const struct sim_frame *sim_bus_frame(const struct sim_bus *bus, uint64_t index)
{
	if (index >= bus->counters.frames ||
	    bus->counters.frames - index > SIM_LOG_FRAMES)
		return NULL;
	return &bus->log[index % SIM_LOG_FRAMES];
}
