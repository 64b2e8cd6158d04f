// SPDX-License-Identifier: MIT
/* The sections of a configuration, their defaults, and how they fit together. */

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "keys.h"

#define INTERVAL_DEFAULT_MS MINUTE_MS
#define METRICS_INTERVAL_MS (15 * SECOND_MS)
#define MQTT_PORT 1883
#define MQTT_TLS_PORT 8883

/* Adds one element, zeroed. */
static void *grow(void *array, size_t *count, size_t size)
{
	char *larger = output_need(reallocarray(array, *count + 1, size));

	memset(larger + (*count)++ * size, 0, size);
	return larger;
}

const char *config_keep(struct config *config, char *text)
{
	config->texts = grow(config->texts, &config->text_count, sizeof(text));
	config->texts[config->text_count - 1] = text;
	return text;
}

const struct meter_config *config_meter(const struct config *config,
					const char *name)
{
	for (size_t i = 0; i < config->meter_count; i++)
		if (!strcmp(config->meters[i].name, name))
			return &config->meters[i];
	return NULL;
}

static const struct bus_config *find_bus(const struct config *config,
					 const char *name)
{
	for (size_t i = 0; i < config->bus_count; i++)
		if (!strcasecmp(config->buses[i].name, name))
			return &config->buses[i];
	return NULL;
}

static enum section wrong_header(struct loader *loader, const char *what)
{
	config_mistake(&loader->file, loader->file.line, "expected %s", what);
	return SECTION_WRONG;
}

static enum section repeated(struct loader *loader, unsigned int first_line)
{
	config_mistake(&loader->file, loader->file.line,
		       "expected each section once, but line %u has this too",
		       first_line);
	return SECTION_WRONG;
}

static enum section add_bus(struct loader *loader, const char *name)
{
	struct config *config = loader->config;
	const struct bus_config *twin;

	if (!*name)
		name = "main";
	twin = find_bus(config, name);
	if (twin)
		return repeated(loader, twin->line);
	config->buses = grow(config->buses, &config->bus_count,
			     sizeof(*config->buses));
	last_bus(loader)->line = loader->file.line;
	last_bus(loader)->name = config_keep(config, new_text("%s", name));
	return SECTION_BUS;
}

static enum section add_meter(struct loader *loader, const char *name)
{
	struct config *config = loader->config;
	const struct meter_config *twin = config_meter(config, name);

	if (!*name)
		return wrong_header(loader, "a name, as in [meter kitchen]");
	if (twin)
		return repeated(loader, twin->line);
	config->meters = grow(config->meters, &config->meter_count,
			      sizeof(*config->meters));
	last_meter(loader)->line = loader->file.line;
	last_meter(loader)->name = config_keep(config, new_text("%s", name));
	return SECTION_METER;
}

static enum section add_output(struct loader *loader, const char *name,
			       enum section section, unsigned int *line)
{
	if (*name)
		return wrong_header(loader, "no name in an output's header");
	if (*line)
		return repeated(loader, *line);
	*line = loader->file.line;
	return section;
}

static enum section add_section(struct loader *loader, const char *kind,
				const char *name)
{
	struct config *config = loader->config;

	if (strlen(name) > NAME_MAX_BYTES)
		return wrong_header(loader, "a name of at most 100 bytes");
	if (!strcasecmp(kind, "bus"))
		return add_bus(loader, name);
	if (!strcasecmp(kind, "meter"))
		return add_meter(loader, name);
	if (!strcasecmp(kind, "file"))
		return add_output(loader, name, SECTION_FILE,
				  &config->file.line);
	if (!strcasecmp(kind, "prometheus"))
		return add_output(loader, name, SECTION_PROMETHEUS,
				  &config->prometheus.line);
	if (strcasecmp(kind, "mqtt") != 0)
		return wrong_header(
			loader,
			"[bus NAME], [meter NAME], [file], [mqtt] or [prometheus]");
	if (!WITH_MQTT)
		return wrong_header(
			loader,
			"no [mqtt]: this mbusctl was built without MQTT (WITH_MQTT=0)");
	return add_output(loader, name, SECTION_MQTT, &config->mqtt.line);
}

static void take_section(struct config_file *file, const char *kind,
			 const char *name)
{
	struct loader *loader = (struct loader *)file;

	loader->keys_seen = 0;
	loader->section = kind ? add_section(loader, kind, name) :
				 SECTION_WRONG;
}

static void inherit(struct pace *pace, const struct pace *from)
{
	struct n_mbus_settings own = pace->settings, *merged = &pace->settings;

	if (!pace->interval_ms)
		pace->interval_ms = from->interval_ms;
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
}

static void finish_bus(struct loader *loader, struct bus_config *bus,
		       const struct cli *cli)
{
	const struct pace defaults = { INTERVAL_DEFAULT_MS, cli->settings };

	inherit(&bus->pace, &defaults);
	if (!bus->device && loader->config->bus_count > 1) {
		config_mistake(
			&loader->file, bus->line,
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
				&loader->file, bus->line,
				"bus %s: expected a device of its own, but bus %s has %s too",
				bus->name, other->name, bus->device);
}

static bool same_meter(const struct meter_config *a,
		       const struct meter_config *b)
{
	const struct meterbus_address *address = &a->decoding.address;

	if (a->bus != b->bus || address->primary != b->decoding.address.primary)
		return false;
	return address->primary != METERBUS_ADDRESS_SELECTED ||
	       !memcmp(address->secondary, b->decoding.address.secondary,
		       sizeof(address->secondary));
}

static bool place_meter(struct loader *loader, struct meter_config *meter)
{
	const struct config *config = loader->config;
	const struct bus_config *bus = config->buses;

	if (meter->bus_name)
		bus = find_bus(config, meter->bus_name);
	if (!bus) {
		config_mistake(&loader->file, meter->bus_line,
			       "bus: expected the name of a [bus], not '%s'",
			       meter->bus_name);
		return false;
	}
	if (!meter->bus_name && config->bus_count > 1) {
		config_mistake(
			&loader->file, meter->line,
			"meter %s: expected 'bus = NAME', since there are several buses",
			meter->name);
		return false;
	}
	meter->bus = bus - config->buses;
	inherit(&meter->pace, &bus->pace);
	return true;
}

static void finish_meter(struct loader *loader, struct meter_config *meter)
{
	struct meterbus_address *address = &meter->decoding.address;

	meter->options.keep_link = true;
	meter->options.application_reset |= meter->options.has_subcode;
	if (!meter->has_address && meter->has_secondary) {
		address->primary = METERBUS_ADDRESS_SELECTED;
		memcpy(address->secondary, meter->secondary,
		       sizeof(meter->secondary));
		meter->has_address = true;
	}
	if (!meter->has_address)
		config_mistake(&loader->file, meter->line,
			       "meter %s: expected an address", meter->name);
	if (!place_meter(loader, meter))
		meter->has_address = false;

	for (struct meter_config *other = loader->config->meters; other < meter;
	     other++)
		if (meter->has_address && other->has_address &&
		    same_meter(meter, other))
			config_mistake(
				&loader->file, meter->line,
				"meter %s: expected an address of its own, but meter %s in line %u has the same",
				meter->name, other->name, other->line);
}

static void finish_file(struct config *config, const struct cli *cli)
{
	struct file_config *file = &config->file;
	const char *dot = file->path ? strrchr(file->path, '.') : NULL;

	if (!file->line && !config->mqtt.line && !config->prometheus.line)
		file->line = 1;
	if (file->has_format)
		return;
	if (!file->path && cli->format_given)
		file->format = cli->format;
	else if (dot && !strcasecmp(dot, ".csv"))
		file->format = FORMAT_CSV;
	else
		file->format = FORMAT_JSON;
}

static void finish_mqtt(struct loader *loader, struct mqtt_config *mqtt)
{
	if (mqtt->password && !mqtt->username)
		config_mistake(&loader->file, mqtt->line,
			       "expected a username with password_file");
	if (mqtt->ca_file && mqtt->has_tls && !mqtt->tls)
		config_mistake(&loader->file, mqtt->line,
			       "expected either ca_file or 'tls = no'");
	if (mqtt->ca_file || (!mqtt->has_tls && mqtt->port == MQTT_TLS_PORT))
		mqtt->tls = true;

	if (!mqtt->host)
		mqtt->host = "localhost";
	if (!mqtt->port)
		mqtt->port = mqtt->tls ? MQTT_TLS_PORT : MQTT_PORT;
	if (!mqtt->topic)
		mqtt->topic = "mbus";
	if (!mqtt->queue)
		mqtt->queue = QUEUE_DEFAULT;
}

static void finish_prometheus(struct loader *loader)
{
	struct prometheus_config *prometheus = &loader->config->prometheus;

	if (!prometheus->interval_ms)
		prometheus->interval_ms = METRICS_INTERVAL_MS;
	if (prometheus->line && !prometheus->path)
		config_mistake(&loader->file, prometheus->line,
			       "expected a path in [prometheus]");
	else if (prometheus->path &&
		 same_text(prometheus->path, loader->config->file.path))
		config_mistake(&loader->file, prometheus->line,
			       "expected another path than that of [file]");
}

static void finish(struct loader *loader, const struct cli *cli)
{
	struct config *config = loader->config;

	if (!config->meter_count)
		config_mistake(
			&loader->file, 0,
			"expected at least one [meter NAME]; 'mbusctl scan --write-config' lists those on the bus");
	if (!config->bus_count)
		add_bus(loader, "");
	for (size_t i = 0; i < config->bus_count; i++)
		finish_bus(loader, &config->buses[i], cli);
	for (size_t i = 0; i < config->meter_count; i++)
		finish_meter(loader, &config->meters[i]);
	finish_file(config, cli);
	finish_mqtt(loader, &config->mqtt);
	finish_prometheus(loader);
}

struct config *config_load(const char *path, const struct cli *cli)
{
	struct loader loader = {
		.file.path = path,
		.file.section = take_section,
		.file.key = config_take_key,
		.config = output_need(calloc(1, sizeof(struct config))),
	};

	config_get(loader.config);
	config_file_parse(&loader.file);
	/* What is missing may only follow from a mistake already reported. */
	if (!loader.file.mistakes)
		finish(&loader, cli);
	if (!loader.file.mistakes)
		return loader.config;
	config_put(loader.config);
	return NULL;
}

struct config *config_get(struct config *config)
{
	config->users++;
	return config;
}

void config_put(struct config *config)
{
	if (!config || --config->users)
		return;
	for (size_t i = 0; i < config->text_count; i++)
		free(config->texts[i]);
	free(config->texts);
	free(config->meters);
	free(config->buses);
	free(config);
}
