// SPDX-License-Identifier: MIT
/* Stopping in good order. */

#include "cli.h"

volatile sig_atomic_t stop_requested;

static void request_stop(int number)
{
	(void)number;
	stop_requested = 1;
}

/* Without SA_RESTART, so that a call that waits for the bus gives -EINTR. */
void catch_stop_signals(void)
{
	const struct sigaction action = { .sa_handler = request_stop };

	sigaction(SIGINT, &action, NULL);
	sigaction(SIGTERM, &action, NULL);
}

static bool may_go_on(void *context)
{
	(void)context;
	return !stop_requested;
}

void stop_bus_on_signals(struct meterbus *bus)
{
	catch_stop_signals();
	meterbus_set_yield(bus, may_go_on, NULL);
}
