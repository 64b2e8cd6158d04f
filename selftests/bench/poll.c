// SPDX-License-Identifier: MIT
/*
 * usage: poll BUS_INI POLL_INI FROM TO
 * The whole poller on a simulated bus in virtual time, until it has made TO
 * readouts. Prints the bus's milliseconds and the resident KiB at FROM and TO.
 */

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "support/virtual-bus.h"

#include "common/text/text-file.h"
#include "gateway/schedule/poller.h"

#define BACKLOG_MAX 16

static struct poller *poller;
static struct virtual_bus *v;
static const struct port_ops *plain_ops;
static struct port_ops counting_ops;
static unsigned long readouts, marks[2];

/* Without the pages of libraries, which come in whenever they are first used. */
static long resident_kib(void)
{
	FILE *file = output_need(fopen("/proc/self/smaps_rollup", "re"));
	char line[128];
	long kib = 0;

	while (!kib && fgets(line, sizeof(line), file))
		if (!strncmp(line, "Anonymous:", 10))
			kib = strtol(line + 10, NULL, 10);
	fclose(file);
	return kib;
}

/* The outputs work in real time, and no real bus would outrun them. */
static void await_outputs(void)
{
	for (size_t i = 0; i < SINK_KINDS; i++)
		while (poller->sinks[i] &&
		       sink_queue(poller->sinks[i]).waiting > BACKLOG_MAX)
			usleep(1000);
}

static int counting_write(struct port *port, const uint8_t *data, size_t len)
{
	if (data[0] == N_MBUS_START_SHORT &&
	    (data[1] & ~METERBUS_C_FCB) == METERBUS_C_REQ_UD2) {
		if (readouts == marks[0] || readouts == marks[1])
			printf("%.3f %ld ", (double)v->now_ns / 1e6,
			       resident_kib());
		if (readouts++ == marks[1])
			kill(getpid(), SIGTERM);
		await_outputs();
	}
	return plain_ops->write(port, data, len);
}

/* These two take the place of the library's. */
int meterbus_open(const char *name, struct meterbus **bus)
{
	(void)name;
	poller = container_of(bus, struct worker, bus)->poller;
	*bus = v->bus;
	return 0;
}

int meterbus_open_attached(const char *name, struct meterbus **bus)
{
	return meterbus_open(name, bus);
}

int main(int argc, char **argv)
{
	char *ini = argc == 5 ? load_text_file(argv[1]) : NULL;
	const struct cli cli = { 0 };

	if (!ini)
		return usage_error("usage: poll BUS_INI POLL_INI FROM TO");
	v = virtual_bus_open(ini);
	free(ini);
	plain_ops = v->port.ops;
	counting_ops = *plain_ops;
	counting_ops.write = counting_write;
	v->port.ops = &counting_ops;
	marks[0] = strtoul(argv[3], NULL, 10);
	marks[1] = strtoul(argv[4], NULL, 10);
	return poller_run(argv[2], &cli, false);
}
