// SPDX-License-Identifier: MIT
/* The far end of a wire: played by the test itself, or by simulated meters. */
#include <err.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "rig.h"

struct mbus_wire_sent far_take(struct rig *rig)
{
	struct mbus_wire_sent sent;

	if (!poll_events(rig->wire.sim.fd, POLLIN, PATIENCE_MS))
		errx(1, "%s sent nothing", rig->wire.tty);
	if (read(rig->wire.sim.fd, &sent, sizeof(sent)) != sizeof(sent))
		err(1, "cannot read the far end");
	return sent;
}

const char *far_request(struct rig *rig)
{
	struct mbus_wire_sent sent;
	uint8_t data[N_MBUS_FRAME_MAX];
	size_t len = 5;

	for (size_t i = 0; i < len; i++) {
		sent = far_take(rig);
		if (!sent.parity)
			errx(1, "byte %zu of a request is not in 8E1", i);
		data[i] = sent.byte;
		if (i == 1 && data[0] == 0x68)
			len = data[1] + 6;
	}
	sleep_ms((len + 1) * 11 * 1000 / sent.baud + 1);
	return hex(data, len);
}

int far_acknowledge(struct rig *rig)
{
	const char *request = far_request(rig);

	if (strncmp(request, "10 40 ", 6))
		errx(1, "%s is no SND_NKE", request);
	far_say(rig, "E5");
	return strtoul(request + 6, NULL, 16);
}

bool far_hears_nothing(struct rig *rig)
{
	return !poll_events(rig->wire.sim.fd, POLLIN, 100);
}

void far_write(struct rig *rig, const struct mbus_wire_heard *heard,
	       size_t count)
{
	if (count && write(rig->wire.sim.fd, heard, count * sizeof(*heard)) < 0)
		err(1, "cannot write to the far end");
}

void far_say(struct rig *rig, const char *script)
{
	/* In the order of the MBUS_WIRE_* bits. */
	static const char flags[] = "pfbo";
	struct mbus_wire_heard heard[MBUS_WIRE_BURST_MAX];
	size_t count = 0;

	for (const char *p = script; *p; p++) {
		const char *flag = strchr(flags, *p);

		if (*p == '/') {
			far_write(rig, heard, count);
			count = 0;
			sleep_ms(20);
		} else if (flag && count) {
			heard[count - 1].errors |= 1 << (flag - flags);
		} else if (*p != ' ') {
			char digits[3] = { p[0], p[1] };

			heard[count].byte = strtoul(digits, NULL, 16);
			heard[count++].errors = 0;
			p++;
		}
	}
	far_write(rig, heard, count);
}

void far_control(struct rig *rig, unsigned long command, unsigned long value)
{
	if (ioctl(rig->wire.sim.fd, command, value))
		err(1, "the wire refused command %lx", command);
}

struct mbus_wire_state far_state(struct rig *rig)
{
	struct mbus_wire_state state = { 0 };

	far_control(rig, MBUS_WIRE_GET_STATE, (unsigned long)&state);
	return state;
}

struct sim_bus *parse_bus(const char *ini)
{
	char reason[256];
	struct sim_bus *bus = sim_bus_parse(ini, reason, sizeof(reason));

	if (!bus)
		errx(1, "%s", reason);
	return bus;
}

static void *meters_run(void *arg)
{
	struct meters *meters = arg;
	int error = sim_serve(meters->bus, &meters->rig->wire.sim,
			      meters->stop);

	if (error)
		errx(1, "the meters stopped: %s", strerror(-error));
	return NULL;
}

void meters_start(struct meters *meters, struct rig *rig, struct sim_bus *bus)
{
	meters->bus = bus;
	meters->rig = rig;
	meters->stop = eventfd(0, EFD_CLOEXEC);
	if (meters->stop < 0 ||
	    pthread_create(&meters->thread, NULL, meters_run, meters))
		errx(1, "cannot start the meters");
}

void meters_stop(struct meters *meters)
{
	eventfd_write(meters->stop, 1);
	pthread_join(meters->thread, NULL);
	close(meters->stop);
}
