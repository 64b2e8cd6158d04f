/* SPDX-License-Identifier: MIT */
/* What [history] sets. */
#ifndef GATEWAY_HISTORY_SETTINGS_H
#define GATEWAY_HISTORY_SETTINGS_H

#include "gateway/sink.h"

struct history_config {
	const char *path;
	int64_t keep_ms; /* 0 for ever */
	const char *timezone; /* NULL for the system's */
};

/* All zero if @config has no such section. */
const struct history_config *history_settings(const struct config *config);

static inline bool history_is_queue(const struct config *config)
{
	return config->sections[SECTION_OF_mqtt].settings;
}

extern const struct sink_ops history_sink;

#endif
