// SPDX-License-Identifier: MIT
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "machine.h"
#include "port.h"

#define FAR_END "/dev/mbus_wire"

static ssize_t port_read(struct sim_port *port, uint8_t *data, size_t size,
			 struct sim_line *line)
{
	struct mbus_wire_sent sent[64];
	struct mbus_wire_state state;
	size_t count = size < 64 ? size : 64;
	ssize_t got = read(port->fd, sent, count * sizeof(*sent));

	if (got < 0) {
		if (errno != EAGAIN ||
		    ioctl(port->fd, MBUS_WIRE_GET_STATE, &state))
			return -errno;
		line->baud = state.baud;
		line->parity = state.parity;
		return 0;
	}
	count = got / sizeof(*sent);
	for (size_t i = 0; i < count; i++) {
		data[i] = sent[i].byte;
		line->baud = sent[i].baud;
		line->parity = sent[i].parity;
	}
	return count;
}

static uint8_t wire_errors(uint8_t errors)
{
	return (errors & SIM_PARITY ? MBUS_WIRE_PARITY : 0) |
	       (errors & SIM_FRAMING ? MBUS_WIRE_FRAMING : 0) |
	       (errors & SIM_BREAK ? MBUS_WIRE_BREAK : 0) |
	       (errors & SIM_OVERRUN ? MBUS_WIRE_OVERRUN : 0);
}

static int port_write(struct sim_port *port, const struct sim_char *chars,
		      size_t count)
{
	struct mbus_wire_heard heard[MBUS_WIRE_BURST_MAX];

	while (count) {
		size_t n;

		for (n = 0; n < count && n < MBUS_WIRE_BURST_MAX; n++) {
			heard[n].byte = chars[n].byte;
			heard[n].errors = wire_errors(chars[n].errors);
		}
		if (write(port->fd, heard, n * sizeof(*heard)) < 0)
			return -errno;
		chars += n;
		count -= n;
	}
	return 0;
}

int wire_plug(struct wire_port *port)
{
	struct mbus_wire_state state;
	int fd;

	if (access(FAR_END, F_OK) && !machine_load_module("mbus_wire", ""))
		return -ENODEV;
	fd = open(FAR_END, O_RDWR | O_CLOEXEC);
	if (fd < 0)
		return -errno;
	if (ioctl(fd, MBUS_WIRE_GET_STATE, &state)) {
		close(fd);
		return -EPROTO;
	}
	port->sim = (struct sim_port){
		.fd = fd,
		.read = port_read,
		.write = port_write,
	};
	snprintf(port->tty, sizeof(port->tty), "/dev/ttyMW%u", state.index);
	return 0;
}

void wire_unplug(struct wire_port *port)
{
	if (port->sim.fd >= 0)
		close(port->sim.fd);
	port->sim.fd = -1;
}
