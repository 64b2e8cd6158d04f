/* SPDX-License-Identifier: MIT */
/* The commands. Each is in commands/, in the file or folder of its name. */
#ifndef MBUSCTL_COMMANDS_H
#define MBUSCTL_COMMANDS_H

#include "common/options/cli.h"

extern const struct command attach_command;
extern const struct command list_command;
extern const struct command status_command;
extern const struct command configure_command;
extern const struct command monitor_command;
extern const struct command read_command;
extern const struct command decode_command;
extern const struct command profiles_command;
extern const struct command scan_command;
extern const struct command assign_command;
extern const struct command tune_command;
extern const struct command doctor_command;
extern const struct command set_command;
extern const struct command reset_command;
extern const struct command points_command;
extern const struct command log_command;
extern const struct command alarms_command;
extern const struct command send_command;
extern const struct command poll_command;
extern const struct command history_command;
extern const struct command report_command;
extern const struct command verify_command;
extern const struct command serve_command;

/* gateway.c: becomes mbusctl-gateway, or says why not. */
int exec_gateway(const struct command *command, char **argv);

#endif
