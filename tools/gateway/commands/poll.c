// SPDX-License-Identifier: MIT
/* mbusctl poll */

#include <stdio.h>

#include "gateway/commands.h"
#include "gateway/modbus/map.h"
#include "gateway/schedule/poller.h"

static bool once, check, modbus_map, test_alert;

/* clang-format off */
static const struct cli_option options[] = {
	{ "once", "read every meter once, deliver the readings and exit", .flag = &once },
	{ "check", "only check the configuration", .flag = &check },
	{ "modbus-map", "only print the Modbus registers", .flag = &modbus_map },
	{ "test-alert", "only send a test event to the command and the broker", .flag = &test_alert },
	{ 0 }
};

/* clang-format on */

static int check_config(const char *path, const struct cli *cli)
{
	struct config *config = config_load_with(
		path, cli, &(struct config_options){ .for_service = true });

	if (!config)
		return STATUS_USAGE;
	printf("The configuration is valid: %zu meter%s on %zu bus%s.\n",
	       config->meter_count, config->meter_count == 1 ? "" : "s",
	       config->bus_count, config->bus_count == 1 ? "" : "es");
	config_put(config);
	return STATUS_OK;
}

static int print_modbus_map(const char *path, const struct cli *cli)
{
#if WITH_MODBUS
	struct config *config = config_load(path, cli);
	int status = config ? map_print(config, cli->out) : STATUS_USAGE;

	config_put(config);
	return status;
#else
	(void)cli;
	return usage_error(
		"%s: no map, since this gateway was built with WITH_MODBUS=0",
		path);
#endif
}

static int run(const struct cli *cli, int argc, char **argv)
{
	if (argc != 1)
		return usage_error(
			"poll needs one configuration file, as in 'mbusctl poll meters.ini'; 'mbusctl scan --write-config' makes one");
	if (modbus_map)
		return print_modbus_map(argv[0], cli);
	if (test_alert && !check)
		return poller_test_alert(argv[0], cli);
	return check ? check_config(argv[0], cli) :
		       poller_run(argv[0], cli, once);
}

const struct command gateway_poll = {
	.name = "poll",
	.args = "CONFIG",
	.help = "Reads the meters of an INI file until it is stopped. SIGHUP reloads the file.\n"
		"Readings go to stdout, a file, MQTT or Prometheus; see mbusctl-poll(1).\n"
		"\n"
		"  [bus main]\n"
		"  device = mbus0\n"
		"  interval = 5min\n"
		"\n"
		"  [meter kitchen]\n"
		"  address = 5\n"
		"\n"
		"  [file]\n"
		"  path = readings.csv\n",
	.options = { options },
	.run = run,
};
