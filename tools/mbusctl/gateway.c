// SPDX-License-Identifier: MIT
/* Hands a command over to the mbusctl-gateway that was installed with us. */

#include <errno.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <unistd.h>

#include "commands.h"
#include "common/base.h"

/* With links resolved. The second way is for a system without /proc. */
static char *own_path(void)
{
	char *path = realpath("/proc/self/exe", NULL);

	/* NOLINTNEXTLINE(performance-no-int-to-ptr) */
	return path ? path : realpath((char *)getauxval(AT_EXECFN), NULL);
}

int exec_gateway(const struct command *command, char **argv)
{
	char *self = own_path();
	char *path = new_text("%s/mbusctl-gateway",
			      self ? dirname(self) : "/usr/bin");

	execv(path, argv);
	complain(
		"%s needs %s: %s; install the package mbusctl, or from the source, 'make install' with WITH_GATEWAY=1",
		command->name, path, strerror(errno));
	free(path);
	free(self);
	return STATUS_FAILED;
}
