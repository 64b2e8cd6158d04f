// SPDX-License-Identifier: MIT
/* What alerts/ hands to the other outputs: the open alerts, and events to send. */

#include <stdlib.h>

#include "alert-feed.h"

/* Events are rare, so one lock serves all queues. None is taken inside it. */
static pthread_mutex_t queue_lock = PTHREAD_MUTEX_INITIALIZER;

struct open_alerts *open_alerts_get(struct open_alerts *alerts)
{
	if (alerts)
		alerts->users++;
	return alerts;
}

void open_alerts_put(struct open_alerts *alerts)
{
	if (!alerts || --alerts->users)
		return;
	for (size_t i = 0; i < alerts->count; i++) {
		free(alerts->at[i].name);
		free(alerts->at[i].word);
		free(alerts->at[i].event);
	}
	free(alerts->at);
	free(alerts);
}

bool event_queue_add(struct event_queue *queue, const char *line)
{
	bool has_room;

	pthread_mutex_lock(&queue_lock);
	has_room = queue->end - queue->first < EVENTS_MAX;
	if (!has_room)
		free(queue->lines[queue->first++ % EVENTS_MAX]);
	queue->lines[queue->end++ % EVENTS_MAX] = new_text("%s", line);
	pthread_mutex_unlock(&queue_lock);
	return has_room;
}

char *event_queue_copy(struct event_queue *queue, uint64_t *number)
{
	char *line = NULL;

	pthread_mutex_lock(&queue_lock);
	if (*number < queue->first)
		*number = queue->first;
	if (*number < queue->end)
		line = new_text("%s", queue->lines[*number % EVENTS_MAX]);
	pthread_mutex_unlock(&queue_lock);
	return line;
}

void event_queue_settle(struct event_queue *queue, uint64_t end)
{
	pthread_mutex_lock(&queue_lock);
	while (queue->first < end && queue->first < queue->end)
		free(queue->lines[queue->first++ % EVENTS_MAX]);
	pthread_mutex_unlock(&queue_lock);
}
