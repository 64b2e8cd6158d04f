// SPDX-License-Identifier: GPL-2.0
/* The line settings that M-Bus needs from a tty. */

#include <linux/math.h>

#include "bus.h"

/*
 * Returns whether the port runs at the rate asked for. Parity is not checked,
 * because a pty drops it and is useful all the same.
 */
bool n_mbus_port_set_line(struct tty_struct *tty, struct n_mbus_line line)
{
	struct ktermios termios;
	int error_baud;

	if (tty_io_error(tty))
		return false;

	/* The end of a preamble must leave in the format that it began in. */
	if (tty_chars_in_buffer(tty))
		tty_wait_until_sent(tty, HZ / 10);

	down_read(&tty->termios_rwsem);
	termios = tty->termios;
	up_read(&tty->termios_rwsem);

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
