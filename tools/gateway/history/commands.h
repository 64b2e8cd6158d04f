/* SPDX-License-Identifier: MIT */
/* What mbusctl history and mbusctl report share. */
#ifndef GATEWAY_HISTORY_COMMANDS_H
#define GATEWAY_HISTORY_COMMANDS_H

#include "history.h"

/* --from, --to and --decimal-comma */
extern const struct cli_option history_range_options[];

/*
 * Opens the history of the configuration in @argv[0], completes @asked with the
 * other operands and those options, and has @print answer it on stdout.
 */
int history_answer(const struct cli *cli, int argc, char **argv,
		   struct history_query *asked, typeof(history_print) *print);

#endif
