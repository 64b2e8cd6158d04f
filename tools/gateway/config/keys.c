// SPDX-License-Identifier: MIT
/* The keys of [bus] and [meter]. */

#include <ctype.h>
#include <string.h>
#include <strings.h>

#include <meterbus.h>

#include "paths.h"
#include "common/options/readout-options.h"

static struct pace *pace(struct loader *loader)
{
	return loader->keys == bus_keys ? &last_bus(loader)->pace :
					  &last_meter(loader)->pace;
}

static struct n_mbus_settings *setting(struct loader *loader, uint32_t bit)
{
	pace(loader)->settings.mask |= bit;
	return &pace(loader)->settings;
}

static void set_interval(struct loader *loader, const char *value)
{
	pace(loader)->interval_ms = value_interval_ms(loader, value);
}

static void set_aligned(struct loader *loader, const char *value)
{
	pace(loader)->has_aligned = true;
	pace(loader)->aligned = value_yes(loader, value);
}

static void set_fill_from_logger(struct loader *loader, const char *value)
{
	pace(loader)->has_fill_from_logger = true;
	pace(loader)->fill_from_logger = value_yes(loader, value);
}

static void set_baud(struct loader *loader, const char *value)
{
	if (!text_to_baud(value, &setting(loader, N_MBUS_SET_BAUD)->baud))
		value_wrong(loader, BAUD_RATES, value);
}

static void set_window(struct loader *loader, const char *value)
{
	setting(loader, N_MBUS_SET_WINDOW)->window_us =
		value_delay_us(loader, value, N_MBUS_WINDOW_MAX_US);
}

static void set_latency(struct loader *loader, const char *value)
{
	setting(loader, N_MBUS_SET_LATENCY_US)->latency_us =
		value_delay_us(loader, value, N_MBUS_LATENCY_MAX_US);
}

static void set_attempts(struct loader *loader, const char *value)
{
	setting(loader, N_MBUS_SET_ATTEMPTS)->attempts =
		value_number(loader, value, 1, N_MBUS_ATTEMPTS_MAX);
}

static void set_wakeup(struct loader *loader, const char *value)
{
	struct n_mbus_settings *settings = setting(loader, N_MBUS_SET_WAKEUP);

	if (means_yes(value))
		settings->wakeup_us = WAKEUP_US;
	else if (isdigit((unsigned char)*value))
		settings->wakeup_us = value_delay_us(loader, value,
						     N_MBUS_WAKEUP_MAX_US);
	else if (!means_no(value))
		value_wrong(loader, "yes, no, or the preamble's milliseconds",
			    value);
}

static void set_wakeup_pause(struct loader *loader, const char *value)
{
	setting(loader, N_MBUS_SET_WAKEUP_PAUSE)->wakeup_pause_us =
		value_delay_us(loader, value, N_MBUS_WAKEUP_MAX_US);
}

static void set_wakeup_byte(struct loader *loader, const char *value)
{
	setting(loader, N_MBUS_SET_WAKEUP_BYTE)->wakeup_byte =
		value_number(loader, value, 0, UINT8_MAX);
}

static void set_max_telegrams(struct loader *loader, const char *value)
{
	last_meter(loader)->max_telegrams =
		value_number(loader, value, 1, METERBUS_TELEGRAMS_MAX);
}

static bool is_gateway(const char *name)
{
	static const char *const schemes[] = { "tcp://", "udp://",
					       "rfc2217://" };
	const char *colon = strrchr(name, ':');
	unsigned long port;

	for (size_t i = 0; i < ARRAY_SIZE(schemes); i++)
		if (!strncmp(name, schemes[i], strlen(schemes[i])))
			return colon > name + strlen(schemes[i]) &&
			       text_to_number(colon + 1, &port) && port &&
			       port <= UINT16_MAX;
	return false;
}

static void set_device(struct loader *loader, const char *value)
{
	if (strstr(value, "://") && !is_gateway(value))
		value_wrong(
			loader,
			"mbusN, a serial device or tcp://host:port (also udp:// and rfc2217://)",
			value);
	last_bus(loader)->device = value_copy(loader, value);
}

static void set_address(struct loader *loader, const char *value)
{
	struct meter_config *meter = last_meter(loader);

	meter->has_address = true;
	if (meterbus_address_parse(value, &meter->decoding.address) ||
	    meter->decoding.address.primary == METERBUS_ADDRESS_BROADCAST)
		value_wrong(
			loader,
			"a primary address (0 to 250), an ID of 8 digits or a secondary address of 16",
			value);
}

static void set_secondary(struct loader *loader, const char *value)
{
	struct meter_config *meter = last_meter(loader);
	struct meterbus_address address = { 0 };

	if (meterbus_address_parse(value, &address) ||
	    address.primary != METERBUS_ADDRESS_SELECTED)
		value_wrong(loader, "16 digits, or an ID of 8", value);
	meter->has_secondary = true;
	memcpy(meter->secondary, address.secondary, sizeof(meter->secondary));
}

static void set_bus(struct loader *loader, const char *value)
{
	last_meter(loader)->bus_name = value_copy(loader, value);
	last_meter(loader)->bus_line = loader->file.line;
}

static void set_key(struct loader *loader, const char *value)
{
	struct decoding *decoding = &last_meter(loader)->decoding;
	const char *path = strcmp(loader->key, "key") ?
				   value_path(loader, value) :
				   NULL;
	const char *wrong = path ? read_key_file(path, decoding->key) :
				   parse_key(value, decoding->key);

	if (path)
		config_blame_file(loader, path);
	if (decoding->has_key)
		wrong = "expected either key or key_file, not both";
	if (!WITH_AES)
		wrong = "this mbusctl was built without decryption (WITH_AES=0)";
	if (wrong)
		mistake(loader, "%s: %s", loader->key, wrong);
	decoding->has_key = true;
}

static void set_profile(struct loader *loader, const char *value)
{
	last_meter(loader)->decoding.profile = value_profile(loader, value);
}

static void set_application_reset(struct loader *loader, const char *value)
{
	last_meter(loader)->options.application_reset = value_yes(loader,
								  value);
}

static void set_subcode(struct loader *loader, const char *value)
{
	uint8_t body[] = { METERBUS_CI_RESET,
			   value_number(loader, value, 0, 255) };
	const char *harm = meterbus_destroys(body, sizeof(body), NULL);

	if (harm)
		mistake(loader,
			"subcode: expected a harmless one, but %s erases %s",
			value, harm);
	last_meter(loader)->options.has_subcode = true;
	last_meter(loader)->options.subcode = body[1];
}

static void set_broadcast_reset(struct loader *loader, const char *value)
{
	last_meter(loader)->options.broadcast_reset = value_yes(loader, value);
}

static void set_multiply_by(struct loader *loader, const char *value)
{
	if (!text_to_factor(value, &last_meter(loader)->decoding.factor))
		value_wrong(
			loader,
			"a number above 0 and below a million, such as 60 or 2.5, with no mark between thousands",
			value);
}

static void set_enabled(struct loader *loader, const char *value)
{
	last_meter(loader)->disabled = !value_yes(loader, value);
}

/* clang-format off */
/* A meter takes these from its bus, unless it has its own. */
#define PACE_KEYS \
	{ "interval", set_interval, KEY_WORD }, \
	{ "aligned", set_aligned, KEY_WORD }, \
	{ "fill_from_logger", set_fill_from_logger, KEY_WORD }, \
	{ "baud", set_baud, KEY_WORD }, \
	{ "window", set_window, KEY_WORD }, \
	{ "wakeup", set_wakeup, KEY_WORD }, \
	{ "wakeup_byte", set_wakeup_byte, KEY_WORD }, \
	{ "wakeup_pause", set_wakeup_pause, KEY_WORD }

const struct key bus_keys[] = {
	{ "device", set_device, KEY_WORD },
	PACE_KEYS,
	{ "attempts", set_attempts, KEY_WORD },
	{ "latency", set_latency, KEY_WORD },
	{ 0 }
};

const struct key meter_keys[] = {
	{ "address", set_address, KEY_WORD },
	{ "secondary", set_secondary, KEY_WORD },
	{ "bus", set_bus, KEY_NAME },
	PACE_KEYS,
	{ "key", set_key, KEY_WORD },
	{ "key_file", set_key, KEY_TEXT },
	{ "profile", set_profile, KEY_WORD },
	{ "max_telegrams", set_max_telegrams, KEY_WORD },
	{ "application_reset", set_application_reset, KEY_WORD },
	{ "subcode", set_subcode, KEY_WORD },
	{ "broadcast_reset", set_broadcast_reset, KEY_WORD },
	{ "multiply_by", set_multiply_by, KEY_WORD },
	{ "enabled", set_enabled, KEY_WORD },
	{ "modbus_keys", set_modbus_keys, KEY_LIST },
	{ "modbus_unit", set_modbus_unit, KEY_WORD },
	{ 0 }
};

/* clang-format on */
