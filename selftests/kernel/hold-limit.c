// SPDX-License-Identifier: MIT
/* A program that never lets go of the bus. Takes minutes: debug kernel only. */
/* Kernels: debug */
#include <errno.h>
#include <fcntl.h>
#include <sys/ioctl.h>

#include <kselftest_harness.h>

#include "support/kernel/rig.h"

#define LIMIT_NS (N_MBUS_HOLD_MAX_MS * 1000000ULL)

FIXTURE(hog)
{
	struct rig rig;
};

FIXTURE_SETUP(hog)
{
	rig_up(&self->rig);
}

FIXTURE_TEARDOWN(hog)
{
	wire_unplug(&self->rig.wire);
}

TEST_F_TIMEOUT(hog, busy_holder_loses_the_bus_and_its_queued_requests, 300)
{
	int holder = rig_open(&self->rig, O_NONBLOCK);
	int other = rig_open(&self->rig, O_NONBLOCK);
	struct n_mbus_result result;
	uint64_t before_ns;

	ASSERT_EQ(0, ioctl(holder, N_MBUS_IOC_HOLD));
	for (int i = 0; i < 3; i++)
		submit(holder, reset_request(1));
	ASSERT_EQ(1, far_acknowledge(&self->rig));
	before_ns = now_ns();
	submit(other, reset_request(2));

	/* The holder always has requests waiting, so it is never idle. */
	do {
		ASSERT_GT(before_ns + 2 * LIMIT_NS, now_ns());
		ASSERT_EQ(N_MBUS_OUTCOME_ACK, collect(holder).outcome);
		try_submit(holder, reset_request(1));
		sleep_ms(100);
	} while (far_acknowledge(&self->rig) == 1);

	EXPECT_LE(before_ns + LIMIT_NS, now_ns());
	EXPECT_EQ(N_MBUS_OUTCOME_ACK, collect(other).outcome);
	result = collect(holder);
	EXPECT_EQ(N_MBUS_OUTCOME_EXPIRED, result.outcome);
	EXPECT_EQ(1, result.cookie);
	EXPECT_EQ(-ENOLCK, try_submit(holder, reset_request(1)));
	EXPECT_TRUE(far_hears_nothing(&self->rig));
}

TEST_HARNESS_MAIN
