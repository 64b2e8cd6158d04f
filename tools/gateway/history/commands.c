// SPDX-License-Identifier: MIT
/* mbusctl history, and mbusctl report */

#include <signal.h>

#include "gateway/commands.h"
#include "writer.h"

static struct history_query query;
static const char *import_path;
static bool decimal_comma;

/* clang-format off */
static const struct cli_option shared_options[] = {
	{ "from", "the start, such as 2026-01-01 or 2026-01-01T06:00", "T", .value = &query.from },
	{ "to", "the end; a date includes its day", "T", .value = &query.to },
	{ "decimal-comma", "CSV with semicolons and decimal commas", .flag = &decimal_comma },
	{ 0 }
};

static const struct cli_option history_options[] = {
	{ "import", "add the JSON lines of a [file] output; - for stdin", "FILE",
	  .value = &import_path },
	{ 0 }
};

static const struct cli_option report_options[] = {
	{ "by", "the periods; else the whole range is one", "hour|day|month|year",
	  .value = &query.by },
	{ "key", "only this counter, such as volume", "KEY", .value = &query.key },
	{ 0 }
};

/* clang-format on */

static struct config *load(const char *path, const struct cli *cli)
{
	const struct config_options options = { .to_read = true };
	struct config *config = config_load_with(path, cli, &options);

	if (!config || history_settings(config)->path)
		return config;
	complain(
		"%s: no readings are kept; add a section [history] with 'path = history.db'",
		path);
	config_put(config);
	return NULL;
}

static int conclude(struct history *history, int status)
{
	if (history_error(history))
		complain("%s", history_error(history));
	history_close(history);
	return status;
}

static int import(const struct cli *cli, const char *path)
{
	struct config *config = load(path, cli);
	struct history *history;

	if (!config)
		return STATUS_USAGE;
	signal(SIGXFSZ, SIG_IGN);
	history = store_open(config, STORE_WRITE);
	config_put(config);
	return conclude(history, history->failure ?
					 STATUS_FAILED :
					 import_file(history, import_path));
}

static int answer(const struct cli *cli, int argc, char **argv,
		  typeof(history_print) *print)
{
	struct history *history;
	struct config *config;
	struct output *out;
	int status;

	if (decimal_comma && cli->format_given && cli->format != FORMAT_CSV)
		return usage_error(
			"--decimal-comma is for CSV; leave out the other format");
	config = load(argv[0], cli);
	if (!config)
		return STATUS_USAGE;
	history = history_open(config);
	config_put(config);

	query.names = argv + 1;
	query.name_count = argc - 1;
	out = output_open(stdout, decimal_comma ? FORMAT_CSV : cli->format);
	if (decimal_comma)
		output_decimal_comma(out);
	status = print(history, &query, out);
	if (!status && query.key && !out->started)
		status = store_wrong(
			history,
			"no counter has the key '%.100s'; a report without --key shows theirs",
			query.key);
	return conclude(history, worse(status, output_close(out)));
}

static int run_history(const struct cli *cli, int argc, char **argv)
{
	if (!argc)
		return usage_error(
			"history needs the poller's configuration, as in 'mbusctl history poll.ini'");
	if (!import_path)
		return answer(cli, argc, argv, history_print);
	if (argc > 1 || query.from || query.to)
		return usage_error(
			"--import takes one whole file, without names, --from or --to; for several, use 'cat FILE... | mbusctl history CONFIG --import -'");
	return import(cli, argv[0]);
}

static int run_report(const struct cli *cli, int argc, char **argv)
{
	if (!argc)
		return usage_error(
			"report needs the poller's configuration, as in 'mbusctl report poll.ini --by month'");
	return answer(cli, argc, argv, history_report);
}

const struct command gateway_history = {
	.name = "history",
	.args = "CONFIG [NAME...]",
	.help = "Prints the readings that the poller has kept in its [history], oldest first.\n"
		"The poller may be running. Times are in the history's time zone.\n"
		"\n"
		"  mbusctl history poll.ini kitchen --from 2026-01-31\n"
		"  mbusctl history poll.ini --import readings.json\n",
	.options = { shared_options, history_options },
	.run = run_history,
};

const struct command gateway_report = {
	.name = "report",
	.args = "CONFIG [NAME...]",
	.help = "Says what was consumed, from the readings in the poller's [history]: one row\n"
		"for each meter, counter and period. Mind the notes.\n"
		"\n"
		"  mbusctl report poll.ini --from 2026-01-01 --to 2026-12-31 --by month\n"
		"  mbusctl report poll.ini --from 2026 --to 2026 --decimal-comma >2026.csv\n",
	.options = { shared_options, report_options },
	.run = run_report,
};
