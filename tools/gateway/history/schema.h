/* SPDX-License-Identifier: MIT */
/* The tables, and the way from each version of them to the next. */
#ifndef GATEWAY_HISTORY_SCHEMA_H
#define GATEWAY_HISTORY_SCHEMA_H

#include "store.h"

#define SCHEMA_VERSION 2
#define APPLICATION_ID 0x4d427573 /* "MBus" */

/* Within a transaction. An empty file has version 0. */
void schema_upgrade(struct history *history, int version);
/* Lets this connection read a file of version 1 as if it were upgraded. */
void schema_present_as_current(struct history *history);

#endif
