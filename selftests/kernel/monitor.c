// SPDX-License-Identifier: MIT
/* Watching a bus through netlink. */
#include <errno.h>

#include <kselftest_harness.h>

#include "support/kernel/rig.h"

FIXTURE(monitor)
{
	struct rig rig;
	struct meterbus *listener;
	struct meterbus_traffic traffic;
};

FIXTURE_SETUP(monitor)
{
	rig_up(&self->rig);
	self->listener = open_handle(self->rig.name);
	ASSERT_EQ(-ETIMEDOUT,
		  meterbus_listen(self->listener, &self->traffic, 0));
}

FIXTURE_TEARDOWN(monitor)
{
	meterbus_close(self->listener);
}

/* The next traffic in words, such as "heard E5". */
static const char *next(FIXTURE_DATA(monitor) * self)
{
	static const char *const kinds[] = { "sent", "heard", "echo" };
	static char text[1024];

	if (meterbus_listen(self->listener, &self->traffic, PATIENCE_MS))
		return meterbus_error(self->listener);
	snprintf(text, sizeof(text), "%s %s", kinds[self->traffic.kind],
		 hex(self->traffic.data, self->traffic.len));
	return text;
}

TEST_F(monitor, shows_request_echo_and_answer_with_their_times)
{
	int fd = rig_open(&self->rig, 0);
	struct n_mbus_result result;

	submit(fd, data_request(5));
	far_request(&self->rig);
	far_say(&self->rig, ASK_5 " / " TELEGRAM_5);
	result = collect(fd);

	EXPECT_STREQ("sent " ASK_5, next(self));
	EXPECT_EQ(result.request_end_ns, self->traffic.last_byte_ns);
	EXPECT_EQ(38400, self->traffic.baud);
	EXPECT_STREQ("echo " ASK_5, next(self));
	EXPECT_STREQ("heard " TELEGRAM_5, next(self));
	EXPECT_EQ(result.first_byte_ns, self->traffic.first_byte_ns);
	EXPECT_EQ(N_MBUS_FAULT_NONE, self->traffic.fault);
	EXPECT_EQ(0, self->traffic.missed);
}

TEST_F(monitor, follows_another_master_without_sending)
{
	far_say(&self->rig,
		RESET_5 " E5 " ASK_5 " " TELEGRAM_5 " 10 7B 06p 81 16");
	EXPECT_STREQ("heard " RESET_5, next(self));
	EXPECT_STREQ("heard E5", next(self));
	EXPECT_STREQ("heard " ASK_5, next(self));
	EXPECT_STREQ("heard " TELEGRAM_5, next(self));
	EXPECT_STREQ("heard " ASK_6, next(self));
	EXPECT_EQ(N_MBUS_FAULT_PARITY, self->traffic.fault);

	EXPECT_TRUE(far_hears_nothing(&self->rig));
	EXPECT_EQ(0, rig_status(&self->rig).counters[N_MBUS_COUNTER_LATE]);
}

TEST_F(monitor, shows_only_its_own_bus)
{
	struct rig other;
	int fd;

	rig_up(&other);
	fd = rig_open(&other, 0);
	submit(fd, reset_request(6));
	far_acknowledge(&other);
	collect(fd);
	wire_unplug(&other.wire);

	far_say(&self->rig, ASK_5);
	EXPECT_STREQ("heard " ASK_5, next(self));
	EXPECT_EQ(0, self->traffic.missed);
}

TEST_F_TIMEOUT(monitor, slow_listener_is_told_how_much_it_missed, 120)
{
	struct mbus_wire_heard acks[MBUS_WIRE_BURST_MAX];
	unsigned int sent = 0, seen = 0, missed = 0;

	for (int i = 0; i < MBUS_WIRE_BURST_MAX; i++)
		acks[i] = (struct mbus_wire_heard){ .byte = 0xe5 };
	far_say(&self->rig, "E5");
	EXPECT_STREQ("heard E5", next(self));
	for (; sent < 8 * MBUS_WIRE_BURST_MAX; sent += MBUS_WIRE_BURST_MAX)
		far_write(&self->rig, acks, MBUS_WIRE_BURST_MAX);

	/* A break is counted, so it shows when the driver has caught up. */
	far_say(&self->rig, "10 40 05 00b 16");
	sent++;
	while (!rig_status(&self->rig).counters[N_MBUS_COUNTER_BREAK])
		sleep_ms(10);

	for (; !meterbus_listen(self->listener, &self->traffic, 0); seen++)
		missed += self->traffic.missed;
	far_say(&self->rig, ASK_5);
	EXPECT_STREQ("heard " ASK_5, next(self));
	missed += self->traffic.missed;
	EXPECT_LT(0, missed);
	EXPECT_EQ(sent, seen + missed);
}

TEST_HARNESS_MAIN
