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
