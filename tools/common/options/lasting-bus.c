// SPDX-License-Identifier: MIT
/* Opens the bus of a program that runs for months, and so opens it again. */

#include <glob.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lasting-bus.h"

#define UNIT "mbus-attach@"
#define PORTS "/etc/mbusctl/ports/"

/* Files that name a port: its unit, enabled or running, and its settings. */
static const char *const traces[] = {
	"/etc/systemd/system/*.wants/" UNIT "*.service",
	"/run/systemd/system/*.wants/" UNIT "*.service",
	"/usr/lib/systemd/system/*.wants/" UNIT "*.service",
	"/run/systemd/units/invocation:" UNIT "*.service",
	PORTS "*.conf",
	PORTS "*/*.conf",
	PORTS "*/*/*.conf",
};

/* Undoes systemd-escape. */
static void unescape(char *name)
{
	const char *from = name;

	for (; *from; from++) {
		if (!strncmp(from, "\\x", 2) && hex_byte(from + 2) >= 0) {
			*name++ = (char)hex_byte(from + 2);
			from += 3;
		} else {
			*name++ = (char)(*from == '-' ? '/' : *from);
		}
	}
	*name = '\0';
}

static bool names_port(const char *file, bool unit, dev_t port)
{
	const char *before = unit ? UNIT : PORTS;
	const char *name = strstr(file, before) + strlen(before);
	char path[PATH_MAX];
	struct stat node;

	snprintf(path, sizeof(path), "/dev/%.*s",
		 (int)(strrchr(name, '.') - name), name);
	if (unit)
		unescape(path);
	return !stat(path, &node) && S_ISCHR(node.st_mode) &&
	       node.st_rdev == port;
}

bool port_is_to_be_attached(const char *root, const char *device)
{
	bool systemd, found = false;
	char path[PATH_MAX];
	struct stat node;

	if (!device || stat(device, &node) || !S_ISCHR(node.st_mode))
		return false;
	snprintf(path, sizeof(path), "%s/run/systemd/system", root);
	systemd = !access(path, F_OK);

	for (size_t i = 0; i < ARRAY_SIZE(traces) && !found; i++) {
		bool unit = strstr(traces[i], UNIT);
		glob_t files;

		snprintf(path, sizeof(path), "%s%s", root, traces[i]);
		/* Under systemd, settings without their unit are left over. */
		if ((systemd && !unit) || glob(path, GLOB_NOSORT, NULL, &files))
			continue;
		for (size_t n = 0; n < files.gl_pathc && !found; n++)
			found = names_port(files.gl_pathv[n], unit,
					   node.st_rdev);
		globfree(&files);
	}
	return found;
}

bool bus_is_attached(struct meterbus *bus)
{
	struct meterbus_status status;

	/* The transport is filled in even if the bus is gone. */
	meterbus_get_status(bus, &status);
	return status.transport == METERBUS_TRANSPORT_KERNEL;
}

int open_lasting_bus(const char *name, bool *was_attached,
		     struct meterbus **bus)
{
	int err = *was_attached || port_is_to_be_attached("", name) ?
			  meterbus_open_attached(name, bus) :
			  meterbus_open(name, bus);

	if (!err && bus_is_attached(*bus))
		*was_attached = true;
	return err;
}
