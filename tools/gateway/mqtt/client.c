// SPDX-License-Identifier: MIT
/* A libmosquitto client as [mqtt] describes it, and who it says it is. */

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "client.h"
#include "gateway/schedule/poller.h"

#define KEEPALIVE_S 30
#define CLIENT_PROPERTY "client"
#define CONFIG_PROPERTY "config"
/* Its type and two lengths. */
#define PROPERTY_OVERHEAD 5

/*
 * The ID is the same after a restart, so that the broker ends the old connection
 * at once: its will must not come after our "online".
 */
void identity_init(struct identity *identity, const struct sink *sink)
{
	const struct mqtt_config *mqtt = mqtt_settings(sink->config);
	char *path = realpath(sink->config->path, NULL);
	bool once = sink->poller->once;
	char host[256] = "";
	uint32_t hash;

	gethostname(host, sizeof(host) - 1);
	if (mqtt->client_id)
		identity->client_id = new_text("%s", mqtt->client_id);
	else if (once)
		identity->client_id = new_text("mbusctl-%s-%d", host,
					       (int)getpid());
	else
		identity->client_id =
			new_text("mbusctl-%s-%08x", host,
				 hash_text(HASH_START, mqtt->topic));

	hash = hash_text(HASH_START, mqtt->client_id ?: host);
	identity->config_id =
		new_text("%08x", hash_text(hash, path ?: sink->config->path));
	identity->status_topic = once ? NULL :
					new_text("%s/status", mqtt->topic);
	free(path);
}

void identity_free(struct identity *identity)
{
	free(identity->client_id);
	free(identity->config_id);
	free(identity->status_topic);
	*identity = (struct identity){ 0 };
}

mosquitto_property *identity_properties(const struct identity *identity)
{
	mosquitto_property *properties = NULL;

	mosquitto_property_add_string_pair(&properties, MQTT_PROP_USER_PROPERTY,
					   CLIENT_PROPERTY,
					   identity->client_id);
	mosquitto_property_add_string_pair(&properties, MQTT_PROP_USER_PROPERTY,
					   CONFIG_PROPERTY,
					   identity->config_id);
	return properties;
}

size_t identity_size(const struct identity *identity)
{
	return 2 * PROPERTY_OVERHEAD + sizeof(CLIENT_PROPERTY CONFIG_PROPERTY) +
	       strlen(identity->client_id) + strlen(identity->config_id);
}

enum owner identity_owner(const struct identity *identity,
			  const mosquitto_property *properties)
{
	enum owner owner = OWNER_UNKNOWN;
	char *name, *value;

	for (bool skip = false; owner != OWNER_SELF; skip = true) {
		const char *own = NULL;

		properties = mosquitto_property_read_string_pair(
			properties, MQTT_PROP_USER_PROPERTY, &name, &value,
			skip);
		if (!properties)
			break;
		if (same_text(name, CLIENT_PROPERTY))
			own = identity->client_id;
		else if (same_text(name, CONFIG_PROPERTY))
			own = identity->config_id;
		if (own)
			owner = same_text(value, own) ? OWNER_SELF :
							OWNER_OTHER;
		free(name);
		free(value);
	}
	return owner;
}

int client_connect(struct mosquitto *client, const struct mqtt_config *mqtt,
		   const struct identity *identity,
		   const struct broker_limits *limits, bool mqtt_5)
{
	int code = mosquitto_int_option(client, MOSQ_OPT_TCP_NODELAY, 1);

	if (!code && mqtt_5)
		code = mosquitto_int_option(client, MOSQ_OPT_PROTOCOL_VERSION,
					    MQTT_PROTOCOL_V5);
	if (!code && identity->status_topic)
		code = mosquitto_will_set(
			client, identity->status_topic, strlen(PAYLOAD_OFFLINE),
			PAYLOAD_OFFLINE, !limits->no_qos_1, !limits->no_retain);
	if (!code && mqtt->username)
		code = mosquitto_username_pw_set(client, mqtt->username,
						 mqtt->password);
	/* Either way the library checks the chain and the host's name. */
	if (!code && mqtt->ca_file)
		code = mosquitto_tls_set(client, mqtt->ca_file, NULL, NULL,
					 NULL, NULL);
	else if (!code && mqtt->tls)
		code = mosquitto_int_option(client, MOSQ_OPT_TLS_USE_OS_CERTS,
					    1);
	return code  ?:
		       mosquitto_connect(client, mqtt->host, (int)mqtt->port,
					 KEEPALIVE_S);
}
