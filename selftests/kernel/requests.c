// SPDX-License-Identifier: MIT
/* Requests and results on /dev/mbusN, their settings, and ports that balk. */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>

#include <kselftest_harness.h>

#include "support/kernel/rig.h"

FIXTURE(bus)
{
	struct rig rig;
	int fd;
};

FIXTURE_SETUP(bus)
{
	rig_up(&self->rig);
	self->fd = rig_open(&self->rig, O_NONBLOCK);
}

FIXTURE_TEARDOWN(bus)
{
	wire_unplug(&self->rig.wire);
}

static struct n_mbus_request at_baud(struct n_mbus_request request, int baud)
{
	request.settings.mask |= N_MBUS_SET_BAUD;
	request.settings.baud = baud;
	return request;
}

TEST_F(bus, result_has_the_cookie_the_telegram_and_its_times)
{
	struct n_mbus_request request = data_request(5);
	uint64_t before_ns = now_ns();
	struct n_mbus_result result;

	request.cookie = 0x0123456789abcdef;
	submit(self->fd, request);
	EXPECT_STREQ(ASK_5, far_request(&self->rig));
	sleep_ms(50);
	far_say(&self->rig, TELEGRAM_5);
	result = collect(self->fd);

	EXPECT_EQ(request.cookie, result.cookie);
	EXPECT_EQ(N_MBUS_OUTCOME_TELEGRAM, result.outcome);
	EXPECT_STREQ(TELEGRAM_5, hex(result.data, result.len));
	EXPECT_EQ(1, result.attempts);
	/* 55 bits at 38400 Bd. */
	EXPECT_LE(before_ns + 1432291, result.request_end_ns);
	EXPECT_LT(before_ns + 50000000, result.first_byte_ns);
	EXPECT_LE(result.first_byte_ns, result.last_byte_ns);
	EXPECT_LT(result.last_byte_ns, now_ns());
}

TEST_F(bus, result_keeps_nothing_of_an_earlier_one)
{
	static const struct n_mbus_result zero;
	struct n_mbus_result result;

	submit(self->fd, data_request(5));
	far_request(&self->rig);
	far_say(&self->rig, TELEGRAM_5);
	collect(self->fd);
	submit(self->fd, impatient(data_request(6)));
	result = collect(self->fd);

	EXPECT_EQ(N_MBUS_OUTCOME_SILENCE, result.outcome);
	EXPECT_EQ(0, result.first_byte_ns);
	EXPECT_EQ(0, memcmp(zero.data, result.data, sizeof(zero.data)));
	EXPECT_EQ(0, memcmp(zero.reserved, result.reserved,
			    sizeof(zero.reserved)));
}

TEST_F(bus, poll_and_nonblocking_read_tell_when_a_result_is_there)
{
	struct n_mbus_result result;

	submit(self->fd, reset_request(5));
	EXPECT_EQ(POLLOUT, poll_events(self->fd, POLLIN | POLLOUT, 0));
	EXPECT_EQ(-1, read(self->fd, &result, sizeof(result)));
	EXPECT_EQ(EAGAIN, errno);

	far_acknowledge(&self->rig);
	EXPECT_EQ(POLLIN, poll_events(self->fd, POLLIN, PATIENCE_MS));
	EXPECT_EQ(-1, read(self->fd, &result, sizeof(result) - 1));
	EXPECT_EQ(EINVAL, errno);
	EXPECT_EQ(N_MBUS_OUTCOME_ACK, collect(self->fd).outcome);
	EXPECT_EQ(0, poll_events(self->fd, POLLIN, 0));
}

TEST_F(bus, broadcast_is_sent_once_and_is_no_failure)
{
	struct n_mbus_request request = impatient(reset_request(255));

	request.expect = N_MBUS_EXPECT_NOTHING;
	request.settings.mask |= N_MBUS_SET_ATTEMPTS;
	request.settings.attempts = 3;
	submit(self->fd, request);
	EXPECT_EQ(1, collect(self->fd).attempts);
	EXPECT_STREQ("10 40 FF 3F 16", far_request(&self->rig));
	EXPECT_TRUE(far_hears_nothing(&self->rig));
	EXPECT_EQ(0, rig_status(&self->rig).counters[N_MBUS_COUNTER_SILENCE]);
}

TEST_F(bus, attempts_come_from_the_bus_unless_the_request_has_its_own)
{
	struct n_mbus_request request = impatient(reset_request(5));
	struct meterbus_status status;

	rig_configure(&self->rig, (struct n_mbus_settings){
					  .mask = N_MBUS_SET_ATTEMPTS,
					  .attempts = 2,
				  });
	submit(self->fd, request);
	EXPECT_EQ(2, collect(self->fd).attempts);
	request.settings.mask |= N_MBUS_SET_ATTEMPTS;
	request.settings.attempts = 4;
	submit(self->fd, request);
	EXPECT_EQ(4, collect(self->fd).attempts);

	for (int i = 0; i < 6; i++)
		EXPECT_STREQ(RESET_5, far_request(&self->rig));
	EXPECT_TRUE(far_hears_nothing(&self->rig));
	status = rig_status(&self->rig);
	EXPECT_EQ(2, status.settings.attempts);
	EXPECT_EQ(2, status.counters[N_MBUS_COUNTER_REQUESTS]);
	EXPECT_EQ(4, status.counters[N_MBUS_COUNTER_RETRIES]);
	EXPECT_EQ(6, status.counters[N_MBUS_COUNTER_SILENCE]);
}

TEST_F(bus, silence_is_not_reported_before_window_and_latency_are_over)
{
	struct n_mbus_request request = reset_request(5);
	struct n_mbus_result result;

	request.settings.mask = N_MBUS_SET_WINDOW | N_MBUS_SET_LATENCY_US;
	request.settings.window_us = 200000;
	request.settings.latency_us = 150000;
	submit(self->fd, request);
	result = collect(self->fd);
	EXPECT_EQ(N_MBUS_OUTCOME_SILENCE, result.outcome);
	EXPECT_LE(result.request_end_ns + 350000000, now_ns());
}

TEST_F(bus, each_request_goes_out_at_its_own_baud_rate)
{
	for (int baud = 300; baud <= 38400; baud *= 2) {
		submit(self->fd, at_baud(reset_request(5), baud));
		EXPECT_EQ(POLLIN, poll_events(self->rig.wire.sim.fd, POLLIN,
					      PATIENCE_MS));
		EXPECT_EQ(baud, far_state(&self->rig).baud);
		far_acknowledge(&self->rig);
		EXPECT_EQ(N_MBUS_OUTCOME_ACK, collect(self->fd).outcome);
	}
}

TEST_F(bus, next_request_is_back_at_the_rate_of_the_bus)
{
	submit(self->fd, at_baud(reset_request(5), 9600));
	submit(self->fd, reset_request(6));
	far_acknowledge(&self->rig);
	EXPECT_EQ(38400, far_take(&self->rig).baud);
}

TEST_F(bus, preamble_is_8n1_and_its_echo_is_ignored)
{
	struct n_mbus_request request = reset_request(5);
	struct n_mbus_result result;

	request.settings.mask = N_MBUS_SET_WAKEUP | N_MBUS_SET_WAKEUP_BYTE |
				N_MBUS_SET_WAKEUP_PAUSE;
	request.settings.wakeup_us = 25000;
	request.settings.wakeup_byte = 0xaa;
	request.settings.wakeup_pause_us = 1500000;
	submit(self->fd, request);

	/* 25 ms of characters of 10 bits at 38400 Bd. */
	for (int i = 0; i < 96; i++) {
		struct mbus_wire_sent sent = far_take(&self->rig);

		ASSERT_EQ(0xaa, sent.byte);
		ASSERT_FALSE(sent.parity);
	}
	far_say(&self->rig, "AA AA AA AA AA");
	EXPECT_EQ(5, far_acknowledge(&self->rig));
	result = collect(self->fd);
	EXPECT_EQ(N_MBUS_OUTCOME_ACK, result.outcome);
	EXPECT_EQ(0, result.noise);
}

TEST_F(bus, longest_frame_leaves_whole_through_partial_writes)
{
	struct n_mbus_request request;
	const char *sent;
	uint8_t body[253];
	char copy[800];

	for (size_t i = 0; i < sizeof(body); i++)
		body[i] = i;
	ASSERT_EQ(0, meterbus_request_init(&request, 0x53, 5, body, 253));
	far_control(&self->rig, MBUS_WIRE_SET_ROOM, 7);
	submit(self->fd, request);
	sent = far_request(&self->rig);
	snprintf(copy, sizeof(copy), "%s", sent);
	far_say(&self->rig, "E5");
	EXPECT_STREQ(hex(request.data, 261), copy);
	EXPECT_EQ(N_MBUS_OUTCOME_ACK, collect(self->fd).outcome);
}

TEST_F(bus, stalled_port_is_reported_and_sends_no_leftovers_later)
{
	far_control(&self->rig, MBUS_WIRE_SET_ROOM, 2);
	submit(self->fd, reset_request(6));
	EXPECT_EQ(N_MBUS_OUTCOME_STALLED, collect(self->fd).outcome);
	EXPECT_EQ(1, rig_status(&self->rig).counters[N_MBUS_COUNTER_STALLS]);

	/* Opened only after the next turn has begun, by when it was emptied. */
	far_control(&self->rig, MBUS_WIRE_SET_ROOM, 0);
	submit(self->fd, reset_request(5));
	while (rig_status(&self->rig).counters[N_MBUS_COUNTER_REQUESTS] < 2)
		sleep_ms(5);
	far_control(&self->rig, MBUS_WIRE_SET_ROOM, MBUS_WIRE_ROOM_MAX);
	EXPECT_EQ(5, far_acknowledge(&self->rig));
	EXPECT_EQ(N_MBUS_OUTCOME_ACK, collect(self->fd).outcome);
}

TEST_F(bus, nothing_is_sent_at_a_rate_that_the_port_refused)
{
	submit(self->fd, at_baud(reset_request(5), 9600));
	far_acknowledge(&self->rig);
	collect(self->fd);

	far_control(&self->rig, MBUS_WIRE_SET_MAX_BAUD, 9600);
	submit(self->fd, at_baud(reset_request(6), 19200));
	EXPECT_EQ(N_MBUS_OUTCOME_STALLED, collect(self->fd).outcome);
	submit(self->fd, at_baud(reset_request(7), 9600));
	EXPECT_EQ(7, far_acknowledge(&self->rig));
	EXPECT_EQ(N_MBUS_OUTCOME_ACK, collect(self->fd).outcome);
}

TEST_F(bus, nothing_is_sent_into_a_line_that_never_falls_quiet)
{
	struct n_mbus_request request = reset_request(5);

	/* Only a pause of a whole second would pass for quiet. */
	rig_configure(&self->rig, (struct n_mbus_settings){
					  .mask = N_MBUS_SET_LATENCY_US,
					  .latency_us = 1000000,
				  });
	while (!rig_status(&self->rig).counters[N_MBUS_COUNTER_BREAK])
		far_say(&self->rig, "00b /");
	submit(self->fd, request);
	while (!poll_events(self->fd, POLLIN, 20))
		far_say(&self->rig, "00b");

	EXPECT_EQ(N_MBUS_OUTCOME_BUSY, collect(self->fd).outcome);
	EXPECT_TRUE(far_hears_nothing(&self->rig));
	EXPECT_EQ(1, rig_status(&self->rig).counters[N_MBUS_COUNTER_BUSY]);
}

TEST_HARNESS_MAIN
