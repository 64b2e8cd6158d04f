// SPDX-License-Identifier: MIT
/* mbusctl report, which the gateway carries out. */

#include "mbusctl/commands.h"

const struct command report_command = {
	.name = "report",
	.summary = "say what was consumed, by meter and period",
	.hand_over = exec_gateway,
};
