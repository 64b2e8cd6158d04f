// SPDX-License-Identifier: GPL-2.0
/* /dev/mbusN: one write is one request, one read is one result. */

#include <linux/fs.h>
#include <linux/ktime.h>
#include <linux/module.h>
#include <linux/poll.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "bus.h"

/* These three serve as wait conditions too, so they work without the lock. */
static bool n_mbus_gone(const struct n_mbus_client *client)
{
	return READ_ONCE(client->bus->detached);
}

static bool n_mbus_readable(const struct n_mbus_client *client)
{
	return READ_ONCE(client->answered) != READ_ONCE(client->read);
}

static bool n_mbus_writable(const struct n_mbus_client *client)
{
	return READ_ONCE(client->written) - READ_ONCE(client->read) <
	       N_MBUS_QUEUE_MAX;
}

/* Returns 0 with the bus locked and @ready true, or an error without. */
static int n_mbus_lock_when(struct file *file,
			    bool (*ready)(const struct n_mbus_client *client))
{
	struct n_mbus_client *client = file->private_data;
	struct n_mbus_bus *bus = client->bus;

	for (;;) {
		mutex_lock(&bus->lock);
		if (ready(client))
			return 0;
		mutex_unlock(&bus->lock);

		if (n_mbus_gone(client))
			return -ENODEV;
		if (file->f_flags & O_NONBLOCK)
			return -EAGAIN;
		if (wait_event_interruptible(
			    client->wait, ready(client) || n_mbus_gone(client)))
			return -ERESTARTSYS;
	}
}

static ssize_t n_mbus_read(struct file *file, char __user *buf, size_t count,
			   loff_t *pos)
{
	struct n_mbus_client *client = file->private_data;
	struct n_mbus_result result;
	int err;

	if (count < sizeof(result))
		return -EINVAL;

	err = n_mbus_lock_when(file, n_mbus_readable);
	if (err)
		return err;
	result = n_mbus_slot(client, client->read)->result;
	WRITE_ONCE(client->read, client->read + 1);
	mutex_unlock(&client->bus->lock);
	wake_up_interruptible_poll(&client->wait, EPOLLOUT | EPOLLWRNORM);

	/* Not under the lock: a page fault can last as long as its owner likes. */
	if (copy_to_user(buf, &result, sizeof(result)))
		return -EFAULT;
	return sizeof(result);
}

static ssize_t n_mbus_write(struct file *file, const char __user *buf,
			    size_t count, loff_t *pos)
{
	struct n_mbus_client *client = file->private_data;
	struct n_mbus_bus *bus = client->bus;
	struct n_mbus_request request;
	int err;

	if (count != sizeof(request))
		return -EINVAL;
	if (copy_from_user(&request, buf, sizeof(request)))
		return -EFAULT;
	err = n_mbus_request_check(&request);
	if (err)
		return err;

	err = n_mbus_lock_when(file, n_mbus_writable);
	if (err)
		return err;
	err = bus->detached ? -ENODEV :
			      n_mbus_hold_check(client, ktime_get_ns());
	if (!err) {
		n_mbus_slot(client, client->written)->request = request;
		WRITE_ONCE(client->written, client->written + 1);
	}
	n_mbus_bus_update(bus);
	mutex_unlock(&bus->lock);

	return err ? err : (ssize_t)count;
}

static __poll_t n_mbus_poll(struct file *file, poll_table *wait)
{
	struct n_mbus_client *client = file->private_data;
	__poll_t mask = 0;

	poll_wait(file, &client->wait, wait);

	mutex_lock(&client->bus->lock);
	if (n_mbus_readable(client))
		mask |= EPOLLIN | EPOLLRDNORM;
	if (n_mbus_gone(client))
		mask |= EPOLLHUP | EPOLLERR;
	else if (n_mbus_writable(client))
		mask |= EPOLLOUT | EPOLLWRNORM;
	mutex_unlock(&client->bus->lock);

	return mask;
}

static long n_mbus_ioctl(struct file *file, unsigned int cmd, unsigned long arg)
{
	struct n_mbus_client *client = file->private_data;
	struct n_mbus_bus *bus = client->bus;

	if (cmd != N_MBUS_IOC_HOLD && cmd != N_MBUS_IOC_RELEASE)
		return -ENOTTY;

	mutex_lock(&bus->lock);
	n_mbus_hold_set(client, cmd == N_MBUS_IOC_HOLD);
	n_mbus_bus_update(bus);
	mutex_unlock(&bus->lock);

	return n_mbus_gone(client) ? -ENODEV : 0;
}

static int n_mbus_open(struct inode *inode, struct file *file)
{
	struct n_mbus_client *client;
	struct n_mbus_bus *bus;
	int err = 0;

	bus = n_mbus_device_get(iminor(inode));
	if (!bus)
		return -ENODEV;
	client = kzalloc(sizeof(*client), GFP_KERNEL_ACCOUNT);
	if (!client) {
		put_device(&bus->dev);
		return -ENOMEM;
	}
	client->bus = bus;
	init_waitqueue_head(&client->wait);

	mutex_lock(&bus->lock);
	if (bus->detached) {
		err = -ENODEV;
	} else if (bus->client_count == N_MBUS_CLIENTS_MAX) {
		err = -EBUSY;
	} else {
		/* At the back, or opening anew would jump the queue. */
		list_add_tail(&client->node, &bus->clients);
		bus->client_count++;
	}
	mutex_unlock(&bus->lock);

	if (err) {
		kfree(client);
		put_device(&bus->dev);
		return err;
	}
	file->private_data = client;
	return stream_open(inode, file);
}

static int n_mbus_release(struct inode *inode, struct file *file)
{
	struct n_mbus_client *client = file->private_data;
	struct n_mbus_bus *bus = client->bus;

	mutex_lock(&bus->lock);
	if (bus->active == client) {
		bus->active = NULL;
		n_mbus_link_cancel(&bus->link);
	}
	n_mbus_hold_set(client, false);
	list_del(&client->node);
	bus->client_count--;
	n_mbus_bus_update(bus);
	mutex_unlock(&bus->lock);

	kfree(client);
	put_device(&bus->dev);
	return 0;
}

const struct file_operations n_mbus_fops = {
	.owner = THIS_MODULE,
	.open = n_mbus_open,
	.release = n_mbus_release,
	.read = n_mbus_read,
	.write = n_mbus_write,
	.poll = n_mbus_poll,
	.unlocked_ioctl = n_mbus_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
};
