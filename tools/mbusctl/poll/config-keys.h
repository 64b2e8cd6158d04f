/* SPDX-License-Identifier: MIT */
/* Between the sections of a configuration and the keys in them. */
#ifndef MBUSCTL_POLL_CONFIG_KEYS_H
#define MBUSCTL_POLL_CONFIG_KEYS_H

#include "config-file.h"
#include "config.h"

enum section {
	SECTION_NONE,
	SECTION_BUS,
	SECTION_METER,
	SECTION_FILE,
	SECTION_MQTT,
	SECTION_PROMETHEUS,
	SECTION_WRONG, /* already reported; its keys are passed over */
};

struct loader {
	struct config_file file; /* first, for the callbacks to cast */
	struct config *config;
	enum section section;
	uint64_t keys_seen; /* in this section, by their row */
	const char *key;
};

static inline struct bus_config *last_bus(struct loader *loader)
{
	return &loader->config->buses[loader->config->bus_count - 1];
}

static inline struct meter_config *last_meter(struct loader *loader)
{
	return &loader->config->meters[loader->config->meter_count - 1];
}

/* Hands @text, which is from malloc(), over to @config. */
const char *config_keep(struct config *config, char *text);
void config_take_key(struct config_file *file, const char *key, char *value);

#endif
