// SPDX-License-Identifier: MIT
/* What stands in for the commands of history/ in a build without it. */

#include "gateway/commands.h"

#if !WITH_HISTORY

static int refuse(const struct command *command, char **argv)
{
	(void)argv;
	return usage_error(
		"%s: this mbusctl was built without the history (WITH_HISTORY=0)",
		command->name);
}

const struct command gateway_history = {
	.name = "history",
	.hand_over = refuse,
};

const struct command gateway_report = {
	.name = "report",
	.hand_over = refuse,
};

#endif
