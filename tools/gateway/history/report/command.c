// SPDX-License-Identifier: MIT
/* mbusctl report */

#include "gateway/commands.h"
#include "gateway/history/commands.h"
#include "report.h"

static struct history_query query;
static struct report_options options;

static void add_where(const char *condition)
{
	history_query_where(&query, condition);
}

/* clang-format off */
static const struct cli_option own_options[] = {
	{ "last", "the period that has just ended, for --from and --to", "day|month|year",
	  .value = &query.last },
	{ "by", "the periods; else the whole range is one", "hour|day|month|year",
	  .value = &query.by },
	{ "where", "only the meters with this label; may be repeated", "LABEL=VALUE",
	  .each = add_where },
	{ "key", "only this counter, such as volume", "KEY", .value = &query.key },
	{ "stored", "use the values that meters store on their due dates", .flag = &options.stored },
	{ "tenancies", "cut the rows where tenants move", "FILE", .value = &options.tenancies },
	{ "sum-tariffs", "one row for all tariffs of a counter", .flag = &options.sum_tariffs },
	{ 0 }
};

/* clang-format on */

static void warn(const char *text)
{
	complain("%s", text);
}

static int print(struct history *history, const struct history_query *asked,
		 struct output *out)
{
	struct report_summary summary;

	options.warn = warn;
	return history_report(history, asked, &options, out, &summary);
}

static int run(const struct cli *cli, int argc, char **argv)
{
	if (!argc)
		return usage_error(
			"report needs the poller's configuration, as in 'mbusctl report poll.ini --by month'");
	return history_answer(cli, argc, argv, &query, print);
}

const struct command gateway_report = {
	.name = "report",
	.args = "CONFIG [NAME...]",
	.help = "Says what was consumed, from the readings in the poller's [history]: one row\n"
		"for each meter, counter and period. Mind the notes.\n"
		"\n"
		"  mbusctl report poll.ini --from 2026-01-01 --to 2026-12-31 --by month\n"
		"  mbusctl report poll.ini --last month --where flat=3\n"
		"  mbusctl report poll.ini --last year --stored --tenancies tenants.csv \\\n"
		"      --sum-tariffs --spreadsheet >bill.csv\n",
	.options = { history_range_options, own_options, csv_options },
	.run = run,
};
