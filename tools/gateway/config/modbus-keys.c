// SPDX-License-Identifier: MIT
/* A meter's keys for Modbus. They are valid also in a build without it. */

#include <string.h>

#include "keys.h"

/* As many as have their floats in 500 registers. */
#define KEYS_MAX 250
#define KEY_CHARACTERS "abcdefghijklmnopqrstuvwxyz0123456789_"
#define BLANKS " \t"

const char *meter_modbus_key(const struct meter_config *meter, size_t index)
{
	const char *key = meter->modbus.keys;

	while (index--)
		key += strlen(key) + 1;
	return key;
}

void set_modbus_keys(struct loader *loader, const char *value)
{
	struct meter_config *meter = last_meter(loader);
	char *next = new_text("%s", value);
	const char *at = value;

	meter->modbus.keys = config_keep(loader->config, next);
	do {
		size_t len;

		at += strspn(at, BLANKS);
		len = strspn(at, KEY_CHARACTERS);
		*(char *)mempcpy(next, at, len) = '\0';
		next += len + 1;
		at += len + strspn(at + len, BLANKS);
		if (!len || (*at && *at != ',')) {
			value_wrong(
				loader,
				"keys of the JSON with commas, such as 'energy, volume'",
				value);
			return;
		}
		meter->modbus.key_count++;
	} while (*at++);
	if (meter->modbus.key_count > KEYS_MAX)
		mistake(loader, "modbus_keys: expected at most %d keys",
			KEYS_MAX);
}

void set_modbus_unit(struct loader *loader, const char *value)
{
	last_meter(loader)->modbus.has_unit = true;
	last_meter(loader)->modbus.unit = value_number(loader, value, 0,
						       UINT8_MAX);
}
