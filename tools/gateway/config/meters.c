// SPDX-License-Identifier: MIT
/* The buses and meters of a configuration, and how they fit together. */

#include <search.h>
#include <string.h>
#include <strings.h>

#include "gateway/name-tree.h"
#include "keys.h"

#define INTERVAL_DEFAULT_MS MINUTE_MS
#define ID_SIZE 4

/* A node of config->meter_names. The meters move while they are added. */
struct meter_name {
	const char *name;
	size_t index;
};

const struct meter_config *config_meter(const struct config *config,
					const char *name)
{
	const struct meter_name *node = name_tree_find(&config->meter_names,
						       name);

	return node ? &config->meters[node->index] : NULL;
}

bool config_polls(const struct config *config, const char *name)
{
	const struct meter_config *meter = config_meter(config, name);

	return meter && !meter->disabled;
}

const uint8_t *config_secondary(const struct meter_config *meter)
{
	const struct meterbus_address *address = &meter->decoding.address;

	if (meter->has_secondary)
		return meter->secondary;
	return address->primary == METERBUS_ADDRESS_SELECTED ?
		       address->secondary :
		       NULL;
}

static const struct bus_config *find_bus(const struct config *config,
					 const char *name)
{
	for (size_t i = 0; i < config->bus_count; i++)
		if (!strcasecmp(config->buses[i].name, name))
			return &config->buses[i];
	return NULL;
}

bool config_repeated(struct loader *loader, unsigned int first_line)
{
	mistake(loader, "expected each section once, but line %u has this too",
		first_line);
	return false;
}

static bool has_room(struct loader *loader, const char *name, size_t count,
		     size_t max, const char *things)
{
	if (count == max) {
		mistake(loader, "expected at most %zu %s", max, things);
		loader->file.stop = true;
		return false;
	}
	if (strlen(name) <= NAME_MAX_BYTES)
		return true;
	mistake(loader, "expected a name of at most %d bytes", NAME_MAX_BYTES);
	return false;
}

bool config_add_bus(struct loader *loader, const char *name)
{
	struct config *config = loader->config;
	const struct bus_config *twin;

	if (!*name)
		name = "main";
	twin = find_bus(config, name);
	if (twin)
		return config_repeated(loader, twin->line);
	if (!has_room(loader, name, config->bus_count, BUSES_MAX, "buses"))
		return false;
	config->buses = grow_array(config->buses, &config->bus_count,
				   sizeof(*config->buses));
	last_bus(loader)->line = loader->file.line;
	last_bus(loader)->name = value_copy(loader, name);
	return true;
}

bool config_add_meter(struct loader *loader, const char *name)
{
	struct config *config = loader->config;
	const struct meter_config *twin = config_meter(config, name);
	struct meter_name *node;

	if (!*name) {
		mistake(loader, "expected a name, as in [meter kitchen]");
		return false;
	}
	if (twin)
		return config_repeated(loader, twin->line);
	if (!has_room(loader, name, config->meter_count, METERS_MAX, "meters"))
		return false;

	node = name_tree_get(&config->meter_names, name, sizeof(*node));
	node->index = config->meter_count;
	config->meters = grow_array(config->meters, &config->meter_count,
				    sizeof(*config->meters));
	last_meter(loader)->line = loader->file.line;
	last_meter(loader)->name = node->name;
	return true;
}

static void inherit(struct pace *pace, const struct pace *from)
{
	struct n_mbus_settings own = pace->settings, *merged = &pace->settings;

	if (!pace->interval_ms)
		pace->interval_ms = from->interval_ms;
	if (!pace->has_aligned)
		pace->aligned = from->aligned;
	if (!pace->has_fill_from_logger)
		pace->fill_from_logger = from->fill_from_logger;
	*merged = from->settings;
	merged->mask |= own.mask;
	if (own.mask & N_MBUS_SET_BAUD)
		merged->baud = own.baud;
	if (own.mask & N_MBUS_SET_WINDOW)
		merged->window_us = own.window_us;
	if (own.mask & N_MBUS_SET_LATENCY_US)
		merged->latency_us = own.latency_us;
	if (own.mask & N_MBUS_SET_ATTEMPTS)
		merged->attempts = own.attempts;
	if (own.mask & N_MBUS_SET_WAKEUP)
		merged->wakeup_us = own.wakeup_us;
	if (own.mask & N_MBUS_SET_WAKEUP_PAUSE)
		merged->wakeup_pause_us = own.wakeup_pause_us;
	if (own.mask & N_MBUS_SET_WAKEUP_BYTE)
		merged->wakeup_byte = own.wakeup_byte;
	/* As on the command line, either of the two asks for a preamble. */
	if (own.mask & (N_MBUS_SET_WAKEUP_PAUSE | N_MBUS_SET_WAKEUP_BYTE) &&
	    !(merged->mask & N_MBUS_SET_WAKEUP)) {
		merged->mask |= N_MBUS_SET_WAKEUP;
		merged->wakeup_us = WAKEUP_US;
	}
}

static void finish_bus(struct loader *loader, struct bus_config *bus)
{
	const struct cli *cli = loader->cli;
	const struct pace defaults = { INTERVAL_DEFAULT_MS,
				       .settings = cli->settings };

	inherit(&bus->pace, &defaults);
	if (!bus->device && loader->config->bus_count > 1) {
		config_mistake(
			loader, bus->line,
			"bus %s: expected a device, since there are several buses",
			bus->name);
		return;
	}
	if (!bus->device)
		bus->device = cli->bus;

	for (struct bus_config *other = loader->config->buses; other < bus;
	     other++)
		if (same_text(other->device, bus->device))
			config_mistake(
				loader, bus->line,
				"bus %s: expected a device of its own, but bus %s has %s too",
				bus->name, other->name, bus->device);
}

static bool place_meter(struct loader *loader, struct meter_config *meter)
{
	const struct config *config = loader->config;
	const struct bus_config *bus = config->buses;

	if (meter->bus_name)
		bus = find_bus(config, meter->bus_name);
	if (!bus) {
		config_mistake(loader, meter->bus_line,
			       "bus: expected the name of a [bus], not '%s'",
			       meter->bus_name);
		return false;
	}
	if (!meter->bus_name && config->bus_count > 1) {
		config_mistake(
			loader, meter->line,
			"meter %s: expected 'bus = NAME', since there are several buses",
			meter->name);
		return false;
	}
	meter->bus = bus - config->buses;
	inherit(&meter->pace, &bus->pace);
	return true;
}

static int compare_addresses(const void *a, const void *b)
{
	const struct meter_config *x = a, *y = b;
	const struct meterbus_address *p = &x->decoding.address;
	const struct meterbus_address *q = &y->decoding.address;

	if (x->bus != y->bus)
		return x->bus < y->bus ? -1 : 1;
	if (p->primary != q->primary || p->primary != METERBUS_ADDRESS_SELECTED)
		return p->primary - q->primary;
	return memcmp(p->secondary, q->secondary, sizeof(p->secondary));
}

/* The ID has wildcards by the digit. */
bool config_patterns_overlap(const uint8_t a[8], const uint8_t b[8])
{
	for (unsigned int i = 0; i < 2 * 8; i++) {
		uint8_t mask = i / 2 >= ID_SIZE ? 0xff : i % 2 ? 0xf0 : 0x0f;
		uint8_t x = a[i / 2] & mask, y = b[i / 2] & mask;

		if (x != y && x != mask && y != mask)
			return false;
	}
	return true;
}

static bool settle_address(struct loader *loader, struct meter_config *meter)
{
	struct meterbus_address *address = &meter->decoding.address;
	char selected[SECONDARY_TEXT], wanted[SECONDARY_TEXT];

	if (!meter->has_address && !meter->has_secondary) {
		config_mistake(loader, meter->line,
			       "meter %s: expected an address", meter->name);
		return false;
	}
	if (!meter->has_address) {
		address->primary = METERBUS_ADDRESS_SELECTED;
		memcpy(address->secondary, meter->secondary,
		       sizeof(meter->secondary));
	}
	if (meter->has_secondary &&
	    address->primary == METERBUS_ADDRESS_SELECTED &&
	    !config_patterns_overlap(address->secondary, meter->secondary))
		config_mistake(
			loader, meter->line,
			"meter %s: expected address and secondary to name one meter, but %s cannot be %s",
			meter->name,
			secondary_text(address->secondary, selected),
			secondary_text(meter->secondary, wanted));
	return true;
}

static void finish_meter(struct loader *loader, struct meter_config *meter,
			 void **addresses)
{
	bool has_address = settle_address(loader, meter);
	struct meter_config **first;

	meter->options.keep_link = true;
	meter->options.application_reset |= meter->options.has_subcode;
	/* The successor of a disabled meter may have its address. */
	if (!place_meter(loader, meter) || !has_address || meter->disabled)
		return;

	first = output_need(tsearch(meter, addresses, compare_addresses));
	if (*first != meter)
		config_mistake(
			loader, meter->line,
			"meter %s: expected an address of its own, but meter %s in %s %u%s has the same",
			meter->name, (*first)->name,
			(*first)->listed ? "row" : "line", (*first)->line,
			(*first)->listed == meter->listed ?
				"" :
				" of the configuration");
}

static void leave_meter(void *meter)
{
	(void)meter;
}

void config_finish_meters(struct loader *loader)
{
	struct config *config = loader->config;
	void *addresses = NULL;

	if (!config->meter_count && !config->interactive &&
	    !loader->options.to_read)
		config_mistake(
			loader, 0,
			"expected at least one [meter NAME]; 'mbusctl scan --write-config' lists those on the bus");
	if (!config->bus_count)
		config_add_bus(loader, "");
	for (size_t i = 0; i < config->bus_count; i++)
		finish_bus(loader, &config->buses[i]);
	for (size_t i = 0; i < config->meter_count; i++) {
		config_speak_of_list(loader, config->meters[i].listed);
		finish_meter(loader, &config->meters[i], &addresses);
	}
	tdestroy(addresses, leave_meter);
}
