// SPDX-License-Identifier: MIT
/* A bus as JSON. */

#include "bus-json.h"

static void add_number(struct json_object *object, const char *key,
		       uint64_t value)
{
	json_object_object_add(object, key, json_object_new_uint64(value));
}

struct json_object *bus_to_json(const struct meterbus_status *status)
{
	static const char *const transports[] = {
		[METERBUS_TRANSPORT_KERNEL] = "kernel",
		[METERBUS_TRANSPORT_SERIAL] = "serial",
		[METERBUS_TRANSPORT_TCP] = "tcp",
		[METERBUS_TRANSPORT_UDP] = "udp",
		[METERBUS_TRANSPORT_RFC2217] = "rfc2217",
	};
	const struct n_mbus_settings *settings = &status->settings;
	struct json_object *bus = json_object_new_object();

	json_object_object_add(bus, "bus", text_to_json(status->name));
	json_object_object_add(bus, "transport",
			       text_to_json(transports[status->transport]));
	if (*status->port)
		json_object_object_add(bus, "port", text_to_json(status->port));
	add_number(bus, "clients", status->clients);
	add_number(bus, "baud", settings->baud);
	add_number(bus, "window_ms", settings->window_us / 1000);
	add_number(bus, "attempts", settings->attempts);
	add_number(bus, "latency_ms", settings->latency_us / 1000);
	add_number(bus, "latency_chars", settings->latency_chars);
	add_number(bus, "wakeup_length_ms", settings->wakeup_us / 1000);
	add_number(bus, "wakeup_pause_ms", settings->wakeup_pause_us / 1000);
	add_number(bus, "wakeup_byte", settings->wakeup_byte);
	add_number(bus, "late_ms", status->late_us / 1000);
	return bus;
}

struct json_object *counters_to_json(const struct meterbus_status *status)
{
	struct json_object *counters = json_object_new_object();

	for (unsigned int i = 0; i < METERBUS_COUNTERS; i++)
		if (meterbus_counter_name(i))
			add_number(counters, meterbus_counter_name(i),
				   status->counters[i]);
	return counters;
}
