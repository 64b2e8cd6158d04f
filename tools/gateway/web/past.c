// SPDX-License-Identifier: MIT
/* What the history has of a value over time. */

#include <string.h>

#include "past.h"

void web_refuse_without_history(struct web_request *request)
{
	web_refuse(
		request, MHD_HTTP_NOT_FOUND,
		"the gateway keeps no history; that needs a section [history]");
}

#if WITH_HISTORY

#include <stdlib.h>
#include <time.h>

#include "gateway/history/calendar.h"
#include "gateway/history/history.h"

#define POINTS_MAX 1000
#define SERIES_DEFAULT_MS (7 * DAY_MS)

/* One request at a time, since each has a cache of its own. */
struct history *web_open_history(struct web_request *request)
{
	struct config *config = web_snapshot(request)->config;

	if (!config->sections[SECTION_OF_history].settings) {
		web_refuse_without_history(request);
		return NULL;
	}
	pthread_mutex_lock(&request->web->reporting);
	return history_open(config);
}

void web_close_history(struct web_request *request, struct history *history,
		       int status)
{
	if (status)
		web_refuse(
			request,
			status == STATUS_USAGE ? MHD_HTTP_BAD_REQUEST :
						 MHD_HTTP_INTERNAL_SERVER_ERROR,
			"%s", history_error(history) ?: "the history failed");
	history_close(history);
	pthread_mutex_unlock(&request->web->reporting);
}

static bool take_time(struct web_request *request, const char *name,
		      int64_t *time_ms)
{
	const char *text = web_argument(request, name);
	enum period named = PERIOD_NONE;

	if (text && !calendar_parse(text, time_ms, &named))
		return web_refuse(
			request, MHD_HTTP_BAD_REQUEST,
			"%s: expected a time such as 2026-01-31 or 2026-01-31T12:00Z",
			name);
	if (named && !strcmp(name, "to"))
		*time_ms = calendar_next(*time_ms, named) - 1;
	return true;
}

static void put_point(int64_t time_ms, const struct meterbus_number *number,
		      const char *unit, void *context)
{
	struct json_object *row = json_object_new_object();
	char text[ISO_TIME_TEXT];

	row_add_optional(row, "time", iso_time_text(time_ms, text));
	json_object_object_add(row, "value", number_to_json(number));
	row_add_text(row, "unit", unit);
	web_put(context, row);
}

static bool take_series(struct web_request *request,
			struct history_series *series)
{
	series->to_ms = (time(NULL) + 1) * SECOND_MS;
	if (!take_time(request, "to", &series->to_ms))
		return false;
	series->from_ms = series->to_ms - SERIES_DEFAULT_MS;
	if (!take_time(request, "from", &series->from_ms))
		return false;
	return (series->key && series->from_ms < series->to_ms) ||
	       web_refuse(request, MHD_HTTP_BAD_REQUEST,
			  "expected a key, and a 'from' that is before 'to'");
}

void web_get_series(struct web_request *request)
{
	struct history_series series = {
		.name = request->name,
		.key = web_argument(request, "key"),
		.points_max = POINTS_MAX,
		.extremes = same_text(web_argument(request, "extremes"), "yes"),
		.point = put_point,
		.context = request,
	};
	struct history *history;

	if (!web_known_meter(request) || !take_series(request, &series))
		return;
	history = web_open_history(request);
	if (!history)
		return;
	web_begin_list(request);
	web_close_history(request, history, history_series(history, &series));
}

#else

void web_get_series(struct web_request *request)
{
	web_refuse_without_history(request);
}

#endif
