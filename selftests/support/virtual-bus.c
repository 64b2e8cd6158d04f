// SPDX-License-Identifier: MIT
/* The library and the link engine on a simulated bus, in virtual time. */

#include <stdio.h>
#include <stdlib.h>

#include "virtual-bus.h"

struct virtual_port {
	struct virtual_bus public;
	struct n_mbus_line line;
};

static struct virtual_port *to_virtual(struct port *port)
{
	return container_of(port, struct virtual_port, public.port);
}

static uint64_t virtual_now_ns(struct port *port)
{
	return to_virtual(port)->public.now_ns;
}

static bool virtual_set_line(struct port *port, struct n_mbus_line line)
{
	to_virtual(port)->line = line;
	sim_bus_set_baud(to_virtual(port)->public.sim, line.baud);
	return true;
}

static int virtual_write(struct port *port, const uint8_t *data, size_t len)
{
	struct virtual_port *v = to_virtual(port);

	sim_bus_send(v->public.sim, v->public.now_ns, v->line.baud,
		     v->line.parity, data, len);
	return (int)len;
}

static enum n_mbus_fault flag_of(uint8_t errors)
{
	if (errors & SIM_BREAK)
		return N_MBUS_FAULT_BREAK;
	if (errors & SIM_PARITY)
		return N_MBUS_FAULT_PARITY;
	if (errors & SIM_FRAMING)
		return N_MBUS_FAULT_FRAMING;
	return errors ? N_MBUS_FAULT_OVERRUN : N_MBUS_FAULT_NONE;
}

static int virtual_read(struct port *port,
			struct port_char chars[PORT_READ_MAX],
			uint64_t deadline_ns, bool writing)
{
	struct virtual_bus *v = &to_virtual(port)->public;
	uint64_t next_ns = sim_bus_next(v->sim);
	struct sim_char c;
	int count = 0;

	(void)writing;
	if (next_ns > deadline_ns)
		next_ns = deadline_ns;
	if (v->interrupt_ns && next_ns >= v->interrupt_ns) {
		v->interrupt_ns = 0;
		return -EINTR;
	}
	if (next_ns == SIM_NEVER)
		return -ENODEV;
	if (next_ns > v->now_ns)
		v->now_ns = next_ns;

	while (count < PORT_READ_MAX && sim_bus_receive(v->sim, v->now_ns, &c))
		chars[count++] = (struct port_char){
			.byte = c.byte,
			.flag = v->no_flags ? 0 : flag_of(c.errors),
		};
	return count;
}

static void virtual_nothing(struct port *port)
{
	(void)port;
}

static const struct port_ops virtual_ops = {
	.now_ns = virtual_now_ns,
	.set_line = virtual_set_line,
	.write = virtual_write,
	.read = virtual_read,
	.recover = virtual_nothing,
	.close = virtual_nothing,
};

struct virtual_bus *virtual_bus_open(const char *ini)
{
	struct virtual_port *v = calloc(1, sizeof(*v));
	char error[256] = "out of memory";

	if (v) {
		v->public.now_ns = NS_PER_S;
		v->public.port.ops = &virtual_ops;
		v->public.port.transport = METERBUS_TRANSPORT_SERIAL;
		v->public.sim = sim_bus_parse(ini, error, sizeof(error));
	}
	if (!v || !v->public.sim ||
	    transport_open_direct("virtual", &v->public.port, &v->public.bus)) {
		fprintf(stderr, "virtual bus: %s\n", error);
		abort();
	}
	return &v->public;
}

void virtual_bus_close(struct virtual_bus *bus)
{
	meterbus_close(bus->bus);
	sim_bus_free(bus->sim);
	free(bus);
}
