// SPDX-License-Identifier: MIT
/* mbusctl: finds, reads and sets up meters on a wired M-Bus. */

#include <stddef.h>

#include "commands.h"

/* In the order of the help. */
/* clang-format off */
static const struct command *const commands[] = {
	&attach_command,
	&list_command,
	&status_command,
	&configure_command,
	&monitor_command,
	&read_command,
	&decode_command,
	&profiles_command,
	&scan_command,
	&assign_command,
	&tune_command,
	&doctor_command,
	&set_command,
	&reset_command,
	&points_command,
	&log_command,
	&alarms_command,
	&send_command,
	&poll_command,
	&history_command,
	&report_command,
	&verify_command,
	&serve_command,
	NULL
};

/* clang-format on */

int main(int argc, char **argv)
{
	return run_program(commands, argc, argv);
}
