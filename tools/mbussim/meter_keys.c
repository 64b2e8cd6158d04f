// SPDX-License-Identifier: MIT
/* Making a meter, and the keys that every model has. */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "bus.h"

#define MANUFACTURER_SIM 0x4d2d
#define FIRST_DEFAULT_ID 20000001

static const struct sim_model *const models[] = {
	&sim_generic, &sim_emu_professional, &sim_emu_professional_2,
	&sim_eltako,  &sim_tip_sinus,	     &sim_ecs,
	&sim_eastron,
};

static bool parse_u8(const char *value, uint8_t max, uint8_t *field)
{
	uint32_t number;

	if (!sim_parse_number(value, max, &number))
		return false;
	*field = number;
	return true;
}

static bool parse_address(void *object, const char *value)
{
	return parse_u8(value, SIM_PRIMARY_MAX,
			&((struct sim_meter *)object)->state.address);
}

static bool parse_version(void *object, const char *value)
{
	return parse_u8(value, UINT8_MAX,
			&((struct sim_meter *)object)->state.version);
}

static bool parse_access_number(void *object, const char *value)
{
	return parse_u8(value, UINT8_MAX,
			&((struct sim_meter *)object)->state.access_number);
}

static bool parse_medium(void *object, const char *value)
{
	static const char *const names[] = {
		"other", "oil",	  "electricity", "gas",
		"heat",	 "steam", "warm-water",	 "water",
	};
	struct sim_meter *meter = object;

	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		if (!strcasecmp(value, names[i])) {
			meter->state.medium = i;
			return true;
		}
	}
	return parse_u8(value, UINT8_MAX, &meter->state.medium);
}

static bool parse_id(void *object, const char *value)
{
	struct sim_meter *meter = object;

	if (strlen(value) != 8 || strspn(value, "0123456789abcdefABCDEF") != 8)
		return false;
	meter->state.id = strtoul(value, NULL, 16);
	return true;
}

static bool parse_manufacturer(void *object, const char *value)
{
	struct sim_meter *meter = object;
	uint32_t code = 0;
	size_t letters = 0;

	for (; letters < 3 && isalpha((unsigned char)value[letters]); letters++)
		code = code << 5 | (value[letters] & 0x1f);
	if ((letters < 3 || value[3]) &&
	    !sim_parse_number(value, UINT16_MAX, &code))
		return false;
	meter->state.manufacturer = code;
	return true;
}

static bool parse_baud(void *object, const char *value)
{
	struct sim_meter *meter = object;
	bool detects = !strcasecmp(value, "auto");

	if (!detects && !sim_parse_baud(value, &meter->state.baud))
		return false;
	meter->detects_baud = detects;
	meter->old_baud = 0;
	return true;
}

/* "35-75" draws the meter's delay from that range. */
static bool parse_delay(void *object, const char *value)
{
	const char *dash = strchr(value, '-');
	struct sim_meter *meter = object;
	uint64_t low_ns, high_ns;
	char low[24];

	snprintf(low, sizeof(low), "%.*s", (int)strcspn(value, "-"), value);
	if (!sim_parse_millis(low, &low_ns) ||
	    !sim_parse_millis(dash ? dash + 1 : value, &high_ns) ||
	    high_ns < low_ns)
		return false;
	meter->delay_ns = low_ns +
			  sim_random(&meter->random, high_ns - low_ns + 1);
	return true;
}

static bool parse_clock(void *object, const char *value)
{
	struct sim_meter *meter = object;
	int64_t time_s;

	if (!sim_parse_time(value, &time_s))
		return false;
	sim_meter_set_clock(meter, time_s);
	return true;
}

static bool parse_start_telegram(void *object, const char *value)
{
	struct sim_meter *meter = object;
	uint32_t number;

	if (!sim_parse_number(value, UINT8_MAX, &number) || !number)
		return false;
	meter->position = number - 1;
	return true;
}

/* clang-format off */
#define METER(key, how, field, ...) SIM_KEY(key, how, struct sim_meter, field, __VA_ARGS__)
static const struct sim_key meter_keys[] = {
	SIM_KEY_CUSTOM("address", parse_address, "a number from 0 to 250"),
	SIM_KEY_CUSTOM("id", parse_id, "8 digits, which may be hexadecimal"),
	SIM_KEY_CUSTOM("manufacturer", parse_manufacturer, "three letters, or a 16-bit number"),
	SIM_KEY_CUSTOM("version", parse_version, "a number from 0 to 255"),
	SIM_KEY_CUSTOM("medium", parse_medium,
		       "electricity, gas, heat, water, warm-water, or a number from 0 to 255"),
	SIM_KEY_CUSTOM("access_number", parse_access_number, "a number from 0 to 255"),
	SIM_KEY_CUSTOM("baud", parse_baud, "auto, 300, 600, 1200, 2400, 4800, 9600, 19200, 38400"),
	SIM_KEY_CUSTOM("delay_ms", parse_delay, "milliseconds, or a range such as 35-75"),
	SIM_KEY_CUSTOM("clock", parse_clock, "a time such as 2026-01-31T12:00"),
	SIM_KEY_CUSTOM("start_telegram", parse_start_telegram, "a number from 1 to 255"),
	METER("present",	      SIM_BOOL,	   present),
	METER("status",		      SIM_NUMBER,  status, .max = UINT8_MAX),
	METER("jitter",		      SIM_PERCENT, jitter_ppm),
	METER("jitter_ms",	      SIM_MILLIS,  jitter_ns),
	METER("needs_nke",	      SIM_BOOL,	   quirks.needs_nke),
	METER("no_nke_ack",	      SIM_BOOL,	   quirks.no_nke_ack),
	METER("keeps_fcb",	      SIM_BOOL,	   quirks.keeps_fcb),
	METER("ignores_fcb",	      SIM_BOOL,	   quirks.ignores_fcb),
	METER("rewinds_on_reset",     SIM_BOOL,	   quirks.rewinds_on_reset),
	METER("keeps_place",	      SIM_BOOL,	   quirks.keeps_place),
	METER("stays_at_end",	      SIM_BOOL,	   quirks.stays_at_end),
	METER("no_selection",	      SIM_BOOL,	   quirks.no_selection),
	METER("ignores_full_address", SIM_BOOL,	   quirks.ignores_full_address),
	METER("drops_selection",      SIM_BOOL,	   quirks.drops_selection),
	METER("selection_ms",	      SIM_MILLIS,  quirks.selection_ns),
	METER("loses_ack",	      SIM_BOOL,	   quirks.loses_ack),
	METER("ignores_changes",      SIM_BOOL,	   quirks.ignores_changes),
	METER("fallback_ms",	      SIM_MILLIS,  quirks.fallback_ns),
	METER("sleeps",		      SIM_BOOL,	   quirks.sleeps),
	METER("silent_until_reset",   SIM_BOOL,	   quirks.silent_until_reset),
	METER("sends_unasked",	      SIM_BOOL,	   quirks.sends_unasked),
	METER("wakeup_byte",	      SIM_BYTE,	   quirks.wakeup_byte),
	METER("wakeup_ms",	      SIM_MILLIS,  quirks.wakeup_ns),
	METER("awake_ms",	      SIM_MILLIS,  quirks.awake_ns),
	METER("ack",		      SIM_BYTE,	   quirks.ack),
	METER("reply_address",	      SIM_BYTE,	   quirks.reply_address),
	METER("only_request",	      SIM_BYTE,	   quirks.only_request),
	METER("deaf_after_ack_ms",      SIM_MILLIS, quirks.deaf_after_ack_ns),
	METER("deaf_after_telegram_ms", SIM_MILLIS, quirks.deaf_after_telegram_ns),
	METER("deaf_after_readout_ms",  SIM_MILLIS, quirks.deaf_after_readout_ns),
	METER("error",		      SIM_BYTE,	   quirks.error),
	METER("max_readouts",	      SIM_NUMBER,  quirks.max_readouts, .max = UINT32_MAX),
	METER("pause_after",	      SIM_NUMBER,  quirks.pause_after, .min = 1, .max = 260),
	METER("pause_ms",	      SIM_MILLIS,  quirks.pause_ns),
	{ 0 }
};

/* clang-format on */

int sim_meter_set(struct sim_meter *meter, const char *key, const char *value)
{
	const struct sim_key_table tables[] = {
		{ meter_keys, meter },
		{ sim_rate_keys, meter },
		{ sim_fault_keys, &meter->fault },
		{ meter->model->keys, meter->priv },
		{ meter->model->shared_keys, meter->priv },
	};

	if (!strncasecmp(key, "fault", 5))
		meter->fault.seen = 0;
	return sim_keys_set(meter->bus, tables, ARRAY_SIZE(tables), key, value);
}

static const struct sim_model *find_model(struct sim_bus *bus, const char *name)
{
	char known[128] = "";

	for (size_t i = 0; i < ARRAY_SIZE(models); i++)
		if (!strcasecmp(name, models[i]->name))
			return models[i];
	for (size_t i = 0, len = 0; i < ARRAY_SIZE(models);
	     i++, len = strlen(known))
		snprintf(known + len, sizeof(known) - len, "%s, ",
			 models[i]->name);
	sim_fail(bus, "model: expected one of %snot '%.40s'", known, name);
	return NULL;
}

static void set_defaults(struct sim_meter *meter, size_t index)
{
	meter->present = true;
	meter->rates = 0xff;
	meter->delay_ns = 50 * SIM_MS;
	meter->random = (uint64_t)meter->bus->config.seed << 32 | (index + 1);
	meter->last_fcb = SIM_NONE;
	meter->state = (struct sim_meter_state){
		.id = sim_to_bcd(FIRST_DEFAULT_ID + index),
		.manufacturer = MANUFACTURER_SIM,
		.version = 1,
		.baud = meter->bus->config.baud,
		.subcode = SIM_NONE,
	};
	meter->quirks = (struct sim_quirks){
		.ack = SIM_ACK,
		.reply_address = SIM_NONE,
		.only_request = SIM_NONE,
		.error = SIM_NONE,
		.pause_after = 10,
		.fallback_ns = 120 * SIM_SECOND,
		.wakeup_byte = 0x55,
		.wakeup_ns = 2100 * SIM_MS,
		.awake_ns = 5 * SIM_SECOND,
	};
}

struct sim_meter *sim_meter_new(struct sim_bus *bus, const char *name,
				const char *model_name)
{
	const struct sim_model *model = find_model(bus, model_name);
	struct sim_meter **meters;
	struct sim_meter *meter;
	void *priv;

	if (!model)
		return NULL;
	meters = reallocarray(bus->meters, bus->meter_count + 1,
			      sizeof(struct sim_meter *));
	if (meters)
		bus->meters = meters;
	meter = calloc(1, sizeof(*meter));
	priv = calloc(1, model->size);
	if (!meters || !meter || !priv) {
		free(meter);
		free(priv);
		sim_fail(bus, "out of memory");
		return NULL;
	}
	meter->bus = bus;
	meter->model = model;
	meter->priv = priv;
	snprintf(meter->name, sizeof(meter->name), "%s", name);
	set_defaults(meter, bus->meter_count);
	model->init(meter);
	bus->meters[bus->meter_count++] = meter;
	return meter;
}

void sim_meter_free(struct sim_meter *meter)
{
	if (meter->model->release)
		meter->model->release(meter);
	free(meter->priv);
	free(meter);
}

struct sim_meter *sim_bus_add(struct sim_bus *bus,
			      const struct sim_meter_spec *spec)
{
	struct sim_meter *meter;
	char text[24];

	snprintf(text, sizeof(text), "%zu", bus->meter_count);
	meter = sim_meter_new(bus, text, sim_generic.name);
	if (!meter)
		return NULL;
	meter->state.id = spec->id;
	meter->state.version = spec->version;
	meter->state.medium = spec->medium;
	meter->state.address = spec->address;
	meter->jitter_ppm = (spec->jitter_percent < 100 ? spec->jitter_percent :
							  100) *
			    (SIM_PPM / 100);
	if (spec->manufacturer)
		meter->state.manufacturer = spec->manufacturer;
	if (spec->baud)
		meter->state.baud = spec->baud;
	if (spec->delay_us)
		meter->delay_ns = spec->delay_us * UINT64_C(1000);
	if (spec->size) {
		snprintf(text, sizeof(text), "%u", spec->size);
		sim_meter_set(meter, "size", text);
	}
	return meter;
}
