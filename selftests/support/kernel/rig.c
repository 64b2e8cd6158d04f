// SPDX-License-Identifier: MIT
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

#include "rig.h"

const struct n_mbus_settings rig_settings = {
	.mask = N_MBUS_SET_BAUD | N_MBUS_SET_WINDOW | N_MBUS_SET_ATTEMPTS,
	.baud = 38400,
	.window_us = N_MBUS_WINDOW_MAX_US,
	.attempts = 1,
};

/* The exit status by which kselftest's runner knows a skip. */
#define KSFT_SKIP 4

/* Runs ahead of the harness's main(). */
static void __attribute__((constructor)) skip_unless_prepared(void)
{
	const char *obstacle = machine_prepare();

	if (obstacle) {
		printf("TAP version 13\n1..0 # SKIP %s\n", obstacle);
		exit(KSFT_SKIP);
	}
}

const char *named_port(const char *variable)
{
	const char *port = getenv(variable);

	return port && *port ? port : NULL;
}

void rig_plug(struct rig *rig)
{
	int error = wire_plug(&rig->wire);

	if (error)
		errx(1, "cannot plug in a wire: %s", strerror(-error));
	rig->tty = open(rig->wire.tty, O_RDWR | O_NOCTTY | O_CLOEXEC);
	if (rig->tty < 0)
		err(1, "%s", rig->wire.tty);
}

int set_discipline(int tty, int number)
{
	return ioctl(tty, TIOCSETD, &number) ? -errno : 0;
}

void rig_attach(struct rig *rig)
{
	int error = set_discipline(rig->tty, N_MBUS_LDISC);
	char pattern[80];
	glob_t found;

	if (error)
		errx(1, "cannot attach: %s", strerror(-error));
	snprintf(pattern, sizeof(pattern), "/sys/class/tty/%s/mbus*",
		 strrchr(rig->wire.tty, '/') + 1);
	if (glob(pattern, 0, NULL, &found) || found.gl_pathc != 1)
		errx(1, "attached, but there is no %s", pattern);
	rig->index = strtoul(strrchr(found.gl_pathv[0], 's') + 1, NULL, 10);
	globfree(&found);
	snprintf(rig->name, sizeof(rig->name), "mbus%u", rig->index);
	snprintf(rig->device, sizeof(rig->device), "/dev/mbus%u", rig->index);
}

void rig_up(struct rig *rig)
{
	rig_plug(rig);
	rig_attach(rig);
	rig_configure(rig, rig_settings);
}

int rig_open(const struct rig *rig, int flags)
{
	int fd = open(rig->device, O_RDWR | O_CLOEXEC | flags);

	if (fd < 0)
		err(1, "%s", rig->device);
	return fd;
}

struct meterbus *open_handle(const char *name)
{
	struct meterbus *bus;
	int error = meterbus_open(name, &bus);

	if (error)
		errx(1, "cannot open %s: %s", name, strerror(-error));
	return bus;
}

void rig_configure(const struct rig *rig, struct n_mbus_settings settings)
{
	struct meterbus *bus = open_handle(rig->name);

	if (meterbus_configure(bus, &settings))
		errx(1, "cannot configure: %s", meterbus_error(bus));
	meterbus_close(bus);
}

struct meterbus_status rig_status(const struct rig *rig)
{
	struct meterbus_status buses[8];
	int count = meterbus_list(buses, 8);

	for (int i = 0; i < count && i < 8; i++)
		if (!strcmp(buses[i].name, rig->name))
			return buses[i];
	errx(1, "%s is not listed", rig->name);
}

static struct n_mbus_request short_request(uint8_t c, uint8_t a,
					   enum n_mbus_expect expect)
{
	return (struct n_mbus_request){
		.cookie = a,
		.expect = expect,
		.len = 5,
		.data = { 0x10, c, a, c + a, 0x16 },
	};
}

struct n_mbus_request reset_request(uint8_t address)
{
	return short_request(0x40, address, N_MBUS_EXPECT_ACK);
}

struct n_mbus_request data_request(uint8_t address)
{
	return short_request(0x7b, address, N_MBUS_EXPECT_TELEGRAM);
}

struct n_mbus_request impatient(struct n_mbus_request request)
{
	request.settings.mask |= N_MBUS_SET_WINDOW;
	request.settings.window_us = 1000;
	return request;
}

int try_submit(int fd, struct n_mbus_request request)
{
	ssize_t written = write(fd, &request, sizeof(request));

	if (written < 0)
		return -errno;
	if (written != sizeof(request))
		errx(1, "write() took %zd bytes of a request", written);
	return 0;
}

void submit(int fd, struct n_mbus_request request)
{
	int error = try_submit(fd, request);

	if (error)
		errx(1, "request refused: %s", strerror(-error));
}

struct n_mbus_result collect(int fd)
{
	struct n_mbus_result result;

	if (!poll_events(fd, POLLIN, PATIENCE_MS))
		errx(1, "no result came");
	if (read(fd, &result, sizeof(result)) != sizeof(result))
		err(1, "cannot read a result");
	return result;
}

const char *hex(const uint8_t *data, size_t len)
{
	static _Thread_local char text[3 * N_MBUS_DATA_SIZE + 1];

	text[1] = '\0';
	for (size_t i = 0; i < len && i < N_MBUS_DATA_SIZE; i++)
		sprintf(text + 3 * i, " %02X", data[i]);
	return text + 1;
}

uint64_t now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000000ULL + now.tv_nsec;
}

void sleep_ms(unsigned int ms)
{
	poll(NULL, 0, ms);
}

int poll_events(int fd, int events, int timeout_ms)
{
	struct pollfd entry = { .fd = fd, .events = events };

	if (poll(&entry, 1, timeout_ms) < 0)
		err(1, "poll");
	return entry.revents;
}
