// SPDX-License-Identifier: MIT
/* mbusctl assign */

#include <errno.h>
#include <stdlib.h>

#include "plan.h"

static struct survey survey;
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

static void show(struct output *out, const struct move *move,
		 const char *result, const char *error)
{
	struct json_object *row = surveyed_to_json(move->meter);

	if (move->to >= 0)
		row_add_number(row, "new_address", move->to);
	row_add_text(row, "result", result);
	row_add_optional(row, "error", error);
	output_put_row(out, columns, row);
}

static int show_plan(struct output *out, const struct plan *plan)
{
	int status = STATUS_OK;

	for (size_t i = 0; i < plan->count; i++) {
		const struct move *move = &plan->moves[i];

		show(out, move, move->obstacle ? "skipped" : "planned",
		     move->obstacle);
		if (move->obstacle)
			status = STATUS_FAILED;
	}
	return status;
}

static int carry_out(struct output *out, const struct plan *plan,
		     struct meterbus *bus)
{
	int status = STATUS_OK;
	size_t changed = 0;
	char text[512];

	for (size_t i = 0; i < plan->count && status != STATUS_NO_BUS; i++) {
		const struct move *move = &plan->moves[i];
		int err;

		if (move->obstacle)
			continue;
		/* Nothing is changed that cannot be reported. */
		if (output_flush(out))
			return STATUS_FAILED;
		err = stop_requested ? -EINTR : make_move(move, bus);
		if (err == -EINTR) {
			status = STATUS_FAILED;
			break;
		}
		if (err) {
			explain_error(bus, err, text, sizeof(text));
			status = worse(status, error_status(err));
		}
		show(out, move, err ? "failed" : "verified", err ? text : NULL);
		changed += !err;
	}
	output_flush(out);
	complain("%zu of %zu addresses changed%s", changed, plan->count,
		 status ? "; run 'mbusctl assign' again for the rest" : "");
	return status;
}

static int follow(const struct cli *cli, const struct plan *plan,
		  struct meterbus *bus)
{
	struct output *out;
	int status;

	if (!plan->count) {
		complain(
			"nothing to do: each of the %zu meters has an address of its own",
			survey.count);
		return STATUS_OK;
	}
	out = output_open(stdout, cli->format);
	status = show_plan(out, plan);
	if (!dry_run)
		status = worse(status, carry_out(out, plan, bus));
	status = worse(status, output_close(out));
	if (dry_run)
		complain(
			"nothing was changed; leave out --dry-run to carry out this plan");
	return status;
}

static int assign(const struct cli *cli, struct meterbus *bus,
		  unsigned int first)
{
	struct plan plan = { 0 };
	int err = survey_run(&survey, bus);
	int status = STATUS_FAILED;

	if (!err)
		err = plan_moves(&plan, &survey, bus, first);
	if (err == -EINTR)
		complain("interrupted; nothing was changed");
	else if (err)
		status = survey_failed(bus, err);
	else if (!survey.count)
		complain("no meter found; try --baud all, or 'mbusctl doctor'");
	else
		status = follow(cli, &plan, bus);
	free(plan.moves);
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
	status = survey_baud(&survey, baud, &cli);
	if (!status)
		status = open_bus(&cli, &bus);
	if (status)
		return status;

	catch_stop_signals();
	status = assign(&cli, bus, first);
	meterbus_close(bus);
	return status;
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
