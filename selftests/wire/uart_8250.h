/* SPDX-License-Identifier: GPL-2.0 */
/* What the 8250 driver exports to its own kind, through a private header. */
#ifndef UART_8250_H
#define UART_8250_H

#include <linux/serial_8250.h>

#include "compat.h"

#define CAP_MINI BIT(17)

struct uart_8250_port *serial8250_get_port(int line);

#endif
