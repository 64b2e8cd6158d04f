// SPDX-License-Identifier: GPL-2.0
/* Line discipline for a wired M-Bus (EN 13757-2) master. */

#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/capability.h>
#include <linux/ktime.h>
#include <linux/module.h>
#include <linux/tty.h>

#include "bus.h"
#include "compat.h"
#include "version.h"

static int ldisc = N_MBUS_LDISC;
module_param(ldisc, int, 0444);
MODULE_PARM_DESC(ldisc, "Number of the line discipline (default: 29)");

static int n_mbus_ldisc_open(struct tty_struct *tty)
{
	struct n_mbus_bus *bus;
	int err;

	/* Anyone can open a pty, so owning the tty is not enough. */
	if (!capable(CAP_NET_ADMIN))
		return -EPERM;
	if (!tty->ops->write)
		return -EOPNOTSUPP;
	/* A pty master has no termios of its own to set. */
	if (tty->driver->type == TTY_DRIVER_TYPE_PTY &&
	    tty->driver->subtype == PTY_TYPE_MASTER)
		return -EINVAL;
	err = n_mbus_port_check(tty);
	if (err)
		return err;

	tty_driver_flush_buffer(tty);
	bus = n_mbus_device_add(tty);
	if (IS_ERR(bus))
		return PTR_ERR(bus);
	tty->disc_data = bus;

	/* The discipline before may have been full. */
	tty_unthrottle(tty);
	return 0;
}

/* Also how a hangup ends: the tty core closes the discipline after one. */
static void n_mbus_ldisc_close(struct tty_struct *tty)
{
	n_mbus_device_del(tty->disc_data);
	tty->disc_data = NULL;

	/* After a hangup, whoever opens the port next would attach us again. */
	down_write(&tty->termios_rwsem);
	tty->termios.c_line = N_TTY;
	up_write(&tty->termios_rwsem);
}

static enum n_mbus_fault n_mbus_ldisc_flag(u8 flag)
{
	switch (flag) {
	case TTY_NORMAL:
		return N_MBUS_FAULT_NONE;
	case TTY_PARITY:
		return N_MBUS_FAULT_PARITY;
	case TTY_BREAK:
		return N_MBUS_FAULT_BREAK;
	case TTY_OVERRUN:
		return N_MBUS_FAULT_OVERRUN;
	default:
		return N_MBUS_FAULT_FRAMING;
	}
}

static tty_count_t n_mbus_ldisc_receive(struct tty_struct *tty, const u8 *bytes,
					tty_flag_t *flags, tty_count_t count)
{
	struct n_mbus_bus *bus = tty->disc_data;
	u64 now_ns = ktime_get_ns();
	tty_count_t i;

	mutex_lock(&bus->lock);
	for (i = 0; i < count; i++) {
		u8 flag = flags ? flags[i] : TTY_NORMAL;

		n_mbus_link_receive(&bus->link, bytes[i],
				    n_mbus_ldisc_flag(flag), now_ns);
	}
	n_mbus_bus_update(bus);
	mutex_unlock(&bus->lock);

	return count;
}

/* May run in an interrupt, and from within the tty's write(). */
static void n_mbus_ldisc_write_wakeup(struct tty_struct *tty)
{
	n_mbus_bus_kick(tty->disc_data);
}

/*
 * The last close shuts the port down before it closes the discipline. This is
 * the only call that the discipline gets ahead of that, with tty->closing set.
 */
static void n_mbus_ldisc_flush_buffer(struct tty_struct *tty)
{
	n_mbus_bus_sync_port(tty->disc_data);
}

/* The line settings belong to the bus: they can be read, but not changed. */
static int n_mbus_ldisc_ioctl(struct tty_struct *tty, TTY_IOCTL_PARAMS)
{
	switch (cmd) {
	case TCGETS:
#ifdef TCGETS2
	case TCGETS2:
#endif
		return tty_mode_ioctl(tty, cmd, arg);
	case TCSETA:
	case TCSETAW:
	case TCSETAF:
	case TCSETS:
	case TCSETSW:
	case TCSETSF:
#ifdef TCGETS2
	case TCSETS2:
	case TCSETSW2:
	case TCSETSF2:
#endif
		return -EBUSY;
	default:
		return -ENOIOCTLCMD;
	}
}

static struct tty_ldisc_ops n_mbus_ldisc_ops = {
	.owner = THIS_MODULE,
	.name = "n_mbus",
	.open = n_mbus_ldisc_open,
	.close = n_mbus_ldisc_close,
	.flush_buffer = n_mbus_ldisc_flush_buffer,
	.ioctl = n_mbus_ldisc_ioctl,
	.receive_buf2 = n_mbus_ldisc_receive,
	.write_wakeup = n_mbus_ldisc_write_wakeup,
};

static int __init n_mbus_init(void)
{
	int err;

	/* The tty core would let us replace the default discipline. */
	if (ldisc <= N_TTY || ldisc == N_NULL || ldisc >= NR_LDISCS) {
		pr_err("%d is not a usable discipline number\n", ldisc);
		return -EINVAL;
	}

	err = n_mbus_workqueue_init();
	if (err)
		return err;
	err = n_mbus_device_init();
	if (err)
		goto err_workqueue;
	err = n_mbus_netlink_init();
	if (err)
		goto err_device;
	n_mbus_ldisc_ops.num = ldisc;
	err = tty_register_ldisc(&n_mbus_ldisc_ops);
	if (err)
		goto err_netlink;
	return 0;

err_netlink:
	n_mbus_netlink_exit();
err_device:
	n_mbus_device_exit();
err_workqueue:
	n_mbus_workqueue_exit();
	return err;
}
module_init(n_mbus_init);

/* Each attached tty and each open file pins the module, so no bus is left. */
static void __exit n_mbus_exit(void)
{
	tty_unregister_ldisc(&n_mbus_ldisc_ops);
	n_mbus_netlink_exit();
	n_mbus_device_exit();
	n_mbus_workqueue_exit();
}
module_exit(n_mbus_exit);

MODULE_DESCRIPTION("Wired M-Bus (EN 13757-2) master line discipline");
MODULE_LICENSE("GPL");
MODULE_VERSION(N_MBUS_VERSION);
MODULE_ALIAS_LDISC(N_MBUS_LDISC);
