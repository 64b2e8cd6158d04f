// SPDX-License-Identifier: MIT
/* The serving loop in real time. Silence is proved by what arrives next, never by waiting. */
#include <fcntl.h>
#include <netinet/in.h>
#include <poll.h>
#include <pthread.h>
#include <sys/eventfd.h>
#include <termios.h>
#include <unistd.h>

#include "mbussim/ports.h"
#include "support/sim-talk.h"

#define PATIENCE_MS 20000
#define TWO_METERS "[meter a]\naddress = 1\n[meter b]\naddress = 2\nack = B2\n"
#define NKE_1 "10 40 01 41 16"
#define NKE_2 "10 40 02 42 16"

static struct sim_endpoint endpoint;
static pthread_t server;
static int stop_fd;

static void *serve(void *unused __attribute__((unused)))
{
	return sim_serve(bus, &endpoint.port, stop_fd) ? &endpoint : NULL;
}

static void run(int opened)
{
	assert_int_equal(opened, 0);
	stop_fd = eventfd(0, 0);
	assert_int_equal(pthread_create(&server, NULL, serve, NULL), 0);
}

static void finish(int fd)
{
	void *failed;

	eventfd_write(stop_fd, 1);
	pthread_join(server, &failed);
	close(stop_fd);
	close(fd);
	assert_null(failed);
}

/* The first byte that comes back, or -1 at the end of the connection. */
static int exchange(int fd, const char *hex)
{
	struct pollfd input = { .fd = fd, .events = POLLIN };
	uint8_t data[32];
	size_t len = from_hex(hex, data);

	assert_int_equal(write(fd, data, len), len);
	assert_int_equal(poll(&input, 1, PATIENCE_MS), 1);
	return read(fd, data, 1) == 1 ? data[0] : -1;
}

static int open_pty(speed_t speed)
{
	int fd = open(endpoint.name, O_RDWR | O_NOCTTY);
	struct termios termios;

	assert_int_equal(tcgetattr(fd, &termios), 0);
	cfsetspeed(&termios, speed);
	assert_int_equal(tcsetattr(fd, TCSANOW, &termios), 0);
	return fd;
}

static int dial(void)
{
	struct sockaddr_in address = {
		.sin_family = AF_INET,
		.sin_addr.s_addr = htonl(INADDR_LOOPBACK),
		.sin_port = htons(
			strtoul(strrchr(endpoint.name, ':') + 1, NULL, 10)),
	};
	int fd = socket(AF_INET, SOCK_STREAM, 0);

	assert_memory_equal(endpoint.name, "tcp://127.0.0.1:", 16);
	assert_int_equal(
		connect(fd, (struct sockaddr *)&address, sizeof(address)), 0);
	return fd;
}

TEST(pty_follows_each_client_and_its_rate)
{
	int fd;

	start(TWO_METERS "baud = 9600\n");
	run(sim_open_pty(&endpoint, bus));
	fd = open_pty(B2400);
	assert_int_equal(exchange(fd, NKE_2 " " NKE_1), 0xe5);
	close(fd);
	fd = open_pty(B9600);
	assert_int_equal(exchange(fd, NKE_1 " " NKE_2), 0xb2);
	finish(fd);
}

TEST(pty_takes_a_preamble_by_its_content)
{
	int fd;

	start(TWO_METERS "sleeps = yes\nwakeup_ms = 20\n");
	run(sim_open_pty(&endpoint, bus));
	fd = open_pty(B2400);
	assert_int_equal(exchange(fd, "55 55 55 55 55 55 " NKE_2), 0xb2);
	finish(fd);
}

TEST(serial_device_is_served)
{
	int fd = posix_openpt(O_RDWR | O_NOCTTY);

	assert_int_equal(unlockpt(fd), 0);
	start(TWO_METERS);
	run(sim_open_serial(&endpoint, bus, ptsname(fd)));
	assert_int_equal(exchange(fd, NKE_1), 0xe5);
	finish(fd);
}

TEST(stalled_gateway_recovers_for_the_next_client)
{
	int fd;

	start("[bus]\nstall_after = 1\n" TWO_METERS);
	run(sim_open_tcp(&endpoint, bus, "0"));
	fd = dial();
	assert_int_equal(exchange(fd, NKE_1), 0xe5);
	assert_int_equal(write(fd, "\x10\x40\x01\x41\x16", 5), 5);
	close(fd);
	fd = dial();
	assert_int_equal(exchange(fd, NKE_2), 0xb2);
	finish(fd);
	assert_int_equal(sim_bus_counters(bus)->frames, 2);
}

TEST(gateway_closes_an_idle_connection)
{
	int fd;

	start("[bus]\nidle_close_ms = 50\n");
	run(sim_open_tcp(&endpoint, bus, "0"));
	fd = dial();
	assert_int_equal(exchange(fd, ""), -1);
	finish(fd);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		CASE(pty_follows_each_client_and_its_rate),
		CASE(pty_takes_a_preamble_by_its_content),
		CASE(serial_device_is_served),
		CASE(stalled_gateway_recovers_for_the_next_client),
		CASE(gateway_closes_an_idle_connection),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
