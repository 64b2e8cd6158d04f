/* SPDX-License-Identifier: MIT */
/* The inside of a bus handle, and what a transport has to provide. */
#ifndef METERBUS_HANDLE_H
#define METERBUS_HANDLE_H

#include "base.h"

struct transport_ops {
	/* @request is valid, and has the handle's settings. */
	int (*exchange)(struct meterbus *bus,
			const struct n_mbus_request *request,
			struct n_mbus_result *result);
	/* Fills in all but the name and the transport. */
	int (*status)(struct meterbus *bus, struct meterbus_status *status);
	int (*burst)(struct meterbus *bus, bool *fifo);
	int (*listen)(struct meterbus *bus, struct meterbus_traffic *traffic,
		      uint64_t deadline_ns);
	uint64_t (*now_ns)(struct meterbus *bus);
	/* When a byte was last received: 0 if never, UINT64_MAX if unknown. */
	uint64_t (*heard_ns)(struct meterbus *bus);
	int (*sleep)(struct meterbus *bus, uint64_t deadline_ns);
	void (*close)(struct meterbus *bus);

	/* Only where programs share the bus. */
	int (*hold)(struct meterbus *bus, bool hold);
	int (*configure)(struct meterbus *bus,
			 const struct n_mbus_settings *settings);
};

/* A transport embeds this, zeroed, and sets the first three fields. */
struct meterbus {
	const struct transport_ops *ops;
	enum meterbus_transport transport;
	char name[sizeof(((struct meterbus_status *)0)->name)];

	struct n_mbus_settings own;
	unsigned int holds;
	bool (*yield)(void *context);
	void *yield_context;
	char error[256];

	uint32_t sequence; /* of the last result */

	/* For exchange/ alone. The records are freed with the handle. */
	struct quirks *quirks;
	size_t quirks_count, quirks_made;
	uint32_t quirks_sequence; /* of the last result that they know of */
	/* The latest time at which a meter may have been read without their knowing. */
	uint64_t unseen_ns;
};

/* Sets what meterbus_error() says, and returns @err. */
PRINTF_LIKE(3, 4)
int bus_fail(struct meterbus *bus, int err, const char *format, ...);

/* The clock of the results' timestamps. In tests it is virtual. */
uint64_t bus_now_ns(struct meterbus *bus);
/* When a byte was last received, by any program; if that is unknown, now. */
uint64_t bus_heard_ns(struct meterbus *bus);
/* Waits by that clock. Returns 0, -EINTR or -ENODEV. */
int bus_pause(struct meterbus *bus, unsigned int pause_ms);
int bus_pause_until(struct meterbus *bus, uint64_t deadline_ns);

#endif
