/* SPDX-License-Identifier: MIT */
/* The inside of a bus handle, and what a transport has to provide. */
#ifndef METERBUS_HANDLE_H
#define METERBUS_HANDLE_H

#include "link/frame.h"
#include "meterbus.h"

#define ARRAY_SIZE(a) (sizeof(a) / sizeof((a)[0]))
#define PRINTF_LIKE(f, a) __attribute__((__format__(__printf__, f, a)))
#define container_of(p, type, member) \
	((type *)((char *)(p)-offsetof(type, member)))

#define NS_PER_US 1000ULL
#define NS_PER_MS 1000000ULL
#define NS_PER_S 1000000000ULL

/* C fields; REQ_UD and SND_UD are without their FCB. */
#define C_SND_NKE 0x40
#define C_SND_UD 0x53
#define C_REQ_UD1 0x5a
#define C_REQ_UD2 0x5b
#define C_FCB 0x20

#define CI_APPLICATION_RESET 0x50
#define CI_DATA 0x51
#define CI_SELECT 0x52

struct transport_ops {
	/* @request is valid, and has the handle's settings. */
	int (*exchange)(struct meterbus *bus,
			const struct n_mbus_request *request,
			struct n_mbus_result *result);
	/* Fills in all but the name and the transport. */
	int (*status)(struct meterbus *bus, struct meterbus_status *status);
	int (*listen)(struct meterbus *bus, struct meterbus_traffic *traffic,
		      uint64_t deadline_ns);
	uint64_t (*now_ns)(struct meterbus *bus);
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
	char error[256];

	/* The REQ_UD2 that gets a fresh telegram from each address, or 0. */
	uint8_t next_request[N_MBUS_PRIMARY_MAX + 1];
	uint32_t sequence; /* of the last result */

	/* Hashes of each meter's address and of its last telegram. */
	struct last_telegram {
		uint32_t meter;
		uint32_t frame;
	} last_telegrams[256];
	uint8_t oldest_telegram;
};

/* Sets what meterbus_error() says, and returns @err. */
PRINTF_LIKE(3, 4)
int bus_fail(struct meterbus *bus, int err, const char *format, ...);

/* The clock of the results' timestamps. In tests it is virtual. */
uint64_t bus_now_ns(struct meterbus *bus);
/* Waits by that clock. Returns 0, -EINTR or -ENODEV. */
int bus_pause(struct meterbus *bus, unsigned int pause_ms);

#endif
