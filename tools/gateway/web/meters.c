// SPDX-License-Identifier: MIT
/* The meters: their states and last readouts. */

#include <stdlib.h>
#include <string.h>

#include "common/output/explain.h"
#include "gateway/config/labels.h"
#include "gateway/main-value.h"
#include "handlers.h"

/* Returns whether the meter reports that something is wrong. */
static bool add_readout(struct web_request *request, struct json_object *state,
			const struct reading *reading)
{
	const struct meterbus_readout *readout = web_decode(request, reading);
	const struct meterbus_header *header = meterbus_readout_header(readout);
	struct json_object *main_value = main_value_to_json(readout);
	char text[ISO_TIME_TEXT];

	row_add_optional(state, "id", header->id);
	if (header->has_address)
		row_add_optional(state, "secondary",
				 secondary_text(header->secondary, text));
	row_add_number(state, "address", header->primary);
	row_add_optional(state, "manufacturer", header->manufacturer);
	row_add_optional(state, "medium", header->medium);
	row_add_optional(state, "model", header->model);
	row_add_optional(state, "time", iso_time_text(reading->time_ms, text));
	row_add_number(state, "age_s",
		       (monotonic_ms() - reading->taken_ms) / SECOND_MS);
	json_object_object_add(state, "status",
			       words_to_json(header->status_words));
	if (main_value)
		json_object_object_add(state, "main", main_value);
	return header->error || *header->status_words;
}

/* The meter of the list's ID may never have answered. */
static void add_id(struct json_object *state, const struct known_meter *meter)
{
	char text[SECONDARY_TEXT];

	secondary_text(meter->secondary, text);
	text[ID_DIGITS] = '\0';
	if (meter->has_id && !json_object_object_get_ex(state, "id", NULL))
		row_add_optional(state, "id", text);
}

static void add_configured(struct json_object *state, const struct config *all,
			   const struct meter_config *config)
{
	const struct n_mbus_settings *settings = &config->pace.settings;
	char address[METERBUS_ADDRESS_TEXT], number[METERBUS_NUMBER_TEXT];

	row_add_optional(state, "name", config->name);
	row_add_optional(state, "bus", all->buses[config->bus].name);
	row_add_optional(
		state, "polled_at",
		meterbus_address_format(&config->decoding.address, address));
	row_add_number(state, "interval_ms", config->pace.interval_ms);
	row_add_flag(state, "listed", config->listed);
	if (settings->mask & N_MBUS_SET_BAUD)
		row_add_number(state, "baud", settings->baud);
	if (settings->mask & N_MBUS_SET_WINDOW)
		row_add_number(state, "window_ms", settings->window_us / 1000);
	if (config->decoding.factor.magnitude)
		row_add_optional(state, "multiply_by",
				 meterbus_number_format(
					 &config->decoding.factor, number));
	if (config->label_count)
		json_object_object_add(state, "labels",
				       labels_to_json(all, config));
}

static void add_other(struct web_request *request, struct json_object *state,
		      const struct known_meter *meter)
{
	const struct known_meter *all = web_known(request);
	struct known_meter other = { .has_id = true };
	char text[SECONDARY_TEXT];

	memcpy(other.secondary, meter->polled->other, sizeof(other.secondary));
	row_add_optional(state, "other", secondary_text(other.secondary, text));
	for (size_t i = 0; i < request->shot.config->meter_count; i++)
		if (&all[i] != meter && all[i].bus == meter->bus &&
		    known_overlap(&all[i], &other))
			row_add_optional(state, "other_name",
					 all[i].config->name);
}

/* Returns the word for its state. */
static const char *add_polling(struct web_request *request,
			       struct json_object *state,
			       const struct known_meter *known)
{
	const struct meter *meter = known->polled;
	bool warns = meter_latest(meter) &&
		     add_readout(request, state, meter_latest(meter));

	if (meter->rate.found)
		row_add_number(state, "found_baud", meter->rate.found);
	if (meter->has_other)
		add_other(request, state, known);
	if (meter->failure) {
		row_add_optional(state, "error", meter->failure->error);
		return meter->has_other ? "replaced" : "failing";
	}
	/* An aligned meter is not read at a start if the history has this period's. */
	if (!meter->last && !(meter->earlier && meter->due_ms > monotonic_ms()))
		return "waiting";
	row_add_optional(state, "error",
			 meterbus_readout_header(request->readout)->error);
	return warns ? "warning" : "ok";
}

static struct json_object *state_to_json(struct web_request *request,
					 const struct known_meter *meter)
{
	struct json_object *state = json_object_new_object();

	add_configured(state, request->shot.config, meter->config);
	row_add_optional(state, "state",
			 meter->polled ? add_polling(request, state, meter) :
					 "disabled");
	add_id(state, meter);
	return state;
}

static void list_meters(struct web_request *request)
{
	const struct snapshot *shot = web_snapshot(request);
	const struct known_meter *all = web_known(request);

	web_begin_list(request);
	for (size_t i = 0; i < shot->meter_count; i++)
		web_put(request,
			state_to_json(request, &all[shot->meters[i].config -
						    shot->config->meters]));
	for (size_t i = 0; i < shot->config->meter_count; i++)
		if (!all[i].polled)
			web_put(request, state_to_json(request, &all[i]));
}

void web_get_meters(struct web_request *request)
{
	web_share(request, &request->web->meters, list_meters);
}

void web_get_state(struct web_request *request)
{
	/* First, so that a reading which is no longer awaited is in the state. */
	int64_t wait_ms = web_read_wait_ms(request);
	const struct known_meter *meter = web_known_meter(request);
	struct json_object *state;

	if (!meter)
		return;
	state = state_to_json(request, meter);
	if (meter->polled && meter_latest(meter->polled))
		web_add_changes(state, request->readout);
	if (wait_ms >= 0)
		row_add_number(state, "read_in_s", wait_ms / SECOND_MS);
	web_put(request, state);
}

/* NULL after a refusal. */
static const struct meterbus_readout *last_readout(struct web_request *request)
{
	const struct meter *meter = web_meter(request);

	if (meter && meter_latest(meter))
		return web_decode(request, meter_latest(meter));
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
