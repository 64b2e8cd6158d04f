// SPDX-License-Identifier: MIT
/*
 * What the alerts keep in the history: one JSON object, of which
 * selftests/samples/alerts-1.json is a sample.
 *
 *   version   1
 *   alerts    those that are open or were so lately, as in struct alert
 *   unread    for each meter that has never given a reading, since when
 *   command   the events that the command has not taken, as lines of text
 *   mqtt      the same for the broker
 *
 * Times are milliseconds since 1970.
 */

#include <stdlib.h>
#include <string.h>

#include "event.h"

#define SAVED_VERSION 1
/* Keeps sums of damaged numbers from overflowing. */
#define TIME_MAX_MS (INT64_C(1) << 50)

static int64_t to_wall_ms(const struct watch *watch, int64_t time_ms)
{
	return time_ms + watch->wall_ms - watch->now_ms;
}

static struct json_object *alert_to_json(const struct watch *watch,
					 const struct alert *alert)
{
	struct json_object *object = json_object_new_object();

	row_add_text(object, "alert", alert_kinds[alert->facts.kind]);
	row_add_text(object, "name", alert->facts.name);
	row_add_text(object, "id", alert->facts.id);
	row_add_text(object, "detail", alert->facts.detail);
	row_add_text(object, "message", alert->facts.message);
	row_add_text(object, "state", alert->raised ? "raised" : "cleared");
	row_add_number(object, "raised_ms", alert->raised_at_ms);
	if (!alert->holds)
		row_add_number(object, "over_ms",
			       to_wall_ms(watch, alert->over_ms));
	row_add_number(object, "hold_ms", alert->hold_ms);
	return object;
}

/* One by one, since a tree of all would take several times the room of the text. */
static void put_item(FILE *file, bool is_first, struct json_object *item)
{
	char *line = json_to_line(item);

	fprintf(file, "%s%s", is_first ? "" : ",", line);
	free(line);
}

static void put_queue(FILE *file, const char *key, struct event_queue *queue)
{
	bool is_first = true;
	char *line;

	fprintf(file, ",\"%s\":[", key);
	for (uint64_t n = 0; (line = event_queue_copy(queue, &n)); n++) {
		put_item(file, is_first, json_object_new_string(line));
		is_first = false;
		free(line);
	}
	putc(']', file);
}

char *saved_text(struct watch *watch, struct event_queue *for_command,
		 struct event_queue *for_broker)
{
	struct json_object *unread = json_object_new_object();
	const struct alert *first = watch->tracker.first;
	char *text = NULL;
	size_t len;
	FILE *file = output_need(open_memstream(&text, &len));

	fprintf(file, "{\"version\":%d,\"alerts\":[", SAVED_VERSION);
	for (const struct alert *a = first; a; a = a->next)
		put_item(file, a == first, alert_to_json(watch, a));
	for (const struct watched_meter *m = watch->meters; m; m = m->next)
		if (m->unread)
			row_add_number(unread, m->name,
				       to_wall_ms(watch, m->since_ms));
	fputs("],\"unread\":", file);
	put_item(file, true, unread);
	put_queue(file, "command", for_command);
	put_queue(file, "mqtt", for_broker);
	putc('}', file);
	return output_need(fclose(file) ? NULL : text);
}

/* NULL unless @object has such a member. */
static struct json_object *member(struct json_object *object, const char *key,
				  enum json_type type)
{
	struct json_object *value = json_object_object_get(object, key);

	return json_object_is_type(value, type) ? value : NULL;
}

static const char *text_of(struct json_object *object, const char *key)
{
	return json_object_get_string(member(object, key, json_type_string));
}

static int64_t ms_of(struct json_object *number)
{
	int64_t ms = json_object_get_int64(number);

	return ms < 0 ? 0 : sooner_ms(ms, TIME_MAX_MS);
}

/* The clock may not be set yet, but what was saved is in the past. */
static int64_t past_ms(const struct watch *watch, struct json_object *number)
{
	return watch->now_ms + sooner_ms(ms_of(number) - watch->wall_ms, 0);
}

static void restore_alert(struct watch *watch, struct json_object *object)
{
	struct json_object *over = member(object, "over_ms", json_type_int);
	struct alert_facts facts = {
		.name = text_of(object, "name"),
		.detail = text_of(object, "detail"),
		.id = text_of(object, "id"),
		.message = text_of(object, "message"),
	};
	struct alert *alert;

	while (facts.kind < ALERT_KINDS &&
	       !same_text(alert_kinds[facts.kind], text_of(object, "alert")))
		facts.kind++;
	if (facts.kind == ALERT_KINDS || !facts.name || !facts.detail)
		return;
	/* The history has come late, and this run knows better by now. */
	if (tracker_find(&watch->tracker, facts.kind, facts.name, facts.detail))
		return;
	alert = tracker_add(&watch->tracker, &facts);
	alert->raised = same_text(text_of(object, "state"), "raised");
	alert->holds = alert->raised && !over;
	alert->raised_at_ms = ms_of(member(object, "raised_ms", json_type_int));
	alert->over_ms = past_ms(watch, over);
	alert->hold_ms = ms_of(member(object, "hold_ms", json_type_int));
}

static void restore_meter(struct watched_meter *meter, int64_t since_ms)
{
	meter->unread = true;
	meter->since_ms = since_ms;
}

static void restore_unread(struct watch *watch, struct json_object *unread)
{
	json_object_object_foreach(unread, name, since)
		restore_meter(watch_meter(watch, name), past_ms(watch, since));
}

static void restore_queue(struct event_queue *queue, struct json_object *lines)
{
	for (size_t i = 0; lines && i < json_object_array_length(lines); i++) {
		const char *line = json_object_get_string(
			json_object_array_get_idx(lines, i));

		if (line)
			event_queue_add(queue, line);
	}
}

bool saved_restore(const char *text, struct watch *watch,
		   struct event_queue *for_command,
		   struct event_queue *for_broker)
{
	struct json_object *saved = json_tokener_parse(text);
	struct json_object *alerts = member(saved, "alerts", json_type_array);
	struct json_object *unread = member(saved, "unread", json_type_object);
	bool known = alerts && unread &&
		     json_object_get_int(member(
			     saved, "version", json_type_int)) == SAVED_VERSION;

	if (known) {
		for (size_t i = 0; i < json_object_array_length(alerts); i++)
			restore_alert(watch,
				      json_object_array_get_idx(alerts, i));
		restore_unread(watch, unread);
		restore_queue(for_command,
			      member(saved, "command", json_type_array));
		restore_queue(for_broker,
			      member(saved, "mqtt", json_type_array));
	}
	json_object_put(saved);
	return known;
}
