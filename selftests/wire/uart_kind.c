// SPDX-License-Identifier: GPL-2.0
/*
 * While loaded, has the 8250 driver treat the guest's ttyS0 as another UART:
 * one that can do RS-485 or, with mini=1, the mini UART of a Raspberry Pi.
 */
#include <linux/module.h>

#include "uart_8250.h"

static bool mini;
module_param(mini, bool, 0);
MODULE_PARM_DESC(mini, "a mini UART, which has no parity");

/* The guest has no transceiver to switch. */
static void switch_nothing(struct uart_8250_port *uart)
{
}

static int __init uart_kind_init(void)
{
	struct uart_8250_port *uart = serial8250_get_port(0);

	if (mini) {
		uart->capabilities |= CAP_MINI;
		return 0;
	}
	uart->rs485_start_tx = (void *)switch_nothing;
	uart->rs485_stop_tx = (void *)switch_nothing;
	uart->port.rs485_config = serial8250_em485_config;
	uart->port.rs485_supported = (struct serial_rs485){
		.flags = SER_RS485_ENABLED | SER_RS485_RTS_ON_SEND,
		.delay_rts_before_send = 1,
	};
	return 0;
}
module_init(uart_kind_init);

/* The port must be closed by now. */
static void __exit uart_kind_exit(void)
{
	struct uart_8250_port *uart = serial8250_get_port(0);
	struct serial_rs485 off = {};

	uart->capabilities &= ~CAP_MINI;
	serial8250_em485_config(&uart->port, NULL, &off);
	uart->port.rs485 = off;
	uart->port.rs485_supported = off;
	uart->port.rs485_config = NULL;
	uart->rs485_start_tx = NULL;
	uart->rs485_stop_tx = NULL;
}
module_exit(uart_kind_exit);

MODULE_DESCRIPTION(
	"Other kinds of UART, for testing the M-Bus line discipline");
MODULE_LICENSE("GPL");
