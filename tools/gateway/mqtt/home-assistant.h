/* SPDX-License-Identifier: MIT */
/* Home Assistant's MQTT discovery: a device per meter, a sensor per record. */
#ifndef GATEWAY_HOME_ASSISTANT_H
#define GATEWAY_HOME_ASSISTANT_H

#include "broker.h"

struct discovery {
	struct broker *broker;
	const char *prefix;
	const char *name;
	const struct meterbus_readout *readout;
	const char *reading_topic;
	const char *availability_topic;
};

/* Changes when the meter's sensors have to be announced again. Never 0. */
uint32_t discovery_signature(const struct meterbus_readout *readout);

/* Publishes a sensor for each record, and one for the status. */
void discovery_announce(const struct discovery *discovery);

#endif
