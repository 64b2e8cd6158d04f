// SPDX-License-Identifier: MIT
/* What the system's clocks say at one moment. */

#include <pthread.h>
#include <stdlib.h>
#include <sys/timex.h>
#include <time.h>
#include <unistd.h>

#include "clocks.h"
#include "common/base.h"

#define BOOT_ID "/proc/sys/kernel/random/boot_id"
/* A thread that was held up between the two clocks would see a step. */
#define SAMPLE_MS_MAX 100
#define SAMPLES_MAX 5

static int64_t boot;

/* Without /proc, each run counts as a boot of its own. */
static void find_boot(void)
{
	FILE *file = fopen(BOOT_ID, "re");
	uint64_t hash = 0;
	int c;

	while (file && (c = getc(file)) != EOF)
		hash = hash * 131 + (unsigned int)c;
	if (file)
		fclose(file);
	boot = (int64_t)(hash >> 1) ?: wall_clock_ms() * 1000 + getpid();
}

static int64_t uptime_ms(void)
{
	struct timespec now;

	clock_gettime(CLOCK_BOOTTIME, &now);
	return now.tv_sec * SECOND_MS + now.tv_nsec / 1000000;
}

static bool is_synchronised(void)
{
	struct timex state = { 0 };
	int result = adjtimex(&state);

	return result >= 0 && result != TIME_ERROR &&
	       !(state.status & STA_UNSYNC);
}

struct clocks clocks_now(void)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;
	/* Asked first, so that it never vouches for a time from before a step. */
	struct clocks clocks = { .synchronised = is_synchronised() };

	pthread_once(&once, find_boot);
	clocks.boot = boot;
	for (int i = 0; i < SAMPLES_MAX; i++) {
		clocks.uptime_ms = uptime_ms();
		clocks.offset_ms = wall_clock_ms() - clocks.uptime_ms;
		if (uptime_ms() - clocks.uptime_ms <= SAMPLE_MS_MAX)
			break;
	}
	return clocks;
}
