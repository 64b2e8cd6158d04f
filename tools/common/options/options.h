/* SPDX-License-Identifier: MIT */
/* From the command line to a command, its options and its operands. */
#ifndef COMMON_OPTIONS_H
#define COMMON_OPTIONS_H

#include "cli.h"

/* program.c: command_at() gives NULL after the last. */
const struct command *command_at(size_t index);
const struct command *find_command(const char *name);

/* common-options.c */
extern const struct cli_option common_options[];
extern bool help_wanted, version_wanted;
/* Fills in @cli, and opens its output if all is well. */
int check_common_options(struct cli *cli);

/* options.c */
const char *command_word(int argc, char **argv);
int parse_options(const struct command *command, int *argc, char **argv);

/* help.c */
void print_help(const struct command *command);

#endif
