// SPDX-License-Identifier: MIT
/* Ports and hosts with habits of their own, on the kernel and the direct path. */
#include <errno.h>
#include <fcntl.h>
#include <linux/serial.h>
#include <sched.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <termios.h>

#include <kselftest_harness.h>

#include "support/kernel/rig.h"

#define MS 1000000ULL

static bool put(const char *path, const char *text)
{
	int fd = open(path, O_WRONLY);
	bool done = write(fd, text, strlen(text)) > 0;

	close(fd);
	return done;
}

static void assert_refused_for_parity(struct __test_metadata *_metadata,
				      const char *path)
{
	int tty = open(path, O_RDWR | O_NOCTTY | O_NONBLOCK);
	struct termios before, after;
	struct meterbus *bus;

	ASSERT_EQ(0, tcgetattr(tty, &before));
	EXPECT_EQ(-EOPNOTSUPP, set_discipline(tty, N_MBUS_LDISC));
	EXPECT_EQ(0, meterbus_list(NULL, 0));
	EXPECT_EQ(-EOPNOTSUPP, meterbus_open(path, &bus));
	ASSERT_EQ(0, tcgetattr(tty, &after));
	EXPECT_EQ(before.c_cflag, after.c_cflag);
	EXPECT_EQ(before.c_lflag, after.c_lflag);
	close(tty);
}

TEST(port_that_drops_parity_is_refused_and_left_as_it_was)
{
	struct rig rig;

	rig_plug(&rig);
	far_control(&rig, MBUS_WIRE_SET_QUIRKS, MBUS_WIRE_NO_PARITY);
	assert_refused_for_parity(_metadata, rig.wire.tty);
}

FIXTURE(uart)
{
	char unused;
};

FIXTURE_SETUP(uart)
{
}

FIXTURE_TEARDOWN(uart)
{
	EXPECT_EQ(0, system("rmmod uart_kind"));
}

TEST_F(uart, mini_uart_is_refused)
{
	ASSERT_EQ(0, system("modprobe uart_kind mini=1"));
	assert_refused_for_parity(_metadata, "/dev/ttyS0");
}

/* SND_NKE takes 23 ms at 2400 Bd. Meter 5 is on the host. */
static void assert_sent_after_100_ms(struct __test_metadata *_metadata,
				     enum meterbus_transport transport)
{
	struct meterbus *bus = open_handle("/dev/ttyS0");
	struct n_mbus_request request = reset_request(5);
	struct meterbus_status status;
	struct n_mbus_result result;
	uint64_t start_ns = now_ns();

	request.settings = rig_settings;
	request.settings.baud = 2400;
	ASSERT_EQ(0, meterbus_exchange(bus, &request, &result));
	EXPECT_EQ(N_MBUS_OUTCOME_ACK, result.outcome);
	EXPECT_LE(start_ns + 122 * MS, result.request_end_ns);
	ASSERT_EQ(0, meterbus_get_status(bus, &status));
	EXPECT_EQ(transport, status.transport);
	meterbus_close(bus);
}

TEST_F(uart, rs485_delay_counts_towards_the_end_of_a_request)
{
	struct serial_rs485 rs485 = {
		.flags = SER_RS485_ENABLED | SER_RS485_RTS_ON_SEND,
		.delay_rts_before_send = 100,
	};
	int tty;

	ASSERT_EQ(0, system("modprobe uart_kind"));
	tty = open("/dev/ttyS0", O_RDWR | O_NOCTTY | O_NONBLOCK);
	ASSERT_EQ(0, ioctl(tty, TIOCSRS485, &rs485));
	assert_sent_after_100_ms(_metadata, METERBUS_TRANSPORT_SERIAL);
	ASSERT_EQ(0, set_discipline(tty, N_MBUS_LDISC));
	assert_sent_after_100_ms(_metadata, METERBUS_TRANSPORT_KERNEL);
	close(tty);
}

/* Two flips that the checksum cannot see: 42 litres have become 43. */
#define ALTERED_5 "68 06 06 68 08 05 78 01 12p 2Bp C3 16"

static void *answer_badly_then_well(void *rig)
{
	far_request(rig);
	far_say(rig, ALTERED_5);
	far_request(rig);
	far_say(rig, TELEGRAM_5);
	return NULL;
}

TEST(parity_errors_that_are_only_counted_cost_a_retry_not_a_value)
{
	for (int attached = 0; attached < 2; attached++) {
		struct n_mbus_request request = data_request(5);
		struct meterbus_status status;
		struct n_mbus_result result;
		struct meterbus *bus;
		pthread_t meter;
		struct rig rig;

		rig_plug(&rig);
		far_control(&rig, MBUS_WIRE_SET_QUIRKS, MBUS_WIRE_NO_FLAGS);
		if (attached)
			rig_attach(&rig);
		bus = open_handle(rig.wire.tty);
		request.settings = rig_settings;
		request.settings.window_us = 2000000;
		request.settings.attempts = 2;
		ASSERT_EQ(0, pthread_create(&meter, NULL,
					    answer_badly_then_well, &rig));
		ASSERT_EQ(0, meterbus_exchange(bus, &request, &result));
		ASSERT_STREQ(TELEGRAM_5, hex(result.data, result.len));
		pthread_join(meter, NULL);
		ASSERT_EQ(0, meterbus_get_status(bus, &status));
		EXPECT_EQ(2, status.counters[N_MBUS_COUNTER_PARITY]);
	}
}

/* SND_NKE and REQ_UD2: nobody can be deaf from a readout on a silent bus. */
TEST(absent_meter_on_a_silent_bus_is_not_waited_for)
{
	const struct meterbus_address address = { .primary = 9 };
	struct meterbus_readout *readout = meterbus_readout_new();
	struct rig rig;

	rig_plug(&rig);
	rig_attach(&rig);
	EXPECT_EQ(-ETIMEDOUT, meterbus_read(open_handle(rig.name), &address,
					    NULL, readout));
	EXPECT_EQ(2, rig_status(&rig).counters[N_MBUS_COUNTER_REQUESTS]);
	meterbus_readout_free(readout);
}

#define UNBOUND_CPUS "/sys/devices/virtual/workqueue/cpumask"

FIXTURE(load)
{
	char unused;
};

FIXTURE_SETUP(load)
{
	ASSERT_TRUE(put(UNBOUND_CPUS, "1"));
}

FIXTURE_TEARDOWN(load)
{
	EXPECT_TRUE(put(UNBOUND_CPUS, "3"));
}

static void move_to(int cpu, int policy)
{
	struct sched_param priority = { policy == SCHED_FIFO ? 90 : 0 };
	cpu_set_t cpus;

	CPU_ZERO(&cpus);
	CPU_SET(cpu, &cpus);
	if (sched_setaffinity(0, sizeof(cpus), &cpus) ||
	    sched_setscheduler(0, policy, &priority))
		abort();
}

/*
 * The flip buffer's work is confined to processor 0, which the test then takes.
 * The bus's work runs on the other, and comes to its deadline first.
 */
TEST_F(load, bytes_in_the_flip_buffer_are_not_taken_for_silence)
{
	struct n_mbus_request request = data_request(5);
	struct n_mbus_result result;
	uint64_t start_ns;
	struct rig rig;
	int fd;

	rig_up(&rig);
	fd = rig_open(&rig, 0);
	request.settings.mask = N_MBUS_SET_WINDOW;
	request.settings.window_us = 500000;
	move_to(1, SCHED_OTHER);
	start_ns = now_ns();
	submit(fd, request);
	far_request(&rig);
	move_to(0, SCHED_FIFO);
	far_say(&rig, TELEGRAM_5);
	if (now_ns() > start_ns + 500 * MS)
		SKIP(return, "the guest is too slow to answer in time");
	while (now_ns() < start_ns + 800 * MS)
		continue;
	move_to(0, SCHED_OTHER);

	result = collect(fd);
	EXPECT_EQ(N_MBUS_OUTCOME_TELEGRAM, result.outcome);
}

/* The test mode stops after the freezer, and waits there for two seconds. */
TEST(no_retry_is_sent_while_the_system_is_suspended)
{
	struct n_mbus_request request = reset_request(5);
	struct n_mbus_result result;
	uint64_t start_ns, frozen_ns;
	struct rig rig;
	int fd;

	if (!put("/sys/power/pm_test", "freezer"))
		SKIP(return, "this kernel cannot suspend");
	ASSERT_TRUE(put("/sys/module/suspend/parameters/pm_test_delay", "2"));
	rig_up(&rig);
	fd = rig_open(&rig, 0);
	request.settings.mask = N_MBUS_SET_WINDOW | N_MBUS_SET_ATTEMPTS;
	request.settings.window_us = 1000000;
	request.settings.attempts = 2;
	submit(fd, request);
	far_request(&rig);

	start_ns = now_ns();
	ASSERT_TRUE(put("/sys/power/state", "freeze"));
	/* However long freezing took, it was done by then. */
	frozen_ns = now_ns() - 2000 * MS;
	result = collect(fd);
	EXPECT_EQ(2, result.attempts);
	if (result.request_end_ns < frozen_ns &&
	    result.request_end_ns < start_ns + 2000 * MS)
		SKIP(return, "the guest was too slow to freeze in time");
	EXPECT_LE(start_ns + 2000 * MS, result.request_end_ns);
}

TEST_HARNESS_MAIN
