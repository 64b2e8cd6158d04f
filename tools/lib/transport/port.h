/* SPDX-License-Identifier: MIT */
/* The direct transport, and the byte streams that it can drive. */
#ifndef METERBUS_PORT_H
#define METERBUS_PORT_H

#include "handle.h"
#include "link/link.h"

#define PORT_READ_MAX 256

struct port_char {
	uint8_t byte;
	uint8_t flag; /* an enum n_mbus_fault */
};

struct port;

struct port_ops {
	/* NULL for the real clock. */
	uint64_t (*now_ns)(struct port *port);
	/* Returns whether the port runs at that rate now. */
	bool (*set_line)(struct port *port, struct n_mbus_line line);
	/* Does not block. Returns how many bytes it took, or -ENODEV. */
	int (*write)(struct port *port, const uint8_t *data, size_t len);
	/*
	 * Waits for characters, the deadline, or with @writing for room to
	 * write; after the deadline it only looks. Returns how many characters
	 * came, -EINTR or -ENODEV.
	 */
	int (*read)(struct port *port, struct port_char chars[PORT_READ_MAX],
		    uint64_t deadline_ns, bool writing);
	/* The port stalled, or repeated attempts met silence. */
	void (*recover)(struct port *port);
	/* Optional: connects again if need be, for a listener. */
	int (*resume)(struct port *port);
	/* Optional: whether it is unplugged or hung up. Reads nothing. */
	bool (*is_gone)(struct port *port);
	void (*close)(struct port *port);
};

struct port {
	const struct port_ops *ops;
	enum meterbus_transport transport;
	/* What the port needs other than the link engine's defaults. */
	struct n_mbus_settings settings;
	/* How long an RS-485 port waits before it sends. */
	uint32_t send_delay_us;
	/* Optional: why set_line() or write() has just failed, in words. */
	char fault[96];
	/* Bad characters by the port's own count, as of the last read. */
	struct {
		uint32_t parity, framing, breaks;
	} counted;
};

/* direct.c; the bus owns @port, which is closed if this fails. */
int transport_open_direct(const char *name, struct port *port,
			  struct meterbus **bus);

/* serial.c */
int transport_open_serial(const char *path, struct meterbus **bus);

#endif
