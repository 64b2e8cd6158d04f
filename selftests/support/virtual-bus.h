/* SPDX-License-Identifier: MIT */
/* The library and the link engine on a simulated bus, in virtual time. */
#ifndef SELFTESTS_VIRTUAL_BUS_H
#define SELFTESTS_VIRTUAL_BUS_H

#include <meterbus.h>

#include "mbussim/sim.h"
#include "transport/port.h"

struct virtual_bus {
	struct meterbus *bus;
	struct sim_bus *sim;
	uint64_t now_ns;
	uint64_t interrupt_ns; /* a wait that passes this gives -EINTR, once */
	bool no_flags; /* drop the error flags, as a pty or a gateway does */
	struct port port;
};

/* @ini describes the bus as for mbussim. A mistake in it aborts the test. */
struct virtual_bus *virtual_bus_open(const char *ini);
void virtual_bus_close(struct virtual_bus *bus);

#endif
