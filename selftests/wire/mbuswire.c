// SPDX-License-Identifier: MIT
/*
 * Plugs in a test wire with a simulated bus at its far end, and prints the
 * name of its tty. SIGUSR1 hangs the port up; ending the program unplugs it.
 *
 * With --prepare it only loads the modules, or prints why tests cannot run here.
 */
#include <err.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "machine.h"
#include "port.h"

static int prepare(void)
{
	const char *obstacle = machine_prepare();

	if (obstacle)
		puts(obstacle);
	return obstacle ? 1 : 0;
}

int main(int argc, char **argv)
{
	bool no_parity = argc == 2 && !strcmp(argv[1], "--no-parity");
	struct signalfd_siginfo info;
	struct wire_port port;
	struct sim_bus *bus;
	int signals, error;
	char reason[256];
	sigset_t set;

	if (argc == 2 && !strcmp(argv[1], "--prepare"))
		return prepare();
	if (no_parity)
		argc--;
	if (argc > 2 || (argc == 2 && argv[1][0] == '-'))
		errx(2, "usage: mbuswire [INI | --no-parity | --prepare]");
	bus = argc == 2 ? sim_bus_load(argv[1], reason, sizeof(reason)) :
			  sim_bus_parse(sim_demo_ini, reason, sizeof(reason));
	if (!bus)
		errx(2, "%s", reason);

	sigemptyset(&set);
	sigaddset(&set, SIGUSR1);
	sigaddset(&set, SIGTERM);
	sigprocmask(SIG_BLOCK, &set, NULL);
	signals = signalfd(-1, &set, SFD_CLOEXEC);
	if (signals < 0)
		err(1, "signalfd");

	error = wire_plug(&port);
	if (error)
		errx(1, "cannot plug in a wire: %s", strerror(-error));
	if (no_parity &&
	    ioctl(port.sim.fd, MBUS_WIRE_SET_QUIRKS, MBUS_WIRE_NO_PARITY))
		err(1, "cannot turn parity off");
	puts(port.tty);
	fflush(stdout);

	for (;;) {
		error = sim_serve(bus, &port.sim, signals);
		if (error)
			errx(1, "%s: %s", port.tty, strerror(-error));
		if (read(signals, &info, sizeof(info)) != sizeof(info) ||
		    info.ssi_signo != SIGUSR1)
			break;
		if (ioctl(port.sim.fd, MBUS_WIRE_HANG_UP))
			err(1, "cannot hang up");
	}
	wire_unplug(&port);
	sim_bus_free(bus);
	return 0;
}
