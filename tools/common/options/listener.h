/* SPDX-License-Identifier: MIT */
/* From [HOST:]PORT to a listening socket. */
#ifndef COMMON_LISTENER_H
#define COMMON_LISTENER_H

#include <sys/socket.h>

#include "cli.h"

#define ENDPOINT_TEXT 80
#define LISTEN_ERROR_TEXT 480

bool endpoint_is_valid(const char *endpoint);
/* Listens on [HOST:]PORT. Returns an exit status, and then @why and a negative *@fd. */
int listen_on(const char *endpoint, int *fd, char why[LISTEN_ERROR_TEXT]);
/* "127.0.0.1:10001" or "[::1]:10001" */
char *endpoint_text(const struct sockaddr_storage *address,
		    char text[ENDPOINT_TEXT]);
char *listening_text(int fd, char text[ENDPOINT_TEXT]);

#endif
