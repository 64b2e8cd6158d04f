// SPDX-License-Identifier: MIT
/* mbusctl history */

#include <signal.h>

#include "commands.h"
#include "gateway/commands.h"
#include "writer.h"

static struct history_query query;
static const char *import_path;
static bool decimal_comma;

/* clang-format off */
const struct cli_option history_range_options[] = {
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

int history_answer(const struct cli *cli, int argc, char **argv,
		   struct history_query *asked, typeof(history_print) *print)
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

	asked->names = argv + 1;
	asked->name_count = argc - 1;
	asked->from = query.from;
	asked->to = query.to;
	out = output_open(stdout, decimal_comma ? FORMAT_CSV : cli->format);
	if (decimal_comma)
		output_decimal_comma(out);
	status = print(history, asked, out);
	return conclude(history, worse(status, output_close(out)));
}

static int run_history(const struct cli *cli, int argc, char **argv)
{
	if (!argc)
		return usage_error(
			"history needs the poller's configuration, as in 'mbusctl history poll.ini'");
	if (!import_path)
		return history_answer(cli, argc, argv, &query, history_print);
	if (argc > 1 || query.from || query.to)
		return usage_error(
			"--import takes one whole file, without names, --from or --to; for several, use 'cat FILE... | mbusctl history CONFIG --import -'");
	return import(cli, argv[0]);
}

const struct command gateway_history = {
	.name = "history",
	.args = "CONFIG [NAME...]",
	.help = "Prints the readings that the poller has kept in its [history], oldest first.\n"
		"The poller may be running. Times are in the history's time zone.\n"
		"\n"
		"  mbusctl history poll.ini kitchen --from 2026-01-31\n"
		"  mbusctl history poll.ini --import readings.json\n",
	.options = { history_range_options, history_options },
	.run = run_history,
};
