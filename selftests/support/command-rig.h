/* SPDX-License-Identifier: MIT */
/*
 * Runs of mbusctl's commands, one after another, on one simulated bus in virtual
 * time. A program that includes this gets its meterbus_open() for the library's.
 */
#ifndef SELFTESTS_COMMAND_RIG_H
#define SELFTESTS_COMMAND_RIG_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "common/options/options.h"
#include "virtual-bus.h"

static struct command_rig {
	struct virtual_bus *v;
	/* For the next run: from then on it cannot reach the bus, as if killed. */
	uint64_t kill_after_ns;
	unsigned int kill_at_frame; /* the same, by the count from 1 */
	bool killed;
	uint64_t took_ns;
	char out[16384];
	char err[16384];

	uint64_t kill_ns;
	const struct port_ops *plain_ops;
	struct port_ops ops;
} rig;

static int rig_write(struct port *port, const uint8_t *data, size_t len)
{
	if (rig.kill_at_frame && !--rig.kill_at_frame)
		rig.kill_ns = 0;
	rig.killed = rig.v->now_ns >= rig.kill_ns;
	return rig.killed ? -ENODEV : rig.plain_ops->write(port, data, len);
}

/* Each run has a new handle, which knows nothing. */
int meterbus_open(const char *name, struct meterbus **bus)
{
	(void)name;
	return transport_open_direct("virtual", &rig.v->port, bus);
}

int meterbus_open_attached(const char *name, struct meterbus **bus)
{
	return meterbus_open(name, bus);
}

static inline int rig_stop(void **state)
{
	(void)state;
	if (rig.v)
		virtual_bus_close(rig.v);
	rig.v = NULL;
	return 0;
}

static inline void rig_start(const char *ini)
{
	rig_stop(NULL);
	rig.v = virtual_bus_open(ini);
	rig.plain_ops = rig.v->port.ops;
	rig.ops = *rig.plain_ops;
	rig.ops.write = rig_write;
	rig.v->port.ops = &rig.ops;
	rig.kill_ns = UINT64_MAX;
}

/* Makes @fd a file in memory, and returns what it was. */
static inline int rig_capture(int fd)
{
	int old = dup(fd), file = memfd_create("output", 0);

	fflush(NULL);
	dup2(file, fd);
	close(file);
	return old;
}

static inline void rig_collect(int fd, int old, char *text, size_t size)
{
	ssize_t len;

	fflush(NULL);
	len = pread(fd, text, size - 1, 0);
	text[len > 0 ? len : 0] = '\0';
	dup2(old, fd);
	close(old);
}

/* The options are static, as in a program that runs once. */
static inline void rig_forget(const struct cli_option *option)
{
	for (; option && option->name; option++) {
		if (option->arg)
			*option->value = NULL;
		else
			*option->flag = false;
	}
}

/* @arguments has spaces between them. Returns the exit status. */
static inline int rig_run(const struct command *command, const char *arguments)
{
	const struct command *const commands[] = { command, NULL };
	char *words = strdup(arguments), *argv[64] = { "mbusctl" };
	uint64_t start_ns = rig.v->now_ns;
	int argc = 2, out, err, status;

	argv[1] = (char *)command->name;
	for (char *rest = words; rest && *rest;)
		argv[argc++] = strsep(&rest, " ");
	rig.killed = false;
	rig.kill_ns = rig.kill_after_ns ? start_ns + rig.kill_after_ns :
					  UINT64_MAX;

	out = rig_capture(STDOUT_FILENO);
	err = rig_capture(STDERR_FILENO);
	status = run_program(commands, argc, argv);
	rig_collect(STDERR_FILENO, err, rig.err, sizeof(rig.err));
	rig_collect(STDOUT_FILENO, out, rig.out, sizeof(rig.out));

	rig.took_ns = rig.v->now_ns - start_ns;
	rig.kill_after_ns = 0;
	rig.kill_at_frame = 0;
	rig.kill_ns = UINT64_MAX;
	rig_forget(common_options);
	for (size_t i = 0; i < COMMAND_OPTION_TABLES; i++)
		rig_forget(command->options[i]);
	free(words);
	return status;
}

/* Lets time pass, with nobody listening. */
static inline void rig_wait(uint64_t wait_ns)
{
	struct sim_char lost;

	rig.v->now_ns += wait_ns;
	while (sim_bus_receive(rig.v->sim, rig.v->now_ns, &lost))
		;
}

static inline unsigned int rig_baud(size_t meter)
{
	return sim_meter_state(sim_bus_meter_at(rig.v->sim, meter)).baud;
}

#endif
