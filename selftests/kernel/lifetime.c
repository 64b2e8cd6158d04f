// SPDX-License-Identifier: MIT
/* Every way in which a bus can end, with programs still using it. */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>

#include <kselftest_harness.h>

#include "support/kernel/rig.h"

static void unplug(struct rig *rig)
{
	wire_unplug(&rig->wire);
}

static void hang_up(struct rig *rig)
{
	far_control(rig, MBUS_WIRE_HANG_UP, 0);
}

/* What killing ldattach comes to. */
static void close_tty(struct rig *rig)
{
	close(rig->tty);
	rig->tty = -1;
}

static void change_discipline(struct rig *rig)
{
	set_discipline(rig->tty, N_TTY);
}

FIXTURE(bus_ends)
{
	struct rig rig;
	int fd;
};

/* clang-format off */
FIXTURE_VARIANT(bus_ends) {
	void (*end)(struct rig *rig);
};

FIXTURE_VARIANT_ADD(bus_ends, unplugged) { unplug };
FIXTURE_VARIANT_ADD(bus_ends, hung_up) { hang_up };
FIXTURE_VARIANT_ADD(bus_ends, tty_closed) { close_tty };
FIXTURE_VARIANT_ADD(bus_ends, discipline_changed) { change_discipline };

/* clang-format on */

FIXTURE_SETUP(bus_ends)
{
	rig_up(&self->rig);
	self->fd = rig_open(&self->rig, 0);
}

FIXTURE_TEARDOWN(bus_ends)
{
	wire_unplug(&self->rig.wire);
}

static int wait_in_read(int fd, const void *arg)
{
	struct n_mbus_result result;

	(void)arg;
	return read(fd, &result, sizeof(result)) < 0 ? errno : 0;
}

static int wait_in_write(int fd, const void *arg)
{
	(void)arg;
	return -try_submit(fd, reset_request(5));
}

static int wait_in_poll(int fd, const void *arg)
{
	(void)arg;
	return poll_events(fd, POLLIN | POLLOUT, -1);
}

/* Closes @fd to say that it has subscribed. */
static int wait_in_monitor(int fd, const void *name)
{
	struct meterbus *bus = open_handle(name);
	struct meterbus_traffic traffic;
	int err = meterbus_listen(bus, &traffic, 0);

	close(fd);
	while (!err || err == -ETIMEDOUT)
		err = meterbus_listen(bus, &traffic, -1);
	return -err;
}

TEST_F(bus_ends, every_waiter_wakes_with_an_error)
{
	pid_t reader, writer, poller, monitor;
	int subscribed[2];

	/* One request on the wire, one full queue, and a frame half received. */
	for (int i = 0; i < N_MBUS_QUEUE_MAX; i++)
		submit(self->fd, data_request(5));
	ASSERT_EQ(0, pipe(subscribed));
	monitor = spawn(wait_in_monitor, subscribed[1], self->rig.name);
	close(subscribed[1]);
	ASSERT_NE(0, poll_events(subscribed[0], POLLIN, PATIENCE_MS));
	reader = spawn(wait_in_read, self->fd, NULL);
	writer = spawn(wait_in_write, self->fd, NULL);
	poller = spawn(wait_in_poll, self->fd, NULL);
	await_sleep(monitor);
	await_sleep(reader);
	await_sleep(writer);
	await_sleep(poller);
	far_request(&self->rig);
	far_say(&self->rig, "68 06 06");

	variant->end(&self->rig);
	EXPECT_EQ(ENODEV, join(reader));
	EXPECT_EQ(ENODEV, join(writer));
	EXPECT_EQ(POLLHUP | POLLERR, join(poller));
	EXPECT_EQ(ENODEV, join(monitor));
	EXPECT_EQ(-1, access(self->rig.device, F_OK));
	EXPECT_EQ(0, meterbus_list(NULL, 0));
}

TEST_F(bus_ends, finished_result_can_still_be_read)
{
	submit(self->fd, reset_request(5));
	far_acknowledge(&self->rig);
	ASSERT_EQ(POLLIN, poll_events(self->fd, POLLIN, PATIENCE_MS));

	variant->end(&self->rig);
	EXPECT_EQ(N_MBUS_OUTCOME_ACK, collect(self->fd).outcome);
	EXPECT_EQ(ENODEV, wait_in_read(self->fd, NULL));
	EXPECT_EQ(-1, ioctl(self->fd, N_MBUS_IOC_HOLD));
	EXPECT_EQ(ENODEV, errno);
}

TEST_F(bus_ends, new_bus_takes_the_name_but_not_the_old_files)
{
	struct rig next;
	int fd;

	/* The end comes while the port is holding back half a request. */
	far_control(&self->rig, MBUS_WIRE_SET_ROOM, 2);
	submit(self->fd, reset_request(5));
	ASSERT_NE(0, poll_events(self->rig.wire.sim.fd, POLLIN, PATIENCE_MS));
	variant->end(&self->rig);

	rig_up(&next);
	EXPECT_STREQ(self->rig.name, next.name);
	EXPECT_EQ(-ENODEV, try_submit(self->fd, reset_request(5)));
	fd = rig_open(&next, 0);
	submit(fd, reset_request(6));
	EXPECT_EQ(6, far_acknowledge(&next));
	EXPECT_EQ(N_MBUS_OUTCOME_ACK, collect(fd).outcome);
}

static int unload(void)
{
	return syscall(SYS_delete_module, "n_mbus", O_NONBLOCK) ? errno : 0;
}

TEST(module_stays_while_attached_or_open_and_goes_afterwards)
{
	struct rig rig;
	int fd;

	if (!machine_can_reload())
		SKIP(return, "n_mbus is not installed as a module");
	rig_up(&rig);
	EXPECT_EQ(EWOULDBLOCK, unload());
	fd = rig_open(&rig, 0);
	wire_unplug(&rig.wire);
	EXPECT_EQ(EWOULDBLOCK, unload());
	close(fd);
	close(rig.tty);
	EXPECT_EQ(0, unload());
	EXPECT_EQ(-EPROTONOSUPPORT, meterbus_list(NULL, 0));

	rig_up(&rig);
	EXPECT_EQ(1, meterbus_list(NULL, 0));
}

TEST(direct_transport_reports_an_unplugged_port)
{
	struct n_mbus_request request = reset_request(5);
	struct n_mbus_result result;
	struct meterbus *bus;
	struct rig rig;

	rig_plug(&rig);
	close(rig.tty);
	bus = open_handle(rig.wire.tty);
	wire_unplug(&rig.wire);
	EXPECT_EQ(-ENODEV, meterbus_exchange(bus, &request, &result));
}

TEST_HARNESS_MAIN
