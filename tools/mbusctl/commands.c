// SPDX-License-Identifier: MIT
/* The commands, in the order of the help. */

#include <string.h>

#include "options.h"

extern const struct command list_command __attribute__((weak));
extern const struct command status_command __attribute__((weak));
extern const struct command configure_command __attribute__((weak));
extern const struct command monitor_command __attribute__((weak));
extern const struct command read_command __attribute__((weak));
extern const struct command decode_command __attribute__((weak));
extern const struct command scan_command __attribute__((weak));
extern const struct command assign_command __attribute__((weak));
extern const struct command doctor_command __attribute__((weak));
extern const struct command set_command __attribute__((weak));
extern const struct command reset_command __attribute__((weak));
extern const struct command points_command __attribute__((weak));
extern const struct command log_command __attribute__((weak));
extern const struct command alarms_command __attribute__((weak));
extern const struct command send_command __attribute__((weak));
extern const struct command poll_command __attribute__((weak));
extern const struct command serve_command __attribute__((weak));

static const struct command *const known[] = {
	&list_command,	 &status_command, &configure_command, &monitor_command,
	&read_command,	 &decode_command, &scan_command,      &assign_command,
	&doctor_command, &set_command,	  &reset_command,     &points_command,
	&log_command,	 &alarms_command, &send_command,      &poll_command,
	&serve_command,
};

/* Returns NULL after the last. */
const struct command *command_at(size_t index)
{
	for (size_t i = 0; i < ARRAY_SIZE(known); i++)
		if (known[i] && !index--)
			return known[i];
	return NULL;
}

const struct command *find_command(const char *name)
{
	for (size_t i = 0; command_at(i); i++)
		if (!strcmp(command_at(i)->name, name))
			return command_at(i);
	return NULL;
}
