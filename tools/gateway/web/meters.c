// SPDX-License-Identifier: MIT
/* The meters: their states and last readouts, and a reading on demand. */

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "common/output/explain.h"
#include "gateway/main-value.h"
#include "gateway/schedule/bus-job.h"
#include "handlers.h"

/* Returns whether the meter reports that something is wrong. */
static bool add_readout(struct web_request *request, struct json_object *state,
			const struct reading *reading)
{
	const struct meterbus_readout *readout = web_decode(request, reading);
	const struct meterbus_header *header = meterbus_readout_header(readout);
	struct json_object *main_value = main_value_to_json(readout);
	char text[ISO_TIME_TEXT];

	web_add_text(state, "id", header->id);
	if (header->has_address)
		web_add_text(state, "secondary",
			     secondary_text(header->secondary, text));
	web_add_number(state, "address", header->primary);
	web_add_text(state, "manufacturer", header->manufacturer);
	web_add_text(state, "medium", header->medium);
	web_add_text(state, "model", header->model);
	web_add_text(state, "time", iso_time_text(reading->time_ms, text));
	web_add_number(state, "age_s",
		       (monotonic_ms() - reading->taken_ms) / SECOND_MS);
	json_object_object_add(state, "status",
			       words_to_json(header->status_words));
	if (main_value)
		json_object_object_add(state, "main", main_value);
	web_add_text(state, "error", header->error);
	return header->error || *header->status_words;
}

static void put_state(struct web_request *request, const struct meter *meter)
{
	const struct meter_config *config = meter->config;
	struct json_object *state = json_object_new_object();
	const char *word = "waiting";
	char text[METERBUS_ADDRESS_TEXT];

	web_add_text(state, "name", config->name);
	web_add_text(state, "bus",
		     request->shot.config->buses[config->bus].name);
	web_add_text(state, "polled_at",
		     meterbus_address_format(&config->decoding.address, text));
	web_add_number(state, "interval_ms", config->pace.interval_ms);
	web_add_flag(state, "listed", config->listed);
	if (meter->last)
		word = add_readout(request, state, meter->last) ? "warning" :
								  "ok";
	if (meter->failure) {
		word = meter->has_other ? "replaced" : "failing";
		web_add_text(state, "error", meter->failure->error);
	}
	if (meter->has_other)
		web_add_text(state, "other",
			     secondary_text(meter->other, text));
	web_add_text(state, "state", word);
	web_put(request, state);
}

static void list_meters(struct web_request *request)
{
	const struct snapshot *shot = web_snapshot(request);

	web_begin_list(request);
	for (size_t i = 0; i < shot->meter_count; i++)
		put_state(request, &shot->meters[i]);
}

void web_get_meters(struct web_request *request)
{
	web_share(request, &request->web->meters, list_meters);
}

void web_get_state(struct web_request *request)
{
	const struct meter *meter = web_meter(request);

	if (meter)
		put_state(request, meter);
}

/* NULL after a refusal. */
static const struct meterbus_readout *last_readout(struct web_request *request)
{
	const struct meter *meter = web_meter(request);

	if (meter && meter->last)
		return web_decode(request, meter->last);
	if (meter)
		web_refuse(request, MHD_HTTP_SERVICE_UNAVAILABLE, "%s",
			   meter->failure ? meter->failure->error :
					    "it has not been read yet");
	return NULL;
}

void web_get_readout(struct web_request *request)
{
	const struct meterbus_readout *readout = last_readout(request);

	if (readout)
		output_named_readout(request->out, request->name, readout);
}

void web_get_telegrams(struct web_request *request)
{
	const struct meterbus_readout *readout = last_readout(request);

	if (!readout)
		return;
	web_begin_list(request);
	explain_readout(request->out, readout);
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
	int64_t asked_ms = monotonic_ms();
	const struct meter *meter;
	int done;

	while (!(done = poller_read_now(request->web->poller, request->name,
					asked_ms)) &&
	       monotonic_ms() < asked_ms + WEB_WAIT_MS)
		if (!web_pause(request))
			return;

	meter = web_meter(request);
	if (!meter)
		return;
	if (done == -ENODEV)
		web_refuse(request, MHD_HTTP_SERVICE_UNAVAILABLE, "%s",
			   bus_error(&request->shot, meter));
	else if (done <= 0)
		web_refuse(
			request, MHD_HTTP_GATEWAY_TIMEOUT,
			"the bus is busy with its schedule; the meter is read as soon as there is time");
	else if (meter->failure)
		web_refuse(request, MHD_HTTP_BAD_GATEWAY, "%s",
			   meter->failure->error);
	else
		web_get_readout(request);
}
