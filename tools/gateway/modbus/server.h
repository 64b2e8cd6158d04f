/* SPDX-License-Identifier: MIT */
/* The Modbus TCP server, an output of the poller. */
#ifndef GATEWAY_MODBUS_SERVER_H
#define GATEWAY_MODBUS_SERVER_H

#include "gateway/sink.h"

extern const struct sink_ops modbus_sink;

#endif
