// SPDX-License-Identifier: MIT
/* The keys of a configuration. */

#include <string.h>
#include <strings.h>
#include <unistd.h>

#include <meterbus.h>

#include "keys.h"
#include "common/readout-options.h"

#define QUEUE_MAX 1000000
#define CI_APPLICATION_RESET 0x50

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
	pace(loader)->interval_ms = value_interval_ms(loader, value);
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

static void set_device(struct loader *loader, const char *value)
{
	const char *colon = strrchr(value, ':');
	unsigned long port;

	if (strstr(value, "://") &&
	    (strncmp(value, "tcp://", strlen("tcp://")) != 0 ||
	     colon <= value + strlen("tcp://") ||
	     !text_to_number(colon + 1, &port) || !port || port > UINT16_MAX))
		value_wrong(loader, "mbusN, a serial device or tcp://host:port",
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
	const char *wrong = strcmp(loader->key, "key") ?
				    read_key_file(value_path(loader, value),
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
		value_wrong(loader, names, value);
	last_meter(loader)->decoding.profile = name;
}

static void set_application_reset(struct loader *loader, const char *value)
{
	last_meter(loader)->options.application_reset = value_yes(loader,
								  value);
}

static void set_subcode(struct loader *loader, const char *value)
{
	uint8_t body[] = { CI_APPLICATION_RESET,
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

static void set_file_path(struct loader *loader, const char *value)
{
	if (strcmp(value, "-") != 0)
		loader->config->file.path = value_output_path(loader, value,
							      false);
}

static void set_format(struct loader *loader, const char *value)
{
	bool csv = !strcasecmp(value, "csv");

	if (!csv && strcasecmp(value, "json") != 0)
		value_wrong(loader, "json or csv", value);
	loader->config->file.format = csv ? FORMAT_CSV : FORMAT_JSON;
	loader->config->file.has_format = true;
}

static void set_host(struct loader *loader, const char *value)
{
	const char *colon = strchr(value, ':');

	/* An IPv6 address has several. */
	if (strpbrk(value, "/ []") || (colon && !strchr(colon + 1, ':')))
		value_wrong(loader,
			    "a name or an address alone, without the port",
			    value);
	loader->config->mqtt.host = value_copy(loader, value);
}

static void set_port(struct loader *loader, const char *value)
{
	loader->config->mqtt.port = value_number(loader, value, 1, UINT16_MAX);
}

static const char *topic_prefix(struct loader *loader, const char *value)
{
	if (strpbrk(value, "+#") || *value == '$' ||
	    value[strlen(value) - 1] == '/')
		value_wrong(loader,
			    "a topic without + or #, a first $ or a last /",
			    value);
	return value_copy(loader, value);
}

static void set_topic(struct loader *loader, const char *value)
{
	loader->config->mqtt.topic = topic_prefix(loader, value);
}

static void set_home_assistant(struct loader *loader, const char *value)
{
	if (means_yes(value))
		value = "homeassistant";
	if (!means_no(value))
		loader->config->mqtt.discovery = topic_prefix(loader, value);
}

static void set_username(struct loader *loader, const char *value)
{
	loader->config->mqtt.username = value_copy(loader, value);
}

static void set_password_file(struct loader *loader, const char *value)
{
	const char *path = value_path(loader, value);
	char *password = load_text_file(path);

	if (!password) {
		value_unusable(loader, "read", path);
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
	loader->config->mqtt.tls = value_yes(loader, value);
	loader->config->mqtt.has_tls = true;
}

static void set_ca_file(struct loader *loader, const char *value)
{
	loader->config->mqtt.ca_file = value_path(loader, value);
	if (access(loader->config->mqtt.ca_file, R_OK))
		value_unusable(loader, "read", loader->config->mqtt.ca_file);
}

static void set_queue(struct loader *loader, const char *value)
{
	loader->config->mqtt.queue = value_number(loader, value, 1, QUEUE_MAX);
}

static void set_metrics_path(struct loader *loader, const char *value)
{
	loader->config->prometheus.path = value_output_path(loader, value,
							    true);
}

static void set_metrics_interval(struct loader *loader, const char *value)
{
	loader->config->prometheus.interval_ms = value_interval_ms(loader,
								   value);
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
