// SPDX-License-Identifier: MIT
/* --help, made from the tables of commands and options. */

#include <stdio.h>

#include "options.h"

static void print_options(const struct cli_option *option)
{
	for (; option && option->name; option++) {
		char letter[] = { '-', option->letter, ',', '\0' };
		char left[64];

		snprintf(left, sizeof(left), "%-3s --%s %s",
			 option->letter ? letter : "", option->name,
			 option->arg ? option->arg : "");
		printf("  %-23s %s\n", left, option->help);
	}
}

static void print_overview(void)
{
	puts("Usage: mbusctl [OPTION...] COMMAND [ARGUMENT...]\n\n"
	     "Finds, reads and sets up meters on a wired M-Bus.\n\n"
	     "Commands:");
	for (size_t i = 0; command_at(i); i++)
		printf("  %-10s %s\n", command_at(i)->name,
		       command_at(i)->summary ?: "");

	puts("\nOptions, before or after the command:");
	print_options(common_options);
	puts("\nA METER is a primary address (5), an ID (12345678) or a secondary address\n"
	     "(12345678B5151002); F is a wildcard.\n\n"
	     "Exit status: 0 all well; 1 a meter or an input failed; 2 wrong usage;\n"
	     "3 no usable bus. 'mbusctl COMMAND --help' tells more.");
}

void print_help(const struct command *command)
{
	if (!command) {
		print_overview();
		return;
	}

	printf("Usage: mbusctl %s [OPTION...]%s%s\n\n%s\n", command->name,
	       command->args && *command->args ? " " : "",
	       command->args ? command->args : "", command->help);
	if (command->options[0])
		puts("Options:");
	for (size_t i = 0; i < COMMAND_OPTION_TABLES; i++)
		print_options(command->options[i]);
	puts(command->options[0] ? "\nOptions of all commands:" : "Options:");
	print_options(common_options);
}
