/* SPDX-License-Identifier: MIT */
/*
 * Looking after a history, also while a poller uses it. Each returns an exit
 * status, and leaves the cause of a failure in history_error().
 */
#ifndef GATEWAY_HISTORY_UPKEEP_H
#define GATEWAY_HISTORY_UPKEEP_H

#include "query.h"

/* backup.c: a checked copy that only its owner can read. It replaces an older one. */
int history_backup(struct history *history, const char *path);

struct restored {
	int64_t readings; /* in the backup */
	int64_t added;
};

/* restore.c: the readings of @backup that @history lacks. */
int history_restore(struct history *history, struct history *backup,
		    struct restored *restored);

struct renaming {
	const char *old_name;
	const char *new_name;
};

/*
 * rename.c: within a transaction, all at once, so that names can be swapped.
 * STATUS_USAGE if two meters would share a name during the same period.
 */
int history_rename(struct history *history, const struct renaming *renamings,
		   size_t count);
/*
 * Gives the new names to readings from @first_id on that a poller took before
 * it had reloaded. The history's configuration is the new one.
 */
int history_rename_late(struct history *history,
			const struct renaming *renamings, size_t count,
			int64_t first_id);

/* delete.c */
int64_t history_count(struct history *history,
		      const struct selection *selection);
int history_delete(struct history *history, const struct selection *selection,
		   int64_t *deleted);

/* Within a transaction: forgets the name, unless it has readings. */
void history_drop_unused_meter(struct history *history, int64_t meter);

#endif
