/* SPDX-License-Identifier: MIT */
/* The far end of one test wire, also as a port for the simulated bus. */
#ifndef WIRE_PORT_H
#define WIRE_PORT_H

#include <mbussim/serve.h>

#include "mbus_wire.h"

struct wire_port {
	struct sim_port sim; /* its fd is the far end */
	char tty[32];
};

/* Plugs in a port, loading the module if need be. 0 or a negative errno. */
int wire_plug(struct wire_port *port);
void wire_unplug(struct wire_port *port);

#endif
