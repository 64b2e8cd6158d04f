// SPDX-License-Identifier: MIT
/* A serial device without the discipline, with its errors marked by PARMRK. */

#include <fcntl.h>
#include <linux/major.h>
#include <linux/serial.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <termios.h>
#include <unistd.h>

#include "clock.h"
#include "port.h"

#define MARK 0xff

struct serial {
	struct port port;
	int fd;
	bool pty;
	unsigned int marked; /* how much of FF 00 has been read */
	struct serial_icounter_struct at_open;
	struct serial_icounter_struct counts;
	struct serial_icounter_struct
		seen; /* those that a mark has stood for */
};

static const struct {
	uint32_t baud;
	speed_t speed;
} speeds[] = {
	{ 300, B300 },	 { 600, B600 },	  { 1200, B1200 },   { 2400, B2400 },
	{ 4800, B4800 }, { 9600, B9600 }, { 19200, B19200 }, { 38400, B38400 },
};

static struct serial *to_serial(struct port *port)
{
	return container_of(port, struct serial, port);
}

static bool serial_set_line(struct port *port, struct n_mbus_line line)
{
	struct serial *serial = to_serial(port);
	struct termios termios;
	speed_t speed = B2400;

	for (size_t i = 0; i < ARRAY_SIZE(speeds); i++)
		if (speeds[i].baud == line.baud)
			speed = speeds[i].speed;
	if (tcgetattr(serial->fd, &termios))
		return false;

	termios.c_iflag = INPCK | PARMRK;
	termios.c_oflag = 0;
	termios.c_lflag = 0;
	termios.c_cflag = (termios.c_cflag & HUPCL) | CS8 | CREAD | CLOCAL;
	/* A pty drops the parity bit, and glibc reports that as an error. */
	if (line.parity && !serial->pty)
		termios.c_cflag |= PARENB;
	termios.c_cc[VMIN] = 1;
	termios.c_cc[VTIME] = 0;
	cfsetspeed(&termios, speed);

	return !tcsetattr(serial->fd, TCSANOW, &termios) &&
	       !tcgetattr(serial->fd, &termios) &&
	       cfgetospeed(&termios) == speed;
}

static int serial_write(struct port *port, const uint8_t *data, size_t len)
{
	ssize_t count = write(to_serial(port)->fd, data, len);

	if (count < 0)
		return errno == EAGAIN || errno == EINTR ? 0 : -ENODEV;
	return (int)count;
}

/* PARMRK marks all errors alike; the port's counters tell them apart. */
static enum n_mbus_fault marked_fault(struct serial_icounter_struct *seen,
				      const struct serial_icounter_struct *now,
				      uint8_t byte)
{
	if (!byte && seen->brk != now->brk) {
		seen->brk++;
		return N_MBUS_FAULT_BREAK;
	}
	if (seen->parity != now->parity) {
		seen->parity++;
		return N_MBUS_FAULT_PARITY;
	}
	if (seen->frame != now->frame) {
		seen->frame++;
		return N_MBUS_FAULT_FRAMING;
	}
	return byte ? N_MBUS_FAULT_PARITY : N_MBUS_FAULT_BREAK;
}

/* Some ports count the errors that they cannot mark. */
static void update_counts(struct serial *serial)
{
	const struct serial_icounter_struct *base = &serial->at_open;
	struct serial_icounter_struct *now = &serial->counts;
	struct port *port = &serial->port;

	ioctl(serial->fd, TIOCGICOUNT, now);
	port->counted.parity = (uint32_t)now->parity - base->parity;
	port->counted.framing = (uint32_t)now->frame - base->frame;
	port->counted.breaks = (uint32_t)now->brk - base->brk;
}

static int unmark(struct serial *serial, const uint8_t *raw, size_t len,
		  struct port_char *chars)
{
	struct serial_icounter_struct now = serial->counts;
	int count = 0;

	if (now.overrun != serial->seen.overrun ||
	    now.buf_overrun != serial->seen.buf_overrun) {
		serial->seen.overrun = now.overrun;
		serial->seen.buf_overrun = now.buf_overrun;
		chars[count++] = (struct port_char){ 0, N_MBUS_FAULT_OVERRUN };
	}

	for (size_t i = 0; i < len; i++) {
		struct port_char c = { .byte = raw[i] };

		if ((serial->marked == 0 && c.byte == MARK) ||
		    (serial->marked == 1 && c.byte != MARK)) {
			serial->marked++;
			continue;
		}
		if (serial->marked == 2)
			c.flag = marked_fault(&serial->seen, &now, c.byte);
		serial->marked = 0;
		chars[count++] = c;
	}
	return count;
}

static int serial_read(struct port *port, struct port_char chars[PORT_READ_MAX],
		       uint64_t deadline_ns, bool writing)
{
	struct serial *serial = to_serial(port);
	int events = transport_wait(
		serial->fd, writing ? POLLIN | POLLOUT : POLLIN, deadline_ns);
	uint8_t raw[PORT_READ_MAX - 1];
	ssize_t len;

	if (events < 0)
		return events;
	if (!(events & ~POLLOUT)) {
		update_counts(serial);
		return 0;
	}

	len = read(serial->fd, raw, sizeof(raw));
	if (len > 0) {
		update_counts(serial);
		return unmark(serial, raw, len, chars);
	}
	if (len < 0 && errno == EAGAIN && !(events & ~(POLLIN | POLLOUT)))
		return 0;
	return -ENODEV;
}

static void serial_recover(struct port *port)
{
	struct serial *serial = to_serial(port);

	tcflush(serial->fd, TCOFLUSH);
}

static bool serial_is_gone(struct port *port)
{
	struct pollfd tty = { .fd = to_serial(port)->fd };

	return poll(&tty, 1, 0) > 0;
}

static void serial_close(struct port *port)
{
	struct serial *serial = to_serial(port);

	if (!serial->pty)
		ioctl(serial->fd, TIOCNXCL);
	close(serial->fd);
	free(serial);
}

static const struct port_ops serial_ops = {
	.set_line = serial_set_line,
	.write = serial_write,
	.read = serial_read,
	.recover = serial_recover,
	.is_gone = serial_is_gone,
	.close = serial_close,
};

/* The last column of /proc/consoles is the device's number. */
static bool is_console(int fd)
{
	FILE *consoles = fopen("/proc/consoles", "re");
	unsigned int device = 0;
	char line[128], number[32];
	bool found = false;

	if (!consoles)
		return false;
	/* Unlike fstat(), this sees through /dev/console and /dev/tty. */
	ioctl(fd, TIOCGDEV, &device);
	snprintf(number, sizeof(number), " %u:%u\n", major(device),
		 minor(device));
	while (!found && fgets(line, sizeof(line), consoles))
		found = strstr(line, number);
	fclose(consoles);
	return found;
}

/* Leaves a port that has none as it was. */
static bool has_parity(int fd)
{
	struct termios before, termios;

	if (tcgetattr(fd, &before))
		return false;
	termios = before;
	termios.c_cflag &= ~(CSIZE | PARODD | CMSPAR);
	termios.c_cflag |= CS8 | PARENB;
	tcsetattr(fd, TCSANOW, &termios);
	if (!tcgetattr(fd, &termios) && termios.c_cflag & PARENB)
		return true;
	tcsetattr(fd, TCSANOW, &before);
	return false;
}

/* The majors of ptys, old and new. */
static bool is_pty(dev_t device)
{
	return major(device) == PTY_SLAVE_MAJOR ||
	       (major(device) >= UNIX98_PTY_SLAVE_MAJOR &&
		major(device) <
			UNIX98_PTY_SLAVE_MAJOR + UNIX98_PTY_MAJOR_COUNT);
}

static int claim(struct serial *serial)
{
	struct serial_rs485 rs485;
	struct stat node;
	int discipline;

	if (fstat(serial->fd, &node) ||
	    ioctl(serial->fd, TIOCGETD, &discipline))
		return -ENOTTY;
	if (is_console(serial->fd))
		return -EADDRINUSE;
	if (discipline != N_TTY || flock(serial->fd, LOCK_EX | LOCK_NB))
		return -EBUSY;

	serial->pty = is_pty(node.st_rdev);
	if (!serial->pty && !has_parity(serial->fd))
		return -EOPNOTSUPP;
	/* On a pty the exclusive mode would outlive a program that is killed. */
	if (!serial->pty)
		ioctl(serial->fd, TIOCEXCL);

	tcflush(serial->fd, TCIFLUSH);
	ioctl(serial->fd, TIOCGICOUNT, &serial->at_open);
	serial->counts = serial->at_open;
	serial->seen = serial->at_open;
	if (!ioctl(serial->fd, TIOCGRS485, &rs485) &&
	    rs485.flags & SER_RS485_ENABLED)
		serial->port.send_delay_us = rs485.delay_rts_before_send * 1000;
	return 0;
}

int transport_open_serial(const char *path, struct meterbus **bus)
{
	struct serial *serial = calloc(1, sizeof(*serial));
	int err;

	if (!serial)
		return -ENOMEM;
	serial->port.ops = &serial_ops;
	serial->port.transport = METERBUS_TRANSPORT_SERIAL;
	serial->fd = open(path, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);

	err = serial->fd < 0 ? -errno : claim(serial);
	if (!err)
		return transport_open_direct(path, &serial->port, bus);
	if (serial->fd >= 0)
		close(serial->fd);
	free(serial);
	return err;
}
