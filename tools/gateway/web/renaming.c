// SPDX-License-Identifier: MIT
/* Carries the history along when meters get new names. */

#include "renaming.h"

#if WITH_HISTORY

#include <stdlib.h>

#include "gateway/history/upkeep.h"
#include "gateway/history/writer.h"

/* For the readings that were taken before the reload to be stored. */
#define STORING_MS (5 * SECOND_MS)

struct web_renaming {
	struct history *history;
	int64_t first_id; /* of the readings that are stored from now on */
	bool committed;
	size_t count;
	struct renaming names[];
};

bool web_renaming_begin(struct web_request *request, struct config *config,
			size_t count, const char *const *old_names,
			const char *const *new_names,
			struct web_renaming **renaming)
{
	struct web_renaming *own;
	int status;

	*renaming = NULL;
	if (!count || !history_claim(config))
		return true;
	own = output_need(
		calloc(1, sizeof(*own) + count * sizeof(*own->names)));
	for (; own->count < count; own->count++)
		own->names[own->count] = (struct renaming){
			old_names[own->count], new_names[own->count]
		};
	own->history = store_open(config, STORE_WRITE);
	store_begin(own->history);
	own->first_id = writer_next_id(own->history);
	status = history_rename(own->history, own->names, count);
	*renaming = own;
	return !status ||
	       web_refuse(request,
			  status == STATUS_USAGE ?
				  MHD_HTTP_CONFLICT :
				  MHD_HTTP_INTERNAL_SERVER_ERROR,
			  "nothing was saved: %s", history_error(own->history));
}

bool web_renaming_commit(struct web_request *request,
			 struct web_renaming *renaming)
{
	if (!renaming)
		return true;
	renaming->committed = !store_end(renaming->history);
	store_sync(renaming->history);
	return renaming->committed ||
	       web_refuse(
		       request, MHD_HTTP_INTERNAL_SERVER_ERROR,
		       "the list is saved, but the readings so far keep their old names: %s",
		       history_error(renaming->history));
}

static void move_late_readings(struct web_request *request,
			       const struct web_renaming *renaming)
{
	struct history *history = renaming->history;
	int64_t end_ms = monotonic_ms() + STORING_MS;

	while (web_snapshot(request)->queues[SECTION_OF_history].waiting &&
	       monotonic_ms() < end_ms)
		store_pause();
	config_put(history->config);
	history->config = config_get(request->shot.config);
	if (history_rename_late(history, renaming->names, renaming->count,
				renaming->first_id))
		complain("web: %s", history_error(history));
}

void web_renaming_end(struct web_request *request,
		      struct web_renaming *renaming)
{
	if (!renaming)
		return;
	if (renaming->committed)
		move_late_readings(request, renaming);
	else
		sqlite3_exec(renaming->history->db, "ROLLBACK", NULL, NULL,
			     NULL);
	history_close(renaming->history);
	free(renaming);
}

#else

bool web_renaming_begin(struct web_request *request, struct config *config,
			size_t count, const char *const *old_names,
			const char *const *new_names,
			struct web_renaming **renaming)
{
	(void)request;
	(void)config;
	(void)count;
	(void)old_names;
	(void)new_names;
	*renaming = NULL;
	return true;
}

bool web_renaming_commit(struct web_request *request,
			 struct web_renaming *renaming)
{
	(void)request;
	(void)renaming;
	return true;
}

void web_renaming_end(struct web_request *request,
		      struct web_renaming *renaming)
{
	(void)request;
	(void)renaming;
}

#endif
