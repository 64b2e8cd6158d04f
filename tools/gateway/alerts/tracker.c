// SPDX-License-Identifier: MIT
/* Which alerts are open, and when an event is due. */

#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "tracker.h"

/* After so long a pause, an alert that comes back counts as a new one. */
#define MEMORY_MS (2 * DAY_MS)
/* The hold time is so many times the pause. */
#define HOLD_PAUSES 4
/* Twice may be chance, so the end of the second time is not kept back long. */
#define FIRST_HOLD_MAX_MS HOUR_MS
#define HOLD_MAX_MS (3 * DAY_MS)

const char *const alert_kinds[ALERT_KINDS] = {
	"silent", "status", "replaced", "leak", "bus", "output", "test",
};

static int compare_facts(const void *left, const void *right)
{
	const struct alert_facts *a = left, *b = right;

	if (a->kind != b->kind)
		return (int)a->kind - (int)b->kind;
	return strcmp(a->name, b->name) ?:
		       (a->kind == ALERT_STATUS ? strcmp(a->detail, b->detail) :
						  0);
}

struct alert *tracker_find(const struct tracker *tracker, enum alert_kind kind,
			   const char *name, const char *detail)
{
	const struct alert_facts wanted = { kind, name, .detail = detail };
	struct alert **found = tfind(&wanted, &tracker->tree, compare_facts);

	return found ? *found : NULL;
}

static void set_text(struct tracker *tracker, const char **text,
		     const char *value)
{
	if (same_text(*text, value))
		return;
	free((char *)*text);
	*text = value ? new_text("%s", value) : NULL;
	tracker->changed = true;
}

struct alert *tracker_add(struct tracker *tracker,
			  const struct alert_facts *facts)
{
	struct alert *known = tracker_find(tracker, facts->kind, facts->name,
					   facts->detail);
	struct alert *alert = known ?: output_need(calloc(1, sizeof(*alert)));

	alert->facts.kind = facts->kind;
	set_text(tracker, &alert->facts.name, facts->name);
	set_text(tracker, &alert->facts.detail, facts->detail);
	set_text(tracker, &alert->facts.id, facts->id);
	set_text(tracker, &alert->facts.message, facts->message);
	if (!known) {
		output_need(tsearch(alert, &tracker->tree, compare_facts));
		*(tracker->first ? &tracker->last->next :
				   &tracker->first) = alert;
		tracker->last = alert;
	}
	return alert;
}

static void lengthen_hold(struct alert *alert, int64_t pause_ms)
{
	int64_t hold_ms = HOLD_PAUSES * pause_ms + 1;

	if (!alert->hold_ms)
		hold_ms = sooner_ms(hold_ms, FIRST_HOLD_MAX_MS);
	/* If the last hold time has proved too short, it at least doubles. */
	if (!alert->raised)
		alert->hold_ms *= 2;
	if (hold_ms > alert->hold_ms)
		alert->hold_ms = hold_ms;
	alert->hold_ms = sooner_ms(alert->hold_ms, HOLD_MAX_MS);
}

void tracker_holds(struct tracker *tracker, const struct alert_facts *facts,
		   int64_t now_ms)
{
	bool is_back = tracker_find(tracker, facts->kind, facts->name,
				    facts->detail);
	struct alert *alert = tracker_add(tracker, facts);

	if (alert->holds)
		return;
	if (is_back)
		lengthen_hold(alert, now_ms - alert->over_ms);
	alert->holds = true;
	tracker->changed = true;
	if (!alert->raised) {
		alert->raised = true;
		tracker->tell(tracker, alert);
	}
}

static void clear_if_due(struct tracker *tracker, struct alert *alert,
			 int64_t now_ms)
{
	if (alert->holds || !alert->raised ||
	    now_ms - alert->over_ms < alert->hold_ms)
		return;
	alert->raised = false;
	tracker->changed = true;
	tracker->tell(tracker, alert);
}

void tracker_over(struct tracker *tracker, struct alert *alert,
		  const char *message, int64_t now_ms)
{
	if (alert->holds) {
		alert->holds = false;
		alert->over_ms = now_ms;
		set_text(tracker, &alert->facts.message, message);
		tracker->changed = true;
	}
	clear_if_due(tracker, alert, now_ms);
}

void tracker_drop(struct tracker *tracker, struct alert *alert,
		  const char *message, int64_t now_ms)
{
	alert->hold_ms = 0;
	tracker_over(tracker, alert, message, now_ms);
}

static void free_alert(void *node)
{
	struct alert *alert = node;

	free((char *)alert->facts.name);
	free((char *)alert->facts.detail);
	free((char *)alert->facts.id);
	free((char *)alert->facts.message);
	free(alert);
}

void tracker_advance(struct tracker *tracker, int64_t now_ms)
{
	struct alert **link = &tracker->first, *alert;

	while ((alert = *link)) {
		clear_if_due(tracker, alert, now_ms);
		if (alert->raised ||
		    now_ms - alert->over_ms < alert->hold_ms + MEMORY_MS) {
			tracker->last = alert;
			link = &alert->next;
			continue;
		}
		*link = alert->next;
		tdelete(alert, &tracker->tree, compare_facts);
		free_alert(alert);
	}
}

void tracker_free(struct tracker *tracker)
{
	tdestroy(tracker->tree, free_alert);
}
