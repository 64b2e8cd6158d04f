// SPDX-License-Identifier: MIT
/*
 * usage: tune BUS_INI POLL_INI
 * The whole poller, then "tune --config", then the poller again, on one simulated
 * bus in virtual time. Prints the bus's milliseconds for "poll --once" and for a
 * steady round, for tuning, and for the first two again.
 */

#include <sys/wait.h>

#include "support/command-rig.h"

#include "common/base.h"
#include "common/text/text-file.h"
#include "gateway/commands.h"

static int figures_fd;

/* Each readout is one REQ_UD2, and the second round is steady. */
static int counting_write(struct port *port, const uint8_t *data, size_t len)
{
	size_t meters = sim_bus_meter_count(rig.v->sim);
	static uint64_t start_ns;
	static size_t readouts;

	if (data[0] == N_MBUS_START_SHORT &&
	    (data[1] & ~METERBUS_C_FCB) == METERBUS_C_REQ_UD2) {
		if (++readouts == meters)
			start_ns = rig.v->now_ns;
		if (readouts == 2 * meters) {
			dprintf(figures_fd, "%.3f ",
				(double)(rig.v->now_ns - start_ns) / 1e6);
			_exit(0);
		}
	}
	return rig.plain_ops->write(port, data, len);
}

static void measure(const struct command *command, const char *options,
		    const char *path)
{
	char *arguments = new_text("%s %s", options, path);

	if (rig_run(command, arguments)) {
		fputs(rig.err, stderr);
		exit(STATUS_FAILED);
	}
	dprintf(figures_fd, "%.3f ", (double)rig.took_ns / 1e6);
	free(arguments);
}

/* The poller takes over the signals, so each run has a process of its own. */
static void measure_poller(const char *path)
{
	for (int steady = 0; steady < 2; steady++) {
		int status;

		if (!fork()) {
			if (steady)
				rig.ops.write = counting_write;
			measure(&gateway_poll, steady ? "--" : "--once", path);
			_exit(0);
		}
		if (wait(&status) < 0 || status)
			exit(STATUS_FAILED);
	}
}

int main(int argc, char **argv)
{
	char *ini = argc == 3 ? load_text_file(argv[1]) : NULL;

	if (!ini)
		return usage_error("usage: tune BUS_INI POLL_INI");
	figures_fd = dup(STDOUT_FILENO);
	rig_start(ini);
	free(ini);
	measure_poller(argv[2]);
	measure(&gateway_tune, "--yes --config", argv[2]);
	rig_wait(10 * MINUTE_MS * NS_PER_MS);
	measure_poller(argv[2]);
	return rig_stop(NULL);
}
