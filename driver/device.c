// SPDX-License-Identifier: GPL-2.0
/* Creates, finds and removes buses. */

#include <linux/fs.h>
#include <linux/module.h>
#include <linux/slab.h>
#include <linux/xarray.h>

#include "bus.h"

/* An entry is NULL while its bus is being added or removed. */
static DEFINE_XARRAY_ALLOC(n_mbus_buses);
static int n_mbus_major;

static struct n_mbus_bus *to_bus(struct device *dev)
{
	return container_of(dev, struct n_mbus_bus, dev);
}

static ssize_t tty_show(struct device *dev, struct device_attribute *attr,
			char *buf)
{
	return sysfs_emit(buf, "%s\n", to_bus(dev)->tty_name);
}
static DEVICE_ATTR_RO(tty);

static struct attribute *n_mbus_attrs[] = {
	&dev_attr_tty.attr,
	NULL,
};
ATTRIBUTE_GROUPS(n_mbus);

static void n_mbus_device_release(struct device *dev)
{
	struct n_mbus_bus *bus = to_bus(dev);

	mutex_destroy(&bus->port_lock);
	mutex_destroy(&bus->lock);
	kfree(bus);
}

static struct class n_mbus_class = {
	.name = "n_mbus",
	.dev_groups = n_mbus_groups,
	.dev_release = n_mbus_device_release,
};

struct n_mbus_bus *n_mbus_device_add(struct tty_struct *tty)
{
	struct n_mbus_bus *bus;
	int err;

	bus = kzalloc(sizeof(*bus), GFP_KERNEL);
	if (!bus)
		return ERR_PTR(-ENOMEM);
	err = xa_alloc(&n_mbus_buses, &bus->index, NULL,
		       XA_LIMIT(0, N_MBUS_BUSES_MAX - 1), GFP_KERNEL);
	if (err) {
		kfree(bus);
		return ERR_PTR(err);
	}
	n_mbus_bus_init(bus, tty);

	device_initialize(&bus->dev);
	bus->dev.class = &n_mbus_class;
	bus->dev.parent = tty->dev;
	bus->dev.devt = MKDEV(n_mbus_major, bus->index);
	device_set_pm_not_required(&bus->dev);

	/* The entry is reserved, so storing allocates nothing. */
	err = dev_set_name(&bus->dev, "mbus%u", bus->index);
	if (!err) {
		xa_store(&n_mbus_buses, bus->index, bus, GFP_KERNEL);
		err = device_add(&bus->dev);
	}
	if (err) {
		xa_erase(&n_mbus_buses, bus->index);
		/* A file may have got in through an older device node. */
		n_mbus_bus_stop(bus);
		put_device(&bus->dev);
		return ERR_PTR(err);
	}

	n_mbus_netlink_announce(bus, N_MBUS_CMD_ATTACHED);
	return bus;
}

void n_mbus_device_del(struct n_mbus_bus *bus)
{
	/* Nobody finds it any more; in this array NULL keeps the index taken. */
	xa_store(&n_mbus_buses, bus->index, NULL, GFP_KERNEL);
	n_mbus_bus_stop(bus);
	device_del(&bus->dev);
	n_mbus_netlink_announce(bus, N_MBUS_CMD_DETACHED);

	/* Only now is the name free for the next bus. */
	xa_erase(&n_mbus_buses, bus->index);
	/* Open files keep the structure, and get ENODEV from it. */
	put_device(&bus->dev);
}

static struct n_mbus_bus *n_mbus_device_find(unsigned long first,
					     unsigned long last)
{
	struct n_mbus_bus *bus;

	xa_lock(&n_mbus_buses);
	bus = xa_find(&n_mbus_buses, &first, last, XA_PRESENT);
	if (bus)
		get_device(&bus->dev);
	xa_unlock(&n_mbus_buses);
	return bus;
}

/* Bus @index, with a reference for put_device(); or NULL. */
struct n_mbus_bus *n_mbus_device_get(unsigned long index)
{
	return n_mbus_device_find(index, index);
}

/* The same for the first bus from @index on. */
struct n_mbus_bus *n_mbus_device_get_next(unsigned long index)
{
	return n_mbus_device_find(index, ULONG_MAX);
}

/*
 * One cdev serves all buses. An inode remembers its cdev, so with one for each,
 * a node that outlives its bus, as in a container, could not reach the next.
 */
int __init n_mbus_device_init(void)
{
	int err;

	n_mbus_major = register_chrdev(0, KBUILD_MODNAME, &n_mbus_fops);
	if (n_mbus_major < 0)
		return n_mbus_major;
	err = class_register(&n_mbus_class);
	if (err)
		unregister_chrdev(n_mbus_major, KBUILD_MODNAME);
	return err;
}

void n_mbus_device_exit(void)
{
	class_unregister(&n_mbus_class);
	unregister_chrdev(n_mbus_major, KBUILD_MODNAME);
}
