/* SPDX-License-Identifier: MIT */
/* The sockets of "mbusctl serve", and whose turn it is. */
#ifndef MBUSCTL_SERVE_SERVER_H
#define MBUSCTL_SERVE_SERVER_H

#include <sys/socket.h>

#include "mbusctl/mbusctl.h"

#define CLIENTS_MAX 64
#define ENDPOINT_TEXT 80

struct server_limits {
	unsigned long clients;
	unsigned long idle_s;
	unsigned long answer_ms;
};

/* listener.c: listens on [HOST:]PORT; an exit status after saying why not. */
int listen_on(const char *endpoint, int *fd);
/* "127.0.0.1:10001" or "[::1]:10001" */
char *endpoint_text(const struct sockaddr_storage *address,
		    char text[ENDPOINT_TEXT]);

/* server.c: serves until stop_requested, and closes @bus. */
void serve_clients(const struct cli *cli, struct meterbus *bus, int listener,
		   const struct server_limits *limits);

#endif
