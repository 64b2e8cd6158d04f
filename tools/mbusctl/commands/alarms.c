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

static int show_alarms(struct target *target)
{
	char hex[2 * N_MBUS_DATA_SIZE + 1];
	struct meterbus_alarms alarms;
	struct json_object *row;
	int err, status = target_identify(target);

	if (status)
		return status;
	err = meterbus_meter_alarms(target->meter, &alarms);
	if (err)
		return target_failed(target, err);
	if (target->cli->format == FORMAT_TABLE && !alarms.words[0])
		alarms.words[0] = "none";
	row = target_row(target);
	json_object_object_add(row, "alarms", words_to_json(alarms.words));
	row_add_text(row, "data",
		     alarms.len ? hex_text(alarms.data, alarms.len, 0, hex,
					   sizeof(hex)) :
				  NULL);
	output_put_row(target->out, columns, row);
	return 0;
}

static int run(const struct cli *cli, int argc, char **argv)
{
	if (!argc)
		return usage_error(
			"alarms needs a meter, as in 'mbusctl alarms 5'");
	return target_each(cli, argv, show_alarms);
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
