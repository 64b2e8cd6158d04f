// SPDX-License-Identifier: MIT
/* The gateway as a whole: what it offers, its buses, and its metrics. */

#include <stdlib.h>
#include <string.h>

#include "common/output/bus-json.h"
#include "common/text/text-file.h"
#include "gateway/config/list.h"
#include "gateway/history/settings.h"
#include "gateway/prometheus/metrics.h"
#include "handlers.h"

#define ZONE_FOLDER "/zoneinfo/"

/* The name that a browser knows the history's zone by, where it has one. */
static void add_zone(struct json_object *gateway, const struct config *config)
{
	const char *zone = getenv("TZ") ?: "/etc/localtime";
	char *file, *named = NULL;

#if WITH_HISTORY
	zone = history_settings(config)->timezone ?: zone;
#else
	(void)config;
#endif
	zone += *zone == ':';
	file = *zone == '/' ? realpath(zone, NULL) : NULL;
	if (file && strstr(file, ZONE_FOLDER))
		zone = strstr(file, ZONE_FOLDER) + strlen(ZONE_FOLDER);
	else if (*zone == '/')
		zone = named = load_text_file("/etc/timezone");
	if (named)
		named[strcspn(named, "\n")] = '\0';
	row_add_optional(gateway, "timezone", zone && *zone ? zone : "UTC");
	free(named);
	free(file);
}

static void add_trouble(struct json_object *troubles, const char *kind,
			const char *name, const char *error)
{
	struct json_object *trouble;

	if (!*error)
		return;
	trouble = json_object_new_object();
	row_add_optional(trouble, kind, name);
	row_add_optional(trouble, "error", error);
	json_object_array_add(troubles, trouble);
}

/* What is wrong at this moment. An alert comes only once it has lasted. */
static struct json_object *troubles_to_json(const struct snapshot *shot)
{
	struct json_object *troubles = json_object_new_array();

	for (size_t i = 0; i < shot->bus_count; i++)
		if (!shot->buses[i].up)
			add_trouble(troubles, "bus", shot->buses[i].name,
				    shot->buses[i].error);
	for (size_t i = 0; i < SINK_KINDS; i++)
		add_trouble(troubles, "output", shot->queues[i].name,
			    shot->queues[i].trouble);
	return troubles;
}

void web_get_gateway(struct web_request *request)
{
	const struct web_config *web = web_settings(request->config);
	const struct config *config = web_snapshot(request)->config;
	struct json_object *gateway = json_object_new_object();
	struct json_object *buses = json_object_new_array();
	struct json_object *labels = json_object_new_array();
	char text[ISO_TIME_TEXT];

	row_add_optional(gateway, "version", VERSION);
	row_add_optional(gateway, "title", web->title);
	for (size_t i = 0; i < config->bus_count; i++)
		json_object_array_add(buses,
				      text_to_json(config->buses[i].name));
	json_object_object_add(gateway, "buses", buses);
	row_add_flag(gateway, "history",
		     config->sections[SECTION_OF_history].settings);
	row_add_flag(gateway, "list", config_list_path(config));
	row_add_flag(gateway, "allow_changes", web->allow_changes);
	row_add_flag(gateway, "tenancies", config_tenancies_path(config));
	for (size_t i = 0; i < config->label_count; i++)
		json_object_array_add(labels, text_to_json(config->labels[i]));
	json_object_object_add(gateway, "labels", labels);
	row_add_optional(gateway, "time", iso_time_text(wall_clock_ms(), text));
	add_zone(gateway, config);
	json_object_object_add(gateway, "troubles",
			       troubles_to_json(&request->shot));
	web_put(request, gateway);
}

static int count_failing(const struct snapshot *shot,
			 const struct bus_state *bus)
{
	int count = 0;

	for (size_t i = 0; i < shot->meter_count; i++)
		count +=
			shot->meters[i].failure &&
			!strcmp(shot->config->buses[shot->meters[i].config->bus]
					.name,
				bus->name);
	return count;
}

static void put_bus(struct web_request *request, const struct bus_state *state)
{
	struct json_object *bus = json_object_new_object();
	struct meterbus_status status = { 0 };

	row_add_optional(bus, "name", state->name);
	row_add_optional(bus, "device", state->device);
	row_add_flag(bus, "up", state->up);
	row_add_optional(bus, "error", state->up ? NULL : state->error);
	row_add_number(bus, "meters", state->meters);
	row_add_number(bus, "failing", count_failing(&request->shot, state));
	row_add_number(bus, "load_percent", (int64_t)(100 * state->load + 0.5));
	row_add_number(bus, "round_ms", state->round_ms);
	row_add_number(bus, "skipped", state->skipped);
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
