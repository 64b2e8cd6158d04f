// SPDX-License-Identifier: MIT
/* mbusctl history */

#include <signal.h>

#include "commands.h"
#include "gateway/commands.h"
#include "settings.h"

static struct history_query query;
static const char *import_path, *backup_path, *restore_path;
static bool renames, deletes, yes;

/* clang-format off */
const struct cli_option history_range_options[] = {
	{ "from", "the start, such as 2026-01-01 or 2026-01-01T06:00", "T", .value = &query.from },
	{ "to", "the end; a date includes its day", "T", .value = &query.to },
	{ 0 }
};

static const struct cli_option history_options[] = {
	{ "import", "add the JSON lines of a [file] output, or of NAME's logger; - for stdin", "FILE",
	  .value = &import_path },
	{ "backup", "write a copy that only its owner can read", "FILE", .value = &backup_path },
	{ "restore", "add the readings of a backup", "FILE", .value = &restore_path },
	{ "rename", "give the readings of the first name to the second", .flag = &renames },
	{ "delete", "erase the named meters' readings, or those from --from to --to",
	  .flag = &deletes },
	{ "yes", "do not ask before --delete", .flag = &yes, .letter = 'y' },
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

int history_conclude(struct history *history, int status)
{
	if (history_error(history))
		complain("%s", history_error(history));
	history_close(history);
	return status;
}

int history_answer(const struct cli *cli, int argc, char **argv,
		   struct history_query *asked, typeof(history_print) *print)
{
	struct config *config = load(argv[0], cli);
	struct history *history;

	if (!config)
		return STATUS_USAGE;
	history = history_open(config);
	config_put(config);

	asked->names = argv + 1;
	asked->name_count = argc - 1;
	asked->from = query.from;
	asked->to = query.to;
	return history_conclude(history, print(history, asked, cli->out));
}

static int check_usage(int names)
{
	bool takes_backup = backup_path || restore_path;

	if (!!import_path + !!backup_path + !!restore_path + renames + deletes >
	    1)
		return usage_error(
			"give only one of --import, --backup, --restore, --rename and --delete");
	if (import_path && (names > 1 || query.from || query.to))
		return usage_error(
			"--import takes one whole file, without --from or --to, and a name only for the entries of a logger; for several, use 'cat FILE... | mbusctl history CONFIG --import -'");
	if (takes_backup && (names || query.from || query.to))
		return usage_error(
			"a backup is of the whole history; leave out names, --from and --to");
	if (renames && (names != 2 || query.from || query.to))
		return usage_error(
			"--rename takes two names and no range, as in 'mbusctl history poll.ini --rename OLD NEW'");
	if (deletes && !names)
		return usage_error(
			"--delete needs a meter's name, as in 'mbusctl history poll.ini kitchen --delete'");
	return STATUS_OK;
}

static int run_history(const struct cli *cli, int argc, char **argv)
{
	struct config *config;
	int status;

	if (!argc)
		return usage_error(
			"history needs the poller's configuration, as in 'mbusctl history poll.ini'");
	if (!import_path && !backup_path && !restore_path && !renames &&
	    !deletes)
		return history_answer(cli, argc, argv, &query, history_print);
	config = check_usage(argc - 1) ? NULL : load(argv[0], cli);
	if (!config)
		return STATUS_USAGE;
	signal(SIGXFSZ, SIG_IGN);
	query.names = argv + 1;
	query.name_count = argc - 1;
	if (import_path)
		status = upkeep_import(config, import_path, argv[1]);
	else if (backup_path)
		status = upkeep_backup(config, backup_path);
	else if (restore_path)
		status = upkeep_restore(config, restore_path);
	else if (renames)
		status = upkeep_rename(config, argv[1], argv[2]);
	else
		status = upkeep_delete(config, &query, yes);
	config_put(config);
	return status;
}

const struct command gateway_history = {
	.name = "history",
	.args = "CONFIG [NAME...]",
	.help = "Prints the readings that the poller has kept in its [history], oldest first.\n"
		"The poller may be running. Times are in the history's time zone.\n"
		"\n"
		"  mbusctl history poll.ini kitchen --from 2026-01-31\n"
		"  mbusctl history poll.ini --import readings.json\n"
		"  mbusctl history poll.ini --backup /media/usb/history.db\n"
		"  mbusctl history poll.ini --rename kitchen flat-3\n"
		"  mbusctl history poll.ini flat-3 --delete --to 2024\n",
	.options = { history_range_options, decimal_comma_options,
		     history_options },
	.run = run_history,
};
