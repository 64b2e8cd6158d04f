// SPDX-License-Identifier: MIT
#include <fcntl.h>
#include <glob.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "machine.h"

static bool exists(const char *pattern)
{
	glob_t found;

	if (glob(pattern, 0, NULL, &found))
		return false;
	globfree(&found);
	return true;
}

static bool load_installed(const char *name, const char *parameters)
{
	char command[128];

	snprintf(command, sizeof(command), "modprobe %s %s 2>/dev/null", name,
		 parameters);
	return system(command) == 0;
}

static bool load_from_beside(const char *name, const char *parameters)
{
	char self[PATH_MAX] = "", path[PATH_MAX + 32];
	bool loaded;
	int fd;

	if (readlink("/proc/self/exe", self, sizeof(self) - 1) < 0)
		return false;
	snprintf(path, sizeof(path), "%.*s/%s.ko",
		 (int)(strrchr(self, '/') - self), self, name);
	fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return false;
	loaded = !syscall(SYS_finit_module, fd, parameters, 0);
	close(fd);
	return loaded;
}

bool machine_load_module(const char *name, const char *parameters)
{
	return load_from_beside(name, parameters) ||
	       load_installed(name, parameters);
}

bool machine_can_reload(void)
{
	return !system(
		"grep -qsw n_mbus.ko /lib/modules/$(uname -r)/modules.dep");
}

const char *machine_prepare(void)
{
	if (geteuid())
		return "needs root";
	/* The tests count buses, use the only one and unload the module. */
	if (exists("/sys/class/n_mbus/mbus*"))
		return "a bus is attached; detach it, so that no test can disturb it";
	if (!exists("/sys/class/n_mbus") && !load_installed("n_mbus", ""))
		return "the module n_mbus is neither loaded nor installed";
	if (system("grep -qx 29 /sys/module/n_mbus/parameters/ldisc"))
		return "n_mbus is loaded with another number than ldisc=29";
	if (!exists("/dev/mbus_wire") && !machine_load_module("mbus_wire", ""))
		return "cannot load the test wire, mbus_wire.ko; build it with this kernel's KDIR";
	if (!exists("/dev/mbus_wire"))
		return "the test wire has no /dev/mbus_wire; mount devtmpfs";
	return NULL;
}
