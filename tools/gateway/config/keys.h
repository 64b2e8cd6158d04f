/* SPDX-License-Identifier: MIT */
/* What a section of the configuration is made of, and what it may call. */
#ifndef GATEWAY_KEYS_H
#define GATEWAY_KEYS_H

#include "common/text/text-file.h"
#include "text/ini-file.h"
#include "config.h"

#define WAKEUP_US 2200000 /* EN 1434-3 */

struct loader;

/* What " #" means in a value without quotes. */
enum key_kind {
	KEY_WORD, /* a number, a time, a host: it starts a comment */
	KEY_TEXT, /* a path, a topic: so too, but where in doubt it is refused */
	KEY_LIST, /* as a word, but it may fill a long line */
	KEY_NAME, /* of a section: it belongs to the name */
};

/* A table has at most 64, and ends with a row that has no name. */
struct key {
	const char *name;
	void (*set)(struct loader *loader, const char *value);
	enum key_kind kind;
};

/* One that has no name and stands at most once; sections.h lists them. */
struct section {
	const struct key *keys;
	size_t size; /* of its settings, which start as zeros */
	/*
	 * Optional: defaults and checks, once all keys are read without a
	 * mistake. It may add meters; they get their buses afterwards.
	 */
	void (*finish)(struct loader *loader);
	const struct sink_ops *output; /* optional */
	bool always_runs; /* its output does, also without the section */
	bool for_readers; /* else it is passed over with the option to_read */
};

/* In the order of sections.h; @section is NULL for one that is not built. */
extern const struct section_row {
	const char *kind;
	const char *feature;
	const struct section *section;
} section_rows[SECTION_COUNT];

struct loader {
	struct ini_file file; /* first, for the callbacks to cast */
	const char *path; /* for messages, and relative paths start beside it */
	const struct cli *cli;
	struct config_options options;
	bool in_list; /* @path is the meter list's, and lines are its rows */
	struct config *config;
	unsigned int mistakes;
	unsigned int warnings;
	bool lenient; /* a mistake is only a warning */
	struct meterbus_profiles *profiles; /* NULL until they are needed */

	/* Of the section that is being read or finished. */
	const char *kind;
	const struct key *keys; /* NULL after a mistake in its header */
	void *settings;
	uint64_t keys_seen; /* by their row */
	const char *key;

	struct {
		const char *path, *kind;
	} outputs[SECTION_COUNT];
};

static inline struct bus_config *last_bus(struct loader *loader)
{
	return &loader->config->buses[loader->config->bus_count - 1];
}

static inline struct meter_config *last_meter(struct loader *loader)
{
	return &loader->config->meters[loader->config->meter_count - 1];
}

/* config.c: hands @text, which is from malloc(), over to @config. */
const char *config_keep(struct config *config, char *text);
/* Reports a mistake; @line is 0 for one of the whole file. */
PRINTF_LIKE(3, 4)
void config_mistake(struct loader *loader, unsigned int line,
		    const char *format, ...);
/* In the line of the key; while a section is finished, in that of its header. */
#define mistake(loader, ...) \
	config_mistake(loader, (loader)->file.line, __VA_ARGS__)

/* For what may be wrong, and does not keep the file from being used. */
void config_warn(struct loader *loader, unsigned int line, const char *text,
		 const char *advice);

/* Makes the mistakes that follow those of the meter list, or of the file again. */
void config_speak_of_list(struct loader *loader, bool in_list);

/* sections.c: as if the file had that header, or that key. */
void config_open_section(struct loader *loader, const char *kind,
			 const char *name);
void config_take_key(struct loader *loader, const char *key, char *value);

/* keys.c */
extern const struct key bus_keys[], meter_keys[];

/* labels.c */
void config_take_label(struct loader *loader, const char *key, char *value);
/* Returns its place, for config_set_label() to give it to the last meter. */
size_t config_add_label(struct loader *loader, const char *name);
void config_set_label(struct loader *loader, size_t label, const char *value);

/* list.c: the key that a column of the meter list sets, or NULL for a label. */
const char *config_list_key(const struct meter_list *list, size_t column);
/* Whether a column with that heading would set a key. */
bool config_is_list_heading(const char *heading);

/* modbus-keys.c */
void set_modbus_keys(struct loader *loader, const char *value);
void set_modbus_unit(struct loader *loader, const char *value);

/* meters.c: each returns false after reporting why not. */
bool config_add_bus(struct loader *loader, const char *name);
bool config_add_meter(struct loader *loader, const char *name);
/* Passes defaults down, and checks that the buses and meters fit together. */
void config_finish_meters(struct loader *loader);
/* Whether one meter can fit both secondary addresses. */
bool config_patterns_overlap(const uint8_t a[8], const uint8_t b[8]);
/* Reports that the section is in @first_line too, and returns false. */
bool config_repeated(struct loader *loader, unsigned int first_line);

/* profiles.c: a name or a file's path, as text that lasts for good. */
const char *value_profile(struct loader *loader, const char *value);
/* Puts the descriptions into use, unless there was a mistake. */
void config_finish_profiles(struct loader *loader);

/* values.c: each reports a wrong @value, and then returns anything. */
const char *value_copy(struct loader *loader, const char *value);
unsigned long value_number(struct loader *loader, const char *value,
			   unsigned long min, unsigned long max);
bool value_yes(struct loader *loader, const char *value);
int64_t value_interval_ms(struct loader *loader, const char *value);
uint32_t value_delay_us(struct loader *loader, const char *value,
			uint32_t max_us);
const char *value_path(struct loader *loader, const char *value);
/* The first line of the file that @value names. */
const char *value_password(struct loader *loader, const char *value);
/* As value_unusable(), but no mistake where an output may wait for its file. */
void value_output_unusable(struct loader *loader, const char *verb,
			   const char *path);
/* A file to append to, or one that is @replaced by renaming. */
const char *value_output_path(struct loader *loader, const char *value,
			      bool replaced);

/* Says that @what was expected, and returns false. */
bool value_wrong(struct loader *loader, const char *what, const char *value);
/* Says what errno says about @path. */
void value_unusable(struct loader *loader, const char *verb, const char *path);
/* Milliseconds, or -1. A bare number counts in @unit_ms. */
int64_t time_to_ms(const char *value, int64_t unit_ms);
/* Whether @value is a number that multiply_by takes. */
bool text_to_factor(const char *value, struct meterbus_number *factor);
bool means_yes(const char *value);
bool means_no(const char *value);

#endif
