// SPDX-License-Identifier: MIT
/* What other threads may ask of a bus. */

#include <errno.h>
#include <string.h>

#include "bus-job.h"

int bus_job_start(struct poller *poller, const char *bus, struct bus_job *job)
{
	int err = -ENOENT;

	pthread_mutex_lock(&poller->lock);
	for (struct worker *w = poller->workers; w; w = w->next) {
		if (w->stop || strcmp(w->config->name, bus))
			continue;
		err = w->job ? -EBUSY : 0;
		if (!err) {
			job->waiting = true;
			w->job = job;
			task_wake(&w->task);
		}
	}
	pthread_mutex_unlock(&poller->lock);
	return err;
}

static int want(struct worker *worker, struct slot *slot, int64_t since_ms)
{
	if (!worker->up && *worker->error)
		return -ENODEV;
	if (slot->start_ms >= since_ms)
		return 1;
	if (!slot->wanted_ms) {
		slot->wanted_ms = since_ms;
		task_wake(&worker->task);
	}
	return 0;
}

int poller_read_now(struct poller *poller, const char *name, int64_t since_ms)
{
	int result = -ENOENT;

	pthread_mutex_lock(&poller->lock);
	for (struct worker *w = poller->workers; w; w = w->next) {
		const struct meter *meter = worker_meter(w, name);

		if (meter)
			result = want(w, &w->schedule.slots[meter - w->meters],
				      since_ms);
	}
	pthread_mutex_unlock(&poller->lock);
	return result;
}

void poller_read_early(struct poller *poller, const char *name)
{
	pthread_mutex_lock(&poller->lock);
	for (struct worker *w = poller->workers; w; w = w->next) {
		const struct meter *meter = worker_meter(w, name);
		struct slot *slot;

		if (!meter)
			continue;
		slot = &w->schedule.slots[meter - w->meters];
		slot->due_ms = sooner_ms(slot->due_ms, monotonic_ms());
		task_wake(&w->task);
	}
	pthread_mutex_unlock(&poller->lock);
}
