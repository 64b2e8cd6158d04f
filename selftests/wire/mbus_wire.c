// SPDX-License-Identifier: GPL-2.0
/*
 * A serial port for tests, whose far end is a program. It does what neither a
 * pty nor QEMU's UART can: error flags, partial writes, stalls and unplugging.
 * It has no timing of its own.
 */
#include <linux/delay.h>
#include <linux/kfifo.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/poll.h>
#include <linux/serial.h>
#include <linux/slab.h>
#include <linux/tty.h>
#include <linux/tty_flip.h>

#include "compat.h"
#include "mbus_wire.h"

/*
 * The far end's file and the tty each hold a reference to @port. The index
 * stays taken until both are gone, as a USB adapter's does.
 */
struct wire {
	struct tty_port port;
	wait_queue_head_t readable;
	unsigned int index;
	bool plugged; /* under wires_lock */

	spinlock_t lock; /* all below, and the flip buffer's producer side */
	DECLARE_KFIFO(sent, struct mbus_wire_sent, MBUS_WIRE_ROOM_MAX);
	unsigned int room;
	unsigned int baud;
	unsigned int max_baud;
	unsigned int quirks;
	tcflag_t iflag;
	tcflag_t cflag;
	bool up;
	unsigned int slow_calls;
	unsigned int calls_while_down;
	struct serial_icounter_struct icount;
};

static struct tty_driver *wire_driver;
static struct wire *wires[MBUS_WIRE_PORTS];
static DEFINE_MUTEX(wires_lock);

/* Sleeps as a USB adapter does, and on request for long enough to lose a race. */
static void wire_take_time(struct wire *wire)
{
	might_sleep();
	if (!(READ_ONCE(wire->quirks) & MBUS_WIRE_SLOW))
		return;
	spin_lock_irq(&wire->lock);
	wire->slow_calls++;
	spin_unlock_irq(&wire->lock);
	msleep(MBUS_WIRE_SLOW_MS);
}

static void wire_set_termios(struct tty_struct *tty, old_termios_t *old)
{
	struct wire *wire = tty->driver_data;
	unsigned int baud = tty_get_baud_rate(tty);

	wire_take_time(wire);

	spin_lock_irq(&wire->lock);
	wire->calls_while_down += !wire->up;
	if (baud && baud <= wire->max_baud)
		wire->baud = baud;
	baud = wire->baud;
	if (wire->quirks & MBUS_WIRE_NO_PARITY)
		tty->termios.c_cflag &= ~(PARENB | PARODD);
	wire->iflag = tty->termios.c_iflag;
	wire->cflag = tty->termios.c_cflag;
	spin_unlock_irq(&wire->lock);
	tty_encode_baud_rate(tty, baud, baud);
	wake_up_interruptible(&wire->readable);
}

static void wire_set_up(struct wire *wire, bool up)
{
	spin_lock_irq(&wire->lock);
	wire->up = up;
	kfifo_reset(&wire->sent);
	spin_unlock_irq(&wire->lock);
}

static int wire_activate(struct tty_port *port, struct tty_struct *tty)
{
	wire_set_up(tty->driver_data, true);
	wire_set_termios(tty, NULL);
	return 0;
}

static void wire_shutdown(struct tty_port *port)
{
	struct wire *wire = container_of(port, struct wire, port);

	wire_set_up(wire, false);
	wire_take_time(wire);
}

static void wire_destruct(struct tty_port *port)
{
	struct wire *wire = container_of(port, struct wire, port);

	mutex_lock(&wires_lock);
	wires[wire->index] = NULL;
	mutex_unlock(&wires_lock);
	kfree(wire);
}

static const struct tty_port_operations wire_port_ops = {
	.activate = wire_activate,
	.shutdown = wire_shutdown,
	.destruct = wire_destruct,
};

static int wire_install(struct tty_driver *driver, struct tty_struct *tty)
{
	struct wire *wire;
	int err = -ENODEV;

	mutex_lock(&wires_lock);
	wire = wires[tty->index];
	if (wire && wire->plugged)
		err = tty_port_install(&wire->port, driver, tty);
	if (!err) {
		tty_port_get(&wire->port);
		tty->driver_data = wire;
	}
	mutex_unlock(&wires_lock);
	return err;
}

static void wire_cleanup(struct tty_struct *tty)
{
	tty_port_put(tty->port);
}

static int wire_open(struct tty_struct *tty, struct file *file)
{
	return tty_port_open(tty->port, tty, file);
}

static void wire_close(struct tty_struct *tty, struct file *file)
{
	tty_port_close(tty->port, tty, file);
}

static void wire_hangup(struct tty_struct *tty)
{
	tty_port_hangup(tty->port);
}

/* With all its room, the port does not depend on how soon the far end reads. */
static tty_chars_t wire_chars_in_buffer(struct tty_struct *tty)
{
	struct wire *wire = tty->driver_data;

	if (READ_ONCE(wire->room) == MBUS_WIRE_ROOM_MAX)
		return 0;
	return kfifo_len(&wire->sent);
}

static tty_room_t wire_write_room(struct tty_struct *tty)
{
	struct wire *wire = tty->driver_data;
	unsigned int used = kfifo_len(&wire->sent);
	unsigned int room = READ_ONCE(wire->room);

	return room - min(room, used);
}

static bool wire_has_even_parity(struct wire *wire)
{
	return (wire->cflag & (CSIZE | PARENB | PARODD)) == (CS8 | PARENB);
}

static tty_written_t wire_write(struct tty_struct *tty, const u8 *data,
				tty_count_t count)
{
	struct wire *wire = tty->driver_data;
	struct mbus_wire_sent sent;
	unsigned long flags;
	size_t i;

	spin_lock_irqsave(&wire->lock, flags);
	wire->calls_while_down += !wire->up;
	count = min_t(size_t, count, wire_write_room(tty));
	sent.baud = wire->baud;
	sent.parity = wire_has_even_parity(wire);
	for (i = 0; i < count; i++) {
		sent.byte = data[i];
		kfifo_put(&wire->sent, sent);
	}
	spin_unlock_irqrestore(&wire->lock, flags);
	wake_up_interruptible(&wire->readable);
	return count;
}

static void wire_flush_buffer(struct tty_struct *tty)
{
	struct wire *wire = tty->driver_data;
	unsigned long flags;

	spin_lock_irqsave(&wire->lock, flags);
	if (wire_chars_in_buffer(tty))
		kfifo_reset(&wire->sent);
	spin_unlock_irqrestore(&wire->lock, flags);
	tty_wakeup(tty);
}

static int wire_get_icount(struct tty_struct *tty,
			   struct serial_icounter_struct *icount)
{
	struct wire *wire = tty->driver_data;

	spin_lock_irq(&wire->lock);
	*icount = wire->icount;
	spin_unlock_irq(&wire->lock);
	return 0;
}

static const struct tty_operations wire_tty_ops = {
	.install = wire_install,
	.cleanup = wire_cleanup,
	.open = wire_open,
	.close = wire_close,
	.hangup = wire_hangup,
	.write = wire_write,
	.write_room = wire_write_room,
	.chars_in_buffer = wire_chars_in_buffer,
	.flush_buffer = wire_flush_buffer,
	.set_termios = wire_set_termios,
	.get_icount = wire_get_icount,
};

/* As an 8250 does: errors are always counted, but flagged only on request. */
static void wire_receive(struct wire *wire, struct mbus_wire_heard heard)
{
	bool ignore = !(wire->cflag & CREAD);
	char flag = TTY_NORMAL;

	wire->icount.rx++;
	if (heard.errors & MBUS_WIRE_BREAK) {
		wire->icount.brk++;
		if (wire->iflag & (IGNBRK | BRKINT | PARMRK))
			flag = TTY_BREAK;
		ignore |= !!(wire->iflag & IGNBRK);
	} else if (heard.errors & (MBUS_WIRE_PARITY | MBUS_WIRE_FRAMING)) {
		bool parity = heard.errors & MBUS_WIRE_PARITY;

		wire->icount.parity += parity;
		wire->icount.frame += !parity;
		if (wire->iflag & INPCK &&
		    !(wire->quirks & MBUS_WIRE_NO_FLAGS)) {
			flag = parity ? TTY_PARITY : TTY_FRAME;
			ignore |= !!(wire->iflag & IGNPAR);
		}
	}
	if (!ignore && !tty_insert_flip_char(&wire->port, heard.byte, flag))
		wire->icount.buf_overrun++;
	if (heard.errors & MBUS_WIRE_OVERRUN) {
		wire->icount.overrun++;
		tty_insert_flip_char(&wire->port, 0, TTY_OVERRUN);
	}
}

static ssize_t far_write(struct file *file, const char __user *buf, size_t size,
			 loff_t *pos)
{
	struct wire *wire = file->private_data;
	struct mbus_wire_heard *heard;
	size_t i, count = size / sizeof(*heard);

	if (size % sizeof(*heard) || count > MBUS_WIRE_BURST_MAX)
		return -EINVAL;
	heard = memdup_user(buf, size);
	if (IS_ERR(heard))
		return PTR_ERR(heard);

	spin_lock_irq(&wire->lock);
	if (wire->up) {
		for (i = 0; i < count; i++)
			wire_receive(wire, heard[i]);
		tty_flip_buffer_push(&wire->port);
	}
	spin_unlock_irq(&wire->lock);
	kfree(heard);
	return size;
}

/* Nothing ever raises CTS, so hardware flow control holds everything back. */
static bool wire_can_send(struct wire *wire)
{
	return !kfifo_is_empty(&wire->sent) && !(wire->cflag & CRTSCTS);
}

static ssize_t far_read(struct file *file, char __user *buf, size_t size,
			loff_t *pos)
{
	struct wire *wire = file->private_data;
	struct mbus_wire_sent sent[64];
	size_t count = 0, room = min(size / sizeof(*sent), ARRAY_SIZE(sent));

	spin_lock_irq(&wire->lock);
	while (count < room && wire_can_send(wire) &&
	       kfifo_peek(&wire->sent, &sent[count]) &&
	       sent[count].baud == sent->baud &&
	       sent[count].parity == sent->parity) {
		kfifo_skip(&wire->sent);
		count++;
	}
	wire->icount.tx += count;
	spin_unlock_irq(&wire->lock);
	if (!count)
		return -EAGAIN;

	tty_port_tty_wakeup(&wire->port);
	size = count * sizeof(*sent);
	return copy_to_user(buf, sent, size) ? -EFAULT : size;
}

static __poll_t far_poll(struct file *file, poll_table *wait)
{
	struct wire *wire = file->private_data;

	poll_wait(file, &wire->readable, wait);
	return EPOLLOUT | (wire_can_send(wire) ? EPOLLIN : 0);
}

static void wire_hang_up(struct wire *wire)
{
	struct tty_struct *tty = tty_port_tty_get(&wire->port);

	if (tty) {
		tty_vhangup(tty);
		tty_kref_put(tty);
	}
}

static long far_ioctl(struct file *file, unsigned int cmd, unsigned long arg)
{
	struct wire *wire = file->private_data;
	struct mbus_wire_state state;

	switch (cmd) {
	case MBUS_WIRE_GET_STATE:
		spin_lock_irq(&wire->lock);
		state.index = wire->index;
		state.baud = wire->baud;
		state.parity = wire_has_even_parity(wire);
		state.slow_calls = wire->slow_calls;
		state.calls_while_down = wire->calls_while_down;
		spin_unlock_irq(&wire->lock);
		if (copy_to_user((void __user *)arg, &state, sizeof(state)))
			return -EFAULT;
		return 0;
	case MBUS_WIRE_SET_ROOM:
		if (arg > MBUS_WIRE_ROOM_MAX)
			return -EINVAL;
		WRITE_ONCE(wire->room, arg);
		tty_port_tty_wakeup(&wire->port);
		return 0;
	case MBUS_WIRE_SET_MAX_BAUD:
		if (arg > U16_MAX)
			return -EINVAL;
		WRITE_ONCE(wire->max_baud, arg);
		return 0;
	case MBUS_WIRE_SET_QUIRKS:
		if (arg & ~(MBUS_WIRE_NO_PARITY | MBUS_WIRE_NO_FLAGS |
			    MBUS_WIRE_SLOW))
			return -EINVAL;
		WRITE_ONCE(wire->quirks, arg);
		return 0;
	case MBUS_WIRE_HANG_UP:
		wire_hang_up(wire);
		return 0;
	}
	return -ENOTTY;
}

static void wire_set_plugged(struct wire *wire, bool plugged)
{
	mutex_lock(&wires_lock);
	wire->plugged = plugged;
	mutex_unlock(&wires_lock);
}

static int far_open(struct inode *inode, struct file *file)
{
	struct wire *wire = kzalloc(sizeof(*wire), GFP_KERNEL);
	struct device *dev;

	if (!wire)
		return -ENOMEM;

	mutex_lock(&wires_lock);
	while (wire->index < MBUS_WIRE_PORTS && wires[wire->index])
		wire->index++;
	if (wire->index < MBUS_WIRE_PORTS)
		wires[wire->index] = wire;
	mutex_unlock(&wires_lock);
	if (wire->index == MBUS_WIRE_PORTS) {
		kfree(wire);
		return -EBUSY;
	}

	tty_port_init(&wire->port);
	wire->port.ops = &wire_port_ops;
	wire->port.close_delay = 0;
	wire->port.closing_wait = ASYNC_CLOSING_WAIT_NONE;
	init_waitqueue_head(&wire->readable);
	spin_lock_init(&wire->lock);
	INIT_KFIFO(wire->sent);
	wire->room = MBUS_WIRE_ROOM_MAX;
	wire->baud = 9600;
	wire->max_baud = U16_MAX;

	/* A new port must not inherit the settings of the last at this index. */
	kfree(wire_driver->termios[wire->index]);
	wire_driver->termios[wire->index] = NULL;

	dev = tty_port_register_device(&wire->port, wire_driver, wire->index,
				       NULL);
	if (IS_ERR(dev)) {
		tty_port_put(&wire->port);
		return PTR_ERR(dev);
	}
	wire_set_plugged(wire, true);
	file->private_data = wire;
	return stream_open(inode, file);
}

/* In the order of usb-serial's disconnect. */
static int far_release(struct inode *inode, struct file *file)
{
	struct wire *wire = file->private_data;

	wire_set_plugged(wire, false);
	wire_hang_up(wire);
	tty_unregister_device(wire_driver, wire->index);
	tty_port_put(&wire->port);
	return 0;
}

static const struct file_operations far_fops = {
	.owner = THIS_MODULE,
	.open = far_open,
	.release = far_release,
	.read = far_read,
	.write = far_write,
	.poll = far_poll,
	.unlocked_ioctl = far_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
};

static struct miscdevice far_device = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = "mbus_wire",
	.fops = &far_fops,
};

static int __init wire_init(void)
{
	int err;

	wire_driver = tty_alloc_driver(MBUS_WIRE_PORTS, TTY_DRIVER_DYNAMIC_DEV);
	if (IS_ERR(wire_driver))
		return PTR_ERR(wire_driver);
	wire_driver->driver_name = "mbus_wire";
	wire_driver->name = "ttyMW";
	wire_driver->type = TTY_DRIVER_TYPE_SERIAL;
	wire_driver->subtype = SERIAL_TYPE_NORMAL;
	wire_driver->flags |= TTY_DRIVER_REAL_RAW;
	wire_driver->init_termios = tty_std_termios;
	wire_driver->init_termios.c_cflag = B9600 | CS8 | CREAD | HUPCL;
	wire_driver->init_termios.c_ispeed = 9600;
	wire_driver->init_termios.c_ospeed = 9600;
	tty_set_operations(wire_driver, &wire_tty_ops);

	err = tty_register_driver(wire_driver);
	if (err)
		goto put;
	err = misc_register(&far_device);
	if (!err)
		return 0;

	tty_unregister_driver(wire_driver);
put:
	tty_driver_kref_put(wire_driver);
	return err;
}
module_init(wire_init);

static void __exit wire_exit(void)
{
	misc_deregister(&far_device);
	tty_unregister_driver(wire_driver);
	tty_driver_kref_put(wire_driver);
}
module_exit(wire_exit);

MODULE_DESCRIPTION("Serial port for testing the M-Bus line discipline");
MODULE_LICENSE("GPL");
