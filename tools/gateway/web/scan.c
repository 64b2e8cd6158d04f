// SPDX-License-Identifier: MIT
/* A search of a bus. */

#include <errno.h>
#include <string.h>

#include "common/output/finds.h"
#include "handlers.h"
#include "job.h"

#define FINDS_MAX 1000

struct scan {
	struct web_job job;
	struct survey survey; /* the bus's thread's */
	atomic_uint baud;
};

static bool prepare(struct web_request *request, struct web_job *job)
{
	struct survey *survey = &((struct scan *)job)->survey;
	struct meterbus_scan_options *options = &survey->options;
	const char *baud = web_member(request->input, "baud");

	options->primary = same_text(web_member(request->input, "primary"),
				     "true");
	options->thorough = same_text(web_member(request->input, "thorough"),
				      "true");
	options->all_bauds = same_text(baud, "all");
	survey->other_rates = baud ? RATES_IGNORE : RATES_SEARCH_FASTER;
	if (!baud || options->all_bauds)
		return true;
	job->settings.mask |= N_MBUS_SET_BAUD;
	return text_to_baud(baud, &job->settings.baud) ||
	       web_refuse(request, MHD_HTTP_BAD_REQUEST,
			  "baud: expected all, or " BAUD_RATES);
}

static bool on_find(const struct surveyed *meter, void *context)
{
	return web_job_add_row(context, meter);
}

static void on_progress(const struct meterbus_scan_progress *progress,
			void *context)
{
	struct scan *scan = context;

	scan->job.percent = progress->percent;
	scan->baud = progress->baud;
}

static int run(struct web_job *job, struct meterbus *bus)
{
	struct survey *survey = &((struct scan *)job)->survey;
	int err;

	survey->show = on_find;
	survey->watch = on_progress;
	survey->context = job;
	err = survey_run(survey, bus);
	survey_free(survey);
	if (err == -EBADMSG)
		snprintf(
			job->error, sizeof(job->error),
			"the search gave up: %s; let the doctor examine the bus",
			meterbus_error(bus));
	else if (err == -ETIME)
		snprintf(job->error, sizeof(job->error),
			 "a meter may be missing: %s", meterbus_error(bus));
	return err;
}

static bool is_polled_as(const struct surveyed *find, const struct meter *meter)
{
	const struct meter_config *config = meter->config;
	const struct meterbus_address *address = &config->decoding.address;
	bool selected = address->primary == METERBUS_ADDRESS_SELECTED;
	const uint8_t *secondary = find->found.secondary;

	if (selected ? !find->has_id || !meterbus_address_matches(
						address->secondary, secondary) :
		       address->primary != find->found.primary)
		return false;
	if (!find->has_id)
		return true;
	if (meter->pinned)
		return meterbus_address_matches(meter->identity, secondary);
	return !config->has_secondary ||
	       meterbus_address_matches(config->secondary, secondary);
}

static const char *polled_name(const struct snapshot *shot,
			       const struct web_job *job,
			       const struct surveyed *find)
{
	for (size_t i = 0; i < shot->meter_count; i++) {
		const struct meter *meter = &shot->meters[i];

		if (is_polled_as(find, meter) &&
		    !strcmp(shot->config->buses[meter->config->bus].name,
			    job->bus->name))
			return meter->config->name;
	}
	return NULL;
}

/* Another name may be polled there, whose meter is gone or has moved. */
static bool address_is_taken(const struct snapshot *shot,
			     const struct web_job *job, int primary)
{
	for (size_t i = 0; i < shot->meter_count; i++) {
		const struct meter_config *meter = shot->meters[i].config;

		if (meter->decoding.address.primary == primary &&
		    !strcmp(shot->config->buses[meter->bus].name,
			    job->bus->name))
			return true;
	}
	return false;
}

static struct json_object *row(struct web_request *request, struct web_job *job,
			       size_t index, size_t count)
{
	const struct survey finds = { .meters = job->rows, .count = count };
	const struct surveyed *find = &finds.meters[index];
	const struct snapshot *shot = &request->shot;
	struct json_object *object = find_to_json(find), *cells;

	if (find->found.kind == METERBUS_FOUND_SEVERAL)
		return object;
	web_add_text(object, "name", polled_name(shot, job, find));
	cells = find_to_cells(
		&finds, find,
		job->state == WEB_JOB_DONE && count == job->count &&
			!address_is_taken(shot, job, find->found.primary));
	/* The poller has no use for these, and the list is the installer's. */
	json_object_object_del(cells, "manufacturer");
	json_object_object_del(cells, "medium");
	json_object_object_del(cells, "model");
	if (shot->config->bus_count > 1)
		web_add_text(cells, "bus", job->bus->name);
	json_object_object_add(object, "entry", cells);
	return object;
}

static void describe(struct web_job *job, struct json_object *object)
{
	unsigned int baud = ((struct scan *)job)->baud;

	if (baud)
		web_add_number(object, "baud", baud);
}

void web_scan(struct web_request *request)
{
	static const char *const members[] = { "primary", "thorough", "baud",
					       NULL };
	static const struct web_job_kind kind = {
		.size = sizeof(struct scan),
		.row_size = sizeof(struct surveyed),
		.rows_max = FINDS_MAX,
		.members = members,
		.prepare = prepare,
		.run = run,
		.row = row,
		.describe = describe,
	};

	web_job_serve(request, &kind);
}
