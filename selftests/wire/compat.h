/* SPDX-License-Identifier: GPL-2.0 */
/* What differs between kernels for the test modules. See driver/compat.h. */
#ifndef MBUS_WIRE_COMPAT_H
#define MBUS_WIRE_COMPAT_H

#include <linux/serial_core.h>
#include <linux/tty.h>

#define TTY_OPS ((const struct tty_operations *)0)

/* These became unsigned in 5.14. */
#define tty_room_t typeof(TTY_OPS->write_room(NULL))
#define tty_chars_t typeof(TTY_OPS->chars_in_buffer(NULL))

/* Both were int before 6.6. */
#define tty_written_t typeof(TTY_OPS->write(NULL, NULL, 0))
/* Probe WRITE_INT linux/tty_driver.h: \(\*write\)\([^)]*, int count\) */
#ifdef WRITE_INT
#define tty_count_t int
#else
#define tty_count_t size_t
#endif

/* It is const since 6.1. */
/* Probe TERMIOS_CONST linux/tty_driver.h: \(\*set_termios\)\([^)]*const */
#ifdef TERMIOS_CONST
#define old_termios_t const struct ktermios
#else
#define old_termios_t struct ktermios
#endif

/* Since 6.0, RS-485 is set up with the termios, and a port says what it can do. */
/* Probe RS485_TERMIOS linux/serial_core.h: \(\*rs485_config\)\([^)]*ktermios */
#ifdef RS485_TERMIOS
int serial8250_em485_config(struct uart_port *port, struct ktermios *termios,
			    struct serial_rs485 *rs485);
#define rs485_configure(port, rs485) serial8250_em485_config(port, NULL, rs485)
#else
int serial8250_em485_config(struct uart_port *port, struct serial_rs485 *rs485);
#define rs485_configure(port, rs485) serial8250_em485_config(port, rs485)
#endif

/* Probe HAVE_RS485_SUPPORTED linux/serial_core.h: serial_rs485 rs485_supported; */
static inline void rs485_set_supported(struct uart_port *port,
				       struct serial_rs485 supported)
{
#ifdef HAVE_RS485_SUPPORTED
	port->rs485_supported = supported;
#endif
}

#endif
