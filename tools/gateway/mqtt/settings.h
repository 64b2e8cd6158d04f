/* SPDX-License-Identifier: MIT */
/* What [mqtt] sets. */
#ifndef GATEWAY_MQTT_SETTINGS_H
#define GATEWAY_MQTT_SETTINGS_H

#include "gateway/sink.h"

struct mqtt_config {
	const char *host;
	unsigned long port;
	const char *topic;
	const char *client_id; /* or NULL */
	const char *username;
	const char *password;
	bool tls;
	bool has_tls;
	const char *ca_file;
	const char *discovery; /* Home Assistant's prefix, or NULL */
	unsigned long queue;
};

static inline const struct mqtt_config *
mqtt_settings(const struct config *config)
{
	return config_settings(config, &mqtt_section);
}

extern const struct sink_ops mqtt_sink;

#endif
