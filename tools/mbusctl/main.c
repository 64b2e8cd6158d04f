// SPDX-License-Identifier: MIT
/* mbusctl: finds, reads and sets up meters on a wired M-Bus. */

#include <stddef.h>

#include "commands.h"

#define COMMAND_ADDRESS(name) &name##_command,

static const struct command *const commands[] = { COMMANDS(COMMAND_ADDRESS)
							  NULL };

int main(int argc, char **argv)
{
	return run_program(commands, argc, argv);
}
