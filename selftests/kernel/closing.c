// SPDX-License-Identifier: MIT
/*
 * The last close of a tty shuts the port down first, and closes the discipline
 * afterwards. In between, the bus must leave the port's driver alone.
 */
#include <fcntl.h>
#include <stdlib.h>
#include <sys/ioctl.h>

#include <kselftest_harness.h>

#include "support/kernel/rig.h"

static struct n_mbus_request request_at(uint32_t baud)
{
	struct n_mbus_request request = impatient(reset_request(5));

	request.settings.mask |= N_MBUS_SET_BAUD;
	request.settings.baud = baud;
	return request;
}

FIXTURE(slow_port)
{
	struct rig rig;
	int fd;
};

FIXTURE_SETUP(slow_port)
{
	rig_up(&self->rig);
	self->fd = rig_open(&self->rig, 0);
	/* Once this is answered, the port has the bus's rate. */
	submit(self->fd, reset_request(5));
	far_acknowledge(&self->rig);
	collect(self->fd);
	far_control(&self->rig, MBUS_WIRE_SET_QUIRKS, MBUS_WIRE_SLOW);
}

FIXTURE_TEARDOWN(slow_port)
{
	wire_unplug(&self->rig.wire);
}

static void await_slow_call(struct rig *rig)
{
	while (!far_state(rig).slow_calls)
		sleep_ms(1);
}

static void *close_tty(void *rig)
{
	close(((struct rig *)rig)->tty);
	return NULL;
}

TEST_F(slow_port, last_close_waits_for_a_change_of_rate)
{
	submit(self->fd, request_at(9600));
	await_slow_call(&self->rig);
	close(self->rig.tty);
	EXPECT_EQ(0, far_state(&self->rig).calls_while_down);
}

static void submit_during_shutdown(struct rig *rig, int fd, uint32_t baud)
{
	pthread_t closer;

	if (pthread_create(&closer, NULL, close_tty, rig))
		abort();
	await_slow_call(rig);
	try_submit(fd, request_at(baud));
	pthread_join(closer, NULL);
}

TEST_F(slow_port, rate_is_not_changed_during_the_shutdown)
{
	submit_during_shutdown(&self->rig, self->fd, 9600);
	EXPECT_EQ(0, far_state(&self->rig).calls_while_down);
}

TEST_F(slow_port, nothing_is_written_during_the_shutdown)
{
	submit_during_shutdown(&self->rig, self->fd, rig_settings.baud);
	EXPECT_EQ(0, far_state(&self->rig).calls_while_down);
}

FIXTURE(real_port)
{
	const char *path;
};

/* clang-format off */
FIXTURE_VARIANT(real_port) {
	const char *variable;
};

FIXTURE_VARIANT_ADD(real_port, uart) { UART_VARIABLE };
FIXTURE_VARIANT_ADD(real_port, usb) { USB_VARIABLE };

/* clang-format on */

FIXTURE_SETUP(real_port)
{
	self->path = named_port(variant->variable);
}

FIXTURE_TEARDOWN(real_port)
{
}

/* Whatever goes wrong in a real driver shows in the debug kernel's log. */
TEST_F_TIMEOUT(real_port, is_closed_amid_changes_of_rate, 300)
{
	int rounds = access("/sys/kernel/debug/kmemleak", F_OK) ? 10 : 30;
	unsigned int seed = 1;

	if (!self->path)
		SKIP(return, "%s names no port", variant->variable);
	for (int round = 0; round < rounds; round++) {
		int tty = open(self->path, O_RDWR | O_NOCTTY | O_NONBLOCK), fd;

		ASSERT_EQ(0, set_discipline(tty, N_MBUS_LDISC));
		fd = open("/dev/mbus0", O_RDWR);
		for (int i = 0; i < N_MBUS_QUEUE_MAX; i++) {
			struct n_mbus_request request =
				request_at(i % 2 ? 19200 : 38400);

			request.expect = N_MBUS_EXPECT_NOTHING;
			request.settings.mask |= N_MBUS_SET_LATENCY_US |
						 N_MBUS_SET_LATENCY_CHARS;
			submit(fd, request);
		}
		usleep(rand_r(&seed) % 20000);
		close(tty);
		ASSERT_EQ(0, meterbus_list(NULL, 0));
		close(fd);
	}
}

TEST_HARNESS_MAIN
