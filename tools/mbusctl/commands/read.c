// SPDX-License-Identifier: MIT
/* mbusctl read */

#include <meterbus.h>

#include "common/output/output.h"
#include "common/rates.h"
#include "common/options/readout-options.h"

#define CI_APPLICATION_RESET 0x50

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
	uint8_t reset[] = { CI_APPLICATION_RESET, 0 };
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

static int check_arguments(int argc, char **argv)
{
	struct meterbus_address address;

	if (!argc)
		return usage_error(
			"read needs a meter, as in 'mbusctl read 5'; 'mbusctl scan' finds them");
	for (int i = 0; i < argc; i++) {
		if (parse_meter(argv[i], &address))
			return STATUS_USAGE;
		if (address.primary == METERBUS_ADDRESS_BROADCAST)
			return usage_error(
				"no meter answers the broadcast address 255; use 254 for the only meter on the bus");
	}

	max_telegrams = 0;
	if (max_text && parse_number("--max-telegrams", max_text, 1,
				     METERBUS_TELEGRAMS_MAX, &max_telegrams))
		return STATUS_USAGE;
	return subcode ? check_subcode() : 0;
}

struct reading {
	struct meterbus_address address;
	struct meterbus_readout *readout;
};

static int read_once(struct meterbus *bus, void *context)
{
	struct reading *reading = context;

	return meterbus_read_first(bus, &reading->address, &read_options,
				   max_telegrams, reading->readout);
}

static int read_meter(const struct cli *cli, struct meterbus *bus,
		      const char *meter, struct meterbus_readout *readout,
		      struct output *out)
{
	struct reading reading = { .readout = readout };
	struct rate_search search = { &reading.address, read_once, &reading,
				      .allowed = rate_is_open(cli, bus) };
	int err;

	meterbus_address_parse(meter, &reading.address);
	meterbus_set_settings(bus, &cli->settings);
	err = try_and_tell(bus, &search, meter);
	if (err) {
		complain("meter %s: %s", meter, search.error);
		output_failure(out, meter, search.error);
		return error_status(err);
	}

	output_readout(out, readout);
	if (readout_status(readout))
		complain("meter %s: %s%s", meter,
			 meterbus_readout_header(readout)->error,
			 readout_advice(readout));
	return readout_status(readout);
}

static int read_meters(const struct cli *cli, struct meterbus *bus, int argc,
		       char **argv, struct meterbus_readout *readout)
{
	struct output *out = output_open(stdout, cli->format);
	int status = STATUS_OK;

	for (int i = 0; i < argc && status != STATUS_NO_BUS; i++) {
		status = worse(status,
			       read_meter(cli, bus, argv[i], readout, out));
		if (output_flush(out))
			break;
	}
	return worse(status, output_close(out));
}

static int run(const struct cli *cli, int argc, char **argv)
{
	struct meterbus_readout *readout;
	struct meterbus *bus;
	int status = check_arguments(argc, argv);

	if (!status)
		status = new_readout(&readout);
	if (status)
		return status;

	status = open_bus(cli, &bus);
	if (!status) {
		status = read_meters(cli, bus, argc, argv, readout);
		meterbus_close(bus);
	}
	meterbus_readout_free(readout);
	return status;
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
