/* SPDX-License-Identifier: MIT */
/* The poller's configuration. It never changes once it is loaded. */
#ifndef GATEWAY_CONFIG_H
#define GATEWAY_CONFIG_H

#include <meterbus.h>

#include "gateway/sections.h"
#include "gateway/task.h"

#define NAME_MAX_BYTES 100
#define METERS_MAX 10000
#define BUSES_MAX 250
#define QUEUE_DEFAULT 5000

/* What a bus passes on to the meters that do not say otherwise. */
struct pace {
	int64_t interval_ms;
	bool has_aligned;
	bool aligned; /* it is read at local_time_next() */
	bool has_fill_from_logger;
	bool fill_from_logger;
	struct n_mbus_settings settings;
};

struct bus_config {
	unsigned int line;
	const char *name;
	const char *device; /* NULL for the only attached bus */
	struct pace pace;
};

/* All that it takes to decode a meter's telegrams. */
struct decoding {
	const char *profile; /* lasts for good; or NULL */
	struct meterbus_address address;
	bool has_key;
	uint8_t key[METERBUS_KEY_SIZE];
	struct meterbus_number factor; /* multiply_by; 0 if it is not set */
};

struct meter_label {
	size_t label; /* its place in the configuration's labels */
	const char *value;
};

struct meter_config {
	unsigned int line;
	bool listed; /* it is from the meter list, and @line is its row there */
	bool disabled; /* it is not polled */
	const char *name;
	struct meter_label *labels;
	size_t label_count;
	const char *bus_name;
	unsigned int bus_line;
	size_t bus;
	bool has_address;
	bool has_secondary;
	uint8_t secondary[8];
	struct decoding decoding;
	struct pace pace;
	struct meterbus_read_options options;
	unsigned int max_telegrams; /* 0 for all */
	struct {
		const char *keys; /* each ends with a NUL */
		size_t key_count;
		bool has_unit;
		uint8_t unit;
	} modbus;
};

struct config {
	atomic_uint users;
	const char *path;
	const struct cli *cli; /* that it was loaded with */
	struct bus_config *buses;
	size_t bus_count;
	struct meter_config *meters;
	size_t meter_count;
	const char **labels; /* the names of all that any meter may have */
	size_t label_count;
	bool interactive; /* a user may add meters: it needs none, and opens every bus */
	bool output_waits; /* one could not be written when this was loaded */
	void *meter_names; /* a tree for tfind() */
	struct {
		unsigned int line;
		void *settings; /* NULL if the file does not have it */
	} sections[SECTION_COUNT];

	char **texts; /* all that the above point to */
	size_t text_count;
};

/* Returns NULL after reporting each mistake. @cli supplies the defaults. */
struct config *config_load(const char *path, const struct cli *cli);

#define CONFIG_MISTAKE_TEXT 1024

struct meter_list;

struct config_options {
	/* Stands in for the meter list, as a draft of it does. */
	const char *list;
	/* The same for a draft in memory. */
	const struct meter_list *draft;
	/* Gets the first mistake, and then none is reported, nor any warning. */
	char *mistake;
	/* Optional: gets that mistake's row, if it is in the meter list. */
	unsigned int *mistake_row;
	/* Optional, with @mistake: gets the warnings about the meter list, one a line. */
	FILE *warnings;
	/* Only to read the history: no meters are needed, and no outputs are checked. */
	bool to_read;
	/* An output that cannot be written is no mistake: its disk may be mounted later. */
	bool outputs_may_wait;
	/* For root: outputs must be writable for the owner of their folder too. */
	bool for_service;
	/* Optional: is set if a file could not be read, which may be otherwise later. */
	bool *file_missing;
};

struct config *config_load_with(const char *path, const struct cli *cli,
				const struct config_options *options);
struct config *config_get(struct config *config);
void config_put(struct config *config);
/* The user's descriptions, as of the last good config_load(). They last for good. */
const struct meterbus_profiles *config_profiles(void);

const struct meter_config *config_meter(const struct config *config,
					const char *name);
/* Whether there is a meter of that name, and it is enabled. */
bool config_polls(const struct config *config, const char *name);
/* The secondary address that the configuration gives @meter, or NULL. */
const uint8_t *config_secondary(const struct meter_config *meter);
const char *meter_modbus_key(const struct meter_config *meter, size_t index);
/* What the keys of @section have set, or NULL if the file does not have it. */
const void *config_settings(const struct config *config,
			    const struct section *section);

#endif
