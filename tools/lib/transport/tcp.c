// SPDX-License-Identifier: MIT
/* A transparent TCP gateway: bare bytes, at the gateway's rate. */

#include <stdlib.h>
#include <sys/socket.h>

#include "remote.h"

static int tcp_read(struct port *port, struct port_char chars[PORT_READ_MAX],
		    uint64_t deadline_ns, bool writing)
{
	int ready = transport_remote_await(to_remote(port), deadline_ns,
					   writing);
	uint8_t raw[PORT_READ_MAX];
	size_t len;

	if (ready <= 0)
		return ready;
	len = transport_remote_take(to_remote(port), raw, sizeof(raw));
	for (size_t i = 0; i < len; i++)
		chars[i] = (struct port_char){ .byte = raw[i] };
	return (int)len;
}

static const struct port_ops tcp_ops = {
	.set_line = transport_remote_keep_line,
	.write = transport_remote_write,
	.read = tcp_read,
	.recover = transport_remote_recover,
	.resume = transport_remote_resume,
	.close = transport_remote_close,
};

int transport_open_tcp(const char *name, struct meterbus **bus)
{
	struct remote *remote = calloc(1, sizeof(*remote));

	if (!remote)
		return -ENOMEM;
	remote->port.ops = &tcp_ops;
	remote->port.transport = METERBUS_TRANSPORT_TCP;
	remote->type = SOCK_STREAM;
	return transport_remote_open(remote, name, bus);
}
