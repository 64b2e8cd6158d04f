// SPDX-License-Identifier: MIT
/* A job that a client starts, asks about and may stop. */

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "job.h"

#define RESULTS_HOLD_MS (12 * HOUR_MS)

void web_job_put(struct web_job *job)
{
	if (!job || --job->users)
		return;
	if (job->kind->release)
		job->kind->release(job);
	config_put(job->config);
	free(job->rows);
	free(job);
}

bool web_job_add_row(struct web_job *job, const void *row)
{
	size_t size = job->kind->row_size;

	if (job->count == job->kind->rows_max) {
		snprintf(
			job->error, sizeof(job->error),
			"there is more than these %zu, which is all that the page takes; ask for less, or use mbusctl",
			job->kind->rows_max);
		return false;
	}
	memcpy((char *)job->rows + job->count * size, row, size);
	job->count++;
	return true;
}

int web_job_open_meter(struct web_job *job, struct meterbus *bus,
		       struct meterbus_meter **meter)
{
	return open_known_meter(&job->meter, bus, meter, job->error,
				sizeof(job->error));
}

static void run(struct bus_job *bus_job, struct meterbus *bus)
{
	struct web_job *job = (struct web_job *)bus_job;

	job->begun = true;
	job->err = meterbus_set_settings(bus, &job->settings) ?:
			   job->kind->run(job, bus);
	if (job->err && job->err != -EINTR && !*job->error)
		explain_error(bus, job->err, job->error, sizeof(job->error));
}

static void end(struct bus_job *bus_job, const char *error)
{
	struct web_job *job = (struct web_job *)bus_job;

	if (error && job->err)
		snprintf(job->error, sizeof(job->error), "%s", error);
	job->end_ms = monotonic_ms();
	job->end_time_ms = wall_clock_ms();
	job->state = *job->error ? WEB_JOB_FAILED :
		     job->err	 ? WEB_JOB_STOPPED :
				   WEB_JOB_DONE;
	web_job_put(job);
}

static const struct bus_config *named_bus(struct web_request *request)
{
	const struct config *config = web_snapshot(request)->config;

	for (size_t i = 0; i < config->bus_count; i++)
		if (!strcmp(config->buses[i].name, request->name))
			return &config->buses[i];
	web_refuse(request, MHD_HTTP_NOT_FOUND, "there is no bus of that name");
	return NULL;
}

static struct web_job *new_job(struct web_request *request,
			       const struct web_job_kind *kind)
{
	const struct meter *meter = kind->of_meter ? web_meter(request) : NULL;
	const struct bus_config *bus = NULL;
	struct web_job *job;

	if (meter)
		bus = &request->shot.config->buses[meter->config->bus];
	else if (!kind->of_meter)
		bus = named_bus(request);
	if (!bus)
		return NULL;

	job = output_need(calloc(1, kind->size));
	job->bus_job.run = run;
	job->bus_job.end = end;
	job->users = 1;
	job->kind = kind;
	job->config = config_get(request->shot.config);
	job->bus = bus;
	job->settings = bus->pace.settings;
	if (meter) {
		job->meter = *meter;
		job->meter.last = NULL;
		job->meter.earlier = NULL;
		job->meter.failure = NULL;
		job->settings = meter_settings(meter);
	}
	job->rows = output_need(calloc(kind->rows_max + 1, kind->row_size + 1));
	job->percent = -1;
	job->start_ms = monotonic_ms();
	job->err = -EINTR;
	return job;
}

/* The newest comes first. */
static void remember(struct web *web, struct web_job *job)
{
	size_t older = 0;

	job->number = ++web->jobs_started;
	job->users++;
	job->next = web->jobs;
	web->jobs = job;
	for (struct web_job **link = &job->next, *old; (old = *link);) {
		if (old->kind == job->kind &&
		    !strcmp(old->bus->name, job->bus->name) &&
		    ++older > job->kind->older_kept) {
			*link = old->next;
			web_job_put(old);
		} else {
			link = &old->next;
		}
	}
}

struct web_job *web_job_start(struct web_request *request,
			      const struct web_job_kind *kind)
{
	struct web_job *job = new_job(request, kind);
	struct web *web = request->web;
	int err;

	if (!job ||
	    !web_check_members(request, request->input, kind->members) ||
	    (kind->prepare && !kind->prepare(request, job))) {
		web_job_put(job);
		return NULL;
	}

	/* The other is the poller's, until end(). */
	job->users = 2;
	pthread_mutex_lock(&web->lock);
	err = bus_job_start(web->poller, job->bus->name, &job->bus_job);
	if (!err)
		remember(web, job);
	pthread_mutex_unlock(&web->lock);
	if (!err)
		return job;

	job->users = 1;
	web_job_put(job);
	web_refuse(
		request, MHD_HTTP_CONFLICT, "%s",
		err == -EBUSY ?
			"the bus is busy with a search, an examination, a logger or a change; wait for that, or stop it" :
			"the bus is no longer in use");
	return NULL;
}

/* With the @number 0, the last. */
static struct web_job *find(struct web *web, const struct web_job_kind *kind,
			    const char *name, unsigned long number)
{
	struct web_job *job;

	pthread_mutex_lock(&web->lock);
	for (job = web->jobs; job; job = job->next)
		if (job->kind == kind && (!number || job->number == number) &&
		    !strcmp(name, kind->of_meter ? job->meter.config->name :
						   job->bus->name))
			break;
	if (job)
		job->users++;
	pthread_mutex_unlock(&web->lock);
	return job;
}

struct web_job *web_job_last(struct web *web, const struct web_job_kind *kind,
			     const char *name)
{
	return find(web, kind, name, 0);
}

struct web_job *web_job_find(struct web_request *request,
			     const struct web_job_kind *kind)
{
	unsigned long number;

	if (!text_to_number(web_argument(request, "job") ?: "0", &number))
		return NULL;
	return find(request->web, kind, request->name, number);
}

/* A number that changes with which of its meters are polled, and how. */
static uint32_t sum_of_meters(const struct web_job *job,
			      const struct config *config)
{
	char address[METERBUS_ADDRESS_TEXT], secondary[SECONDARY_TEXT];
	uint32_t sum = 0;

	for (size_t i = 0; i < config->meter_count; i++) {
		const struct meter_config *meter = &config->meters[i];
		uint32_t hash = hash_text(HASH_START, meter->name);

		if (meter->disabled ||
		    strcmp(config->buses[meter->bus].name, job->bus->name) != 0)
			continue;
		if (job->kind->of_meter &&
		    strcmp(meter->name, job->meter.config->name) != 0)
			continue;
		hash = hash_text(hash,
				 secondary_text(meter->secondary, secondary));
		if (!job->kind->of_meter)
			hash = hash_text(
				hash + meter->pace.settings.baud +
					meter->pace.settings.window_us,
				meterbus_address_format(
					&meter->decoding.address, address));
		sum += hash;
	}
	return sum;
}

static const char *why_outdated(const struct web_job *job,
				const struct snapshot *shot)
{
	bool changed = !job->kind->watch && job->config != shot->config &&
		       sum_of_meters(job, job->config) !=
			       sum_of_meters(job, shot->config);
	bool up = false;

	if (job->kind->of_meter)
		return changed ? "the name stands for another meter now" : NULL;
	for (size_t i = 0; i < shot->bus_count; i++)
		if (!strcmp(shot->buses[i].name, job->bus->name))
			up = shot->buses[i].up &&
			     same_text(shot->buses[i].device, job->bus->device);
	if (!up)
		return "the bus has been disconnected since";
	if (monotonic_ms() - job->end_ms > RESULTS_HOLD_MS)
		return "they are more than 12 hours old";
	return changed ? "the meter list has changed since" : NULL;
}

static void watch(struct web_job *job, const struct snapshot *shot)
{
	const char *why;

	if (job->outdated || job->state == WEB_JOB_RUNNING)
		return;
	why = why_outdated(job, shot);
	if (why)
		job->outdated = why;
	if (job->kind->watch)
		job->kind->watch(job, shot);
}

void web_jobs_watch(struct web *web, const struct snapshot *shot)
{
	pthread_mutex_lock(&web->lock);
	for (struct web_job *job = web->jobs; job; job = job->next)
		watch(job, shot);
	pthread_mutex_unlock(&web->lock);
}

void web_jobs_drop(struct web *web)
{
	while (web->jobs) {
		struct web_job *job = web->jobs;

		web->jobs = job->next;
		job->bus_job.stop = true;
		web_job_put(job);
	}
}

static void put_job(struct web_request *request, struct web_job *job)
{
	static const char *const states[] = { "running", "done", "stopped",
					      "failed" };
	struct json_object *object = json_object_new_object();
	enum web_job_state state = job->state;
	bool running = state == WEB_JOB_RUNNING;
	size_t count = job->count;
	int percent = job->percent;
	char time[ISO_TIME_TEXT];

	watch(job, &request->shot);
	row_add_number(object, "job", job->number);
	row_add_optional(object, "state", states[state]);
	row_add_number(
		object, "elapsed_s",
		((running ? monotonic_ms() : job->end_ms) - job->start_ms) /
			SECOND_MS);
	if (running) {
		row_add_flag(object, "waiting", job->bus_job.waiting);
	} else {
		row_add_optional(object, "error", job->error);
		row_add_optional(object, "time",
				 iso_time_text(job->end_time_ms, time));
		row_add_number(object, "age_s",
			       (monotonic_ms() - job->end_ms) / SECOND_MS);
		row_add_optional(object, "outdated", job->outdated);
	}
	if (running && percent >= 0)
		row_add_number(object, "percent", percent);
	row_add_number(object, "count", count);
	if (job->kind->describe)
		job->kind->describe(job, object);
	if (job->kind->relate)
		job->kind->relate(request, job, object);

	web_begin_member_list(request, object, "rows");
	if (same_text(web_argument(request, "rows"), "no"))
		return;
	for (size_t i = 0; i < count; i++)
		web_put(request, job->kind->row(request, job, i, count));
}

void web_job_serve(struct web_request *request, const struct web_job_kind *kind)
{
	struct web_job *job;

	if (!strcmp(request->method, MHD_HTTP_METHOD_POST)) {
		job = web_job_start(request, kind);
		if (!job)
			return;
		request->status = MHD_HTTP_ACCEPTED;
	} else {
		if (kind->of_meter ? !web_meter(request) : !named_bus(request))
			return;
		job = web_job_find(request, kind);
	}

	if (!job) {
		fputs("{\"state\":\"none\",\"rows\":[]}\n", request->file);
		return;
	}
	if (!strcmp(request->method, MHD_HTTP_METHOD_DELETE))
		job->bus_job.stop = true;
	put_job(request, job);
	web_job_put(job);
}
