// SPDX-License-Identifier: GPL-2.0
/*
 * While loaded, has the 8250 driver treat the port ttyS<line> as another UART:
 * one that can do RS-485 or, with mini=1, the mini UART of a Raspberry Pi.
 */
#include <linux/module.h>

#include "uart_8250.h"

static int line = -1;
module_param(line, int, 0);
MODULE_PARM_DESC(line, "the N of ttySN; there is no default");

static bool mini;
module_param(mini, bool, 0);
MODULE_PARM_DESC(mini, "a mini UART, which has no parity");

/* The guest has no transceiver to switch. */
static void switch_nothing(struct uart_8250_port *uart)
{
}

static int __init uart_kind_init(void)
{
	const struct serial_rs485 supported = {
		.flags = SER_RS485_ENABLED | SER_RS485_RTS_ON_SEND,
		.delay_rts_before_send = 1,
	};
	struct uart_8250_port *uart;

	if (line < 0 || line >= CONFIG_SERIAL_8250_NR_UARTS)
		return -EINVAL;
	uart = serial8250_get_port(line);
	if (mini) {
		uart->capabilities |= CAP_MINI;
		return 0;
	}
	uart->rs485_start_tx = (void *)switch_nothing;
	uart->rs485_stop_tx = (void *)switch_nothing;
	uart->port.rs485_config = serial8250_em485_config;
	rs485_set_supported(&uart->port, supported);
	return 0;
}
module_init(uart_kind_init);

/* The port must be closed by now. */
static void __exit uart_kind_exit(void)
{
	struct uart_8250_port *uart = serial8250_get_port(line);
	struct serial_rs485 off = {};

	uart->capabilities &= ~CAP_MINI;
	rs485_configure(&uart->port, &off);
	uart->port.rs485 = off;
	rs485_set_supported(&uart->port, off);
	uart->port.rs485_config = NULL;
	uart->rs485_start_tx = NULL;
	uart->rs485_stop_tx = NULL;
}
module_exit(uart_kind_exit);

MODULE_DESCRIPTION(
	"Other kinds of UART, for testing the M-Bus line discipline");
MODULE_LICENSE("GPL");
