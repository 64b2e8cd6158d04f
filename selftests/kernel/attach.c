// SPDX-License-Identifier: MIT
/* Attaching the discipline, and what it does to the port. */
#include <errno.h>
#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <termios.h>

#include <kselftest_harness.h>

#include "support/kernel/rig.h"

TEST(port_becomes_8e1_with_parity_checks_and_no_flow_control)
{
	struct termios termios;
	struct rig rig;

	rig_plug(&rig);
	ASSERT_EQ(0, tcgetattr(rig.tty, &termios));
	termios.c_iflag = IGNPAR | IGNBRK | ISTRIP | IXON | IXOFF;
	termios.c_cflag = CS7 | CSTOPB | PARENB | PARODD | CRTSCTS;
	cfsetspeed(&termios, B300);
	ASSERT_EQ(0, tcsetattr(rig.tty, TCSANOW, &termios));
	rig_attach(&rig);

	ASSERT_EQ(0, tcgetattr(rig.tty, &termios));
	EXPECT_EQ(CS8 | PARENB | CREAD | CLOCAL,
		  termios.c_cflag & (CSIZE | CSTOPB | PARENB | PARODD | CREAD |
				     CLOCAL | CRTSCTS));
	EXPECT_EQ(INPCK, termios.c_iflag & (INPCK | IGNPAR | IGNBRK | ISTRIP |
					    IXON | IXOFF));
	EXPECT_EQ(300, far_state(&rig).baud);
	EXPECT_TRUE(far_state(&rig).parity);
}

TEST(line_settings_cannot_be_changed_behind_the_bus)
{
	struct termios termios;
	struct rig rig;

	rig_plug(&rig);
	rig_attach(&rig);
	ASSERT_EQ(0, tcgetattr(rig.tty, &termios));
	cfsetspeed(&termios, B300);
	EXPECT_EQ(-1, tcsetattr(rig.tty, TCSANOW, &termios));
	EXPECT_EQ(EBUSY, errno);
	EXPECT_EQ(9600, far_state(&rig).baud);
}

TEST(bytes_written_to_the_tty_do_not_reach_the_wire)
{
	struct rig rig;

	rig_up(&rig);
	EXPECT_EQ(-1, write(rig.tty, "x", 1));
	EXPECT_TRUE(far_hears_nothing(&rig));
}

TEST(bus_is_listed_with_its_port_and_default_settings)
{
	struct meterbus_status status;
	struct rig rig;

	rig_plug(&rig);
	rig_attach(&rig);
	rig_open(&rig, 0);
	status = rig_status(&rig);
	EXPECT_STREQ(rig.wire.tty + strlen("/dev/"), status.port);
	EXPECT_EQ(1, status.clients);
	EXPECT_EQ(9600, status.settings.baud);
	EXPECT_EQ(0, status.settings.window_us);
	EXPECT_EQ(3, status.settings.attempts);
	EXPECT_EQ(30000, status.settings.latency_us);
	EXPECT_EQ(16, status.settings.latency_chars);
	EXPECT_EQ(0, status.settings.wakeup_us);
}

TEST(sysfs_names_the_tty)
{
	char path[64], name[32] = "", expected[32];
	struct rig rig;

	rig_up(&rig);
	snprintf(path, sizeof(path), "/sys/class/n_mbus/%s/tty", rig.name);
	ASSERT_LT(0, read(open(path, O_RDONLY), name, sizeof(name) - 1));
	snprintf(expected, sizeof(expected), "ttyMW%u\n",
		 far_state(&rig).index);
	EXPECT_STREQ(expected, name);
}

TEST(attached_tty_opens_as_its_bus)
{
	struct meterbus_status status;
	struct rig rig;

	rig_up(&rig);
	ASSERT_EQ(0, meterbus_get_status(open_handle(rig.wire.tty), &status));
	EXPECT_EQ(METERBUS_TRANSPORT_KERNEL, status.transport);
	EXPECT_STREQ(rig.name, status.name);
}

TEST(pty_is_taken_by_its_slave_side_only)
{
	int master = posix_openpt(O_RDWR | O_NOCTTY);

	ASSERT_EQ(0, unlockpt(master));
	EXPECT_EQ(-EINVAL, set_discipline(master, N_MBUS_LDISC));
	EXPECT_EQ(0, set_discipline(open(ptsname(master), O_RDWR | O_NOCTTY),
				    N_MBUS_LDISC));
	EXPECT_EQ(1, meterbus_list(NULL, 0));
}

TEST(several_buses_run_at_once)
{
	struct rig rigs[4];
	int fds[4];

	for (int i = 0; i < 4; i++) {
		rig_up(&rigs[i]);
		fds[i] = rig_open(&rigs[i], 0);
		submit(fds[i], reset_request(i + 1));
	}
	EXPECT_EQ(4, meterbus_list(NULL, 0));

	/* The first is still waiting while the last is answered. */
	for (int i = 3; i >= 0; i--) {
		EXPECT_EQ(i + 1, far_acknowledge(&rigs[i]));
		EXPECT_EQ(N_MBUS_OUTCOME_ACK, collect(fds[i]).outcome);
		EXPECT_EQ(1,
			  rig_status(&rigs[i]).counters[N_MBUS_COUNTER_ACKS]);
		wire_unplug(&rigs[i].wire);
	}
}

TEST_HARNESS_MAIN
