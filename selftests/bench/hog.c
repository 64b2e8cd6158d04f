// SPDX-License-Identifier: MIT
/* For ports.sh: takes every processor under SCHED_FIFO, for 150 ms in each 900. */
#include <err.h>
#include <sched.h>
#include <stdint.h>
#include <time.h>
#include <unistd.h>

#define PERIOD_MS 900
#define BUSY_MS 150

static int64_t phase_ms(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (now.tv_sec * 1000LL + now.tv_nsec / 1000000) % PERIOD_MS;
}

int main(void)
{
	const struct sched_param priority = { .sched_priority = 90 };
	long cpu = sysconf(_SC_NPROCESSORS_ONLN) - 1;
	cpu_set_t cpus;

	while (cpu && !fork())
		cpu--;
	CPU_ZERO(&cpus);
	CPU_SET(cpu, &cpus);
	if (sched_setaffinity(0, sizeof(cpus), &cpus) ||
	    sched_setscheduler(0, SCHED_FIFO, &priority))
		err(1, "cannot take processor %ld", cpu);

	for (;;) {
		usleep(1000 * (PERIOD_MS - phase_ms()));
		while (phase_ms() < BUSY_MS)
			continue;
	}
}
