/* SPDX-License-Identifier: MIT */
/* Opens the bus of a program that runs for months, and so opens it again. */
#ifndef COMMON_LASTING_BUS_H
#define COMMON_LASTING_BUS_H

#include "cli.h"

/*
 * As meterbus_open(), but a port that belongs to the kernel is never driven
 * directly, which would keep it from being attached: that gives -EUNATCH.
 * *@was_attached starts as false, and remembers that the bus was the kernel's.
 */
int open_lasting_bus(const char *name, bool *was_attached,
		     struct meterbus **bus);
/* Whether @bus is the kernel's. */
bool bus_is_attached(struct meterbus *bus);
/* Whether the system below @root, "" for this one, is set up to attach @device. */
bool port_is_to_be_attached(const char *root, const char *device);

#endif
