/* SPDX-License-Identifier: MIT */
/* Home Assistant's MQTT discovery: a device per meter, a sensor per record. */
#ifndef GATEWAY_HOME_ASSISTANT_H
#define GATEWAY_HOME_ASSISTANT_H

#include "common/base.h"

struct discovery {
	const char *prefix;
	const char *name;
	const struct meterbus_readout *readout;
	const char *reading_topic;
	const char *availability_topic;
	const char *status_topic; /* or NULL */
	void (*publish)(void *context, const char *topic, const char *text);
	void *context;
};

/* Changes when the meter's sensors have to be announced again. Never 0. */
uint32_t discovery_signature(const struct meterbus_readout *readout);

/* Publishes a sensor for each record, and one for the status. */
void discovery_announce(const struct discovery *discovery);

#endif
