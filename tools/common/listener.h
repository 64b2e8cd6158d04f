/* SPDX-License-Identifier: MIT */
/* From [HOST:]PORT to a listening socket. */
#ifndef COMMON_LISTENER_H
#define COMMON_LISTENER_H

#include <sys/socket.h>

#include "cli.h"

#define ENDPOINT_TEXT 80

/* Listens on [HOST:]PORT; an exit status after saying why not. */
int listen_on(const char *endpoint, int *fd);
/* "127.0.0.1:10001" or "[::1]:10001" */
char *endpoint_text(const struct sockaddr_storage *address,
		    char text[ENDPOINT_TEXT]);

#endif
