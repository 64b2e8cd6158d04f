// SPDX-License-Identifier: MIT
/* An event as a line of JSON. */

#include "event.h"
#include "gateway/config/labels.h"

char *event_text(const struct alert *alert, int64_t time_ms,
		 const struct config *config)
{
	const struct alert_facts *facts = &alert->facts;
	struct json_object *event = json_object_new_object();
	const struct meter_config *meter =
		config && alert_is_of_meter(facts->kind) ?
			config_meter(config, facts->name) :
			NULL;
	char time[ISO_TIME_TEXT];

	row_add_text(event, "time", iso_time_text(time_ms, time));
	row_add_text(event, "alert", alert_kinds[facts->kind]);
	row_add_text(event, "state", alert->raised ? "raised" : "cleared");
	row_add_text(event, "name", facts->name);
	row_add_text(event, "id", facts->id);
	if (config)
		json_object_object_add(event, "labels",
				       labels_to_json(config, meter));
	row_add_text(event, "detail", facts->detail);
	row_add_text(event, "message", facts->message);
	return json_to_line(event);
}
