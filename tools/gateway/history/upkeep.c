// SPDX-License-Identifier: MIT
/* The options of mbusctl history that look after it: what they check, ask and say. */

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "commands.h"
#include "common/options/ask.h"
#include "upkeep.h"
#include "writer.h"

int upkeep_import(struct config *config, const char *path, const char *name)
{
	struct history *history = store_open(config, STORE_WRITE);

	return history_conclude(
		history, history->failure ? STATUS_FAILED :
					    import_file(history, path, name));
}

int upkeep_backup(struct config *config, const char *path)
{
	struct history *history = history_open(config);
	int status =
		strcmp(path, "-") != 0 ?
			history_backup(history, path) :
			store_wrong(
				history,
				"--backup needs a file, and cannot write to stdout");

	if (!status)
		complain("%s: the backup is written and checked", path);
	return history_conclude(history, status);
}

/* Before the history is opened, so that a wrong name leaves no new one behind. */
static struct history *open_backup(struct config *config, const char *path)
{
	struct history *backup;
	struct stat status;

	if (stat(path, &status)) {
		complain("cannot read %s: %s", path, strerror(errno));
		return NULL;
	}
	if (!S_ISREG(status.st_mode)) {
		complain("%s is not a regular file, as a backup is", path);
		return NULL;
	}
	backup = store_open_file(config, path, STORE_READ);
	if (!backup->failure)
		return backup;
	if (backup->failure == SQLITE_CORRUPT) {
		complain(
			"%s is damaged, or no backup of a history; JSON lines go to --import",
			path);
		*backup->error = '\0';
	}
	history_conclude(backup, STATUS_FAILED);
	return NULL;
}

int upkeep_restore(struct config *config, const char *path)
{
	struct history *backup = open_backup(config, path), *history;
	struct restored restored;
	int status;

	if (!backup)
		return STATUS_FAILED;
	history = store_open(config, STORE_WRITE);
	status = history->failure ? STATUS_FAILED :
				    history_restore(history, backup, &restored);
	history_close(backup);
	if (!status)
		complain("%s: added %" PRId64 " of %" PRId64 " readings%s",
			 path, restored.added, restored.readings,
			 restored.added < restored.readings ?
				 "; the others were there already" :
				 "");
	return history_conclude(history, status);
}

/* Makes no history where there is none. */
static struct history *open_to_change(struct config *config)
{
	struct history *history = history_open(config);

	if (history->failure)
		return history;
	history_close(history);
	return store_open(config, STORE_WRITE);
}

int upkeep_rename(struct config *config, const char *old_name,
		  const char *new_name)
{
	const struct renaming renaming = { old_name, new_name };
	char *name = (char *)old_name;
	const struct selection all = { &name, 1, -ALL_TIME_MS, ALL_TIME_MS,
				       false };
	struct history *history;
	int64_t count;
	int status;

	if (!writer_takes_name(new_name))
		return usage_error(
			"--rename: expected a new name of 1 to %d bytes of plain text",
			NAME_MAX_BYTES);
	if (!strcmp(old_name, new_name))
		return usage_error("--rename: the two names are the same");
	history = open_to_change(config);
	store_begin(history);
	count = history_count(history, &all);
	status = count ? history_rename(history, &renaming, 1) :
			 store_wrong(history,
				     "the history has no readings of '%.100s'",
				     old_name);
	status = worse(status, store_end(history));
	store_sync(history);
	if (status)
		return history_conclude(history, status);
	complain("moved %" PRId64 " reading%s from '%s' to '%s'", count,
		 count == 1 ? "" : "s", old_name, new_name);
	if (config_meter(config, old_name) && !config_meter(config, new_name))
		complain(
			"the configuration still says '%s', and new readings go there; rename the meter in it too",
			old_name);
	return history_conclude(history, store_end(history));
}

static int confirm_deletion(int64_t count, bool yes)
{
	char *risk = new_text("%" PRId64 " reading%s would be deleted for good",
			      count, count == 1 ? "" : "s");
	int status = yes || !count ? STATUS_OK : ask_to_go_on(risk);

	free(risk);
	return status;
}

int upkeep_delete(struct config *config, const struct history_query *query,
		  bool yes)
{
	struct history *history = open_to_change(config);
	struct selection selection;
	int status = query_select(history, query, &selection);
	int64_t count = status ? 0 : history_count(history, &selection);

	status = status ?: store_end(history) ?: confirm_deletion(count, yes);
	if (!status && (count || yes))
		status = history_delete(history, &selection, &count);
	if (!status)
		complain("deleted %" PRId64 " reading%s", count,
			 count == 1 ? "" : "s");
	query_release(&selection);
	return history_conclude(history, status);
}
