// SPDX-License-Identifier: MIT
/*
 * One thread serves all Modbus clients and waits for none. modbus_receive()
 * would, so requests are cut out of the stream here, and libmodbus answers.
 */

#include <errno.h>
#include <modbus.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "common/options/listener.h"
#include "gateway/schedule/poller.h"
#include "map.h"
#include "registers.h"
#include "server.h"

#define CLIENTS_MAX 64
#define RETRY_MS SECOND_MS

/* Offsets in a request. Its length counts from the unit on. */
enum {
	AT_PROTOCOL = 2,
	AT_LENGTH = 4,
	AT_UNIT = 6,
	AT_FUNCTION,
	AT_FIRST,
	AT_COUNT = AT_FIRST + 2,
	READ_REQUEST_LEN = AT_COUNT + 2,
};

struct client {
	int fd; /* or -1 */
	int64_t served_ms; /* 0 before its first request */
	size_t len;
	uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
};

struct server {
	struct sink *sink;
	modbus_t *modbus;
	int fd; /* or -1 */
	struct client clients[CLIENTS_MAX];
	bool told[MAP_UNITS]; /* of a key that its meter lacks */
};

static unsigned int word_at(const uint8_t *request, size_t at)
{
	return request[at] << 8 | request[at + 1];
}

static const char *endpoint_of(const struct config *config)
{
	const struct map_config *map = config_settings(config, &modbus_section);

	return map->listen;
}

static struct reading *latest_reading(struct poller *poller, const char *name)
{
	struct reading *reading = NULL;
	struct meter *meter = NULL;

	pthread_mutex_lock(&poller->lock);
	for (struct worker *w = poller->workers; w && !meter; w = w->next)
		meter = worker_meter(w, name);
	if (meter && meter->up)
		reading = reading_get(meter_latest(meter));
	pthread_mutex_unlock(&poller->lock);
	return reading;
}

/* Returns 0 or an exception. */
static int read_unit(struct server *server, uint8_t unit, unsigned int first,
		     unsigned int count, uint16_t *registers)
{
	struct sink *sink = server->sink;
	struct register_source source = {
		.meter = map_meter(sink->config, unit),
		.readout = sink->readout,
	};
	struct reading *reading;
	int exception;

	if (!source.meter)
		return MODBUS_EXCEPTION_GATEWAY_PATH;
	reading = latest_reading(sink->poller, source.meter->name);
	source.reading = reading;
	source.now_ms = monotonic_ms();
	exception = registers_read(&source, first, count, registers);
	reading_put(reading);

	if (source.unknown_key && !server->told[unit]) {
		complain(
			"modbus: meter %s sends no number with the key %s; 'mbusctl read --json' shows its keys",
			source.meter->name, source.unknown_key);
		server->told[unit] = true;
	}
	return exception;
}

/* Negative if the client does not take the answer. */
static int answer(struct server *server, const uint8_t *request, size_t len)
{
	uint16_t registers[MODBUS_MAX_READ_REGISTERS];
	unsigned int first = word_at(request, AT_FIRST);
	unsigned int count = word_at(request, AT_COUNT);
	modbus_mapping_t mapping = {
		.start_registers = (int)first,
		.nb_registers = (int)count,
		.tab_registers = registers,
		.start_input_registers = (int)first,
		.nb_input_registers = (int)count,
		.tab_input_registers = registers,
	};
	int exception;

	if (request[AT_FUNCTION] != MODBUS_FC_READ_HOLDING_REGISTERS &&
	    request[AT_FUNCTION] != MODBUS_FC_READ_INPUT_REGISTERS)
		exception = MODBUS_EXCEPTION_ILLEGAL_FUNCTION;
	else if (len != READ_REQUEST_LEN || !count ||
		 count > ARRAY_SIZE(registers))
		exception = MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
	else
		exception = read_unit(server, request[AT_UNIT], first, count,
				      registers);
	if (exception)
		return modbus_reply_exception(server->modbus, request,
					      exception);
	return modbus_reply(server->modbus, request, (int)len, &mapping);
}

/* Returns false if the connection is to end. */
static bool serve(struct server *server, struct client *client)
{
	uint8_t *request = client->request;
	ssize_t got = read(client->fd, request + client->len,
			   sizeof(client->request) - client->len);

	if (got <= 0)
		return got && (errno == EAGAIN || errno == EINTR);
	client->len += got;
	modbus_set_socket(server->modbus, client->fd);
	while (client->len >= AT_UNIT) {
		size_t len = AT_UNIT + word_at(request, AT_LENGTH);

		if (word_at(request, AT_PROTOCOL) || len <= AT_FUNCTION ||
		    len > sizeof(client->request))
			return false;
		if (client->len < len)
			break;
		if (answer(server, request, len) < 0)
			return false;
		client->served_ms = monotonic_ms();
		client->len -= len;
		memmove(request, request + len, client->len);
	}
	return true;
}

static void hang_up(struct client *client)
{
	if (client->fd >= 0)
		close(client->fd);
	*client = (struct client){ .fd = -1 };
}

/* A controller that restarts leaves connections behind, so the idlest gives way. */
static void admit(struct server *server)
{
	int fd = accept4(server->fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
	struct client *place = server->clients;

	if (fd < 0) {
		/* The connection stays pending, and would keep this thread busy. */
		if (errno == EMFILE || errno == ENFILE)
			task_sleep(&server->sink->task, -1, 0,
				   monotonic_ms() + RETRY_MS);
		return;
	}
	for (size_t i = 1; i < CLIENTS_MAX && place->fd >= 0; i++) {
		struct client *client = &server->clients[i];

		if (client->fd < 0 || client->served_ms < place->served_ms)
			place = client;
	}
	hang_up(place);
	place->fd = fd;
}

static void stop_listening(struct server *server)
{
	for (size_t i = 0; i < CLIENTS_MAX; i++)
		hang_up(&server->clients[i]);
	if (server->fd >= 0)
		close(server->fd);
	server->fd = -1;
}

static void start_listening(struct server *server)
{
	char text[LISTEN_ERROR_TEXT];

	if (listen_on(endpoint_of(server->sink->config), &server->fd, text)) {
		sink_trouble(server->sink, "%s (trying again)", text);
		return;
	}
	sink_recovered(server->sink);
	complain("modbus: listening on %s", listening_text(server->fd, text));
}

static void await_requests(struct server *server)
{
	struct pollfd watch[CLIENTS_MAX + 2];
	struct pollfd *wake = &watch[CLIENTS_MAX], *door = wake + 1;
	eventfd_t count;

	for (size_t i = 0; i < CLIENTS_MAX; i++)
		watch[i] = (struct pollfd){ server->clients[i].fd, POLLIN, 0 };
	*wake = (struct pollfd){ server->sink->task.wake_fd, POLLIN, 0 };
	*door = (struct pollfd){ server->fd, POLLIN, 0 };
	poll(watch, ARRAY_SIZE(watch), server->fd < 0 ? RETRY_MS : -1);

	/* A reload comes first: it may change what the registers mean. */
	if (wake->revents) {
		eventfd_read(wake->fd, &count);
		return;
	}
	for (size_t i = 0; i < CLIENTS_MAX; i++)
		if (watch[i].revents && !serve(server, &server->clients[i]))
			hang_up(&server->clients[i]);
	if (door->revents)
		admit(server);
}

static void take_reload(struct server *server)
{
	struct config *old = sink_update(server->sink);

	if (!old)
		return;
	if (!same_text(endpoint_of(old), endpoint_of(server->sink->config)))
		stop_listening(server);
	memset(server->told, 0, sizeof(server->told));
	config_put(old);
}

static int run(struct sink *sink)
{
	struct server *server;

	if (sink->poller->once)
		return STATUS_OK;
	server = output_need(calloc(1, sizeof(*server)));
	server->sink = sink;
	server->modbus = output_need(modbus_new_tcp(NULL, 0));
	server->fd = -1;
	for (size_t i = 0; i < CLIENTS_MAX; i++)
		server->clients[i].fd = -1;

	while (!sink_ending(sink)) {
		take_reload(server);
		if (server->fd < 0)
			start_listening(server);
		await_requests(server);
	}
	stop_listening(server);
	modbus_free(server->modbus);
	free(server);
	return STATUS_OK;
}

const struct sink_ops modbus_sink = {
	.name = "modbus",
	.run = run,
};
