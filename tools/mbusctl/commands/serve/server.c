// SPDX-License-Identifier: MIT
/* The clients of "mbusctl serve", and whose turn it is. */

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>
#include <unistd.h>

#include "common/base.h"
#include "common/options/lasting-bus.h"
#include "server.h"
#include "session.h"

#define REFUSAL_TOLD_MS MINUTE_MS

struct client {
	int fd;
	bool finished; /* it will send no more, but may still listen */
	bool failed;
	int64_t active_ms;
	char name[ENDPOINT_TEXT];
	struct inbox inbox;
	struct session session;
};

struct server {
	const struct cli *cli;
	const struct server_limits *limits;
	int listener;
	struct gateway gateway;
	int64_t release_ms; /* when the holder has been silent for too long */
	int64_t refusal_ms; /* no word of a refusal before */
	int reported; /* the bus's error of which the user knows */
	bool was_attached;

	struct client *clients[CLIENTS_MAX]; /* in the order of their turns */
	size_t count;
};

/* We may have been on the bus for a while, but the kernel knows when it came. */
static int64_t arrival_ms(struct msghdr *message)
{
	struct cmsghdr *control = CMSG_FIRSTHDR(message);
	struct timeval stamp, now;
	int64_t age_ms = 0;

	if (control && control->cmsg_len == CMSG_LEN(sizeof(stamp))) {
		memcpy(&stamp, CMSG_DATA(control), sizeof(stamp));
		gettimeofday(&now, NULL);
		age_ms = (now.tv_sec - stamp.tv_sec) * SECOND_MS +
			 (now.tv_usec - stamp.tv_usec) / 1000;
	}
	return monotonic_ms() - (age_ms > 0 ? age_ms : 0);
}

static void receive(struct client *client)
{
	union {
		struct cmsghdr aligned;
		char space[CMSG_SPACE(sizeof(struct timeval))];
	} control;
	uint8_t data[4096];
	struct iovec vector = { data, sizeof(data) };
	struct msghdr message = {
		.msg_iov = &vector,
		.msg_iovlen = 1,
		.msg_control = &control,
		.msg_controllen = sizeof(control),
	};
	ssize_t len = recvmsg(client->fd, &message, 0);

	if (len <= 0) {
		client->finished |= !len;
		client->failed |= len && errno != EAGAIN && errno != EINTR;
		return;
	}
	if (!inbox_add(&client->inbox, data, len, arrival_ms(&message))) {
		complain("%s: does not wait for answers; disconnected",
			 client->name);
		client->failed = true;
	}
}

/* Takes the client out of the order of turns. */
static struct client *take_out(struct server *server, size_t index)
{
	struct client *client = server->clients[index];

	for (server->count--; index < server->count; index++)
		server->clients[index] = server->clients[index + 1];
	return client;
}

static void disconnect(struct server *server, size_t index)
{
	struct client *client = take_out(server, index);

	if (server->gateway.holder == &client->session)
		gateway_release(&server->gateway);
	close(client->fd);
	free(client);
}

static int64_t idle_end_ms(const struct server *server,
			   const struct client *client)
{
	if (!server->limits->idle_s || client->inbox.count)
		return NEVER_MS;
	return client->active_ms + server->limits->idle_s * SECOND_MS;
}

static void disconnect_done(struct server *server)
{
	for (size_t i = server->count; i--;) {
		struct client *client = server->clients[i];
		bool idle = monotonic_ms() >= idle_end_ms(server, client);

		if (idle)
			complain("%s: no request for %lu s; disconnected",
				 client->name, server->limits->idle_s);
		if (idle || client->failed ||
		    (client->finished && !client->inbox.count))
			disconnect(server, i);
	}
}

static void admit(struct server *server)
{
	struct sockaddr_storage peer = { 0 };
	socklen_t len = sizeof(peer);
	int fd = accept4(server->listener, (struct sockaddr *)&peer, &len,
			 SOCK_NONBLOCK | SOCK_CLOEXEC);
	int64_t now_ms = monotonic_ms();
	char name[ENDPOINT_TEXT];
	struct client *client;

	if (fd < 0)
		return;
	if (server->count < server->limits->clients) {
		client = output_need(calloc(1, sizeof(*client)));
		client->fd = fd;
		client->active_ms = now_ms;
		endpoint_text(&peer, client->name);
		server->clients[server->count++] = client;
		return;
	}
	if (now_ms >= server->refusal_ms) {
		complain("%s: refused, as --max-clients is %lu",
			 endpoint_text(&peer, name), server->limits->clients);
		server->refusal_ms = now_ms + REFUSAL_TOLD_MS;
	}
	close(fd);
}

static void report_bus(struct server *server, int err, const char *error)
{
	if (err && err != server->reported)
		complain("%s (trying again)", error);
	else if (!err && server->reported)
		complain("the bus works again");
	server->reported = err;
}

static bool reopen_bus(struct server *server)
{
	const struct cli *cli = server->cli;
	int err = open_lasting_bus(cli->bus, &server->was_attached,
				   &server->gateway.bus);
	char error[512];

	if (!err)
		return !meterbus_set_settings(server->gateway.bus,
					      &cli->settings);
	explain_open_error(cli->bus, err, error, sizeof(error));
	report_bus(server, err, error);
	return false;
}

/* A bus that went away while nobody asked may long be back, hence two tries. */
static void ask_bus(struct server *server, struct client *client,
		    struct answer *answer)
{
	const struct n_mbus_request *request = &client->inbox.entries->request;
	struct gateway *gateway = &server->gateway;
	char error[512];

	for (int tries = 0; tries < 2; tries++) {
		int err;

		if (!gateway->bus && !reopen_bus(server))
			break;
		err = session_request(gateway, &client->session, request,
				      monotonic_ms(), answer);
		if (err == -EINTR)
			return;
		if (err)
			explain_error(gateway->bus, err, error, sizeof(error));
		report_bus(server, err, error);
		if (!err)
			return;
		meterbus_close(gateway->bus);
		gateway->bus = NULL;
	}
	session_skip(gateway, &client->session, request);
}

/* A client that has gone on, or timed out, would take it for its next answer. */
static bool awaits_answer(const struct server *server,
			  const struct client *client)
{
	const struct inbox *inbox = &client->inbox;

	return inbox->count == 1 && !inbox->partial_len &&
	       monotonic_ms() - inbox->entries->sent_ms <
		       (int64_t)server->limits->answer_ms;
}

static bool worth_sending(const struct server *server,
			  const struct client *client)
{
	const struct inbox_entry *first = client->inbox.entries;

	if (first->request.expect == N_MBUS_EXPECT_NOTHING ||
	    awaits_answer(server, client))
		return true;
	return client->inbox.count > 1 &&
	       request_matters_to(&first[0].request, &first[1].request);
}

static void serve_request(struct server *server, struct client *client)
{
	struct answer answer = { 0 };

	if (worth_sending(server, client)) {
		ask_bus(server, client, &answer);
		server->release_ms = monotonic_ms() +
				     server->gateway.patience_ms;
	} else {
		session_skip(&server->gateway, &client->session,
			     &client->inbox.entries->request);
	}

	if (answer.len)
		receive(client);
	if (answer.len && awaits_answer(server, client))
		client->failed |= send(client->fd, answer.data, answer.len,
				       MSG_NOSIGNAL) != (ssize_t)answer.len;
	inbox_remove_first(&client->inbox);
	client->active_ms = monotonic_ms();
}

static bool hold_is_over(const struct server *server,
			 const struct client *holder)
{
	int64_t now_ms = monotonic_ms();

	if (now_ms - server->gateway.held_ms >= N_MBUS_HOLD_MAX_MS)
		return true;
	if (!holder->inbox.count)
		return now_ms >= server->release_ms;
	return session_can_yield(&holder->session,
				 &holder->inbox.entries->request, now_ms);
}

/* Returns whether a request was waiting. */
static bool serve_next(struct server *server)
{
	for (size_t i = 0; i < server->count; i++)
		if (server->gateway.holder == &server->clients[i]->session &&
		    hold_is_over(server, server->clients[i]))
			gateway_release(&server->gateway);

	for (size_t i = 0; i < server->count; i++) {
		const struct session *holder = server->gateway.holder;
		struct client *client = server->clients[i];

		if (!client->inbox.count ||
		    (holder && holder != &client->session))
			continue;
		take_out(server, i);
		server->clients[server->count++] = client;
		serve_request(server, client);
		return true;
	}
	return false;
}

static void await_input(struct server *server, bool busy)
{
	/* A signal that comes just before the wait is seen within a second. */
	int64_t until_ms = busy ? 0 : monotonic_ms() + SECOND_MS;
	struct pollfd watch[CLIENTS_MAX + 1];
	size_t count = server->count;

	if (server->gateway.holder)
		until_ms = sooner_ms(until_ms, server->release_ms);
	for (size_t i = 0; i < count; i++) {
		const struct client *client = server->clients[i];

		watch[i] = (struct pollfd){
			.fd = client->finished ? -1 : client->fd,
			.events = POLLIN,
		};
		until_ms = sooner_ms(until_ms, idle_end_ms(server, client));
	}
	watch[count] = (struct pollfd){ server->listener, POLLIN, 0 };

	poll(watch, count + 1, timeout_until(until_ms));
	for (size_t i = 0; i < count; i++)
		if (watch[i].revents)
			receive(server->clients[i]);
	disconnect_done(server);
	if (watch[count].revents)
		admit(server);
}

void serve_clients(const struct cli *cli, struct meterbus *bus, int listener,
		   const struct server_limits *limits)
{
	struct server server = {
		.cli = cli,
		.limits = limits,
		.listener = listener,
		.was_attached = bus_is_attached(bus),
		.gateway.bus = bus,
		.gateway.readout = output_need(meterbus_readout_new()),
	};

	while (!stop_requested)
		await_input(&server, serve_next(&server));

	while (server.count)
		disconnect(&server, 0);
	meterbus_readout_free(server.gateway.readout);
	meterbus_close(server.gateway.bus);
}
