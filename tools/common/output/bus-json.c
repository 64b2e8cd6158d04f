// SPDX-License-Identifier: MIT
/* A bus as JSON. */

#include "bus-json.h"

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

	row_add_text(bus, "bus", status->name);
	row_add_text(bus, "transport", transports[status->transport]);
	row_add_optional(bus, "port", status->port);
	row_add_number(bus, "clients", status->clients);
	row_add_number(bus, "baud", settings->baud);
	row_add_number(bus, "window_ms", settings->window_us / 1000);
	row_add_number(bus, "attempts", settings->attempts);
	row_add_number(bus, "latency_ms", settings->latency_us / 1000);
	row_add_number(bus, "latency_chars", settings->latency_chars);
	row_add_number(bus, "wakeup_length_ms", settings->wakeup_us / 1000);
	row_add_number(bus, "wakeup_pause_ms",
		       settings->wakeup_pause_us / 1000);
	row_add_number(bus, "wakeup_byte", settings->wakeup_byte);
	row_add_number(bus, "late_ms", status->late_us / 1000);
	return bus;
}

struct json_object *counters_to_json(const struct meterbus_status *status)
{
	struct json_object *counters = json_object_new_object();

	for (unsigned int i = 0; i < METERBUS_COUNTERS; i++)
		if (meterbus_counter_name(i))
			row_add_number(counters, meterbus_counter_name(i),
				       status->counters[i]);
	return counters;
}
