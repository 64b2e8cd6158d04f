/* SPDX-License-Identifier: MIT */
/* What the ports on the network share. None of them has error flags. */
#ifndef METERBUS_REMOTE_H
#define METERBUS_REMOTE_H

#include <netdb.h>

#include "port.h"

/* It comes first in a port's own structure, which is zeroed and on the heap. */
struct remote {
	struct port port;
	int type; /* SOCK_STREAM or SOCK_DGRAM */
	/* Optional: what each new socket needs before it is connected. */
	void (*prepare)(int fd, const struct addrinfo *peer);
	/* Optional: what each new connection begins with. */
	int (*greet)(struct remote *remote);

	int fd; /* negative from a lost connection until it is needed again */
	char *host;
	char service[8];
	uint64_t recover_ns; /* no recovery before */
};

static inline struct remote *to_remote(struct port *port)
{
	return container_of(port, struct remote, port);
}

/*
 * @name is "scheme://host:port" or "scheme://[host]:port". The bus owns
 * @remote, which is freed if this fails.
 */
int transport_remote_open(struct remote *remote, const char *name,
			  struct meterbus **bus);
void transport_remote_disconnect(struct remote *remote);
/* Waits like a port's read(). Returns 1 if there is input, 0, or an error. */
int transport_remote_await(struct remote *remote, uint64_t deadline_ns,
			   bool writing);
/* Takes input from a stream, and disconnects at its end. */
size_t transport_remote_take(struct remote *remote, uint8_t *data, size_t size);

/* For a port's ops. The first is for a gateway that sets its own rate. */
bool transport_remote_keep_line(struct port *port, struct n_mbus_line line);
int transport_remote_write(struct port *port, const uint8_t *data, size_t len);
void transport_remote_recover(struct port *port);
int transport_remote_resume(struct port *port);
void transport_remote_close(struct port *port);

/* Each is in the file of its name. */
int transport_open_tcp(const char *name, struct meterbus **bus);
int transport_open_udp(const char *name, struct meterbus **bus);
int transport_open_rfc2217(const char *name, struct meterbus **bus);

#endif
