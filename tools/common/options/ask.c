// SPDX-License-Identifier: MIT
/* Asks the user before something that cannot be undone. */

#include <stdio.h>
#include <strings.h>
#include <unistd.h>

#include "ask.h"
#include "cli.h"

bool ask_is_possible(void)
{
	return isatty(STDIN_FILENO) && isatty(STDERR_FILENO);
}

int ask_to_go_on(const char *risk)
{
	char answer[16];

	if (!ask_is_possible())
		return usage_error(
			"nothing was changed: %s; add --yes to go on", risk);
	complain("%s", risk);
	fputs("Go on? [y/N] ", stderr);
	if (fgets(answer, sizeof(answer), stdin) &&
	    (!strcasecmp(answer, "y\n") || !strcasecmp(answer, "yes\n")))
		return STATUS_OK;
	complain("nothing was changed");
	return STATUS_FAILED;
}
