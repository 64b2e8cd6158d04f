/* SPDX-License-Identifier: MIT */
/* The commands that mbusctl hands over. Each is in commands/. */
#ifndef GATEWAY_COMMANDS_H
#define GATEWAY_COMMANDS_H

#include "common/options/cli.h"

extern const struct command gateway_poll;
extern const struct command gateway_tune;
extern const struct command gateway_verify;
/* history/commands.c and history/report/command.c */
extern const struct command gateway_history, gateway_report;

#endif
