/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Defaults and limits of the settings, and what makes a request valid. */
#ifndef N_MBUS_LINK_SETTINGS_H
#define N_MBUS_LINK_SETTINGS_H

#include "env.h"

#define N_MBUS_BAUD_MIN 300
#define N_MBUS_BAUD_MAX 38400

/* Setting i has bit i of the mask, and attribute N_MBUS_A_BAUD + i. */
#define N_MBUS_SETTINGS 8

u32 n_mbus_setting_get(const struct n_mbus_settings *settings, unsigned int i);
int n_mbus_setting_set(struct n_mbus_settings *settings, unsigned int i,
		       u32 value);

void n_mbus_settings_init(struct n_mbus_settings *settings, u32 baud);
int n_mbus_settings_apply(struct n_mbus_settings *settings,
			  const struct n_mbus_settings *changes);
int n_mbus_request_check(const struct n_mbus_request *request);

#endif
