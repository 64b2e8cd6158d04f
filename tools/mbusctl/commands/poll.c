// SPDX-License-Identifier: MIT
/* mbusctl poll, which the gateway carries out. */

#include "mbusctl/commands.h"

const struct command poll_command = {
	.name = "poll",
	.summary = "read meters on a schedule and publish the values",
	.hand_over = exec_gateway,
};
