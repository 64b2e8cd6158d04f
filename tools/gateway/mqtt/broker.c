// SPDX-License-Identifier: MIT
/*
 * The connection to an MQTT broker. Each has a new libmosquitto client: what
 * was not acknowledged is sent again from our queue, whose size we know.
 */

#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>

#include "broker.h"

#define CONNECT_MS (15 * SECOND_MS)
#define PAUSE_MIN_MS 250
#define PAUSE_MAX_MS (16 * SECOND_MS)
#define TICK_MS (5 * SECOND_MS)
/* Longer than a rival with our ID would pause. */
#define STABLE_MS MINUTE_MS
#define SHORT_LIVES_MAX 3
/* At most: type, length, the topic's length, ID and the properties' length. */
#define PUBLISH_OVERHEAD 11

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

static const char *connack_advice(int code)
{
	switch (code) {
	case CONNACK_REFUSED_IDENTIFIER_REJECTED:
	case MQTT_RC_CLIENTID_NOT_VALID:
		return "; set a client_id that it takes";
	case CONNACK_REFUSED_BAD_USERNAME_PASSWORD:
	case CONNACK_REFUSED_NOT_AUTHORIZED:
	case MQTT_RC_BAD_USERNAME_OR_PASSWORD:
	case MQTT_RC_NOT_AUTHORIZED:
		return "; check username and password_file";
	default:
		return "; see the broker's log";
	}
}

static bool denies(const mosquitto_property *properties, int identifier)
{
	uint8_t value = 1;

	mosquitto_property_read_byte(properties, identifier, &value, false);
	return !value;
}

/*
 * A broker refuses a will that is retained or has QoS 1 if it lacks those, and
 * only states its limits once it lets us in.
 */
static void learn_limits(struct broker *broker, int code,
			 const mosquitto_property *properties)
{
	struct broker_limits *limits = &broker->limits;
	bool qos = code == MQTT_RC_QOS_NOT_SUPPORTED;
	bool retain = code == MQTT_RC_RETAIN_NOT_SUPPORTED;

	broker->will_refused = (qos && !limits->no_qos_1) ||
			       (retain && !limits->no_retain);
	limits->no_qos_1 |= qos || denies(properties, MQTT_PROP_MAXIMUM_QOS);
	limits->no_retain |= retain ||
			     denies(properties, MQTT_PROP_RETAIN_AVAILABLE);
	limits->no_wildcards = denies(properties,
				      MQTT_PROP_WILDCARD_SUB_AVAILABLE);
	mosquitto_property_read_int32(properties, MQTT_PROP_MAXIMUM_PACKET_SIZE,
				      &limits->packet_max, false);
}

static void tell_limits(struct broker *broker)
{
	if (broker->limits.no_qos_1 && !broker->told_limits.no_qos_1)
		complain(
			"mqtt: the broker offers no QoS 1, so it acknowledges nothing: readings that it discards, or that are under way when the connection breaks, are lost without notice");
	if (broker->limits.no_retain && !broker->told_limits.no_retain)
		complain(
			"mqtt: the broker offers no retained messages: a subscriber that connects later learns a meter's values and state only with their next change");
	broker->told_limits = broker->limits;
}

static void on_connect(struct mosquitto *client, void *context, int code,
		       int flags, const mosquitto_property *properties)
{
	struct broker *broker = context;

	(void)client;
	(void)flags;
	broker->greeted = code != CONNACK_REFUSED_PROTOCOL_VERSION &&
			  code != MQTT_RC_UNSUPPORTED_PROTOCOL_VERSION;
	learn_limits(broker, code, properties);
	if (code) {
		note_reason(broker,
			    code < MQTT_RC_UNSPECIFIED ?
				    mosquitto_connack_string(code) :
				    mosquitto_reason_string(code),
			    connack_advice(code));
		return;
	}
	tell_limits(broker);
	broker->connected = true;
	broker->opened_ms = monotonic_ms();
	/* Not with --once, where it would be a mail from cron each time. */
	if (!broker->mqtt_5 && !broker->told_version &&
	    broker->identity.status_topic)
		complain(
			"mqtt: the broker does not take MQTT 5; with 3.1.1 it does not tell when it discards a reading");
	broker->told_version = !broker->mqtt_5;

	broker->opened(broker);
}

static void on_disconnect(struct mosquitto *client, void *context, int code)
{
	struct broker *broker = context;

	(void)client;
	/* Below that are libmosquitto's own codes, which the step gets too. */
	if (code >= MQTT_RC_UNSPECIFIED)
		note_reason(broker, mosquitto_reason_string(code), "");
	if (code == MQTT_RC_SESSION_TAKEN_OVER && broker->short_lives)
		broker->short_lives = SHORT_LIVES_MAX;
}

static void settle(struct broker *broker, struct message *message,
		   const char *refusal)
{
	if (message->text)
		broker->settled(broker, message, refusal);
	outbox_remove(&broker->outbox, message);
}

static void on_publish(struct mosquitto *client, void *context, int id,
		       int code, const mosquitto_property *properties)
{
	struct broker *broker = context;
	struct message *message = outbox_answered(&broker->outbox, id,
						  code >= MQTT_RC_UNSPECIFIED);
	char refusal[160];

	(void)client;
	(void)properties;
	if (!message) {
		broker->written_id = id;
		return;
	}
	if (code < MQTT_RC_UNSPECIFIED) {
		settle(broker, message, NULL);
		return;
	}
	snprintf(refusal, sizeof(refusal), "%s; %s",
		 mosquitto_reason_string(code),
		 code == MQTT_RC_NOT_AUTHORIZED ?
			 "its ACL must let us write there" :
			 "check its limits, such as message_size_limit");
	settle(broker, message, refusal);
}

/* Without a subscription we miss some tidying up, and no reading. */
static void on_subscribe(struct mosquitto *client, void *context, int id,
			 int count, const int *granted)
{
	(void)count;
	(void)granted;
	on_publish(client, context, id, 0, NULL);
}

static void on_message(struct mosquitto *client, void *context,
		       const struct mosquitto_message *message,
		       const mosquitto_property *properties)
{
	struct broker *broker = context;

	(void)client;
	broker->received(broker, message,
			 identity_owner(&broker->identity, properties));
}

void broker_init(struct broker *broker)
{
	mosquitto_lib_init();
	broker->mqtt_5 = true;
	broker->connect_ms = monotonic_ms();
}

static void close_client(struct broker *broker)
{
	mosquitto_destroy(broker->client);
	identity_free(&broker->identity);
	outbox_clear(&broker->outbox);
	broker->client = NULL;
	broker->connected = false;
	broker->greeted = false;
	if (!broker->will_refused)
		broker->limits = (struct broker_limits){ 0 };
	broker->will_refused = false;
	broker->mqtt_5 = true;
	broker->connect_ms = monotonic_ms();
}

void broker_drop(struct broker *broker)
{
	close_client(broker);
	outbox_forgive(&broker->outbox);
	broker->short_lives = 0;
}

static void lose(struct broker *broker, bool hung_up)
{
	const struct mqtt_config *mqtt = settings(broker);

	/* Most brokers give no reason when another client takes over the ID. */
	if (hung_up && !outbox_blame(&broker->outbox))
		broker->short_lives++;
	if (broker->short_lives >= SHORT_LIVES_MAX)
		sink_trouble(
			broker->sink,
			"the broker %s keeps closing the connection, as it does when another gateway uses the client ID %s; give each its own client_id and topic",
			mqtt->host, broker->identity.client_id);
	else if (!broker->outbox.refused)
		sink_trouble(broker->sink,
			     "lost the broker %s, port %lu: %s (trying again)",
			     mqtt->host, mqtt->port, broker->reason);
	if (broker->outbox.proven && broker->short_lives < SHORT_LIVES_MAX)
		broker->pause_ms = 0;
}

static void fail(struct broker *broker, int code)
{
	const struct mqtt_config *mqtt = settings(broker);
	bool silent = code == MOSQ_ERR_KEEPALIVE ||
		      (code == MOSQ_ERR_ERRNO &&
		       (errno == EINTR || errno == ETIMEDOUT));
	const char *advice = "; check host, port and tls, and that it runs";

	if (silent)
		errno = ETIMEDOUT;
	note_reason(broker, mosquitto_strerror(code),
		    broker->connected ? "" : advice);
	if (broker->connected) {
		lose(broker, !silent);
	} else {
		/* It may come back with other rules. */
		outbox_forgive(&broker->outbox);
		broker->short_lives = 0;
		sink_trouble(
			broker->sink,
			"cannot reach the broker %s, port %lu: %s (trying again)",
			mqtt->host, mqtt->port, broker->reason);
	}
	close_client(broker);

	broker->pause_ms = sooner_ms(2 * broker->pause_ms, PAUSE_MAX_MS);
	if (!broker->pause_ms || sink_ending(broker->sink))
		broker->pause_ms = PAUSE_MIN_MS;
	broker->connect_ms += broker->pause_ms;
}

static void start_connecting(struct broker *broker)
{
	struct mosquitto *client;
	int code;

	*broker->reason = '\0';
	identity_init(&broker->identity, broker->sink);
	client = output_need(
		mosquitto_new(broker->identity.client_id, true, broker));
	mosquitto_log_callback_set(client, on_log);
	mosquitto_connect_v5_callback_set(client, on_connect);
	mosquitto_disconnect_callback_set(client, on_disconnect);
	mosquitto_publish_v5_callback_set(client, on_publish);
	mosquitto_subscribe_callback_set(client, on_subscribe);
	mosquitto_message_v5_callback_set(client, on_message);
	broker->client = client;

	code = client_connect(client, settings(broker), &broker->identity,
			      &broker->limits, broker->mqtt_5);
	broker->connect_ms = monotonic_ms() + CONNECT_MS;
	if (code)
		fail(broker, code);
}

static int publish(struct broker *broker, const struct message *message,
		   int *id)
{
	/* A reading's tag is set. It needs no owner, and is large enough. */
	mosquitto_property *properties =
		broker->mqtt_5 && !message->tag ?
			identity_properties(&broker->identity) :
			NULL;
	int code = mosquitto_publish_v5(
		broker->client, id, message->topic, (int)strlen(message->text),
		message->text, !broker->limits.no_qos_1,
		message->retained && !broker->limits.no_retain, properties);

	mosquitto_property_free_all(&properties);
	return code;
}

/* libmosquitto's own check lets a few bytes too many through. */
static bool is_too_large(const struct broker *broker,
			 const struct message *message)
{
	return broker->limits.packet_max && message->text &&
	       PUBLISH_OVERHEAD + strlen(message->topic) +
			       strlen(message->text) +
			       (message->tag ?
					0 :
					identity_size(&broker->identity)) >
		       broker->limits.packet_max;
}

static void send_message(struct broker *broker, struct message *message)
{
	char refusal[160];
	int code, id = 0;

	if (outbox_is_barred(&broker->outbox, message)) {
		settle(broker, message,
		       "it hangs up each time; check its ACL and its limits, such as max_packet_size and message_size_limit");
		return;
	}
	if (is_too_large(broker, message)) {
		snprintf(
			refusal, sizeof(refusal),
			"too large for its maximum packet size of %u bytes; raise its max_packet_size",
			broker->limits.packet_max);
		settle(broker, message, refusal);
		return;
	}

	broker->written_id = 0;
	code = message->text ? publish(broker, message, &id) :
			       mosquitto_subscribe(broker->client, &id,
						   message->topic, 0);
	/* With an ID, an error is the connection's, which is soon found lost. */
	if (!id || code == MOSQ_ERR_OVERSIZE_PACKET || code == MOSQ_ERR_NOMEM) {
		settle(broker, message, mosquitto_strerror(code));
		return;
	}
	outbox_sent(&broker->outbox, message, id);
	/* At QoS 0 the callback may have come already, before we knew the ID. */
	if (broker->written_id == id)
		on_publish(broker->client, broker, id, 0, NULL);
}

/* A broker that lets us in and throws us out again does not work yet. */
static void note_health(struct broker *broker)
{
	if (monotonic_ms() - broker->opened_ms >= STABLE_MS)
		broker->short_lives = 0;
	if (broker->outbox.proven && !broker->outbox.count &&
	    broker->short_lives < SHORT_LIVES_MAX)
		sink_recovered(broker->sink);
}

static void converse(struct broker *broker)
{
	unsigned int count = broker->outbox.count;
	struct sink *sink = broker->sink;
	struct message *message;
	int code;

	while ((message = outbox_next(&broker->outbox)))
		send_message(broker, message);
	/* A message that was refused here has made room for the next. */
	if (broker->outbox.count == count)
		task_sleep(
			&sink->task, mosquitto_socket(broker->client),
			mosquitto_want_write(broker->client) ?
				POLLIN | POLLOUT :
				POLLIN,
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

	if (code && broker->mqtt_5 && !broker->greeted && !sink_overdue(sink)) {
		/* An older broker says no, hangs up or keeps silent. */
		close_client(broker);
		broker->mqtt_5 = false;
	} else if (broker->will_refused) {
		close_client(broker);
	} else if (code) {
		fail(broker, code);
	} else if (broker->connected) {
		note_health(broker);
	}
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

void broker_publish(struct broker *broker, const char *topic, const char *text,
		    void *tag)
{
	outbox_add(&broker->outbox, topic, text, tag)->retained = true;
}

void broker_publish_event(struct broker *broker, const char *topic,
			  const char *text, void *tag)
{
	outbox_add(&broker->outbox, topic, text, tag);
}

void broker_subscribe(struct broker *broker, const char *topic)
{
	outbox_add(&broker->outbox, topic, NULL, NULL);
}

void broker_end(struct broker *broker)
{
	if (broker->connected && broker->identity.status_topic)
		broker_publish(broker, broker->identity.status_topic,
			       PAYLOAD_OFFLINE, NULL);
	while (broker->outbox.count && !sink_overdue(broker->sink))
		converse(broker);
	if (broker->connected && !broker->outbox.count)
		mosquitto_disconnect(broker->client);
	broker_drop(broker);
	mosquitto_lib_cleanup();
}
