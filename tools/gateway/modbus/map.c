// SPDX-License-Identifier: MIT
/* [modbus]: its keys, and the map that follows from the configuration alone. */

#include "common/options/listener.h"
#include "gateway/config/keys.h"
#include "map.h"
#include "server.h"

const struct meter_config *map_meter(const struct config *config, uint8_t unit)
{
	const struct map_config *map = config_settings(config, &modbus_section);

	return map->meters[unit] ? &config->meters[map->meters[unit] - 1] :
				   NULL;
}

static void print_key(struct output *out, const struct meter_config *meter,
		      int unit, int index)
{
	/* clang-format off */
	static const struct column columns[] = {
		{ "unit", "UNIT", -4 },
		{ "float32", "FLOAT32", -8 },
		{ "int64", "INT64", -6 },
		{ "power_of_ten", "POWER", -6 },
		{ "age", "AGE", -5 },
		{ "name", "METER", 20 },
		{ "key", "KEY", 0 },
		{ 0 },
	};
	/* clang-format on */
	int exact = MAP_EXACT_FIRST + MAP_EXACT_REGISTERS * index;
	const int numbers[] = { unit, MAP_FLOAT_REGISTERS * index, exact,
				exact + MAP_POWER_AT, exact + MAP_AGE_AT };
	struct json_object *row = output_need(json_object_new_object());

	for (size_t i = 0; i < ARRAY_SIZE(numbers); i++)
		row_add_number(row, columns[i].key, numbers[i]);
	row_add_text(row, "name", meter->name);
	row_add_text(row, "key", meter_modbus_key(meter, index));
	output_put_row(out, columns, row);
}

int map_print(const struct config *config, struct output *out)
{
	if (!config_settings(config, &modbus_section))
		return usage_error("%s has no [modbus] section, and so no map",
				   config->path);
	for (int unit = 0; unit < MAP_UNITS; unit++) {
		const struct meter_config *meter = map_meter(config, unit);

		for (size_t i = 0; meter && i < meter->modbus.key_count; i++)
			print_key(out, meter, unit, (int)i);
	}
	return STATUS_OK;
}

static void set_listen(struct loader *loader, const char *value)
{
	struct map_config *map = loader->settings;

	if (!endpoint_is_valid(value))
		value_wrong(loader, "a port or HOST:PORT, such as 1502", value);
	map->listen = value_copy(loader, value);
}

static void place(struct loader *loader, size_t index)
{
	const struct meter_config *meters = loader->config->meters;
	const struct meter_config *meter = &meters[index];
	uint8_t unit = meter->decoding.address.primary;
	struct map_config *map = loader->settings;

	if (meter->modbus.has_unit) {
		unit = meter->modbus.unit;
	} else if (!meter->has_address || unit >= METERBUS_ADDRESS_SELECTED) {
		config_mistake(
			loader, meter->line,
			"meter %s: expected a modbus_unit, since it has no primary address",
			meter->name);
		return;
	}
	if (map->meters[unit])
		config_mistake(
			loader, meter->line,
			"meter %s: expected a modbus_unit of its own, but meter %s is unit %u too",
			meter->name, meters[map->meters[unit] - 1].name, unit);
	map->meters[unit] = index + 1;
}

static void finish(struct loader *loader)
{
	const struct map_config *map = loader->settings;

	if (!map->listen)
		mistake(loader, "expected 'listen = PORT' in [modbus]");
	for (size_t i = 0; i < loader->config->meter_count; i++)
		if (loader->config->meters[i].modbus.key_count &&
		    !loader->config->meters[i].disabled)
			place(loader, i);
}

static const struct key keys[] = {
	{ "listen", set_listen, KEY_WORD },
	{ 0 },
};

const struct section modbus_section = {
	.keys = keys,
	.size = sizeof(struct map_config),
	.finish = finish,
	.output = &modbus_sink,
};
