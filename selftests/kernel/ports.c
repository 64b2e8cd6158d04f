// SPDX-License-Identifier: MIT
/* Ports and hosts that behave unusually, on the kernel and the direct path. */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/serial.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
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

/* A setting of the whole machine, which a test changes and then puts back. */
struct setting {
	const char *path;
	char before[256];
};

static bool change(struct setting *setting, const char *path, const char *text)
{
	int fd = open(path, O_RDONLY);
	bool known = read(fd, setting->before, sizeof(setting->before) - 1) > 0;

	close(fd);
	if (known && put(path, text))
		setting->path = path;
	return setting->path;
}

/* A list of choices has the current one in brackets. */
static bool restore(struct setting *setting)
{
	char *chosen = strchr(setting->before, '[');

	setting->before[strcspn(setting->before, "]")] = '\0';
	return !setting->path ||
	       put(setting->path, chosen ? chosen + 1 : setting->before);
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
	const char *port;
	bool disguised;
};

FIXTURE_SETUP(uart)
{
	self->port = named_port(UART_VARIABLE);
}

FIXTURE_TEARDOWN(uart)
{
	if (self->disguised)
		EXPECT_EQ(0,
			  syscall(SYS_delete_module, "uart_kind", O_NONBLOCK));
}

/* Loads uart_kind for the port. Returns why the test cannot run, or NULL. */
static const char *disguise(FIXTURE_DATA(uart) * self, bool mini)
{
	static const char prefix[] = "/dev/ttyS";
	char parameters[48];

	if (!self->port || strncmp(self->port, prefix, strlen(prefix)))
		return UART_VARIABLE " names no /dev/ttySN";
	snprintf(parameters, sizeof(parameters), "line=%.8s mini=%d",
		 self->port + strlen(prefix), mini);
	self->disguised = machine_load_module("uart_kind", parameters);
	return self->disguised ? NULL : "cannot load uart_kind.ko";
}

TEST_F(uart, mini_uart_is_refused)
{
	const char *obstacle = disguise(self, true);

	if (obstacle)
		SKIP(return, "%s", obstacle);
	assert_refused_for_parity(_metadata, self->port);
}

static int open_with_delay_of_100_ms(const char *port)
{
	struct serial_rs485 rs485 = {
		.flags = SER_RS485_ENABLED | SER_RS485_RTS_ON_SEND,
		.delay_rts_before_send = 100,
	};
	int tty = open(port, O_RDWR | O_NOCTTY | O_NONBLOCK);

	return ioctl(tty, TIOCSRS485, &rs485) ? -1 : tty;
}

/* Meter 5 is at the far end of the UART. */
static struct n_mbus_result reset_meter_5(struct meterbus *bus)
{
	struct n_mbus_request request = reset_request(5);
	struct n_mbus_result result;

	request.settings = rig_settings;
	request.settings.baud = 2400;
	if (meterbus_exchange(bus, &request, &result))
		errx(1, "%s", meterbus_error(bus));
	return result;
}

TEST_F(uart, rs485_delay_counts_towards_the_end_of_a_direct_request)
{
	const char *obstacle = disguise(self, false);
	struct n_mbus_result result;
	struct meterbus *bus;
	uint64_t start_ns;
	int tty;

	if (obstacle)
		SKIP(return, "%s", obstacle);
	tty = open_with_delay_of_100_ms(self->port);
	ASSERT_LE(0, tty);
	bus = open_handle(self->port);
	start_ns = now_ns();
	result = reset_meter_5(bus);
	EXPECT_EQ(N_MBUS_OUTCOME_ACK, result.outcome);
	/* SND_NKE takes 23 ms at 2400 Bd. */
	EXPECT_LE(start_ns + 122 * MS, result.request_end_ns);
	meterbus_close(bus);
	close(tty);
}

/* Its first line of output comes when the bus is set up. */
static int run_attach(int output, const void *argv)
{
	dup2(output, STDERR_FILENO);
	return execvp("mbusctl", argv);
}

static void assert_attached_with_latency(struct __test_metadata *_metadata,
					 const char *port, const char *option,
					 uint32_t latency_us)
{
	char *const argv[] = { "mbusctl", "attach", (char *)port,
			       (char *)option, NULL };
	struct meterbus_status status;
	struct meterbus *bus;
	int output[2];
	pid_t pid;

	ASSERT_EQ(0, pipe(output));
	pid = spawn(run_attach, output[1], argv);
	ASSERT_EQ(POLLIN, poll_events(output[0], POLLIN, PATIENCE_MS));
	bus = open_handle(port);
	ASSERT_EQ(0, meterbus_get_status(bus, &status));
	EXPECT_EQ(METERBUS_TRANSPORT_KERNEL, status.transport);
	EXPECT_EQ(latency_us, status.settings.latency_us);
	EXPECT_EQ(N_MBUS_OUTCOME_ACK, reset_meter_5(bus).outcome);
	meterbus_close(bus);
	kill(pid, SIGTERM);
	EXPECT_EQ(0, join(pid));
}

TEST_F(uart, attach_adds_the_rs485_delay_to_the_latency)
{
	const char *obstacle = disguise(self, false);
	int tty;

	if (obstacle)
		SKIP(return, "%s", obstacle);
	if (system("mbusctl --version >/dev/null 2>&1"))
		SKIP(return, "mbusctl is not installed");
	tty = open_with_delay_of_100_ms(self->port);
	ASSERT_LE(0, tty);
	assert_attached_with_latency(_metadata, self->port, NULL, 130000);
	assert_attached_with_latency(_metadata, self->port, "--latency=7",
				     107000);
	assert_attached_with_latency(_metadata, self->port, "--latency=4950",
				     N_MBUS_LATENCY_MAX_US);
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

FIXTURE(machine)
{
	struct setting settings[2];
};

FIXTURE_SETUP(machine)
{
}

FIXTURE_TEARDOWN(machine)
{
	EXPECT_TRUE(restore(&self->settings[0]));
	EXPECT_TRUE(restore(&self->settings[1]));
}

static bool move_to(int cpu, int policy)
{
	struct sched_param priority = { .sched_priority =
						policy == SCHED_FIFO ? 90 : 0 };
	cpu_set_t cpus;

	CPU_ZERO(&cpus);
	CPU_SET(cpu, &cpus);
	return !sched_setaffinity(0, sizeof(cpus), &cpus) &&
	       !pthread_setschedparam(pthread_self(), policy, &priority);
}

/*
 * The flip buffer's work is confined to processor 0, which the test then takes.
 * The bus's work runs on the other, and comes to its deadline first.
 */
TEST_F(machine, bytes_in_the_flip_buffer_are_not_taken_for_silence)
{
	struct n_mbus_request request = data_request(5);
	struct n_mbus_result result;
	uint64_t start_ns;
	struct rig rig;
	int fd;

	if (!move_to(0, SCHED_FIFO) || !move_to(1, SCHED_OTHER) ||
	    !change(&self->settings[0], UNBOUND_CPUS, "1"))
		SKIP(return, "needs two processors and real-time scheduling");
	rig_up(&rig);
	fd = rig_open(&rig, 0);
	request.settings.mask = N_MBUS_SET_WINDOW;
	request.settings.window_us = 500000;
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

/* The test mode stops after the freezer, and waits there for three seconds. */
TEST_F(machine, no_retry_is_sent_while_the_system_is_suspended)
{
	struct n_mbus_request request = reset_request(5);
	struct n_mbus_result result;
	uint64_t start_ns, frozen_ns;
	struct rig rig;
	int fd;

	if (!change(&self->settings[0], "/sys/power/pm_test", "freezer") ||
	    !change(&self->settings[1],
		    "/sys/module/suspend/parameters/pm_test_delay", "3"))
		SKIP(return, "this kernel cannot suspend");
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
	frozen_ns = now_ns() - 3000 * MS;
	result = collect(fd);
	EXPECT_EQ(2, result.attempts);
	if (result.request_end_ns < frozen_ns &&
	    result.request_end_ns < start_ns + 1500 * MS)
		SKIP(return, "the guest was too slow to freeze in time");
	/* Unfrozen it is sent after 1 s. Under emulation the kernel's delay can fall short. */
	EXPECT_LE(start_ns + 1500 * MS, result.request_end_ns);
}

TEST_HARNESS_MAIN
