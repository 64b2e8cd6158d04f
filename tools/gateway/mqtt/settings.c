// SPDX-License-Identifier: MIT
/* The keys of [mqtt]. */

#include <string.h>

#include <mosquitto.h>

#include "ca-file.h"
#include "gateway/config/paths.h"
#include "settings.h"

#define QUEUE_MAX 1000000
#define MQTT_PORT 1883
#define MQTT_TLS_PORT 8883

static struct mqtt_config *settings(struct loader *loader)
{
	return loader->settings;
}

static void set_host(struct loader *loader, const char *value)
{
	const char *colon = strchr(value, ':');

	/* An IPv6 address has several. */
	if (strpbrk(value, "/ []") || (colon && !strchr(colon + 1, ':')))
		value_wrong(loader,
			    "a name or an address alone, without the port",
			    value);
	settings(loader)->host = value_copy(loader, value);
}

static void set_port(struct loader *loader, const char *value)
{
	settings(loader)->port = value_number(loader, value, 1, UINT16_MAX);
}

static const char *mqtt_text(struct loader *loader, const char *value)
{
	if (mosquitto_validate_utf8(value, (int)strlen(value)))
		value_wrong(loader, "only characters that MQTT allows", value);
	return value_copy(loader, value);
}

static const char *topic_prefix(struct loader *loader, const char *value)
{
	if (strpbrk(value, "+#") || *value == '$' ||
	    value[strlen(value) - 1] == '/')
		value_wrong(loader,
			    "a topic without + or #, a first $ or a last /",
			    value);
	return mqtt_text(loader, value);
}

static void set_topic(struct loader *loader, const char *value)
{
	settings(loader)->topic = topic_prefix(loader, value);
}

static void set_home_assistant(struct loader *loader, const char *value)
{
	if (means_yes(value))
		value = "homeassistant";
	if (!means_no(value))
		settings(loader)->discovery = topic_prefix(loader, value);
}

static void set_client_id(struct loader *loader, const char *value)
{
	settings(loader)->client_id = mqtt_text(loader, value);
}

static void set_username(struct loader *loader, const char *value)
{
	settings(loader)->username = mqtt_text(loader, value);
}

static void set_password_file(struct loader *loader, const char *value)
{
	settings(loader)->password = value_password(loader, value);
}

static void set_tls(struct loader *loader, const char *value)
{
	settings(loader)->tls = value_yes(loader, value);
	settings(loader)->has_tls = true;
}

static void set_ca_file(struct loader *loader, const char *value)
{
	const char *path = value_path(loader, value);
	const char *wrong = ca_file_fault(path);

	if (wrong)
		mistake(loader, "%s: cannot read %s: %s", loader->key, path,
			wrong);
	config_blame_file(loader, path);
	settings(loader)->ca_file = path;
}

static void set_queue(struct loader *loader, const char *value)
{
	settings(loader)->queue = value_number(loader, value, 1, QUEUE_MAX);
}

static void finish(struct loader *loader)
{
	struct mqtt_config *mqtt = settings(loader);

	if (mqtt->password && !mqtt->username)
		mistake(loader, "expected a username with password_file");
	if (mqtt->ca_file && mqtt->has_tls && !mqtt->tls)
		mistake(loader, "expected either ca_file or 'tls = no'");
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

static const struct key keys[] = {
	{ "host", set_host, KEY_WORD },
	{ "port", set_port, KEY_WORD },
	{ "topic", set_topic, KEY_TEXT },
	{ "client_id", set_client_id, KEY_TEXT },
	{ "username", set_username, KEY_TEXT },
	{ "password_file", set_password_file, KEY_TEXT },
	{ "tls", set_tls, KEY_WORD },
	{ "ca_file", set_ca_file, KEY_TEXT },
	{ "queue", set_queue, KEY_WORD },
	{ "home_assistant", set_home_assistant, KEY_TEXT },
	{ 0 },
};

const struct section mqtt_section = {
	.keys = keys,
	.size = sizeof(struct mqtt_config),
	.finish = finish,
	.output = &mqtt_sink,
};
