// SPDX-License-Identifier: MIT
/* What the driver refuses: missing privileges, and malformed input. */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <stddef.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/utsname.h>

#include <netlink/genl/ctrl.h>
#include <netlink/genl/genl.h>

#include <kselftest_harness.h>

#include "support/kernel/rig.h"

FIXTURE(guard)
{
	struct rig rig;
	int fd;
};

FIXTURE_SETUP(guard)
{
	rig_up(&self->rig);
	self->fd = rig_open(&self->rig, O_NONBLOCK);
}

FIXTURE_TEARDOWN(guard)
{
	wire_unplug(&self->rig.wire);
}

static int attach_to_own_pty(void)
{
	int master = posix_openpt(O_RDWR | O_NOCTTY);

	if (master < 0 || unlockpt(master))
		err(1, "cannot make a pty");
	return set_discipline(open(ptsname(master), O_RDWR | O_NOCTTY),
			      N_MBUS_LDISC);
}

static struct nl_sock *connect_family(int *family)
{
	struct nl_sock *sock = nl_socket_alloc();

	if (!sock || genl_connect(sock))
		errx(1, "cannot connect to generic netlink");
	*family = genl_ctrl_resolve(sock, N_MBUS_GENL_NAME);
	if (*family < 0)
		errx(1, "there is no family " N_MBUS_GENL_NAME);
	return sock;
}

struct attribute {
	int type;
	int size;
	uint32_t value;
};

/* Returns the kernel's own error number, which libnl would blur. */
static int command(int cmd, const struct attribute *attrs, size_t count)
{
	struct nl_msg *msg = nlmsg_alloc();
	struct nlmsghdr reply[1024];
	struct nl_sock *sock;
	int family;

	sock = connect_family(&family);
	genlmsg_put(msg, NL_AUTO_PORT, NL_AUTO_SEQ, family, 0, 0, cmd,
		    N_MBUS_GENL_VERSION);
	for (size_t i = 0; i < count; i++)
		nla_put(msg, attrs[i].type, attrs[i].size, &attrs[i].value);
	if (nl_send_auto(sock, msg) < 0)
		errx(1, "cannot send to netlink");
	do {
		if (recv(nl_socket_get_fd(sock), reply, sizeof(reply), 0) < 0)
			err(1, "cannot receive from netlink");
	} while (reply->nlmsg_type != NLMSG_ERROR);
	nlmsg_free(msg);
	nl_socket_free(sock);
	return ((struct nlmsgerr *)NLMSG_DATA(reply))->error;
}

/* Sets the attempts to 7, and one more attribute. */
static int set(const struct rig *rig, int type, int size, uint32_t value)
{
	struct attribute attrs[] = {
		{ N_MBUS_A_INDEX, 4, rig->index },
		{ N_MBUS_A_ATTEMPTS, 4, 7 },
		{ type, size, value },
	};

	return command(N_MBUS_CMD_SET, attrs, ARRAY_SIZE(attrs));
}

TEST_F(guard, device_is_for_root_alone_by_default)
{
	struct stat info;

	if (!access("/run/udev/control", F_OK))
		SKIP(return, "udev decides that here");
	ASSERT_EQ(0, stat(self->rig.device, &info));
	EXPECT_EQ(S_IFCHR | 0600, info.st_mode);
	EXPECT_EQ(0, info.st_uid);
}

TEST_F(guard, user_cannot_attach)
{
	become_nobody();
	EXPECT_EQ(-EPERM, attach_to_own_pty());
	EXPECT_EQ(1, meterbus_list(NULL, 0));
}

TEST_F(guard, user_namespace_gives_no_privilege)
{
	become_nobody();
	if (unshare(CLONE_NEWUSER | CLONE_NEWNET))
		SKIP(return, "this kernel gives users no namespaces");
	EXPECT_EQ(-EPERM, attach_to_own_pty());
	EXPECT_EQ(-EPERM, set(&self->rig, N_MBUS_A_BAUD, 4, 300));
}

/* Linux 5.11 and early 5.10 let anybody join a group, and the driver checks later. */
static bool anybody_may_join(void)
{
	struct utsname kernel;

	return !uname(&kernel) && (!strncmp(kernel.release, "5.10.", 5) ||
				   !strncmp(kernel.release, "5.11.", 5));
}

TEST_F(guard, user_of_the_device_may_read_but_not_configure_or_monitor)
{
	struct n_mbus_settings settings = rig_settings;
	struct meterbus_traffic traffic;
	struct meterbus_status status;
	struct meterbus *bus;
	int joined;

	ASSERT_EQ(0, chmod(self->rig.device, 0666));
	become_nobody();
	bus = open_handle(self->rig.name);
	settings.attempts = 7;
	EXPECT_EQ(-EPERM, meterbus_configure(bus, &settings));
	joined = meterbus_listen(bus, &traffic, 0);
	if (joined != -ETIMEDOUT || !anybody_may_join())
		EXPECT_EQ(-EPERM, joined);
	ASSERT_EQ(0, meterbus_get_status(bus, &status));
	EXPECT_EQ(1, status.settings.attempts);

	submit(rig_open(&self->rig, 0), reset_request(5));
	EXPECT_EQ(5, far_acknowledge(&self->rig));
	EXPECT_GT(0, meterbus_listen(bus, &traffic, 100));
}

TEST_F(guard, malformed_settings_are_refused_and_change_nothing)
{
	static const struct attribute out_of_range[] = {
		{ N_MBUS_A_BAUD, 4, 0 },
		{ N_MBUS_A_BAUD, 4, 115200 },
		{ N_MBUS_A_WINDOW_US, 4, N_MBUS_WINDOW_MAX_US + 1 },
		{ N_MBUS_A_LATENCY_US, 4, N_MBUS_LATENCY_MAX_US + 1 },
		{ N_MBUS_A_LATENCY_CHARS, 4, 0x10000 },
		{ N_MBUS_A_ATTEMPTS, 4, 0 },
		{ N_MBUS_A_ATTEMPTS, 4, 0x101 },
		{ N_MBUS_A_WAKEUP_US, 4, UINT32_MAX },
		{ N_MBUS_A_WAKEUP_BYTE, 4, 0x100 },
	};
	static const struct attribute bad[] = {
		{ N_MBUS_A_BAUD, 4, 2401 },
		{ N_MBUS_A_CLIENTS, 4, 1 },
		{ N_MBUS_A_UNSPEC, 4, 1 },
		{ 1000, 4, 1 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(out_of_range); i++) {
		const struct attribute *row = &out_of_range[i];

		EXPECT_EQ(-ERANGE,
			  set(&self->rig, row->type, row->size, row->value))
		TH_LOG("row %zu", i);
	}
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++) {
		EXPECT_EQ(-EINVAL, set(&self->rig, bad[i].type, bad[i].size,
				       bad[i].value))
		TH_LOG("row %zu", i);
	}
	EXPECT_GT(0, set(&self->rig, N_MBUS_A_BAUD, 2, 2400));
	EXPECT_EQ(1, rig_status(&self->rig).settings.attempts);

	EXPECT_EQ(0, set(&self->rig, N_MBUS_A_BAUD, 4, 2400));
	EXPECT_EQ(7, rig_status(&self->rig).settings.attempts);
}

TEST_F(guard, commands_need_an_existing_bus)
{
	struct attribute index = { N_MBUS_A_INDEX, 4, self->rig.index };

	EXPECT_EQ(0, command(N_MBUS_CMD_GET, &index, 1));
	EXPECT_EQ(-EINVAL, command(N_MBUS_CMD_GET, NULL, 0));
	EXPECT_EQ(-EINVAL, command(N_MBUS_CMD_SET, NULL, 0));
	EXPECT_EQ(-EOPNOTSUPP, command(N_MBUS_CMD_TRAFFIC, &index, 1));
	EXPECT_EQ(-EOPNOTSUPP, command(200, &index, 1));
	index.value = UINT32_MAX;
	EXPECT_EQ(-ENODEV, command(N_MBUS_CMD_GET, &index, 1));
	EXPECT_EQ(-ENODEV, command(N_MBUS_CMD_SET, &index, 1));
}

TEST_F(guard, malformed_requests_are_refused_and_send_nothing)
{
	struct n_mbus_request bad[17];

	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		bad[i] = reset_request(5);
	bad[0].flags = 0x80000000;
	bad[1].expect = N_MBUS_EXPECT_NOTHING + 1;
	bad[2].reserved0 = 1;
	bad[3].reserved[3] = 1;
	bad[4].settings.reserved[2] = 1;
	bad[5].settings.mask = 0x100;
	bad[6].settings.baud = 2400; /* not in the mask */
	bad[7].settings.mask = N_MBUS_SET_BAUD; /* and 0 Bd */
	bad[8].settings.mask = N_MBUS_SET_ATTEMPTS;
	bad[8].settings.attempts = N_MBUS_ATTEMPTS_MAX + 1;
	bad[9].settings.mask = N_MBUS_SET_WINDOW;
	bad[9].settings.window_us = N_MBUS_WINDOW_MAX_US + 1;
	bad[10].len = 0;
	bad[11].len = 4;
	bad[12].len = 6;
	bad[13].len = UINT16_MAX;
	bad[14].data[3]++;
	bad[15].data[4] = 0;
	bad[16].data[0] = 0xe5;
	bad[16].len = 1;

	for (size_t i = 0; i < ARRAY_SIZE(bad); i++) {
		EXPECT_EQ(-EINVAL, try_submit(self->fd, bad[i]))
		TH_LOG("request %zu", i);
	}
	EXPECT_TRUE(far_hears_nothing(&self->rig));
}

TEST_F(guard, wrong_sizes_pointers_and_ioctls_are_refused)
{
	struct n_mbus_request two[2] = { reset_request(5), reset_request(5) };
	size_t sizes[] = { 0, 5, sizeof(*two) - 1, sizeof(two) };

	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
		EXPECT_EQ(-1, write(self->fd, two, sizes[i]));
		EXPECT_EQ(EINVAL, errno);
	}
	EXPECT_EQ(-1, write(self->fd,
			    mmap(NULL, sizeof(*two), PROT_NONE,
				 MAP_PRIVATE | MAP_ANONYMOUS, -1, 0),
			    sizeof(*two)));
	EXPECT_EQ(EFAULT, errno);
	EXPECT_EQ(-1, ioctl(self->fd, _IO(0xB9, 0xEF)));
	EXPECT_EQ(ENOTTY, errno);
	EXPECT_TRUE(far_hears_nothing(&self->rig));
}

TEST_F(guard, garbage_on_the_wire_does_not_reach_the_kernel_log)
{
	struct mbus_wire_heard garbage[MBUS_WIRE_BURST_MAX];
	int log = open("/dev/kmsg", O_RDONLY | O_NONBLOCK);
	unsigned int seed = 1, breaks = 0, lines = 0;
	char line[8192];
	ssize_t len;

	ASSERT_EQ(0, lseek(log, 0, SEEK_END));
	for (int round = 0; round < 40; round++) {
		for (int i = 0; i < MBUS_WIRE_BURST_MAX; i++) {
			garbage[i].byte = rand_r(&seed);
			garbage[i].errors = rand_r(&seed) % 4 ? 0 : 1 << i % 4;
			breaks += garbage[i].errors == MBUS_WIRE_BREAK;
		}
		try_submit(self->fd, impatient(data_request(5)));
		far_write(&self->rig, garbage, MBUS_WIRE_BURST_MAX);
	}
	while (rig_status(&self->rig).counters[N_MBUS_COUNTER_BREAK] < breaks)
		sleep_ms(10);

	/* The rest of the kernel may have a word to say meanwhile. */
	for (; (len = read(log, line, sizeof(line) - 1)) > 0; lines++) {
		line[len] = '\0';
		EXPECT_FALSE(strstr(line, "mbus") || strstr(line, "ttyMW"))
		TH_LOG("%s", line);
	}
	EXPECT_GT(10, lines);
}

TEST_HARNESS_MAIN
