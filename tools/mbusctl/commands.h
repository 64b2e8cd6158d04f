/* SPDX-License-Identifier: MIT */
/* The commands. Each is in commands/, in the file or folder of its name. */
#ifndef MBUSCTL_COMMANDS_H
#define MBUSCTL_COMMANDS_H

#include "common/options/cli.h"

/* Each is a struct command NAME_command. They stand in the order of the help. */
/* clang-format off */
#define COMMANDS(X) \
	X(attach) X(list) X(status) X(configure) X(monitor) \
	X(read) X(decode) X(profiles) \
	X(scan) X(assign) X(tune) X(doctor) \
	X(set) X(reset) X(points) X(log) X(alarms) X(send) \
	X(poll) X(history) X(report) X(verify) X(serve)

/* clang-format on */

#define COMMAND_NAME(name) name##_command,

/* The last name only ends the list. */
extern const struct command COMMANDS(COMMAND_NAME) no_command;

/* gateway.c: becomes mbusctl-gateway, or says why not. */
int exec_gateway(const struct command *command, char **argv);

#endif
