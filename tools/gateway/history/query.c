// SPDX-License-Identifier: MIT
/* What a user asked for, checked: which meters, and from when to when. */

#include <stdlib.h>
#include <string.h>

#include "calendar.h"
#include "gateway/config/labels.h"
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

const char *query_dashes(const struct history_query *query)
{
	return query->of_page ? "" : "--";
}

static int wrong_time(struct history *history, const char *dashes,
		      const char *option, const char *text)
{
	return store_wrong(
		history,
		"%s%s: expected a date or a time such as 2026-01-31 or 2026-01-31T12:00, not '%.100s'",
		dashes, option, text);
}

static int select_range(struct history *history,
			const struct history_query *query,
			struct selection *selection)
{
	const char *dashes = query_dashes(query);
	enum period named;

	if (query->from &&
	    !calendar_parse(query->from, &selection->from_ms, &named))
		return wrong_time(history, dashes, "from", query->from);
	if (query->to && !calendar_parse(query->to, &selection->to_ms, &named))
		return wrong_time(history, dashes, "to", query->to);
	selection->to_is_instant = query->to && !named;
	if (query->to && named)
		selection->to_ms = calendar_next(selection->to_ms, named);
	if (selection->from_ms >= selection->to_ms + selection->to_is_instant)
		return store_wrong(history, "%sfrom %s is later than %sto %s",
				   dashes, query->from, dashes, query->to);
	return STATUS_OK;
}

static int select_last(struct history *history,
		       const struct history_query *query,
		       struct selection *selection)
{
	enum period period = calendar_period(query->last);
	const char *dashes = query_dashes(query);

	if (period < PERIOD_DAY)
		return store_wrong(
			history,
			"%slast: expected day, month or year, not '%.100s'",
			dashes, query->last);
	if (query->from || query->to)
		return store_wrong(
			history,
			"%slast sets the range; leave out %sfrom and %sto",
			dashes, dashes, dashes);
	selection->to_ms = calendar_start(wall_clock_ms(), period);
	selection->from_ms = calendar_start(selection->to_ms - 1, period);
	return STATUS_OK;
}

void history_query_where(struct history_query *query, const char *condition)
{
	query->where = grow_array(query->where, &query->where_count,
				  sizeof(*query->where));
	query->where[query->where_count - 1] = condition;
}

struct condition {
	size_t label;
	const char *value;
};

static int parse_condition(struct history *history, const char *dashes,
			   const char *text, struct condition *condition)
{
	size_t len = strcspn(text, "=");
	char name[LABELS_TEXT], known[LABELS_TEXT];

	if (!len || !text[len])
		return store_wrong(
			history,
			"%swhere: expected LABEL=VALUE, such as flat=3, not '%.100s'",
			dashes, text);
	condition->value = text + len + 1 + strspn(text + len + 1, " ");
	while (len > 1 && text[len - 1] == ' ')
		len--;
	snprintf(name, sizeof(name), "%.*s", (int)len, text);
	condition->label = label_find(history->config, name);
	if (condition->label < history->config->label_count)
		return STATUS_OK;
	return store_wrong(history, "%swhere: unknown label '%.100s'; %s",
			   dashes, name, labels_text(history->config, known));
}

static bool meets(const struct meter_config *meter,
		  const struct condition *conditions, size_t count)
{
	bool met[LABELS_MAX] = { 0 };

	for (size_t i = 0; i < count; i++)
		met[conditions[i].label] |= label_is_same(
			label_value(meter, conditions[i].label) ?: "",
			conditions[i].value);
	while (count && met[conditions[count - 1].label])
		count--;
	return !count;
}

static int keep_labelled(struct history *history,
			 const struct history_query *query,
			 struct selection *selection)
{
	struct condition *conditions =
		output_need(calloc(query->where_count, sizeof(*conditions)));
	char all[256] = "";
	int status = STATUS_OK;
	size_t kept = 0;

	for (size_t i = 0; !status && i < query->where_count; i++) {
		status = parse_condition(history, query_dashes(query),
					 query->where[i], &conditions[i]);
		append_item(all, sizeof(all), query->where[i]);
	}
	for (size_t i = 0; i < selection->count; i++) {
		char *name = selection->names[i];

		if (!status && meets(config_meter(history->config, name),
				     conditions, query->where_count))
			selection->names[kept++] = name;
		else
			free(name);
	}
	selection->count = kept;
	free(conditions);
	if (status || kept)
		return status;
	return store_wrong(history, "no meter%s has %s",
			   query->name_count ? " of those named" : "", all);
}

int query_select(struct history *history, const struct history_query *query,
		 struct selection *selection)
{
	int status;

	*selection = (struct selection){ .from_ms = -ALL_TIME_MS,
					 .to_ms = ALL_TIME_MS };
	status = query->last ? select_last(history, query, selection) :
			       select_range(history, query, selection);
	if (status)
		return status;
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
	status = store_end(history);
	if (!status && query->where_count)
		status = keep_labelled(history, query, selection);
	return status;
}

void query_release(struct selection *selection)
{
	for (size_t i = 0; i < selection->count; i++)
		free(selection->names[i]);
	free(selection->names);
}
