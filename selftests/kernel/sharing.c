// SPDX-License-Identifier: MIT
/* Several programs on one bus: turns, holds, and programs that misbehave. */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <sys/ioctl.h>

#include <kselftest_harness.h>
#include <meterbus.h>

#include "support/kernel/rig.h"

FIXTURE(shared)
{
	struct rig rig;
	int a;
	int b;
};

FIXTURE_SETUP(shared)
{
	rig_up(&self->rig);
	self->a = rig_open(&self->rig, O_NONBLOCK);
	self->b = rig_open(&self->rig, O_NONBLOCK);
}

FIXTURE_TEARDOWN(shared)
{
	wire_unplug(&self->rig.wire);
}

/* A hold begins with its file's next turn. */
static void take_hold(struct __test_metadata *_metadata, struct rig *rig,
		      int fd)
{
	ASSERT_EQ(0, ioctl(fd, N_MBUS_IOC_HOLD));
	submit(fd, reset_request(1));
	ASSERT_EQ(1, far_acknowledge(rig));
	ASSERT_EQ(N_MBUS_OUTCOME_ACK, collect(fd).outcome);
}

static int idle(int fd, const void *arg)
{
	(void)fd;
	(void)arg;
	return pause();
}

static int write_one(int fd, const void *arg)
{
	(void)arg;
	return -try_submit(fd, reset_request(9));
}

TEST_F(shared, files_take_turns_and_get_their_own_results)
{
	int fds[3] = { self->a, self->b, rig_open(&self->rig, 0) };

	for (int file = 0; file < 3; file++)
		for (int i = 0; i < 4; i++)
			submit(fds[file], reset_request(10 * file + i));
	for (int i = 0; i < 4; i++)
		for (int file = 0; file < 3; file++)
			ASSERT_EQ(10 * file + i, far_acknowledge(&self->rig));

	for (int file = 0; file < 3; file++) {
		for (int i = 0; i < 4; i++) {
			struct n_mbus_result result = collect(fds[file]);

			EXPECT_EQ(10 * file + i, result.cookie);
			EXPECT_EQ(3 * i + file + 1, result.sequence);
		}
	}
}

TEST_F(shared, file_that_never_reads_fills_its_queue_and_stalls_nobody)
{
	for (int i = 0; i < N_MBUS_QUEUE_MAX; i++) {
		submit(self->a, reset_request(1));
		far_acknowledge(&self->rig);
	}
	EXPECT_EQ(-EAGAIN, try_submit(self->a, reset_request(1)));
	EXPECT_EQ(0, poll_events(self->a, POLLOUT, 0));

	submit(self->b, reset_request(2));
	EXPECT_EQ(2, far_acknowledge(&self->rig));
	EXPECT_EQ(N_MBUS_OUTCOME_ACK, collect(self->b).outcome);

	collect(self->a);
	EXPECT_EQ(POLLOUT, poll_events(self->a, POLLOUT, 0));
}

TEST_F(shared, writer_sleeps_until_a_result_is_read)
{
	int fd = rig_open(&self->rig, 0);
	pid_t writer;

	for (int i = 0; i < N_MBUS_QUEUE_MAX; i++)
		submit(fd, reset_request(1));
	writer = spawn(write_one, fd, NULL);
	await_sleep(writer);
	far_acknowledge(&self->rig);
	collect(fd);
	EXPECT_EQ(0, join(writer));
}

TEST_F(shared, open_files_are_limited)
{
	int last = -1;

	for (int open_files = 2; open_files < 64; open_files++)
		last = rig_open(&self->rig, 0);
	EXPECT_EQ(-1, open(self->rig.device, O_RDWR));
	EXPECT_EQ(EBUSY, errno);
	close(last);
	EXPECT_LE(0, open(self->rig.device, O_RDWR));
}

TEST_F(shared, hold_keeps_others_out_until_it_is_released)
{
	take_hold(_metadata, &self->rig, self->a);
	submit(self->b, reset_request(2));
	EXPECT_TRUE(far_hears_nothing(&self->rig));
	for (int i = 0; i < 3; i++) {
		submit(self->a, reset_request(1));
		EXPECT_EQ(1, far_acknowledge(&self->rig));
		collect(self->a);
	}
	ASSERT_EQ(0, ioctl(self->a, N_MBUS_IOC_RELEASE));
	submit(self->a, reset_request(1));
	EXPECT_EQ(2, far_acknowledge(&self->rig));
}

TEST_F(shared, hold_that_has_had_no_turn_keeps_nobody_out)
{
	ASSERT_EQ(0, ioctl(self->a, N_MBUS_IOC_HOLD));
	submit(self->b, reset_request(2));
	EXPECT_EQ(2, far_acknowledge(&self->rig));
	submit(self->a, reset_request(1));
	EXPECT_EQ(1, far_acknowledge(&self->rig));
}

TEST_F(shared, stopped_holder_loses_the_bus_and_is_told)
{
	uint64_t before_ns = now_ns();
	pid_t holder = spawn(idle, self->a, NULL);

	take_hold(_metadata, &self->rig, self->a);
	kill(holder, SIGSTOP);
	submit(self->b, reset_request(2));
	EXPECT_EQ(2, far_acknowledge(&self->rig));
	EXPECT_LE(before_ns + N_MBUS_HOLD_IDLE_MS * 1000000ULL, now_ns());

	EXPECT_EQ(-ENOLCK, try_submit(self->a, reset_request(1)));
	EXPECT_EQ(-ENOLCK, try_submit(self->a, reset_request(1)));
	take_hold(_metadata, &self->rig, self->a);
	kill(holder, SIGKILL);
	join(holder);
}

TEST_F(shared, killed_holder_leaves_neither_its_hold_nor_its_answer)
{
	pid_t holder = spawn(idle, self->a, NULL);
	struct n_mbus_result result;

	take_hold(_metadata, &self->rig, self->a);
	for (int i = 0; i < N_MBUS_QUEUE_MAX; i++)
		submit(self->a, data_request(5));
	submit(self->b, data_request(METERBUS_ADDRESS_SELECTED));
	EXPECT_STREQ(ASK_5, far_request(&self->rig));
	close(self->a);
	kill(holder, SIGKILL);
	join(holder);
	EXPECT_EQ(1, rig_status(&self->rig).clients);

	/* The next request would take any meter's telegram for its own. */
	EXPECT_TRUE(far_hears_nothing(&self->rig));
	far_say(&self->rig, TELEGRAM_5);
	EXPECT_STREQ("10 7B FD 78 16", far_request(&self->rig));
	far_say(&self->rig, TELEGRAM_6);
	result = collect(self->b);
	EXPECT_STREQ(TELEGRAM_6, hex(result.data, result.len));
	EXPECT_TRUE(far_hears_nothing(&self->rig));
}

TEST_F(shared, one_programs_fcb_does_not_make_anothers_readout_stale)
{
	struct meterbus_read_options options = { .keep_link = true };
	struct meterbus_address address = { .primary = 5 };
	struct meterbus *programs[2];
	struct meterbus_readout *readout = meterbus_readout_new();
	struct meters meters;
	int last = -1;

	rig_configure(&self->rig, (struct n_mbus_settings){
					  .mask = N_MBUS_SET_LATENCY_US,
					  .latency_us = 2000000,
				  });
	for (int i = 0; i < 2; i++)
		programs[i] = open_handle(self->rig.name);
	meters_start(&meters, &self->rig,
		     parse_bus("[bus]\nbaud = 38400\n"
			       "[meter m]\naddress = 5\nid = 12345678\n"));

	/* A meter counts its fresh telegrams in the access number. */
	for (const char *turn = "00101100"; *turn; turn++) {
		ASSERT_EQ(0, meterbus_read(programs[*turn - '0'], &address,
					   &options, readout));
		EXPECT_LT(last,
			  meterbus_readout_header(readout)->access_number);
		last = meterbus_readout_header(readout)->access_number;
	}
	meters_stop(&meters);
}

TEST_HARNESS_MAIN
