// SPDX-License-Identifier: MIT
/* mbusctl list */

#include <errno.h>

#include "common/output/bus-json.h"

#define BUSES_MAX 256

static const struct column columns[] = {
	{ "bus", "BUS", 8 },
	{ "port", "PORT", 12 },
	{ "baud", "BAUD", -6 },
	{ "clients", "CLIENTS", -8 },
	{ 0 },
};

static int run(const struct cli *cli, int argc, char **argv)
{
	static struct meterbus_status buses[BUSES_MAX];
	char text[512];
	int count;

	if (argc)
		return usage_error("list takes no argument such as '%s'",
				   argv[0]);

	count = meterbus_list(buses, BUSES_MAX);
	for (int i = 0; i < count && i < BUSES_MAX; i++)
		output_put_row(cli->out, columns, bus_to_json(&buses[i]));
	if (count > 0)
		return STATUS_OK;

	/* An empty list is an answer too. */
	explain_open_error(NULL, count ? count : -ENODEV, text, sizeof(text));
	complain("%s", text);
	return count && count != -EPROTONOSUPPORT ? STATUS_NO_BUS : STATUS_OK;
}

const struct command list_command = {
	.name = "list",
	.summary = "list the attached buses",
	.help = "Lists the ports that have the n_mbus line discipline attached.\n"
		"\n"
		"  sudo ldattach -8 -e -1 -s 2400 29 /dev/ttyUSB0\n"
		"  mbusctl list\n",
	.run = run,
};
