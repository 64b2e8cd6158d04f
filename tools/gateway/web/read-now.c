// SPDX-License-Identifier: MIT
/* A reading on demand, and when it will come. */

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "gateway/schedule/bus-job.h"
#include "handlers.h"

/* Each costs a look at every slot. */
#define TURNS_FORESEEN 2000

/* Plays the schedule through, with each turn as long as its last. */
static int64_t foresee_ms(struct schedule *schedule, const struct slot *wanted)
{
	int64_t start_ms = monotonic_ms(), now_ms = start_ms, wake_ms;

	for (int turn = 0; turn < TURNS_FORESEEN; turn++) {
		struct slot *slot = schedule_next(schedule, now_ms, &wake_ms);
		int64_t end_ms = slot ? now_ms + slot->cost_ms + 1 : wake_ms;

		if (slot == wanted)
			return end_ms - start_ms;
		if (slot)
			schedule_done(schedule, slot, !slot->failures, now_ms,
				      end_ms);
		now_ms = end_ms;
	}
	return now_ms - start_ms;
}

int64_t web_read_wait_ms(struct web_request *request)
{
	struct poller *poller = request->web->poller;
	struct schedule copy = { 0 };
	int64_t wait_ms = -1;
	size_t index = 0;

	pthread_mutex_lock(&poller->lock);
	for (struct worker *w = poller->workers; w && !copy.slots;
	     w = w->next) {
		const struct meter *meter = worker_meter(w, request->name);
		size_t size = w->schedule.count * sizeof(struct slot);

		index = meter ? meter - w->meters : 0;
		if (!meter || !w->up || !w->schedule.slots[index].wanted_ms)
			continue;
		copy = w->schedule;
		copy.slots = memcpy(output_need(malloc(size)),
				    w->schedule.slots, size);
	}
	pthread_mutex_unlock(&poller->lock);
	if (copy.slots)
		wait_ms = foresee_ms(&copy, &copy.slots[index]);
	free(copy.slots);
	return wait_ms;
}

static const char *bus_error(const struct snapshot *shot,
			     const struct meter *meter)
{
	const char *name = shot->config->buses[meter->config->bus].name;

	for (size_t i = 0; i < shot->bus_count; i++)
		if (!strcmp(shot->buses[i].name, name))
			return shot->buses[i].error;
	return "";
}

void web_read_now(struct web_request *request)
{
	bool waits = !same_text(web_argument(request, "wait"), "no");
	int64_t asked_ms = monotonic_ms();
	const struct meter *meter;
	int done;

	while (!(done = poller_read_now(request->web->poller, request->name,
					asked_ms)) &&
	       waits && monotonic_ms() < asked_ms + WEB_WAIT_MS)
		if (!web_pause(request))
			return;

	meter = web_meter(request);
	if (!meter)
		return;
	if (done == -ENODEV) {
		web_refuse(request, MHD_HTTP_SERVICE_UNAVAILABLE, "%s",
			   bus_error(&request->shot, meter));
	} else if (!waits) {
		request->status = MHD_HTTP_ACCEPTED;
		web_get_state(request);
	} else if (done <= 0) {
		web_refuse(
			request, MHD_HTTP_GATEWAY_TIMEOUT,
			"the bus is busy with its schedule; the meter is read in about %d s",
			(int)(web_read_wait_ms(request) / SECOND_MS + 1));
	} else if (meter->failure) {
		web_refuse(request, MHD_HTTP_BAD_GATEWAY, "%s",
			   meter->failure->error);
	} else {
		web_get_readout(request);
	}
}
