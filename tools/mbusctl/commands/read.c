// SPDX-License-Identifier: MIT
/* mbusctl read */

#include <meterbus.h>

#include "common/output/output.h"
#include "common/readout-options.h"

#define CI_APPLICATION_RESET 0x50

static struct meterbus_read_options read_options;
static const char *subcode;
static bool yes;

/* clang-format off */
static const struct cli_option options[] = {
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

	return subcode ? check_subcode() : 0;
}

static int read_meter(struct meterbus *bus, const char *meter,
		      struct meterbus_readout *readout, struct output *out)
{
	struct meterbus_address address;
	char text[512];
	int err;

	meterbus_address_parse(meter, &address);
	err = meterbus_read(bus, &address, &read_options, readout);
	if (err) {
		explain_error(bus, err, text, sizeof(text));
		complain("meter %s: %s", meter, text);
		output_failure(out, meter, text);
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
		status = worse(status, read_meter(bus, argv[i], readout, out));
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
