// SPDX-License-Identifier: MIT
/* mbusctl: finds, reads and sets up meters on a wired M-Bus. */

#include <stdio.h>
#include <string.h>

#include "options.h"

static int unknown_command(const char *name)
{
	return usage_error("unknown command '%s'; see 'mbusctl --help'", name);
}

/* "mbusctl help [COMMAND]" */
static int help_on(const char *name)
{
	if (name && !find_command(name))
		return unknown_command(name);
	print_help(name ? find_command(name) : NULL);
	return STATUS_OK;
}

int main(int argc, char **argv)
{
	const char *name = command_word(argc, argv);
	const struct command *command = name ? find_command(name) : NULL;
	bool help = name && !strcmp(name, "help");
	struct cli cli = { 0 };
	int status;

	if (name && !command && !help)
		return unknown_command(name);
	status = parse_options(command, &argc, argv);
	if (status)
		return status;

	if (help || help_wanted)
		return help_on(help ? argv[1] : name);
	if (version_wanted) {
		puts("mbusctl " VERSION);
		return STATUS_OK;
	}
	if (!command)
		return usage_error("no command given; see 'mbusctl --help'");

	status = check_common_options(&cli);
	return status ? status : command->run(&cli, argc - 1, argv + 1);
}
