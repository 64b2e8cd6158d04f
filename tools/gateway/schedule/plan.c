// SPDX-License-Identifier: MIT
/* From a configuration to workers and meters, keeping what a reload leaves. */

#include <stdlib.h>
#include <string.h>

#include "gateway/decimal.h"
#include "poller.h"

/* What a worker is to have from now on. A bus that needs none has no @meters. */
struct plan {
	struct meter *meters;
	struct slot *slots;
	size_t count;
};

struct meter *worker_meter(struct worker *worker, const char *name)
{
	for (size_t i = 0; i < worker->schedule.count; i++)
		if (!strcmp(worker->meters[i].config->name, name))
			return &worker->meters[i];
	return NULL;
}

void meter_get_readings(const struct meter *meter)
{
	reading_get(meter->last);
	reading_get(meter->earlier);
	reading_get(meter->failure);
}

void meter_put_readings(const struct meter *meter)
{
	reading_put(meter->last);
	reading_put(meter->earlier);
	reading_put(meter->failure);
}

static bool have_one_address(const struct meter_config *a,
			     const struct meter_config *b)
{
	return !memcmp(&a->decoding.address, &b->decoding.address,
		       sizeof(a->decoding.address));
}

/* Where names are swapped, a name does not lead to the same meter as before. */
static bool name_has_moved(const struct worker *worker, const struct meter *old,
			   const struct meter_config *config)
{
	if (have_one_address(old->config, config))
		return false;
	for (size_t i = 0; i < worker->schedule.count; i++)
		if (have_one_address(worker->meters[i].config, config))
			return true;
	return false;
}

/* A new multiply_by holds for the last reading too, as for those in the history. */
static void renew_factor(struct meter *meter)
{
	struct reading *old = meter->last;

	if (!old || !decimal_compare(old->decoding.factor,
				     meter->config->decoding.factor))
		return;
	meter->last = reading_new_stored(meter->config, old->frames,
					 old->frames_len, old->time_ms,
					 old->warnings);
	meter->last->taken_ms = old->taken_ms;
	meter->last->clocks = old->clocks;
	reading_put(old);
}

/* Returns the slot that the meter had, or NULL. */
static const struct slot *carry_over(struct poller *poller, struct meter *meter)
{
	const struct meter_config *config = meter->config;

	for (struct worker *w = poller->workers; w; w = w->next) {
		const struct meter *old = worker_meter(w, config->name);

		if (!old || !identity_lasts(old, config) ||
		    name_has_moved(w, old, config))
			continue;
		*meter = *old;
		meter->config = config;
		meter->earlier = NULL;
		meter_get_readings(meter);
		renew_factor(meter);
		return &w->schedule.slots[old - w->meters];
	}
	return NULL;
}

static void plan_meter(struct poller *poller, struct meter *meter,
		       struct slot *slot, struct reading *earlier,
		       int64_t now_ms)
{
	const struct pace *pace = &meter->config->pace;
	const struct slot *old = carry_over(poller, meter);

	if (!meter->last)
		meter->earlier = reading_get(earlier);
	slot_init(slot, pace->interval_ms, now_ms);
	slot->aligned = pace->aligned;
	if (old && old->refusals && old->interval_ms == slot->interval_ms &&
	    old->aligned == slot->aligned)
		*slot = *old;
	/* The reload may be the cure for what was wrong with it. */
	if (meter->reported || (old && old->failures))
		return;
	if (old)
		slot_continue(slot, old, now_ms);
	if (slot->aligned && !slot->tried && meter_latest(meter))
		slot_align(slot, meter_latest(meter)->time_ms, now_ms,
			   wall_clock_ms() - monotonic_ms());
	/* The history's reading is as new as this run would have it. */
	if (!meter->last)
		meter->up = meter->earlier && slot->due_ms > now_ms;
}

static struct plan plan_bus(struct poller *poller, const struct config *config,
			    size_t bus, struct reading *const *earlier)
{
	int64_t now_ms = monotonic_ms();
	struct plan plan = { 0 };
	bool any_enabled = false;
	size_t room = 1;

	for (size_t i = 0; i < config->meter_count; i++) {
		const struct meter_config *meter = &config->meters[i];

		any_enabled |= !meter->disabled;
		room += meter->bus == bus && !meter->disabled;
	}
	/* With every meter disabled, the poller stays and waits for a reload. */
	if (room == 1 && !config->interactive && any_enabled)
		return plan;
	plan.meters = output_need(calloc(room, sizeof(*plan.meters)));
	plan.slots = output_need(calloc(room, sizeof(*plan.slots)));

	for (size_t i = 0; i < config->meter_count; i++) {
		struct meter *meter = &plan.meters[plan.count];
		struct slot *slot = &plan.slots[plan.count];

		if (config->meters[i].bus != bus || config->meters[i].disabled)
			continue;
		meter->config = &config->meters[i];
		plan_meter(poller, meter, slot, earlier[i], now_ms);
		plan.count++;
	}
	return plan;
}

static void assign(struct worker *worker, const struct bus_config *config,
		   struct plan plan)
{
	for (size_t i = 0; i < worker->schedule.count; i++)
		meter_put_readings(&worker->meters[i]);
	free(worker->meters);
	free(worker->schedule.slots);

	worker->config = config;
	worker->meters = plan.meters;
	worker->schedule.slots = plan.slots;
	worker->schedule.count = plan.count;
}

static void start_worker(struct poller *poller, const struct bus_config *config,
			 struct plan plan)
{
	struct worker *worker = output_need(calloc(1, sizeof(*worker)));

	worker->poller = poller;
	if (config->device)
		worker->device = new_text("%s", config->device);
	worker->readout = output_need(meterbus_readout_new());
	assign(worker, config, plan);
	worker->next = poller->workers;
	poller->workers = worker;
	task_start(&worker->task, worker_run, worker);
}

void worker_free(struct worker *worker)
{
	assign(worker, NULL, (struct plan){ 0 });
	meterbus_readout_free(worker->readout);
	free(worker->device);
	free(worker);
}

/* Hands the worker the plan for its device, or tells it to end. */
static void replan(struct worker *worker, const struct config *config,
		   struct plan *plans)
{
	const struct bus_config *bus = NULL;
	struct plan plan = { 0 };

	for (size_t i = 0; worker->config && i < config->bus_count; i++) {
		if (!plans[i].meters ||
		    !same_text(config->buses[i].device, worker->device))
			continue;
		bus = &config->buses[i];
		plan = plans[i];
		plans[i] = (struct plan){ 0 };
		break;
	}
	assign(worker, bus, plan);
	worker->stop = !bus;
	task_wake(&worker->task);
}

void plan_workers(struct poller *poller, struct config *config)
{
	struct plan *plans =
		output_need(calloc(config->bus_count, sizeof(*plans)));
	struct reading **earlier = poller_recall(config);

	pthread_mutex_lock(&poller->lock);
	for (size_t i = 0; i < config->bus_count; i++)
		plans[i] = plan_bus(poller, config, i, earlier);
	for (struct worker *w = poller->workers; w; w = w->next)
		replan(w, config, plans);

	for (size_t i = 0; i < config->bus_count; i++)
		if (plans[i].meters)
			start_worker(poller, &config->buses[i], plans[i]);
	config_put(poller->config);
	poller->config = config_get(config);
	pthread_mutex_unlock(&poller->lock);
	for (size_t i = 0; i < config->meter_count; i++)
		reading_put(earlier[i]);
	free(earlier);
	free(plans);
}
