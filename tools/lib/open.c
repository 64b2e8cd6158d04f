// SPDX-License-Identifier: MIT
/* From the name of a bus to its transport. */

#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "transport/kernel.h"
#include "transport/remote.h"

static const struct scheme {
	const char *prefix;
	int (*open)(const char *name, struct meterbus **bus);
} schemes[] = {
	{ "tcp://", transport_open_tcp },
	{ "udp://", transport_open_udp },
	{ "rfc2217://", transport_open_rfc2217 },
};

/* Whether @name is "mbusN" or "/dev/mbusN". */
static bool names_kernel_bus(const char *name, uint32_t *index)
{
	size_t digits;

	if (!strncmp(name, "/dev/", strlen("/dev/")))
		name += strlen("/dev/");
	if (strncmp(name, "mbus", strlen("mbus")) != 0)
		return false;

	name += strlen("mbus");
	digits = strspn(name, "0123456789");
	*index = strtoul(name, NULL, 10);
	return digits && digits < 10 && !name[digits];
}

struct search {
	const struct stat *tty; /* NULL for any */
	unsigned int found;
	uint32_t index;
};

static void consider(const struct kernel_bus *bus, void *context)
{
	struct search *search = context;

	if (!search->tty || search->tty->st_rdev == bus->tty_dev) {
		search->index = bus->index;
		search->found++;
	}
}

static int open_only_bus(struct meterbus **bus)
{
	struct search search = { 0 };
	int err = transport_netlink_each_bus(consider, &search);

	if (err)
		return err;
	if (search.found != 1)
		return search.found ? -ENOTUNIQ : -ENODEV;
	return transport_open_kernel(search.index, bus);
}

static int open_device(const char *name, bool directly, struct meterbus **bus)
{
	struct stat tty;
	struct search search = { .tty = &tty };
	char path[PATH_MAX];

	if (!realpath(name, path) || stat(path, &tty))
		return -errno;
	if (!S_ISCHR(tty.st_mode))
		return -ENOTTY;
	if (names_kernel_bus(path, &search.index))
		return transport_open_kernel(search.index, bus);

	/* Without the module no tty has the discipline, so errors do not count. */
	transport_netlink_each_bus(consider, &search);
	if (search.found)
		return transport_open_kernel(search.index, bus);
	return directly ? transport_open_serial(name, bus) : -EUNATCH;
}

static int open_name(const char *name, bool directly, struct meterbus **bus)
{
	uint32_t index;

	*bus = NULL;
	if (!name || !*name)
		return open_only_bus(bus);
	if (strlen(name) >= sizeof((*bus)->name))
		return -ENAMETOOLONG;
	for (size_t i = 0; i < ARRAY_SIZE(schemes); i++)
		if (!strncmp(name, schemes[i].prefix,
			     strlen(schemes[i].prefix)))
			return directly ? schemes[i].open(name, bus) : -EUNATCH;
	if (strstr(name, "://"))
		return -EINVAL;
	if (names_kernel_bus(name, &index))
		return transport_open_kernel(index, bus);
	return open_device(name, directly, bus);
}

int meterbus_open(const char *name, struct meterbus **bus)
{
	return open_name(name, true, bus);
}

int meterbus_open_attached(const char *name, struct meterbus **bus)
{
	return open_name(name, false, bus);
}

struct listing {
	struct meterbus_status *buses;
	size_t room;
	size_t count;
};

static void list_one(const struct kernel_bus *bus, void *context)
{
	struct listing *listing = context;

	if (listing->count < listing->room)
		listing->buses[listing->count] = bus->status;
	listing->count++;
}

int meterbus_list(struct meterbus_status *buses, size_t room)
{
	struct listing listing = { .buses = buses, .room = room };
	int err = transport_netlink_each_bus(list_one, &listing);

	return err ? err : (int)listing.count;
}
