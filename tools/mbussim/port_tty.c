// SPDX-License-Identifier: MIT
/* A pty that a master opens, or a serial device with a master at its far end. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

#include "bus.h"
#include "ports.h"

#define OPEN_FLAGS (O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC)
/* Stands for every rate that no meter has. */
#define OTHER_BAUD 115200

static const speed_t speeds[] = { B300,	 B600,	B1200,	B2400,
				  B4800, B9600, B19200, B38400 };

static unsigned int current_baud(int fd)
{
	struct termios termios;

	if (!tcgetattr(fd, &termios))
		for (size_t i = 0; i < ARRAY_SIZE(speeds); i++)
			if (speeds[i] == cfgetospeed(&termios))
				return 300U << i;
	return OTHER_BAUD;
}

static int set_raw(int fd, unsigned int baud, tcflag_t parity)
{
	struct termios termios;

	if (tcgetattr(fd, &termios))
		return -1;
	cfmakeraw(&termios);
	termios.c_iflag = IGNBRK | IGNPAR | INPCK;
	termios.c_cflag = CS8 | CREAD | CLOCAL | parity;
	cfsetspeed(&termios, speeds[__builtin_ctz(baud / 300)]);
	return tcsetattr(fd, TCSANOW, &termios);
}

int sim_write_bytes(int fd, const struct sim_char *chars, size_t count)
{
	uint8_t data[256];

	while (count) {
		size_t len = 0;

		for (; count && len < sizeof(data); count--)
			data[len++] = chars++->byte;
		if (write(fd, data, len) < 0 && errno != EAGAIN)
			return -errno;
	}
	return 0;
}

static int tty_write(struct sim_port *port, const struct sim_char *chars,
		     size_t count)
{
	return sim_write_bytes(port->fd, chars, count);
}

static ssize_t tty_read(struct sim_port *port, uint8_t *data, size_t size,
			struct sim_line *line)
{
	ssize_t len = read(port->fd, data, size);

	if (len < 0)
		return errno == EAGAIN || errno == EINTR ? 0 : -errno;
	line->baud = current_baud(port->fd);
	return len ? len : -ENODEV;
}

static ssize_t pty_read(struct sim_port *port, uint8_t *data, size_t size,
			struct sim_line *line)
{
	/* On a pty, exclusive mode would outlive a client that is killed, and bar the next. */
	ioctl(((struct sim_endpoint *)port)->held_fd, TIOCNXCL);
	return tty_read(port, data, size, line);
}

/* A master may change its rate while an answer is under way. */
static uint64_t pty_tick(struct sim_port *port, uint64_t now_ns)
{
	struct sim_bus *bus = ((struct sim_endpoint *)port)->bus;
	unsigned int baud = current_baud(port->fd);

	if (baud != bus->wire.baud && now_ns >= sim_bus_sent_ns(bus))
		sim_bus_set_baud(bus, baud);
	return SIM_NEVER;
}

static int fail(struct sim_endpoint *endpoint, const char *what)
{
	snprintf(endpoint->name, sizeof(endpoint->name), "cannot open %s: %s",
		 what,
		 errno == ENOTTY ? "it is not a serial device" :
				   strerror(errno));
	return -1;
}

int sim_open_pty(struct sim_endpoint *endpoint, struct sim_bus *bus)
{
	int fd = posix_openpt(OPEN_FLAGS);

	endpoint->bus = bus;
	endpoint->port = (struct sim_port){
		.fd = fd,
		.hides_parity = true,
		.read = pty_read,
		.write = tty_write,
		.tick = pty_tick,
	};
	if (fd < 0 || grantpt(fd) || unlockpt(fd) ||
	    ptsname_r(fd, endpoint->name, sizeof(endpoint->name)))
		return fail(endpoint, "a pty");
	/* While this is open, clients come and go without a hangup. */
	endpoint->held_fd = open(endpoint->name, OPEN_FLAGS);
	if (endpoint->held_fd < 0 ||
	    set_raw(endpoint->held_fd, bus->config.baud, 0))
		return fail(endpoint, "a pty");
	return 0;
}

int sim_open_serial(struct sim_endpoint *endpoint, struct sim_bus *bus,
		    const char *device)
{
	int fd = open(device, OPEN_FLAGS);

	endpoint->bus = bus;
	endpoint->port = (struct sim_port){
		.fd = fd,
		.hides_parity = true,
		.paced = true,
		.read = tty_read,
		.write = tty_write,
	};
	/* A pty that stands in for the device refuses parity. */
	if (fd < 0 || (set_raw(fd, bus->config.baud, PARENB) &&
		       set_raw(fd, bus->config.baud, 0)))
		return fail(endpoint, device);
	snprintf(endpoint->name, sizeof(endpoint->name), "%s", device);
	return 0;
}
