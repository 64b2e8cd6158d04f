// SPDX-License-Identifier: MIT
/* mbusctl verify, which the gateway carries out. */

#include "mbusctl/commands.h"

const struct command verify_command = {
	.name = "verify",
	.summary = "check the buses against the poller's list of meters",
	.hand_over = exec_gateway,
};
