// SPDX-License-Identifier: MIT
/* mbusctl tune. With --config the gateway carries it out. */

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "common/options/rates.h"
#include "common/output/survey.h"
#include "common/tune/tune.h"
#include "mbusctl/commands.h"

#define SECONDARY_DIGITS 16

static void add_found(struct tune_job *job, struct meterbus *bus,
		      const struct survey *survey, const struct surveyed *meter)
{
	struct meterbus_address address = { METERBUS_ADDRESS_SELECTED, { 0 } };
	char name[METERBUS_ADDRESS_TEXT];

	memcpy(address.secondary, meter->found.secondary,
	       sizeof(address.secondary));
	/* Meters may leave the factory with one ID. */
	if (meter->found.primary >= 0 &&
	    (!meter->has_id ||
	     survey_alike(survey, meter, SECONDARY_DIGITS) > 1))
		address.primary = meter->found.primary;
	use_rate(bus, meter->found.baud);
	tune_add(job, meterbus_address_format(&address, name), bus, &address);
}

static int add_all(struct tune_job *job, struct meterbus *bus)
{
	struct survey survey = { .other_rates = RATES_SEARCH_ALL };
	int err = survey_run(&survey, bus);
	int status = err ? survey_failed(bus, err) : STATUS_OK;

	/* A search that gave up may still have seen a meter that needs help. */
	for (size_t i = 0; (!err || err == -EBADMSG) && i < survey.count; i++)
		add_found(job, bus, &survey, &survey.meters[i]);
	if (!err && !survey.count) {
		complain("no meter found; name one, or try 'mbusctl doctor'");
		status = STATUS_FAILED;
	}
	survey_free(&survey);
	return status;
}

static int check_meters(int argc, char **argv)
{
	struct meterbus_address address;

	for (int i = 0; i < argc; i++) {
		if (parse_meter(argv[i], &address))
			return STATUS_USAGE;
		if (address.primary == METERBUS_ADDRESS_BROADCAST)
			return usage_error(
				"no meter answers the broadcast address 255; without a meter, tune takes all");
	}
	return 0;
}

static int run(const struct cli *cli, int argc, char **argv)
{
	struct meterbus_address address;
	struct tune_job job = { 0 };
	struct meterbus *bus;
	int status;

	if (tune_config_path)
		return exec_gateway(
			&(struct command){ .name = "tune --config" },
			cli->line);
	status = tune_begin(&job)		  ?:
			 check_meters(argc, argv) ?:
						    command_bus(cli, &bus);
	if (status)
		return status;

	catch_stop_signals();
	status = tune_check_bus(bus);
	if (!status && !argc)
		status = add_all(&job, bus);
	for (int i = 0; !status && i < argc; i++) {
		meterbus_address_parse(argv[i], &address);
		tune_add(&job, argv[i], bus, &address);
	}
	if (job.count)
		status = worse(status, tune_run(&job, cli->format));
	free(job.meters);
	return status;
}

const struct command tune_command = {
	.name = "tune",
	.args = TUNE_ARGS,
	.summary = "move meters to the fastest baud rate that works",
	.help = "Moves each meter to the fastest rate that it and its cable carry, and keeps a\n"
		"rate only after eight faultless readouts. Without METER it takes all that it\n"
		"finds. It shows its plan and asks first, because another master on the bus would\n"
		"lose these meters. After an interruption, run it again.\n"
		"\n"
		"  mbusctl tune --dry-run                      only the plan\n"
		"  mbusctl tune --config poll.ini              the poller's meters\n"
		"  mbusctl tune --config poll.ini --to 2400    undo it all\n",
	.options = { tune_options },
	.run = run,
};
