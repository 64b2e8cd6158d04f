// SPDX-License-Identifier: MIT
/* The gateway as a whole: what it offers, its buses, and its metrics. */

#include <string.h>

#include "common/output/bus-json.h"
#include "gateway/config/list.h"
#include "gateway/prometheus/metrics.h"
#include "handlers.h"

void web_get_gateway(struct web_request *request)
{
	const struct web_config *web = web_settings(request->config);
	const struct config *config = web_snapshot(request)->config;
	struct json_object *gateway = json_object_new_object();
	struct json_object *buses = json_object_new_array();

	web_add_text(gateway, "version", VERSION);
	web_add_text(gateway, "title", web->title);
	for (size_t i = 0; i < config->bus_count; i++)
		json_object_array_add(buses,
				      text_to_json(config->buses[i].name));
	json_object_object_add(gateway, "buses", buses);
	web_add_flag(gateway, "history",
		     config->sections[SECTION_OF_history].settings);
	web_add_flag(gateway, "list", config_list_path(config));
	web_add_flag(gateway, "allow_changes", web->allow_changes);
	web_put(request, gateway);
}

static void put_bus(struct web_request *request, const struct bus_state *state)
{
	struct json_object *bus = json_object_new_object();
	struct meterbus_status status = { 0 };

	web_add_text(bus, "name", state->name);
	web_add_text(bus, "device", state->device);
	web_add_flag(bus, "up", state->up);
	web_add_text(bus, "error", state->up ? NULL : state->error);
	web_add_number(bus, "meters", state->meters);
	web_add_number(bus, "load_percent", (int64_t)(100 * state->load + 0.5));
	web_add_number(bus, "round_ms", state->round_ms);
	web_add_number(bus, "skipped", state->skipped);
	memcpy(status.counters, state->counters, sizeof(status.counters));
	json_object_object_add(bus, "counters", counters_to_json(&status));
	web_put(request, bus);
}

void web_get_buses(struct web_request *request)
{
	const struct snapshot *shot = web_snapshot(request);

	web_begin_list(request);
	for (size_t i = 0; i < shot->bus_count; i++)
		put_bus(request, &shot->buses[i]);
}

static void print_metrics(struct web_request *request)
{
	metrics_print(request->file, web_snapshot(request),
		      web_decode(request, NULL));
}

void web_get_metrics(struct web_request *request)
{
	request->type = "text/plain; version=0.0.4; charset=utf-8";
	web_share(request, &request->web->metrics, print_metrics);
}
