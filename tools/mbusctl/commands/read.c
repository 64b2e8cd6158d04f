// SPDX-License-Identifier: MIT
/* mbusctl read */

#include "common/options/readout-options.h"
#include "mbusctl/support/meter.h"

static struct meterbus_readout *readout;
static struct meterbus_read_options read_options;
static const char *subcode, *max_text;
static unsigned long max_telegrams;
static bool yes;

/* clang-format off */
static const struct cli_option options[] = {
	{ "max-telegrams", "stop after so many telegrams, to spare a battery", "N",
	  .value = &max_text },
	{ "application-reset", "send an application reset before each readout",
	  .flag = &read_options.application_reset },
	{ "subcode", "the same, with a subcode such as 0x10", "N", .value = &subcode },
	{ "yes", "send a subcode even if it erases something on some meters", .flag = &yes },
	{ "broadcast-reset", "send SND_NKE to all meters first",
	  .flag = &read_options.broadcast_reset },
	{ 0 }
};

/* clang-format on */

static int check_subcode(void)
{
	uint8_t reset[] = { METERBUS_CI_RESET, 0 };
	const char *victim;
	unsigned long value;

	if (parse_number("--subcode", subcode, 0, UINT8_MAX, &value))
		return STATUS_USAGE;
	reset[1] = value;
	victim = meterbus_destroys(reset, sizeof(reset), NULL);
	if (victim && !yes)
		return usage_error(
			"subcode %lu erases %s; add --yes if the meter is another kind",
			value, victim);

	read_options.application_reset = true;
	read_options.has_subcode = true;
	read_options.subcode = value;
	return 0;
}

static int read_once(struct meterbus *bus, void *context)
{
	const struct target *target = context;

	return meterbus_read_first(bus, &target->address, &read_options,
				   max_telegrams, readout);
}

static int read_meter(struct target *target)
{
	const struct meterbus_header *header = meterbus_readout_header(readout);
	int status = target_try(target, read_once);

	if (status)
		return status;
	output_readout(target->out, readout);
	if (header->problem)
		complain("meter %s: %s%s", target->name, header->error,
			 readout_advice());
	else if (header->more && header->telegrams != max_telegrams)
		complain(
			"meter %s: the readout is not whole, as its last telegram announces more; if the meter always does, give --max-telegrams %u",
			target->name, header->telegrams);
	else
		return STATUS_OK;
	return STATUS_FAILED;
}

static int run(const struct cli *cli, int argc, char **argv)
{
	if (!argc)
		return usage_error(
			"read needs a meter, as in 'mbusctl read 5'; 'mbusctl scan' finds them");
	if (max_text && parse_number("--max-telegrams", max_text, 1,
				     METERBUS_TELEGRAMS_MAX, &max_telegrams))
		return STATUS_USAGE;
	if (subcode && check_subcode())
		return STATUS_USAGE;
	return command_readout(cli, &readout) ?:
		       target_each(cli, argv, read_meter);
}

const struct command read_command = {
	.name = "read",
	.args = "METER...",
	.summary = "get a whole, fresh readout of each meter",
	.help = "Reads every telegram of each meter. One that fails does not stop the rest.\n"
		"\n"
		"  mbusctl read 5                       by primary address\n"
		"  mbusctl read 12345678                by ID\n"
		"  mbusctl read --json 1 2 3            one line of JSON for each\n"
		"  mbusctl -b /dev/ttyUSB0 read 254     the only meter, without the module\n",
	.options = { options, readout_options },
	.run = run,
};
