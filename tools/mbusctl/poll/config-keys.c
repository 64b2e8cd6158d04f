// SPDX-License-Identifier: MIT
/* The keys of a configuration, and the values that each takes. */

#include <errno.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include <meterbus-meters.h>

#include "config-keys.h"
#include "mbusctl/readout-options.h"

#define INTERVAL_MAX_MS (366 * DAY_MS)
#define QUEUE_MAX 1000000
#define CI_APPLICATION_RESET 0x50

#define mistake(loader, ...) \
	config_mistake(&(loader)->file, (loader)->file.line, __VA_ARGS__)

/* Always false, for the caller to return. */
static bool expected(struct loader *loader, const char *what, const char *value)
{
	mistake(loader, "%s: expected %s, not '%s'", loader->key, what, value);
	return false;
}

static const char *keep(struct loader *loader, const char *value)
{
	return config_keep(loader->config, new_text("%s", value));
}

static unsigned long number(struct loader *loader, const char *value,
			    unsigned long min, unsigned long max)
{
	unsigned long result;
	char what[64];

	if (text_to_number(value, &result) && result >= min && result <= max)
		return result;
	snprintf(what, sizeof(what), "a whole number from %lu to %lu", min,
		 max);
	expected(loader, what, value);
	return min;
}

static bool is_one_of(const char *value, const char *const words[4])
{
	for (size_t i = 0; i < 4 && words[i]; i++)
		if (!strcasecmp(value, words[i]))
			return true;
	return false;
}

static const char *const yes_words[] = { "yes", "true", "on", "1" };
static const char *const no_words[] = { "no", "false", "off", "0" };

static bool yes(struct loader *loader, const char *value)
{
	if (is_one_of(value, no_words))
		return false;
	return is_one_of(value, yes_words) ||
	       expected(loader, "yes or no", value);
}

/* Returns milliseconds, or -1. A bare number counts in @unit_ms. */
static int64_t to_ms(const char *value, int64_t unit_ms)
{
	static const struct {
		const char *words[4];
		int64_t ms;
	} units[] = {
		{ { "ms" }, 1 },
		{ { "s", "sec", "second", "seconds" }, SECOND_MS },
		{ { "m", "min", "minute", "minutes" }, MINUTE_MS },
		{ { "h", "hour", "hours" }, HOUR_MS },
		{ { "d", "day", "days" }, DAY_MS },
	};
	size_t len = strspn(value, "0123456789.");
	const char *unit = value + len + strspn(value + len, " ");
	char *end;
	double count = strtod(value, &end);

	if (*unit)
		unit_ms = 0;
	for (size_t i = 0; i < ARRAY_SIZE(units); i++)
		if (is_one_of(unit, units[i].words))
			unit_ms = units[i].ms;
	/* In much of the world, 1.000 is a thousand. */
	if (len > 4 && value[len - 4] == '.' && *value != '0')
		return -1;
	if (!len || end != value + len || !unit_ms || count > 1e10)
		return -1;
	return (int64_t)(count * (double)unit_ms + 0.5);
}

static int64_t interval_ms(struct loader *loader, const char *value)
{
	int64_t ms = to_ms(value, SECOND_MS);

	if (ms <= 0 || ms > INTERVAL_MAX_MS)
		expected(loader, "a time such as 30s, 15min, 1h or 1d", value);
	return ms;
}

static uint32_t delay_us(struct loader *loader, const char *value,
			 uint32_t max_us)
{
	int64_t ms = to_ms(value, 1);
	char what[64];

	if (ms >= 0 && ms <= max_us / 1000)
		return ms * 1000;
	snprintf(what, sizeof(what), "milliseconds from 0 to %u",
		 max_us / 1000);
	return expected(loader, what, value);
}

static char *folder_of(const char *path)
{
	char *copy = new_text("%s", path);
	char *folder = new_text("%s", dirname(copy));

	free(copy);
	return folder;
}

/* A service has no working directory to speak of. */
static const char *path_of(struct loader *loader, const char *value)
{
	char *folder, *path;

	if (*value == '/')
		return keep(loader, value);
	folder = folder_of(loader->file.path);
	path = new_text("%s/%s", folder, value);
	free(folder);
	return config_keep(loader->config, path);
}

static void cannot(struct loader *loader, const char *verb, const char *path)
{
	mistake(loader, "%s: cannot %s %s: %s", loader->key, verb, path,
		strerror(errno));
}

static const char *output_path(struct loader *loader, const char *value,
			       bool replaced)
{
	const char *path = path_of(loader, value);
	char *folder = folder_of(path);
	struct stat status;
	bool exists = !stat(path, &status);

	if (exists &&
	    (replaced ? !S_ISREG(status.st_mode) : S_ISDIR(status.st_mode)))
		expected(loader, "the name of a plain file", value);
	else if (exists && !replaced && access(path, W_OK))
		cannot(loader, "write", path);
	else if ((!exists || replaced) && access(folder, W_OK | X_OK))
		cannot(loader, "make a file in", folder);
	free(folder);
	return path;
}

static struct pace *pace(struct loader *loader)
{
	return loader->section == SECTION_BUS ? &last_bus(loader)->pace :
						&last_meter(loader)->pace;
}

static struct n_mbus_settings *setting(struct loader *loader, uint32_t bit)
{
	pace(loader)->settings.mask |= bit;
	return &pace(loader)->settings;
}

static void set_interval(struct loader *loader, const char *value)
{
	pace(loader)->interval_ms = interval_ms(loader, value);
}

static void set_baud(struct loader *loader, const char *value)
{
	if (!text_to_baud(value, &setting(loader, N_MBUS_SET_BAUD)->baud))
		expected(loader, BAUD_RATES, value);
}

static void set_window(struct loader *loader, const char *value)
{
	setting(loader, N_MBUS_SET_WINDOW)->window_us =
		delay_us(loader, value, N_MBUS_WINDOW_MAX_US);
}

static void set_latency(struct loader *loader, const char *value)
{
	setting(loader, N_MBUS_SET_LATENCY_US)->latency_us =
		delay_us(loader, value, N_MBUS_LATENCY_MAX_US);
}

static void set_attempts(struct loader *loader, const char *value)
{
	setting(loader, N_MBUS_SET_ATTEMPTS)->attempts =
		number(loader, value, 1, N_MBUS_ATTEMPTS_MAX);
}

static void set_device(struct loader *loader, const char *value)
{
	const char *colon = strrchr(value, ':');
	unsigned long port;

	if (strstr(value, "://") &&
	    (strncmp(value, "tcp://", strlen("tcp://")) != 0 ||
	     colon <= value + strlen("tcp://") ||
	     !text_to_number(colon + 1, &port) || !port || port > UINT16_MAX))
		expected(loader, "mbusN, a serial device or tcp://host:port",
			 value);
	last_bus(loader)->device = keep(loader, value);
}

static void set_address(struct loader *loader, const char *value)
{
	struct meter_config *meter = last_meter(loader);

	meter->has_address = true;
	if (meterbus_address_parse(value, &meter->decoding.address) ||
	    meter->decoding.address.primary == METERBUS_ADDRESS_BROADCAST)
		expected(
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
		expected(loader, "16 digits, or an ID of 8", value);
	meter->has_secondary = true;
	memcpy(meter->secondary, address.secondary, sizeof(meter->secondary));
}

static void set_bus(struct loader *loader, const char *value)
{
	last_meter(loader)->bus_name = keep(loader, value);
	last_meter(loader)->bus_line = loader->file.line;
}

static void set_key(struct loader *loader, const char *value)
{
	struct decoding *decoding = &last_meter(loader)->decoding;
	const char *wrong = strcmp(loader->key, "key") ?
				    read_key_file(path_of(loader, value),
						  decoding->key) :
				    parse_key(value, decoding->key);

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
	char names[256] = "none";
	const char *name = "none";

	for (size_t i = 0; name && strcasecmp(name, value) != 0; i++) {
		name = meterbus_profile_name(i);
		if (name && strcmp(name, "none") != 0)
			append_item(names, sizeof(names), name);
	}
	if (!name)
		expected(loader, names, value);
	last_meter(loader)->decoding.profile = name;
}

static void set_application_reset(struct loader *loader, const char *value)
{
	last_meter(loader)->options.application_reset = yes(loader, value);
}

static void set_subcode(struct loader *loader, const char *value)
{
	uint8_t body[] = { CI_APPLICATION_RESET,
			   number(loader, value, 0, 255) };
	const char *harm = meterbus_destroys(body, sizeof(body));

	if (harm)
		mistake(loader,
			"subcode: expected a harmless one, but %s erases %s",
			value, harm);
	last_meter(loader)->options.has_subcode = true;
	last_meter(loader)->options.subcode = body[1];
}

static void set_broadcast_reset(struct loader *loader, const char *value)
{
	last_meter(loader)->options.broadcast_reset = yes(loader, value);
}

static void set_file_path(struct loader *loader, const char *value)
{
	if (strcmp(value, "-") != 0)
		loader->config->file.path = output_path(loader, value, false);
}

static void set_format(struct loader *loader, const char *value)
{
	bool csv = !strcasecmp(value, "csv");

	if (!csv && strcasecmp(value, "json") != 0)
		expected(loader, "json or csv", value);
	loader->config->file.format = csv ? FORMAT_CSV : FORMAT_JSON;
	loader->config->file.has_format = true;
}

static void set_host(struct loader *loader, const char *value)
{
	const char *colon = strchr(value, ':');

	/* An IPv6 address has several. */
	if (strpbrk(value, "/ []") || (colon && !strchr(colon + 1, ':')))
		expected(loader, "a name or an address alone, without the port",
			 value);
	loader->config->mqtt.host = keep(loader, value);
}

static void set_port(struct loader *loader, const char *value)
{
	loader->config->mqtt.port = number(loader, value, 1, UINT16_MAX);
}

static const char *topic_prefix(struct loader *loader, const char *value)
{
	if (strpbrk(value, "+#") || *value == '$' ||
	    value[strlen(value) - 1] == '/')
		expected(loader,
			 "a topic without + or #, a first $ or a last /",
			 value);
	return keep(loader, value);
}

static void set_topic(struct loader *loader, const char *value)
{
	loader->config->mqtt.topic = topic_prefix(loader, value);
}

static void set_home_assistant(struct loader *loader, const char *value)
{
	if (is_one_of(value, yes_words))
		value = "homeassistant";
	if (!is_one_of(value, no_words))
		loader->config->mqtt.discovery = topic_prefix(loader, value);
}

static void set_username(struct loader *loader, const char *value)
{
	loader->config->mqtt.username = keep(loader, value);
}

static void set_password_file(struct loader *loader, const char *value)
{
	const char *path = path_of(loader, value);
	char *password = load_text_file(path);

	if (!password) {
		cannot(loader, "read", path);
		return;
	}
	password[strcspn(password, "\r\n")] = '\0';
	if (!*password)
		mistake(loader, "%s: expected the password in line 1 of %s",
			loader->key, path);
	loader->config->mqtt.password = config_keep(loader->config, password);
}

static void set_tls(struct loader *loader, const char *value)
{
	loader->config->mqtt.tls = yes(loader, value);
	loader->config->mqtt.has_tls = true;
}

static void set_ca_file(struct loader *loader, const char *value)
{
	loader->config->mqtt.ca_file = path_of(loader, value);
	if (access(loader->config->mqtt.ca_file, R_OK))
		cannot(loader, "read", loader->config->mqtt.ca_file);
}

static void set_queue(struct loader *loader, const char *value)
{
	loader->config->mqtt.queue = number(loader, value, 1, QUEUE_MAX);
}

static void set_metrics_path(struct loader *loader, const char *value)
{
	loader->config->prometheus.path = output_path(loader, value, true);
}

static void set_metrics_interval(struct loader *loader, const char *value)
{
	loader->config->prometheus.interval_ms = interval_ms(loader, value);
}

static const struct key {
	enum section section;
	const char *name;
	void (*set)(struct loader *loader, const char *value);
} keys[] = {
	{ SECTION_BUS, "device", set_device },
	{ SECTION_BUS, "interval", set_interval },
	{ SECTION_BUS, "baud", set_baud },
	{ SECTION_BUS, "window", set_window },
	{ SECTION_BUS, "attempts", set_attempts },
	{ SECTION_BUS, "latency", set_latency },
	{ SECTION_METER, "address", set_address },
	{ SECTION_METER, "secondary", set_secondary },
	{ SECTION_METER, "bus", set_bus },
	{ SECTION_METER, "interval", set_interval },
	{ SECTION_METER, "baud", set_baud },
	{ SECTION_METER, "window", set_window },
	{ SECTION_METER, "key", set_key },
	{ SECTION_METER, "key_file", set_key },
	{ SECTION_METER, "profile", set_profile },
	{ SECTION_METER, "application_reset", set_application_reset },
	{ SECTION_METER, "subcode", set_subcode },
	{ SECTION_METER, "broadcast_reset", set_broadcast_reset },
	{ SECTION_FILE, "path", set_file_path },
	{ SECTION_FILE, "format", set_format },
	{ SECTION_MQTT, "host", set_host },
	{ SECTION_MQTT, "port", set_port },
	{ SECTION_MQTT, "topic", set_topic },
	{ SECTION_MQTT, "username", set_username },
	{ SECTION_MQTT, "password_file", set_password_file },
	{ SECTION_MQTT, "tls", set_tls },
	{ SECTION_MQTT, "ca_file", set_ca_file },
	{ SECTION_MQTT, "queue", set_queue },
	{ SECTION_MQTT, "home_assistant", set_home_assistant },
	{ SECTION_PROMETHEUS, "path", set_metrics_path },
	{ SECTION_PROMETHEUS, "interval", set_metrics_interval },
};

_Static_assert(ARRAY_SIZE(keys) <= 64, "keys_seen has a bit for each");

static void unknown_key(struct loader *loader, const char *key)
{
	char names[256] = "";

	for (size_t i = 0; i < ARRAY_SIZE(keys); i++)
		if (keys[i].section == loader->section)
			append_item(names, sizeof(names), keys[i].name);
	if (*names)
		mistake(loader, "unknown key '%s'; expected one of: %s", key,
			names);
	else
		mistake(loader,
			"expected a header such as [bus main] or [meter kitchen] before '%s'",
			key);
}

void config_take_key(struct config_file *file, const char *key, char *value)
{
	struct loader *loader = (struct loader *)file;
	char *comment = strstr(value, " #");
	size_t row = 0;

	if (loader->section == SECTION_WRONG)
		return;
	while (row < ARRAY_SIZE(keys) &&
	       (keys[row].section != loader->section ||
		strcmp(keys[row].name, key) != 0))
		row++;
	if (row == ARRAY_SIZE(keys)) {
		unknown_key(loader, key);
		return;
	}

	/* Only a name, as in "house #2", is likely to mean the sign itself. */
	if (comment && keys[row].set != set_bus) {
		while (comment > value && comment[-1] == ' ')
			comment--;
		*comment = '\0';
	}

	loader->key = keys[row].name;
	if (loader->keys_seen & 1ULL << row)
		mistake(loader, "%s: expected only once in a section", key);
	else if (!*value)
		mistake(loader, "%s: expected a value after the =", key);
	else
		keys[row].set(loader, value);
	loader->keys_seen |= 1ULL << row;
}
