/* SPDX-License-Identifier: MIT */
/* The sockets of "mbusctl serve", and whose turn it is. */
#ifndef MBUSCTL_SERVE_SERVER_H
#define MBUSCTL_SERVE_SERVER_H

#include "common/options/listener.h"

#define CLIENTS_MAX 64

struct server_limits {
	unsigned long clients;
	unsigned long idle_s;
	unsigned long answer_ms;
};

/* server.c: serves until stop_requested, and closes @bus. */
void serve_clients(const struct cli *cli, struct meterbus *bus, int listener,
		   const struct server_limits *limits);

#endif
