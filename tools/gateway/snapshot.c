// SPDX-License-Identifier: MIT
/* The state of the meters, buses and queues at one moment. */

#include <stdlib.h>
#include <string.h>

#include "snapshot.h"

static void copy_worker(struct snapshot *shot, const struct worker *worker)
{
	struct bus_state *bus = &shot->buses[shot->bus_count++];
	struct demand demand = schedule_demand(&worker->schedule);

	bus->name = worker->config->name;
	bus->device = worker->config->device;
	bus->up = worker->up;
	memcpy(bus->error, worker->error, sizeof(bus->error));
	bus->down_ms = worker->down_ms;
	bus->meters = worker->schedule.count;
	bus->round_ms = demand.round_ms;
	bus->load = demand.load;
	bus->skipped = worker->schedule.skipped;
	memcpy(bus->counters, worker->counters, sizeof(bus->counters));
	for (size_t i = 0; i < worker->schedule.count; i++) {
		struct meter *meter = &shot->meters[shot->meter_count++];

		*meter = worker->meters[i];
		meter->due_ms = worker->schedule.slots[i].due_ms;
		meter_get_readings(&worker->meters[i]);
	}
}

bool snapshot_take(struct snapshot *shot, struct poller *poller)
{
	*shot = (struct snapshot){ 0 };
	pthread_mutex_lock(&poller->lock);
	if (poller->config) {
		shot->config = config_get(poller->config);
		shot->meters = output_need(calloc(shot->config->meter_count + 1,
						  sizeof(*shot->meters)));
		shot->buses = output_need(
			calloc(shot->config->bus_count, sizeof(*shot->buses)));
		shot->alerts = open_alerts_get(poller->alerts);
		for (struct worker *w = poller->workers; w; w = w->next)
			if (w->config)
				copy_worker(shot, w);
		for (size_t i = 0; i < SINK_KINDS; i++)
			if (poller->sinks[i])
				shot->queues[i] = sink_queue(poller->sinks[i]);
	}
	pthread_mutex_unlock(&poller->lock);
	return shot->config;
}

void snapshot_free(struct snapshot *shot)
{
	for (size_t i = 0; i < shot->meter_count; i++)
		meter_put_readings(&shot->meters[i]);
	open_alerts_put(shot->alerts);
	free(shot->meters);
	free(shot->buses);
	config_put(shot->config);
}
