// SPDX-License-Identifier: MIT
/* The commands, in the order of the help. */

#include <string.h>

#include "options.h"

/* Returns NULL after the last. */
const struct command *command_at(size_t index)
{
	static const struct command *const commands[] = {
		&list_command,	  &status_command, &configure_command,
		&monitor_command, &read_command,   &decode_command,
		&scan_command,	  &assign_command, &doctor_command,
		&set_command,	  &reset_command,  &points_command,
		&log_command,	  &alarms_command, &send_command,
		&poll_command,	  &serve_command,
	};

	return index < ARRAY_SIZE(commands) ? commands[index] : NULL;
}

const struct command *find_command(const char *name)
{
	for (size_t i = 0; command_at(i); i++)
		if (!strcmp(command_at(i)->name, name))
			return command_at(i);
	return NULL;
}
