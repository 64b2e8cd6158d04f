// SPDX-License-Identifier: MIT
/* What a user asked for, checked: which meters, and from when to when. */

#include <stdlib.h>

#include "calendar.h"
#include "query.h"

static void add_name(struct selection *selection, const char *name)
{
	selection->names = grow_array(selection->names, &selection->count,
				      sizeof(char *));
	selection->names[selection->count - 1] = new_text("%s", name);
}

static void add_all_names(struct history *history, struct selection *selection)
{
	const struct config *config = history->config;
	sqlite3_stmt *rows =
		store_query(history, "SELECT name FROM meters ORDER BY name");

	for (size_t i = 0; i < config->meter_count; i++)
		add_name(selection, config->meters[i].name);
	while (store_step(history, rows)) {
		const char *name = (const char *)sqlite3_column_text(rows, 0);

		if (name && !config_meter(config, name))
			add_name(selection, name);
	}
}

static bool has_name(const struct selection *selection, const char *name)
{
	for (size_t i = 0; i < selection->count; i++)
		if (same_text(selection->names[i], name))
			return true;
	return false;
}

static int wrong_time(struct history *history, const char *option,
		      const char *text)
{
	return store_wrong(
		history,
		"%s: expected a date or a time such as 2026-01-31 or 2026-01-31T12:00, not '%.100s'",
		option, text);
}

int query_select(struct history *history, const struct history_query *query,
		 struct selection *selection)
{
	enum period named;

	*selection = (struct selection){ .from_ms = -ALL_TIME_MS,
					 .to_ms = ALL_TIME_MS };
	if (query->from &&
	    !calendar_parse(query->from, &selection->from_ms, &named))
		return wrong_time(history, "--from", query->from);
	if (query->to && !calendar_parse(query->to, &selection->to_ms, &named))
		return wrong_time(history, "--to", query->to);
	selection->to_is_instant = query->to && !named;
	if (query->to && named)
		selection->to_ms = calendar_next(selection->to_ms, named);
	if (selection->from_ms >= selection->to_ms + selection->to_is_instant)
		return store_wrong(history, "--from %s is later than --to %s",
				   query->from, query->to);

	for (size_t i = 0; i < query->name_count; i++) {
		const char *name = query->names[i];

		if (!config_meter(history->config, name) &&
		    !store_meter(history, name, false))
			return store_wrong(
				history,
				"no meter is named '%.100s', in the configuration or in the history",
				name);
		if (!has_name(selection, name))
			add_name(selection, name);
	}
	if (!query->name_count)
		add_all_names(history, selection);
	return store_end(history);
}

void query_release(struct selection *selection)
{
	for (size_t i = 0; i < selection->count; i++)
		free(selection->names[i]);
	free(selection->names);
}
