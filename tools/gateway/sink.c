// SPDX-License-Identifier: MIT
/* The thread and the queue of an output. */

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "gateway/schedule/poller.h"

#define TELL_INTERVAL_MS (10 * MINUTE_MS)

static struct reading *take_oldest(struct sink *sink)
{
	struct reading *reading;

	if (!sink->count)
		return NULL;
	reading = sink->ring[sink->first];
	/* A queue that keeps up stays within its first page. */
	sink->first = --sink->count ? (sink->first + 1) % sink->room : 0;
	return reading;
}

static void drop(struct sink *sink, struct reading *reading)
{
	if (reading && reading->stored_as > 0 && sink->ops->has_backlog) {
		sink->spilled_in = reading->stored_in;
		sink->spilled_id = reading->stored_as;
		sink->on_disk++;
	} else if (reading && !reading->error) {
		sink->dropped++;
	}
	reading_put(reading);
}

static void tell_dropped(struct sink *sink)
{
	if (sink->dropped == sink->dropped_told)
		return;
	complain(
		"%s: the queue of %zu is full, so the oldest give way; readings dropped so far: %" PRIu64,
		sink->ops->name, sink->room, sink->dropped);
	sink->dropped_told = sink->dropped;
	sink->tell_ms = monotonic_ms() + TELL_INTERVAL_MS;
}

static void resize(struct sink *sink, size_t room)
{
	struct reading **ring =
		output_need(calloc(room + 1, sizeof(struct reading *)));
	size_t count = 0;

	while (sink->count > room)
		drop(sink, take_oldest(sink));
	while (sink->count)
		ring[count++] = take_oldest(sink);
	free(sink->ring);
	sink->ring = ring;
	sink->room = room;
	sink->count = count;
}

static void *run(void *context)
{
	struct sink *sink = context;
	int status = sink->ops->run(sink);

	sink->status = worse(sink->status, status);
	return NULL;
}

struct sink *sink_start(const struct sink_ops *ops, struct poller *poller,
			struct config *config)
{
	struct sink *sink = output_need(calloc(1, sizeof(*sink)));

	sink->ops = ops;
	sink->poller = poller;
	sink->end_ms = NEVER_MS;
	sink->config = config_get(config);
	sink->readout = output_need(meterbus_readout_new());
	pthread_mutex_init(&sink->lock, NULL);
	resize(sink, ops->room ? ops->room(config) : 0);
	task_start(&sink->task, run, sink);
	return sink;
}

void sink_configure(struct sink *sink, struct config *config)
{
	pthread_mutex_lock(&sink->lock);
	config_put(sink->next_config);
	sink->next_config = config_get(config);
	resize(sink, sink->ops->room ? sink->ops->room(config) : 0);
	pthread_mutex_unlock(&sink->lock);
	task_wake(&sink->task);
}

struct config *sink_update(struct sink *sink)
{
	struct config *old = NULL;

	pthread_mutex_lock(&sink->lock);
	if (sink->next_config) {
		old = sink->config;
		sink->config = sink->next_config;
		sink->next_config = NULL;
	}
	pthread_mutex_unlock(&sink->lock);
	return old;
}

void sink_push(struct sink *sink, struct reading *reading)
{
	pthread_mutex_lock(&sink->lock);
	if (sink->room) {
		if (sink->count == sink->room)
			drop(sink, take_oldest(sink));
		sink->ring[(sink->first + sink->count++) % sink->room] =
			reading_get(reading);
		if (monotonic_ms() >= sink->tell_ms)
			tell_dropped(sink);
		task_wake(&sink->task);
	}
	pthread_mutex_unlock(&sink->lock);
}

struct reading *sink_pop(struct sink *sink)
{
	struct reading *reading;

	pthread_mutex_lock(&sink->lock);
	reading = take_oldest(sink);
	sink->in_hand += !!reading;
	if (!sink->count)
		tell_dropped(sink);
	pthread_mutex_unlock(&sink->lock);
	return reading;
}

struct queue_state sink_queue(struct sink *sink)
{
	struct queue_state state = { .name = sink->ops->name };

	pthread_mutex_lock(&sink->lock);
	state.room = sink->room;
	state.waiting = sink->count + sink->in_hand + sink->on_disk;
	state.delivered = sink->delivered;
	memcpy(state.trouble, sink->trouble, sizeof(state.trouble));
	state.dropped = sink->dropped;
	state.refused = sink->refused;
	pthread_mutex_unlock(&sink->lock);
	return state;
}

void sink_delivered(struct sink *sink, struct reading *reading)
{
	pthread_mutex_lock(&sink->lock);
	sink->in_hand--;
	sink->delivered += !reading->error;
	pthread_mutex_unlock(&sink->lock);
	reading_put(reading);
}

void sink_refused(struct sink *sink, struct reading *reading)
{
	pthread_mutex_lock(&sink->lock);
	sink->in_hand--;
	sink->refused++;
	pthread_mutex_unlock(&sink->lock);
	reading_put(reading);
}

void sink_abandon(struct sink *sink, struct reading *reading)
{
	pthread_mutex_lock(&sink->lock);
	sink->in_hand -= !!reading;
	drop(sink, reading);
	pthread_mutex_unlock(&sink->lock);
}

static void set_trouble(struct sink *sink, const char *text)
{
	pthread_mutex_lock(&sink->lock);
	snprintf(sink->trouble, sizeof(sink->trouble), "%s", text);
	pthread_mutex_unlock(&sink->lock);
}

void sink_trouble(struct sink *sink, const char *format, ...)
{
	char text[sizeof(sink->trouble)];
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	if (strcmp(text, sink->trouble) != 0)
		complain("%s: %s", sink->ops->name, text);
	set_trouble(sink, text);
}

void sink_recovered(struct sink *sink)
{
	if (*sink->trouble)
		complain("%s: works again", sink->ops->name);
	set_trouble(sink, "");
}

void sink_end(struct sink *sink, int64_t end_ms)
{
	pthread_mutex_lock(&sink->lock);
	sink->end_ms = sooner_ms(sink->end_ms, end_ms);
	pthread_mutex_unlock(&sink->lock);
	task_wake(&sink->task);
}

int64_t sink_end_ms(struct sink *sink)
{
	int64_t end_ms;

	pthread_mutex_lock(&sink->lock);
	end_ms = sink->end_ms;
	pthread_mutex_unlock(&sink->lock);
	return end_ms;
}

int sink_free(struct sink *sink)
{
	int status = sink->status;
	uint64_t lost;

	resize(sink, 0);
	lost = sink->dropped + sink->refused;
	if (lost) {
		complain("%s: %" PRIu64 " reading%s not delivered in all",
			 sink->ops->name, lost, lost == 1 ? "" : "s");
		status = STATUS_FAILED;
	}
	if (sink->on_disk) {
		complain(
			"%s: readings that wait in the history for the next start: %" PRId64,
			sink->ops->name, (int64_t)sink->on_disk);
		if (sink->poller->once)
			status = STATUS_FAILED;
	}
	config_put(sink->config);
	config_put(sink->next_config);
	meterbus_readout_free(sink->readout);
	pthread_mutex_destroy(&sink->lock);
	free(sink->ring);
	free(sink);
	return status;
}
