// SPDX-License-Identifier: MIT
/*
 * The connection to an MQTT broker. Each has a new libmosquitto client: what
 * was not acknowledged is sent again from our queue, whose size we know.
 */

#include "broker.h"
#include "gateway/schedule/poller.h"

#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <mosquitto.h>

#define QOS 1
#define KEEPALIVE_S 30
#define CONNECT_MS (15 * SECOND_MS)
#define PAUSE_MIN_MS 250
#define PAUSE_MAX_MS (16 * SECOND_MS)
#define TICK_MS (5 * SECOND_MS)

static const struct mqtt_config *settings(const struct broker *broker)
{
	return mqtt_settings(broker->sink->config);
}

/* The first reason is the cause, and the later ones are its effects. */
static void note_reason(struct broker *broker, const char *reason,
			const char *advice)
{
	int len = (int)strlen(reason);

	if (len && reason[len - 1] == '.')
		len--;
	if (!*broker->reason)
		snprintf(broker->reason, sizeof(broker->reason), "%.*s%s", len,
			 reason, advice);
}

static void on_log(struct mosquitto *client, void *context, int level,
		   const char *text)
{
	(void)client;
	if (level == MOSQ_LOG_ERR)
		note_reason(
			context, text,
			settings(context)->tls ?
				"; check ca_file, and that the certificate names this host" :
				"");
}

static void on_connect(struct mosquitto *client, void *context, int code)
{
	struct broker *broker = context;

	if (code) {
		note_reason(broker, mosquitto_connack_string(code),
			    "; check username and password_file");
		return;
	}
	broker->connected = true;
	broker->new_session = true;
	if (broker->status_topic)
		broker_publish(broker, broker->status_topic, PAYLOAD_ONLINE);
	if (settings(broker)->discovery) {
		char *topic = new_text("%s/status",
				       settings(broker)->discovery);

		mosquitto_subscribe(client, NULL, topic, QOS);
		free(topic);
	}
}

static void on_publish(struct mosquitto *client, void *context, int id)
{
	struct broker *broker = context;

	(void)client;
	broker->unacknowledged--;
	broker->acknowledged(broker, id);
	/* A broker that lets us in and throws us out again does not work yet. */
	if (!broker->unacknowledged) {
		broker->pause_ms = 0;
		sink_recovered(broker->sink);
	}
}

static void on_message(struct mosquitto *client, void *context,
		       const struct mosquitto_message *message)
{
	struct broker *broker = context;

	(void)client;
	if (!message->retain && same_text(message->payload, PAYLOAD_ONLINE))
		broker->assistant_born = true;
}

void broker_init(struct broker *broker)
{
	mosquitto_lib_init();
	broker->connect_ms = monotonic_ms();
}

void broker_drop(struct broker *broker)
{
	mosquitto_destroy(broker->client);
	free(broker->status_topic);
	broker->client = NULL;
	broker->status_topic = NULL;
	broker->connected = false;
	broker->unacknowledged = 0;
	broker->connect_ms = monotonic_ms();
}

static void fail(struct broker *broker, int code)
{
	const struct mqtt_config *mqtt = settings(broker);
	bool interrupted = code == MOSQ_ERR_ERRNO && errno == EINTR;
	const char *advice = "; check host, port and tls, and that it runs";

	if (interrupted)
		errno = ETIMEDOUT;
	note_reason(broker, mosquitto_strerror(code),
		    broker->connected ? "" : advice);
	sink_trouble(broker->sink, "%s broker %s, port %lu: %s (trying again)",
		     broker->connected ? "lost the" : "cannot reach the",
		     mqtt->host, mqtt->port, broker->reason);
	broker_drop(broker);

	broker->pause_ms = sooner_ms(2 * broker->pause_ms, PAUSE_MAX_MS);
	if (!broker->pause_ms || sink_ending(broker->sink))
		broker->pause_ms = PAUSE_MIN_MS;
	broker->connect_ms += broker->pause_ms;
}

/*
 * The same after a restart, so that the broker ends the old connection at once:
 * its will must not come after our "online".
 */
static char *client_id(const struct broker *broker)
{
	char host[256] = "";

	gethostname(host, sizeof(host) - 1);
	if (broker->sink->poller->once)
		return new_text("mbusctl-%s-%d", host, (int)getpid());
	return new_text("mbusctl-%s-%08x", host,
			hash_text(HASH_START, settings(broker)->topic));
}

static int set_up(struct broker *broker)
{
	const struct mqtt_config *mqtt = settings(broker);
	struct mosquitto *client = broker->client;
	int code = mosquitto_int_option(client, MOSQ_OPT_TCP_NODELAY, 1);

	mosquitto_log_callback_set(client, on_log);
	mosquitto_connect_callback_set(client, on_connect);
	mosquitto_publish_callback_set(client, on_publish);
	mosquitto_message_callback_set(client, on_message);

	if (!code && !broker->sink->poller->once) {
		broker->status_topic = new_text("%s/status", mqtt->topic);
		code = mosquitto_will_set(client, broker->status_topic,
					  strlen(PAYLOAD_OFFLINE),
					  PAYLOAD_OFFLINE, QOS, true);
	}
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
	return code;
}

static void start_connecting(struct broker *broker)
{
	const struct mqtt_config *mqtt = settings(broker);
	char *id = client_id(broker);
	int code;

	*broker->reason = '\0';
	broker->client = output_need(mosquitto_new(id, true, broker));
	free(id);
	code = set_up(broker);
	if (!code)
		code = mosquitto_connect(broker->client, mqtt->host,
					 (int)mqtt->port, KEEPALIVE_S);
	broker->connect_ms = monotonic_ms() + CONNECT_MS;
	if (code)
		fail(broker, code);
}

static void converse(struct broker *broker)
{
	struct sink *sink = broker->sink;
	bool writing = mosquitto_want_write(broker->client);
	int code;

	task_sleep(&sink->task, mosquitto_socket(broker->client),
		   writing ? POLLIN | POLLOUT : POLLIN,
		   sooner_ms(monotonic_ms() + TICK_MS, sink_end_ms(sink)));
	code = mosquitto_loop(broker->client, 0, 1);
	if (!code && mosquitto_socket(broker->client) < 0)
		code = MOSQ_ERR_CONN_LOST;
	if (!code && !broker->connected &&
	    monotonic_ms() >=
		    sooner_ms(broker->connect_ms, sink_end_ms(sink))) {
		code = MOSQ_ERR_ERRNO;
		errno = ETIMEDOUT;
	}
	if (code)
		fail(broker, code);
}

void broker_step(struct broker *broker)
{
	struct sink *sink = broker->sink;
	int64_t now_ms = monotonic_ms();

	if (broker->client) {
		converse(broker);
		return;
	}
	if (sink_ending(sink))
		broker->connect_ms = sooner_ms(broker->connect_ms,
					       now_ms + PAUSE_MIN_MS);
	if (now_ms >= broker->connect_ms)
		start_connecting(broker);
	else
		task_sleep(&sink->task, -1, 0, broker->connect_ms);
}

int broker_publish(struct broker *broker, const char *topic, const char *text)
{
	int id = 0;
	int code = mosquitto_publish(broker->client, &id, topic,
				     (int)strlen(text), text, QOS, true);

	/* Any other error is the connection's, which the next step finds lost. */
	if (code == MOSQ_ERR_INVAL || code == MOSQ_ERR_MALFORMED_UTF8 ||
	    code == MOSQ_ERR_NOMEM) {
		sink_trouble(broker->sink, "cannot publish to %s: %s", topic,
			     mosquitto_strerror(code));
		return 0;
	}
	broker->unacknowledged++;
	return id;
}

void broker_end(struct broker *broker)
{
	if (broker->connected && broker->status_topic)
		broker_publish(broker, broker->status_topic, PAYLOAD_OFFLINE);
	while (broker->unacknowledged && !sink_overdue(broker->sink))
		converse(broker);
	if (broker->connected && !broker->unacknowledged)
		mosquitto_disconnect(broker->client);
	broker_drop(broker);
	mosquitto_lib_cleanup();
}
