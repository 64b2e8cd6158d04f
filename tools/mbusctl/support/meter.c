// SPDX-License-Identifier: MIT
/* Opens one meter for a command, asks before harm, and reports failure. */

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "meter.h"
#include "common/base.h"
#include "common/options/ask.h"
#include "common/options/rates.h"

static const char *profile;
static bool no_profile, in_line, yes;

/* clang-format off */
const struct cli_option family_options[] = {
	{ "profile", "the family of a meter that is not recognised", "NAME", .value = &profile },
	{ "no-profile", "use the standard's commands alone", .flag = &no_profile },
	{ 0 }
};

const struct cli_option command_options[] = {
	{ "inline", "put the secondary address into the command itself", .flag = &in_line },
	{ "yes", "do not ask before erasing data or taking another risk", .flag = &yes,
	  .letter = 'y' },
	{ 0 }
};

/* clang-format on */

void target_init(struct target *target, const char *name)
{
	/* Commands always go by the family that is recognised. */
	if (profile && !no_profile && !strcasecmp(profile, "auto"))
		profile = NULL;
	*target = (struct target){
		.name = name,
		.options = { no_profile ? "none" : profile,
			     .inline_address = in_line },
		.yes = yes,
	};
}

static int check_profile(void)
{
	char names[256] = "";

	if (profile && no_profile)
		return usage_error("give --profile or --no-profile, not both");
	for (size_t i = 0; profile && meterbus_profile_name(i); i++) {
		if (!strcmp(meterbus_profile_name(i), profile))
			return 0;
		append_item(names, sizeof(names), meterbus_profile_name(i));
	}
	return profile ? usage_error("unknown profile '%s'; choose from: %s",
				     profile, names) :
			 0;
}

int target_parse(struct target *target, const char *name, bool may_broadcast)
{
	target_init(target, name);
	if (check_profile() || parse_meter(name, &target->address))
		return STATUS_USAGE;
	if (target->address.primary == METERBUS_ADDRESS_BROADCAST &&
	    !may_broadcast)
		return usage_error(
			"no meter answers the broadcast address 255, and only 'set 255 time' may go to it; name one meter, or use 254 for the only one on the bus");
	return 0;
}

int target_open_bus(struct target *target, const struct cli *cli)
{
	target->cli = cli;
	target->out = cli->out;
	return command_bus(cli, &target->bus);
}

static int open_meter(struct meterbus *bus, void *context)
{
	struct target *target = context;

	return meterbus_meter_open(bus, &target->address, &target->options,
				   &target->meter);
}

static int fail_with(struct target *target, int err, const char *text)
{
	complain("meter %s: %s", target->name, text);
	output_failure(target->out, target->name, text);
	if (err == -EINVAL || err == -ENOENT || err == -EMSGSIZE)
		return STATUS_USAGE;
	return error_status(err);
}

int target_try(struct target *target,
	       int (*attempt)(struct meterbus *bus, void *target))
{
	struct rate_search search = {
		&target->address,
		attempt,
		target,
		.allowed = rate_is_open(target->cli, target->bus),
	};
	uint32_t first;
	int err;

	meterbus_set_settings(target->bus, &target->cli->settings);
	first = rate_in_use(target->bus);
	err = try_at_any_rate(target->bus, &search);
	if (search.baud)
		complain(
			"meter %s answers at %u Bd, not at %u; --baud %u saves the search",
			target->name, search.baud, first, search.baud);
	if (!err)
		return 0;
	return search.searched ? fail_with(target, err, search.error) :
				 target_failed(target, err);
}

int target_identify(struct target *target)
{
	const struct meterbus_header *header;
	int status = target_try(target, open_meter);

	if (status)
		return status;
	header = meterbus_readout_header(meterbus_meter_readout(target->meter));
	secondary_text(header->secondary, target->secondary);
	snprintf(target->model, sizeof(target->model), "%s",
		 header->model ?: "");
	return 0;
}

int target_open(struct target *target, const struct cli *cli, const char *name)
{
	int status = target_parse(target, name, false);

	if (!status)
		status = target_open_bus(target, cli);
	return status ?: target_identify(target);
}

int target_close(struct target *target, int status)
{
	meterbus_meter_close(target->meter);
	return status;
}

int target_each(const struct cli *cli, char **names,
		int (*run)(struct target *target))
{
	struct target target = { 0 };
	int status;

	for (size_t i = 0; names[i]; i++) {
		if (target_parse(&target, names[i], false))
			return STATUS_USAGE;
	}
	status = target_open_bus(&target, cli);
	if (status)
		return status;
	for (; *names && status != STATUS_NO_BUS && !output_flush(cli->out);
	     names++) {
		target.name = *names;
		meterbus_address_parse(*names, &target.address);
		meterbus_meter_close(target.meter);
		target.meter = NULL;
		status = worse(status, run(&target));
	}
	return target_close(&target, status);
}

static const char *advice_for(const struct target *target, int err)
{
	if (err == -ENOENT)
		return "; 'mbusctl points METER' lists them";
	if (err == -EOPNOTSUPP && target->meter && !*target->model &&
	    strstr(meterbus_error(target->bus), "; it has: "))
		return " (--profile names the family of a rebranded meter)";
	return target->advice ?: "";
}

int target_failed(struct target *target, int err)
{
	const char *advice = advice_for(target, err);
	char text[640];
	size_t len;

	if (target->refusal)
		return target->refusal;
	explain_error(target->bus, err, text, sizeof(text));
	len = strlen(text);
	snprintf(text + len, sizeof(text) - len, "%s", advice);
	return fail_with(target, err, text);
}

int target_confirm(struct target *target, const char *risk)
{
	char *text;
	int status;

	if (target->yes)
		return 0;
	if (!ask_is_possible()) {
		output_failure(target->out, target->name, risk);
		return usage_error("meter %s: %s; add --yes to go on",
				   target->name, risk);
	}
	text = new_text("meter %s%s%s: %s", target->name,
			*target->secondary ? " is " : "", target->secondary,
			risk);
	status = ask_to_go_on(text);
	free(text);
	return status;
}

bool target_gets_consent(struct target *target, int err)
{
	if (err != -EACCES || target->confirmed)
		return false;
	target->refusal = target_confirm(target, meterbus_error(target->bus));
	target->confirmed = !target->refusal;
	return target->confirmed;
}

struct json_object *target_row(const struct target *target)
{
	struct json_object *row = json_object_new_object();

	row_add_text(row, "meter", target->name);
	row_add_text(row, "secondary",
		     *target->secondary ? target->secondary : NULL);
	row_add_text(row, "model", *target->model ? target->model : NULL);
	return row;
}
