// SPDX-License-Identifier: MIT
/* mbusctl alarms */

#include "mbusctl/support/meter.h"

static const struct column columns[] = {
	{ "meter", "METER", 16 },
	{ "model", "MODEL", 20 },
	{ "data", "DATA", 14 },
	{ "alarms", "ALARMS", 0 },
	{ 0 },
};

static int show_alarms(const struct cli *cli, struct target *target)
{
	char hex[2 * N_MBUS_DATA_SIZE + 1];
	struct meterbus_alarms alarms;
	struct json_object *row;
	int err = meterbus_meter_alarms(target->meter, &alarms);

	if (err)
		return target_failed(target, err);
	if (cli->format == FORMAT_TABLE && !alarms.words[0])
		alarms.words[0] = "none";
	row = target_row(target);
	json_object_object_add(row, "alarms", words_to_json(alarms.words));
	row_add_text(row, "data",
		     hex_text(alarms.data, alarms.len, 0, hex, sizeof(hex)));
	output_row(target->out, columns, row);
	json_object_put(row);
	return 0;
}

static int run(const struct cli *cli, int argc, char **argv)
{
	struct target target;
	int status;

	if (!argc)
		return usage_error(
			"alarms needs a meter, as in 'mbusctl alarms 5'");
	for (int i = 0; i < argc; i++) {
		if (target_parse(&target, argv[i], false))
			return STATUS_USAGE;
	}
	status = target_open_bus(&target, cli);
	for (int i = 0; target.bus && i < argc && status != STATUS_NO_BUS;
	     i++) {
		target.name = argv[i];
		meterbus_address_parse(argv[i], &target.address);
		meterbus_meter_close(target.meter);
		status = worse(status, target_identify(&target) ?:
					       show_alarms(cli, &target));
		output_flush(target.out);
	}
	return target_close(&target, status);
}

const struct command alarms_command = {
	.name = "alarms",
	.args = "METER...",
	.summary = "ask meters for their alarms (REQ_UD1)",
	.help = "Shows each meter's alarm flags, in words where its family is known.\n"
		"\n"
		"  mbusctl alarms 1 4 5\n",
	.options = { family_options },
	.run = run,
};
