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
/* Reports its error, if it has one, closes it and returns @status. */
int history_conclude(struct history *history, int status);

/* upkeep.c: each says what it did, and returns an exit status. */
int upkeep_import(struct config *config, const char *path, const char *name);
int upkeep_backup(struct config *config, const char *path);
int upkeep_restore(struct config *config, const char *path);
int upkeep_rename(struct config *config, const char *old_name,
		  const char *new_name);
int upkeep_delete(struct config *config, const struct history_query *query,
		  bool yes);

#endif
