// SPDX-License-Identifier: GPL-2.0
/* Creates, finds and removes buses. */

#include <linux/fs.h>
#include <linux/module.h>
#include <linux/slab.h>
#include <linux/xarray.h>

#include "bus.h"

/* An entry is NULL while its bus is being added or removed. */
static DEFINE_XARRAY_ALLOC(n_mbus_buses);
static dev_t n_mbus_first_dev;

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
	bus->dev.devt = n_mbus_first_dev + bus->index;
	device_set_pm_not_required(&bus->dev);
	cdev_init(&bus->cdev, &n_mbus_fops);
	bus->cdev.owner = THIS_MODULE;

	err = dev_set_name(&bus->dev, "mbus%u", bus->index);
	if (!err)
		err = cdev_device_add(&bus->cdev, &bus->dev);
	if (err) {
		/* Even a failed cdev_device_add() may have let a file in. */
		n_mbus_bus_stop(bus);
		xa_erase(&n_mbus_buses, bus->index);
		put_device(&bus->dev);
		return ERR_PTR(err);
	}

	/* The entry is reserved, so storing allocates nothing. */
	xa_store(&n_mbus_buses, bus->index, bus, GFP_KERNEL);
	n_mbus_netlink_announce(bus, N_MBUS_CMD_ATTACHED);
	return bus;
}

void n_mbus_device_del(struct n_mbus_bus *bus)
{
	/* Netlink finds it no more; in this array NULL keeps the index taken. */
	xa_store(&n_mbus_buses, bus->index, NULL, GFP_KERNEL);
	n_mbus_bus_stop(bus);
	cdev_device_del(&bus->cdev, &bus->dev);
	n_mbus_netlink_announce(bus, N_MBUS_CMD_DETACHED);

	/* Only now is the name free for the next bus. */
	xa_erase(&n_mbus_buses, bus->index);
	/* Open files keep the structure, and get ENODEV from it. */
	put_device(&bus->dev);
}

/* The first bus from @index on, with a reference for put_device(); or NULL. */
struct n_mbus_bus *n_mbus_device_get_next(unsigned long index)
{
	struct n_mbus_bus *bus;

	xa_lock(&n_mbus_buses);
	bus = xa_find(&n_mbus_buses, &index, N_MBUS_BUSES_MAX - 1, XA_PRESENT);
	if (bus)
		get_device(&bus->dev);
	xa_unlock(&n_mbus_buses);
	return bus;
}

int __init n_mbus_device_init(void)
{
	int err;

	err = alloc_chrdev_region(&n_mbus_first_dev, 0, N_MBUS_BUSES_MAX,
				  KBUILD_MODNAME);
	if (err)
		return err;
	err = class_register(&n_mbus_class);
	if (err)
		unregister_chrdev_region(n_mbus_first_dev, N_MBUS_BUSES_MAX);
	return err;
}

void n_mbus_device_exit(void)
{
	class_unregister(&n_mbus_class);
	unregister_chrdev_region(n_mbus_first_dev, N_MBUS_BUSES_MAX);
}
