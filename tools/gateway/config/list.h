/* SPDX-License-Identifier: MIT */
/* [meters]: the meters of a spreadsheet. common/list/ reads and changes it. */
#ifndef GATEWAY_CONFIG_LIST_H
#define GATEWAY_CONFIG_LIST_H

#include "config.h"

/* NULL if there is no list. */
const char *config_list_path(const struct config *config);
/* The same for the file of tenancies. */
const char *config_tenancies_path(const struct config *config);

#endif
