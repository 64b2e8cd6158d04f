// SPDX-License-Identifier: MIT
/* The open connections, and how long each may take. */

#include <sys/socket.h>

#include "clients.h"
#include "common/base.h"

static void hang_up(struct web_client *client)
{
	shutdown(client->fd, SHUT_RDWR);
	client->phase = WEB_GONE;
}

/* A client that is being sent its answer is the last to give way. */
static bool gives_way_before(const struct web_client *a,
			     const struct web_client *b)
{
	if (a->phase != WEB_RECEIVING && a->phase != WEB_SENDING)
		return false;
	if (b && a->phase != b->phase)
		return a->phase == WEB_RECEIVING;
	return !b || a->since_ms < b->since_ms;
}

struct web_client *web_client_add(struct web_clients *clients, int fd,
				  int64_t now_ms)
{
	struct web_client *vacant = NULL, *idlest = NULL;
	size_t count = 0;

	pthread_mutex_lock(&clients->lock);
	for (size_t i = 0; i < WEB_CLIENTS_MAX; i++) {
		struct web_client *client = &clients->at[i];

		count += client->phase != WEB_GONE;
		if (!client->used)
			vacant = client;
		else if (gives_way_before(client, idlest))
			idlest = client;
	}
	if (count >= WEB_CLIENTS && idlest)
		hang_up(idlest);
	else if (count >= WEB_CLIENTS)
		vacant = NULL;

	if (vacant)
		*vacant = (struct web_client){ true, fd, WEB_RECEIVING,
					       now_ms };
	else
		shutdown(fd, SHUT_RDWR);
	pthread_mutex_unlock(&clients->lock);
	return vacant;
}

void web_client_enter(struct web_clients *clients, struct web_client *client,
		      enum web_phase phase, int64_t now_ms)
{
	pthread_mutex_lock(&clients->lock);
	if (client && client->phase != WEB_GONE) {
		client->phase = phase;
		client->since_ms = now_ms;
	}
	pthread_mutex_unlock(&clients->lock);
}

void web_client_remove(struct web_clients *clients, struct web_client *client)
{
	pthread_mutex_lock(&clients->lock);
	if (client)
		*client = (struct web_client){ 0 };
	pthread_mutex_unlock(&clients->lock);
}

void web_clients_expire(struct web_clients *clients, int64_t now_ms)
{
	pthread_mutex_lock(&clients->lock);
	for (size_t i = 0; i < WEB_CLIENTS_MAX; i++) {
		struct web_client *client = &clients->at[i];
		int64_t taken_s = (now_ms - client->since_ms) / SECOND_MS;

		if ((client->phase == WEB_RECEIVING &&
		     taken_s >= WEB_REQUEST_S) ||
		    (client->phase == WEB_SENDING && taken_s >= WEB_ANSWER_S))
			hang_up(client);
	}
	pthread_mutex_unlock(&clients->lock);
}
