// SPDX-License-Identifier: MIT
/* mbusctl history, which the gateway carries out. */

#include "mbusctl/commands.h"

const struct command history_command = {
	.name = "history",
	.summary = "print or import the readings that the poller has kept",
	.hand_over = exec_gateway,
};
