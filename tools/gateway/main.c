// SPDX-License-Identifier: MIT
/* mbusctl-gateway: the commands of mbusctl that need the large libraries. */

#include <errno.h>
#include <stddef.h>
#include <sys/prctl.h>

#include "commands.h"

static const struct command *const commands[] = {
	&gateway_poll,	 &gateway_tune,	  &gateway_history,
	&gateway_report, &gateway_verify, NULL,
};

int main(int argc, char **argv)
{
	/* "killall -HUP mbusctl" is to find what was started by that name. */
	prctl(PR_SET_NAME, program_invocation_short_name);
	return run_program(commands, argc, argv);
}
