// SPDX-License-Identifier: MIT
/* mbusctl serve */

#include <stdio.h>
#include <unistd.h>

#include "server.h"

static const char *max_clients = "8", *idle_timeout = "600";
static const char *client_timeout = "4000";

/* clang-format off */
static const struct cli_option options[] = {
	{ "max-clients", "refuse further connections (default: 8)", "N", .value = &max_clients },
	{ "idle-timeout", "disconnect a silent client (default: 600; 0 for never)",
	  "SECONDS", .value = &idle_timeout },
	{ "client-timeout", "withhold an answer that takes longer (default: 4000)",
	  "MS", .value = &client_timeout },
	{ 0 }
};

/* clang-format on */

static int check_limits(struct server_limits *limits)
{
	return parse_number("--max-clients", max_clients, 1, CLIENTS_MAX, &limits->clients) ?:
		       parse_number("--idle-timeout", idle_timeout, 0, 1000000, &limits->idle_s) ?:
		       parse_number("--client-timeout", client_timeout, 1,
				    600000, &limits->answer_ms);
}

static void announce(int listener)
{
	char text[ENDPOINT_TEXT];

	printf("tcp://%s\n", listening_text(listener, text));
	fflush(stdout);
}

static int run(const struct cli *cli, int argc, char **argv)
{
	char why[LISTEN_ERROR_TEXT];
	struct server_limits limits;
	struct cli own = *cli;
	struct meterbus *bus;
	int listener, status;

	if (argc != 1)
		return usage_error(
			"serve needs one port, as in 'mbusctl serve 10001'");
	/* Clients repeat their requests themselves, and sooner than we could. */
	if (!(own.settings.mask & N_MBUS_SET_ATTEMPTS)) {
		own.settings.mask |= N_MBUS_SET_ATTEMPTS;
		own.settings.attempts = 1;
	}

	if (check_limits(&limits))
		return STATUS_USAGE;
	status = listen_on(argv[0], &listener, why);
	if (status) {
		complain("%s", why);
		return status;
	}
	status = open_bus(&own, &bus);
	if (!status) {
		catch_stop_signals();
		announce(listener);
		serve_clients(&own, bus, listener, &limits);
	}
	close(listener);
	return status;
}

const struct command serve_command = {
	.name = "serve",
	.args = "[HOST:]PORT",
	.summary = "offer the bus as a transparent TCP gateway",
	.help = "Lets other M-Bus programs share the bus, and prints its address when ready.\n"
		"Whoever can connect can read and change the meters.\n"
		"\n"
		"  mbusctl serve 10001            for programs on this machine\n"
		"  mbusctl serve 0.0.0.0:10001    for the whole network\n",
	.options = { options },
	.run = run,
};
