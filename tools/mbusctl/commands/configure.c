// SPDX-License-Identifier: MIT
/* mbusctl configure */

#include <errno.h>

#include "common/options/cli.h"

static int run(const struct cli *cli, int argc, char **argv)
{
	struct meterbus *bus;
	int status, err;

	(void)argv;
	if (argc || !cli->settings.mask)
		return usage_error(
			"configure takes settings as options, as in 'mbusctl configure --window 500'");
	status = command_bus(cli, &bus);
	if (status)
		return status;

	err = meterbus_configure(bus, &cli->settings);
	if (err == -EOPNOTSUPP)
		return usage_error("%s; give the options to each command",
				   meterbus_error(bus));
	return err ? report_error(bus, err) : STATUS_OK;
}

const struct command configure_command = {
	.name = "configure",
	.summary = "change the settings of an attached bus for all programs",
	.help = "Makes --baud, --window, --attempts, --latency and --wakeup the defaults of an\n"
		"attached bus, until it is detached. With any other command those options apply\n"
		"to that command alone. Needs CAP_NET_ADMIN.\n"
		"\n"
		"  sudo mbusctl configure --window 2000     behind a slow converter\n"
		"  sudo mbusctl configure --window 0        back to the standard's window\n",
	.run = run,
};
