// SPDX-License-Identifier: MIT
/*
 * The parts of driver.sh that need a program. It runs in the guest.
 *
 *   driver wakeups BUS   how often a program is woken per exchange
 *   driver memory        what an idle bus costs the kernel
 */
#include <err.h>
#include <fcntl.h>
#include <linux/tty.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <unistd.h>

#include <meterbus.h>
#include <wire/mbus_wire.h>

#define EXCHANGES 10
#define BUSES 60

/* Each time that a process sleeps, something has to wake it. */
static long sleeps(void)
{
	struct rusage usage;

	getrusage(RUSAGE_SELF, &usage);
	return usage.ru_nvcsw;
}

static void measure_wakeups(const char *name)
{
	struct n_mbus_request request;
	struct n_mbus_result result;
	struct meterbus *bus;
	long before;

	if (meterbus_open(name, &bus))
		errx(1, "cannot open %s", name);
	before = sleeps();
	for (int address = 1; address <= EXCHANGES; address++) {
		meterbus_request_init(&request, 0x7b, address, NULL, 0);
		if (meterbus_exchange(bus, &request, &result) ||
		    result.outcome != N_MBUS_OUTCOME_TELEGRAM ||
		    result.len != 153)
			errx(1, "meter %d sent no 153 bytes", address);
	}
	printf("%.1f\n", (double)(sleeps() - before) / EXCHANGES);
	meterbus_close(bus);
}

static long kernel_kib(void)
{
	FILE *file;
	char line[128];
	long sum = 0;

	/* Lets delayed frees happen, and the counters of all processors settle. */
	sleep(3);
	file = fopen("/proc/meminfo", "r");
	if (!file)
		err(1, "/proc/meminfo");
	while (fgets(line, sizeof(line), file))
		if (!strncmp(line, "Slab:", 5) ||
		    !strncmp(line, "VmallocUsed:", 12) ||
		    !strncmp(line, "Percpu:", 7))
			sum += strtol(strchr(line, ':') + 1, NULL, 10);
	fclose(file);
	return sum;
}

static void set_discipline(int tty, int number)
{
	if (ioctl(tty, TIOCSETD, &number))
		err(1, "cannot set discipline %d", number);
}

/* Starts from n_null, since leaving n_tty would free more than a bus takes. */
static void measure_memory(void)
{
	struct mbus_wire_state state;
	int ttys[BUSES];
	char path[32];
	long before;

	for (int i = 0; i < BUSES; i++) {
		if (ioctl(open("/dev/mbus_wire", O_RDWR), MBUS_WIRE_GET_STATE,
			  &state))
			err(1, "/dev/mbus_wire");
		snprintf(path, sizeof(path), "/dev/ttyMW%u", state.index);
		ttys[i] = open(path, O_RDWR | O_NOCTTY);
		set_discipline(ttys[i], N_NULL);
	}
	before = kernel_kib();
	for (int i = 0; i < BUSES; i++)
		set_discipline(ttys[i], N_MBUS_LDISC);
	printf("%.1f\n", (double)(kernel_kib() - before) / BUSES);
}

int main(int argc, char **argv)
{
	if (argc == 3 && !strcmp(argv[1], "wakeups"))
		measure_wakeups(argv[2]);
	else if (argc == 2 && !strcmp(argv[1], "memory"))
		measure_memory();
	else
		errx(2, "usage: driver wakeups BUS | driver memory");
	return 0;
}
