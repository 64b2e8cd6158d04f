// SPDX-License-Identifier: MIT
/* mbusctl assign */

#include <errno.h>
#include <stdlib.h>

#include "common/base.h"
#include "common/output/survey.h"

static struct survey survey;
static struct meterbus_move *moves; /* one for each meter of the survey */
static const char *baud, *first_text;
static bool dry_run;

/* clang-format off */
static const struct cli_option options[] = {
	{ "dry-run", "show the plan, and change nothing", .flag = &dry_run },
	{ "first", "the lowest address to give (default: 1)", "N", .value = &first_text },
	{ "thorough", "search as scan --thorough does", .flag = &survey.options.thorough },
	{ "baud", SURVEY_BAUD_HELP, "N", .value = &baud },
	{ 0 }
};

static const struct column columns[] = {
	{ "id", "ID", 8 },
	{ "secondary", "SECONDARY", 16 },
	{ "manufacturer", "MAKER", 5 },
	{ "address", "FROM", -4 },
	{ "new_address", "TO", -3 },
	{ "result", "RESULT", 8 },
	{ "error", "REASON", 0 },
	{ 0 },
};

/* clang-format on */

static void show(struct output *out, size_t n, const char *result,
		 const char *error)
{
	struct json_object *row = surveyed_to_json(&survey.meters[n]);

	if (moves[n].to >= 0)
		row_add_number(row, "new_address", moves[n].to);
	row_add_text(row, "result", result);
	row_add_optional(row, "error", error);
	output_put_row(out, columns, row);
}

static int carry_out(struct output *out, struct meterbus *bus, size_t planned)
{
	int status = STATUS_OK;
	size_t changed = 0;
	char text[512];

	for (size_t i = 0; i < survey.count && status != STATUS_NO_BUS; i++) {
		int err;

		if (moves[i].to < 0)
			continue;
		/* Nothing is changed that cannot be reported. */
		if (output_flush(out))
			return STATUS_FAILED;
		err = meterbus_move_meter(bus, &moves[i]);
		if (err)
			status = worse(status, error_status(err));
		if (err == -EINTR)
			break;
		if (err)
			explain_error(bus, err, text, sizeof(text));
		show(out, i, err ? "failed" : "verified", err ? text : NULL);
		changed += !err;
	}
	output_flush(out);
	complain("%zu of %zu addresses changed%s", changed, planned,
		 status ? "; run 'mbusctl assign' again for the rest" : "");
	return status;
}

static int follow_plan(struct output *out, struct meterbus *bus)
{
	int status = STATUS_OK;
	size_t planned = 0;

	for (size_t i = 0; i < survey.count; i++) {
		const char *obstacle = moves[i].obstacle;

		if (!obstacle && moves[i].to < 0)
			continue;
		show(out, i, obstacle ? "skipped" : "planned", obstacle);
		status = obstacle ? STATUS_FAILED : status;
		planned++;
	}
	output_flush(out);
	if (!planned)
		complain(
			"nothing to do: each of the %zu meters has an address of its own",
			survey.count);
	else if (dry_run)
		complain(
			"nothing was changed; leave out --dry-run to carry out this plan");
	else
		status = worse(status, carry_out(out, bus, planned));
	return status;
}

static int assign(struct output *out, struct meterbus *bus, unsigned int first)
{
	int err = survey_run(&survey, bus), status = STATUS_FAILED;

	survey_sort(&survey);
	moves = output_need(calloc(survey.count + 1, sizeof(*moves)));
	for (size_t i = 0; i < survey.count; i++)
		moves[i].meter = survey.meters[i].found;
	if (!err)
		err = meterbus_plan_addresses(bus, moves, survey.count, first);
	if (err == -EINTR)
		complain("interrupted; nothing was changed");
	else if (err)
		status = survey_failed(bus, err);
	else if (!survey.count)
		complain("no meter found; try --baud all, or 'mbusctl doctor'");
	else
		status = follow_plan(out, bus);
	free(moves);
	survey_free(&survey);
	return status;
}

static int run(const struct cli *common, int argc, char **argv)
{
	struct cli cli = *common;
	unsigned long first = 1;
	struct meterbus *bus;
	int status;

	if (argc)
		return usage_error(
			"assign takes no argument such as '%s'; for one meter use 'mbusctl set METER address N'",
			argv[0]);
	if (first_text && parse_number("--first", first_text, 1,
				       PRIMARY_ADDRESSES - 1, &first))
		return STATUS_USAGE;
	/* An address that a tuned meter has is not free. */
	survey.other_rates = baud ? RATES_IGNORE : RATES_SEARCH_FASTER;
	status = survey_baud(&survey, baud, &cli) ?: command_bus(&cli, &bus);
	if (status)
		return status;
	stop_bus_on_signals(bus);
	return assign(cli.out, bus, first);
}

const struct command assign_command = {
	.name = "assign",
	.summary = "give every meter a primary address of its own",
	.help = "Finds the meters, and gives a free primary address to each that is at 0 or\n"
		"shares one. It shows its plan first and verifies each change. After an\n"
		"interruption, run it again.\n"
		"\n"
		"  mbusctl assign --dry-run      only the plan\n"
		"  mbusctl assign --first 100    addresses from 100 on\n",
	.options = { options },
	.run = run,
};
