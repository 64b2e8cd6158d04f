// SPDX-License-Identifier: MIT
/* What mbusctl set and mbusctl reset do. */

#include <errno.h>
#include <string.h>

#include "meter.h"

static const struct column columns[] = {
	{ .key = "meter" },  { .key = "secondary" },
	{ .key = "model" },  { .key = "command" },
	{ .key = "name" },   { .key = "value" },
	{ .key = "result" }, { 0 },
};

static void report(const struct cli *cli, struct target *target,
		   const struct meterbus_change *change, const char *result,
		   const char *remark)
{
	const char *verb = change->verb == METERBUS_SET ? "set" : "reset";
	struct json_object *row;

	if (cli->format == FORMAT_TABLE) {
		printf("%s%s%s: %s %s%s%s: %s%s\n",
		       *target->secondary ? target->secondary : "all meters",
		       *target->model ? " " : "", target->model, verb,
		       change->name, change->value ? " " : "",
		       change->value ?: "", result, remark);
		return;
	}
	row = target_row(target);
	row_add_text(row, "command", verb);
	row_add_text(row, "name", change->name);
	row_add_text(row, "value", change->value);
	row_add_text(row, "result", result);
	output_put_row(target->out, columns, row);
}

static const char *reach_of(const char *profile)
{
	if (!profile || !strcmp(profile, "none"))
		return "every meter on the bus that has a clock, of any maker and medium";
	return strcmp(profile, "emu-professional-2") ?
		       "every EMU Professional that has EMU's maker code" :
		       "every EMU Professional II of version 16 or 19";
}

static int broadcast_time(const struct cli *cli, struct target *target,
			  const struct meterbus_change *change)
{
	const char *profile = target->options.profile;
	int err = meterbus_broadcast_time(target->bus, change->value, profile);
	char remark[128];

	if (err)
		return target_failed(target, err);
	snprintf(remark, sizeof(remark),
		 "; it reaches %s, and none confirms it", reach_of(profile));
	report(cli, target, change, "sent", remark);
	if (cli->format != FORMAT_TABLE)
		complain("%s", remark + 2);
	return 0;
}

static int change_one(const struct cli *cli, struct target *target,
		      struct meterbus_change *change)
{
	int status = target_identify(target), done;

	if (status)
		return status;
	do {
		change->confirmed = target->confirmed;
		done = meterbus_meter_change(target->meter, change);
	} while (target_gets_consent(target, done));
	if (done < 0)
		return target_failed(target, done);

	secondary_text(
		meterbus_readout_header(meterbus_meter_readout(target->meter))
			->secondary,
		target->secondary);
	report(cli, target, change, done ? "read back" : "acknowledged",
	       done ? "" : "; its readout does not show this");
	if (meterbus_change_caveat(change))
		complain("meter %s: %s", target->name,
			 meterbus_change_caveat(change));
	if (!strcmp(change->name, "baud"))
		complain("from now on, reach this meter with --baud %s",
			 change->value);
	return 0;
}

int change_meter(const struct cli *cli, enum meterbus_verb verb, int argc,
		 char **argv)
{
	struct meterbus_change change = { verb, argv[1], argv[2], false };
	struct target target;
	char why[512];
	int status;

	if (argc > 3)
		return usage_error(
			"'%s' is one word too many; make one change at a time",
			argv[3]);
	if (meterbus_change_check(&change, why, sizeof(why)))
		return usage_error("%s", why);
	status = target_parse(&target, argv[0],
			      verb == METERBUS_SET && !strcmp(argv[1], "time"));
	if (!status)
		status = target_open_bus(&target, cli);
	if (status)
		return status;

	if (target.address.primary == METERBUS_ADDRESS_BROADCAST)
		status = broadcast_time(cli, &target, &change);
	else
		status = change_one(cli, &target, &change);
	return target_close(&target, status);
}
