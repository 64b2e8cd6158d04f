// SPDX-License-Identifier: GPL-2.0
/* What M-Bus needs from a tty, and needs to know about it. */

#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/console.h>

#include "bus.h"
#include "compat.h"

static bool n_mbus_port_is_console(struct tty_struct *tty)
{
	struct console *console;
	bool found = false;
	int index;

	console_list_lock();
	console_lock();
	for_each_console(console)
		if (console->device &&
		    console->device(console, &index) == tty->driver &&
		    index == tty->index)
			found = true;
	console_unlock();
	console_list_unlock();
	return found;
}

static struct ktermios n_mbus_port_termios(struct tty_struct *tty)
{
	struct ktermios termios;

	down_read(&tty->termios_rwsem);
	termios = tty->termios;
	up_read(&tty->termios_rwsem);
	return termios;
}

/* A pty drops parity, but has no wire to need it. */
static bool n_mbus_port_has_parity(struct tty_struct *tty)
{
	struct ktermios before = n_mbus_port_termios(tty);
	struct ktermios termios = before;
	bool kept;

	if (tty->driver->type == TTY_DRIVER_TYPE_PTY)
		return true;

	termios.c_cflag &= ~(CSIZE | PARODD | CMSPAR);
	termios.c_cflag |= CS8 | PARENB;
	kept = !tty_set_termios(tty, &termios) && C_PARENB(tty);
	if (!kept)
		tty_set_termios(tty, &before);
	return kept;
}

/* Whether the tty can be a bus. If not, it is left as it was. */
int n_mbus_port_check(struct tty_struct *tty)
{
	/* Messages would go out on the bus, and a break would arm SysRq. */
	if (n_mbus_port_is_console(tty)) {
		pr_notice(
			"%s is a console; take its console= off the kernel's command line\n",
			tty_name(tty));
		return -EBUSY;
	}
	if (!n_mbus_port_has_parity(tty)) {
		pr_notice(
			"%s cannot send parity; use another UART (Raspberry Pi: dtoverlay=disable-bt)\n",
			tty_name(tty));
		return -EOPNOTSUPP;
	}
	return 0;
}

/* Whether the port's driver may be called: see n_mbus_bus_sync_port(). */
bool n_mbus_port_is_up(struct tty_struct *tty)
{
	return !READ_ONCE(tty->closing) && !tty_io_error(tty);
}

/* Returns whether the port runs at the rate asked for. */
bool n_mbus_port_set_line(struct tty_struct *tty, struct n_mbus_line line)
{
	struct ktermios termios;
	int error_baud;

	if (!n_mbus_port_is_up(tty))
		return false;

	/* The end of a preamble must leave in the format that it began in. */
	if (tty_chars_in_buffer(tty))
		tty_wait_until_sent(tty, HZ / 10);

	termios = n_mbus_port_termios(tty);

	/*
	 * UART drivers flag bad characters only under INPCK, and breaks only
	 * under PARMRK or BRKINT. Modem lines and flow control mean nothing to
	 * a level converter, and would only stall the port.
	 */
	termios.c_iflag = INPCK | PARMRK;
	termios.c_oflag = 0;
	termios.c_lflag = 0;
	termios.c_cflag &= HUPCL;
	termios.c_cflag |= CS8 | CREAD | CLOCAL | (line.parity ? PARENB : 0);
	tty_termios_encode_baud_rate(&termios, line.baud, line.baud);
	if (tty_set_termios(tty, &termios))
		return false;
	start_tty(tty);

	error_baud = tty_get_baud_rate(tty) - line.baud;
	return abs(error_baud) <= line.baud / 50;
}
