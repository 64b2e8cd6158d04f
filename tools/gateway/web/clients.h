/* SPDX-License-Identifier: MIT */
/*
 * The open connections. libmicrohttpd ends those that are idle, but one that
 * sends or takes a byte now and then would keep its place for ever.
 */
#ifndef GATEWAY_WEB_CLIENTS_H
#define GATEWAY_WEB_CLIENTS_H

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>

/* Beyond so many, the one that has kept us waiting the longest gives way. */
#define WEB_CLIENTS 48
/* With those that have given way, but are not gone yet. */
#define WEB_CLIENTS_MAX 96

#define WEB_REQUEST_S 10
#define WEB_ANSWER_S 60

enum web_phase {
	WEB_GONE,
	WEB_RECEIVING,
	WEB_WORKING,
	WEB_SENDING,
};

struct web_client {
	bool used;
	int fd;
	enum web_phase phase;
	int64_t since_ms;
};

struct web_clients {
	pthread_mutex_t lock;
	struct web_client at[WEB_CLIENTS_MAX];
};

/* Returns NULL, and hangs up, if there is no room. The others take NULL. */
struct web_client *web_client_add(struct web_clients *clients, int fd,
				  int64_t now_ms);
void web_client_enter(struct web_clients *clients, struct web_client *client,
		      enum web_phase phase, int64_t now_ms);
/* Before its socket is closed. */
void web_client_remove(struct web_clients *clients, struct web_client *client);
/* Hangs up on those that have had their time. */
void web_clients_expire(struct web_clients *clients, int64_t now_ms);

#endif
