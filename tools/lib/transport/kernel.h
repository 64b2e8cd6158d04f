/* SPDX-License-Identifier: MIT */
/* The kernel transport: /dev/mbusN for data, generic netlink for the rest. */
#ifndef METERBUS_KERNEL_H
#define METERBUS_KERNEL_H

#include "handle.h"

struct kernel_bus {
	uint32_t index;
	uint32_t tty_dev;
	uint32_t burst;
	bool fifo;
	uint64_t heard_ns; /* UINT64_MAX from a driver that does not tell */
	struct meterbus_status status;
};

struct netlink;

/* kernel.c */
int transport_open_kernel(uint32_t index, struct meterbus **bus);

/* netlink.c; opening gives -EPROTONOSUPPORT if the module is not loaded. */
int transport_netlink_open(struct netlink **nl);
void transport_netlink_close(struct netlink *nl);
int transport_netlink_each_bus(void (*visit)(const struct kernel_bus *bus,
					     void *context),
			       void *context);
int transport_netlink_get(struct netlink *nl, uint32_t index,
			  struct kernel_bus *bus);
int transport_netlink_set(struct netlink *nl, uint32_t index,
			  const struct n_mbus_settings *settings);

/* After subscribing, a socket serves for transport_netlink_traffic() alone. */
int transport_netlink_subscribe(struct netlink *nl, uint32_t index);
int transport_netlink_fd(const struct netlink *nl);
/* Reads one message. Returns -EAGAIN unless it was traffic on that bus. */
int transport_netlink_traffic(struct netlink *nl,
			      struct meterbus_traffic *traffic);

#endif
