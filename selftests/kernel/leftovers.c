// SPDX-License-Identifier: MIT
/* Nothing is left over from an earlier bus, request or time before the module. */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include <linux/netlink.h>

#include <kselftest_harness.h>

#include "support/kernel/rig.h"

TEST(port_is_an_ordinary_tty_again_after_a_hangup)
{
	int tty, discipline;
	struct rig rig;

	rig_up(&rig);
	far_control(&rig, MBUS_WIRE_HANG_UP, 0);
	tty = open(rig.wire.tty, O_RDWR | O_NOCTTY | O_NONBLOCK);
	ASSERT_LE(0, tty);
	ASSERT_EQ(0, ioctl(tty, TIOCGETD, &discipline));
	EXPECT_EQ(N_TTY, discipline);
	EXPECT_EQ(0, meterbus_list(NULL, 0));
}

/* As in a container, whose node does not come and go with the bus. */
TEST(lasting_device_node_reaches_the_next_bus)
{
	static const char node[] = "/dev/lasting-mbus";
	struct rig first, next;
	struct stat info;
	int fd;

	rig_up(&first);
	ASSERT_EQ(0, stat(first.device, &info));
	ASSERT_EQ(0, mknod(node, info.st_mode, info.st_rdev));
	EXPECT_LE(0, open(node, O_RDWR));
	wire_unplug(&first.wire);

	rig_up(&next);
	fd = open(node, O_RDWR);
	unlink(node);
	ASSERT_LE(0, fd);
	submit(fd, reset_request(6));
	EXPECT_EQ(6, far_acknowledge(&next));
}

TEST(listener_from_before_the_module_hears_nothing)
{
	int early = socket(AF_NETLINK, SOCK_RAW, NETLINK_GENERIC);
	struct sockaddr_nl self = { .nl_family = AF_NETLINK };
	struct meterbus_traffic traffic;
	struct meterbus *bus;
	struct rig rig;
	int group = 1;

	if (!machine_can_reload())
		SKIP(return, "n_mbus is not installed as a module");
	if (syscall(SYS_delete_module, "n_mbus", O_NONBLOCK))
		ASSERT_EQ(ENOENT, errno);
	ASSERT_EQ(0, bind(early, (struct sockaddr *)&self, sizeof(self)));
	/* Newer kernels themselves refuse a group that no family has. */
	while (!setsockopt(early, SOL_NETLINK, NETLINK_ADD_MEMBERSHIP, &group,
			   sizeof(group)) ||
	       errno == ENOENT)
		group++;
	ASSERT_LT(16, group);

	rig_up(&rig);
	while (recv(early, NULL, 0, MSG_DONTWAIT | MSG_TRUNC) > 0)
		continue;
	bus = open_handle(rig.name);
	ASSERT_EQ(-ETIMEDOUT, meterbus_listen(bus, &traffic, 0));
	submit(rig_open(&rig, 0), reset_request(5));
	ASSERT_EQ(0, meterbus_listen(bus, &traffic, PATIENCE_MS));
	EXPECT_EQ(0, poll_events(early, POLLIN, 0));
}

TEST(status_is_current_each_time_a_handle_asks)
{
	struct meterbus_status status;
	struct meterbus *bus;
	struct rig rig;
	int fd;

	rig_up(&rig);
	bus = open_handle(rig.name);
	fd = rig_open(&rig, 0);
	for (int i = 1; i <= 4; i++) {
		submit(fd, reset_request(5));
		far_acknowledge(&rig);
		collect(fd);
		ASSERT_EQ(0, meterbus_get_status(bus, &status));
		EXPECT_EQ(i, status.counters[N_MBUS_COUNTER_ACKS]);
	}
}

TEST_HARNESS_MAIN
