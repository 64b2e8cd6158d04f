/* SPDX-License-Identifier: MIT */
/* Between the sections of a configuration and the keys in them. */
#ifndef GATEWAY_KEYS_H
#define GATEWAY_KEYS_H

#include "common/ini-file.h"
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

#define mistake(loader, ...) \
	config_mistake(&(loader)->file, (loader)->file.line, __VA_ARGS__)

/* config-values.c: each reports a wrong @value, and then returns anything. */
const char *value_copy(struct loader *loader, const char *value);
unsigned long value_number(struct loader *loader, const char *value,
			   unsigned long min, unsigned long max);
bool value_yes(struct loader *loader, const char *value);
int64_t value_interval_ms(struct loader *loader, const char *value);
uint32_t value_delay_us(struct loader *loader, const char *value,
			uint32_t max_us);
const char *value_path(struct loader *loader, const char *value);
/* A file to append to, or one that is @replaced by renaming. */
const char *value_output_path(struct loader *loader, const char *value,
			      bool replaced);

/* Says that @what was expected, and returns false. */
bool value_wrong(struct loader *loader, const char *what, const char *value);
/* Says what errno says about @path. */
void value_unusable(struct loader *loader, const char *verb, const char *path);
bool means_yes(const char *value);
bool means_no(const char *value);

#endif
