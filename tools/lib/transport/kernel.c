// SPDX-License-Identifier: MIT
/* The kernel transport: /dev/mbusN for data, generic netlink for the rest. */

#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "clock.h"
#include "kernel.h"

/* How often a listener looks whether its bus is still there. */
#define LISTEN_CHECK_NS (250 * NS_PER_MS)

struct kernel {
	struct meterbus bus;
	uint32_t index;
	int fd;
	struct netlink *control;
	struct netlink *monitor;
	bool unread; /* a signal came between a request and its result */
	bool release_due; /* that request's hold has to outlast it */
};

static struct kernel *to_kernel(struct meterbus *bus)
{
	return container_of(bus, struct kernel, bus);
}

static int set_hold(struct kernel *kernel, bool hold)
{
	if (ioctl(kernel->fd, hold ? N_MBUS_IOC_HOLD : N_MBUS_IOC_RELEASE))
		return -errno;
	return 0;
}

static int kernel_hold(struct meterbus *bus, bool hold)
{
	struct kernel *kernel = to_kernel(bus);

	if (!kernel->unread)
		return set_hold(kernel, hold);
	kernel->release_due = true;
	return 0;
}

static int read_result(struct kernel *kernel, struct n_mbus_result *result)
{
	if (read(kernel->fd, result, sizeof(*result)) < 0)
		return -errno;
	kernel->unread = false;
	if (!kernel->release_due)
		return 0;

	kernel->release_due = false;
	set_hold(kernel, false);
	return kernel->bus.holds ? set_hold(kernel, true) : 0;
}

static int kernel_exchange(struct meterbus *bus,
			   const struct n_mbus_request *request,
			   struct n_mbus_result *result)
{
	struct kernel *kernel = to_kernel(bus);
	int err = kernel->unread ? read_result(kernel, result) : 0;

	if (err)
		return err;
	if (write(kernel->fd, request, sizeof(*request)) < 0)
		return -errno;
	kernel->unread = true;
	err = read_result(kernel, result);
	return !err && result->outcome == N_MBUS_OUTCOME_EXPIRED ? -ENOLCK :
								   err;
}

static uint64_t kernel_now_ns(struct meterbus *bus)
{
	(void)bus;
	return transport_now_ns();
}

static int kernel_sleep(struct meterbus *bus, uint64_t deadline_ns)
{
	int events = transport_wait(to_kernel(bus)->fd, 0, deadline_ns);

	return events > 0 ? -ENODEV : events;
}

/* Netlink goes by the index, which a later bus may have taken over. */
static int check_attached(struct meterbus *bus)
{
	return kernel_sleep(bus, 0) == -ENODEV ? -ENODEV : 0;
}

static int get_state(struct meterbus *bus, struct kernel_bus *state)
{
	struct kernel *kernel = to_kernel(bus);
	int err = transport_netlink_get(kernel->control, kernel->index, state);

	return err ? err : check_attached(bus);
}

static int kernel_status(struct meterbus *bus, struct meterbus_status *status)
{
	struct kernel_bus state = { 0 };
	int err = get_state(bus, &state);

	*status = state.status;
	return err;
}

static int kernel_burst(struct meterbus *bus, bool *fifo)
{
	struct kernel_bus state = { 0 };
	int err = get_state(bus, &state);

	*fifo = state.fifo;
	return err ? err : (int)state.burst;
}

static uint64_t kernel_heard_ns(struct meterbus *bus)
{
	struct kernel_bus state = { 0 };

	return get_state(bus, &state) ? UINT64_MAX : state.heard_ns;
}

static int kernel_configure(struct meterbus *bus,
			    const struct n_mbus_settings *settings)
{
	struct kernel *kernel = to_kernel(bus);
	int err = check_attached(bus);

	return err ? err :
		     transport_netlink_set(kernel->control, kernel->index,
					   settings);
}

static int subscribe(struct kernel *kernel)
{
	int err = transport_netlink_open(&kernel->monitor);

	if (!err)
		err = transport_netlink_subscribe(kernel->monitor,
						  kernel->index);
	if (err) {
		transport_netlink_close(kernel->monitor);
		kernel->monitor = NULL;
	}
	return err;
}

static int kernel_listen(struct meterbus *bus, struct meterbus_traffic *traffic,
			 uint64_t deadline_ns)
{
	struct kernel *kernel = to_kernel(bus);
	int err = kernel->monitor ? 0 : subscribe(kernel);

	while (!err) {
		uint64_t until_ns = transport_now_ns() + LISTEN_CHECK_NS;
		int events;

		if (until_ns > deadline_ns)
			until_ns = deadline_ns;
		events = transport_wait(transport_netlink_fd(kernel->monitor),
					POLLIN, until_ns);
		if (events < 0)
			return events;
		if (events &&
		    !transport_netlink_traffic(kernel->monitor, traffic))
			return 0;
		err = check_attached(bus);
		if (!err && !events && until_ns == deadline_ns)
			err = -ETIMEDOUT;
	}
	return err;
}

static void kernel_close(struct meterbus *bus)
{
	struct kernel *kernel = to_kernel(bus);

	if (kernel->fd >= 0)
		close(kernel->fd);
	transport_netlink_close(kernel->control);
	transport_netlink_close(kernel->monitor);
	free(kernel);
}

static const struct transport_ops kernel_ops = {
	.exchange = kernel_exchange,
	.status = kernel_status,
	.burst = kernel_burst,
	.listen = kernel_listen,
	.now_ns = kernel_now_ns,
	.sleep = kernel_sleep,
	.close = kernel_close,
	.hold = kernel_hold,
	.heard_ns = kernel_heard_ns,
	.configure = kernel_configure,
};

int transport_open_kernel(uint32_t index, struct meterbus **bus)
{
	struct kernel *kernel = calloc(1, sizeof(*kernel));
	char path[32];
	int err;

	if (!kernel)
		return -ENOMEM;
	kernel->bus.ops = &kernel_ops;
	kernel->bus.transport = METERBUS_TRANSPORT_KERNEL;
	snprintf(kernel->bus.name, sizeof(kernel->bus.name), "mbus%u", index);
	kernel->index = index;
	kernel->fd = -1;

	err = transport_netlink_open(&kernel->control);
	if (!err) {
		snprintf(path, sizeof(path), "/dev/mbus%u", index);
		kernel->fd = open(path, O_RDWR | O_CLOEXEC);
		if (kernel->fd < 0)
			err = errno == ENOENT || errno == ENXIO ? -ENODEV :
								  -errno;
	}
	if (err) {
		kernel_close(&kernel->bus);
		return err;
	}
	*bus = &kernel->bus;
	return 0;
}
