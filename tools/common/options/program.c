// SPDX-License-Identifier: MIT
/* From main() to a command. */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/base.h"
#include "common/output/output.h"
#include "options.h"

static const struct command *const *known_commands;
static struct meterbus *only_bus;
static int least_status;

int command_bus(const struct cli *cli, struct meterbus **bus)
{
	int status = open_bus(cli, bus);

	only_bus = status ? NULL : *bus;
	return status;
}

void fail_at_exit(void)
{
	least_status = STATUS_FAILED;
}

const struct command *command_at(size_t index)
{
	return known_commands[index];
}

const struct command *find_command(const char *name)
{
	for (size_t i = 0; command_at(i); i++)
		if (!strcmp(command_at(i)->name, name))
			return command_at(i);
	return NULL;
}

static int unknown_command(const char *name)
{
	return usage_error("unknown command '%s'; see 'mbusctl --help'", name);
}

/* "mbusctl help [COMMAND]" */
static int help_on(const char *name, char *program)
{
	const struct command *command = name ? find_command(name) : NULL;

	if (name && !command)
		return unknown_command(name);
	if (command && command->hand_over)
		return command->hand_over(
			command,
			(char *[]){ program, "help", (char *)name, NULL });
	print_help(command);
	return STATUS_OK;
}

static int run_line(int argc, char **argv, char **line)
{
	const struct command *command;
	char *program = argv[0];
	struct cli cli = { .line = line };
	const char *name;
	int status;
	bool help;

	name = command_word(argc, argv);
	command = name ? find_command(name) : NULL;
	help = name && !strcmp(name, "help");
	if (name && !command && !help)
		return unknown_command(name);
	if (command && command->hand_over)
		return command->hand_over(command, argv);
	status = parse_options(command, &argc, argv);
	if (status)
		return status;

	if (help || help_wanted)
		return help_on(help ? argv[1] : name, program);
	if (version_wanted) {
		puts("mbusctl " VERSION);
		return STATUS_OK;
	}
	if (!command)
		return usage_error("no command given; see 'mbusctl --help'");

	status = check_common_options(&cli);
	if (status)
		return status;
	status = command->run(&cli, argc - 1, argv + 1);
	meterbus_close(only_bus);
	only_bus = NULL;
	return worse(status, output_close(cli.out));
}

int run_program(const struct command *const *commands, int argc, char **argv)
{
	/* Parsing leaves only the operands in what it is given. */
	char **words = output_need(calloc(argc + 1, sizeof(*words)));
	int status;

	known_commands = commands;
	memcpy(words, argv, argc * sizeof(*words));
	status = run_line(argc, words, argv);
	free(words);
	return worse(status, least_status);
}
