/* SPDX-License-Identifier: MIT */
/* A bus as JSON. Both return new objects. */
#ifndef COMMON_BUS_JSON_H
#define COMMON_BUS_JSON_H

#include "output.h"

/* Its name, port and settings. */
struct json_object *bus_to_json(const struct meterbus_status *status);
struct json_object *counters_to_json(const struct meterbus_status *status);

#endif
