/* SPDX-License-Identifier: MIT */
/* What [web] sets. */
#ifndef GATEWAY_WEB_SETTINGS_H
#define GATEWAY_WEB_SETTINGS_H

#include "gateway/sink.h"

struct web_config {
	const char *listen;
	const char *password;
	const char *cert, *key; /* the files' text */
	const char *hosts;
	const char *title;
	bool allow_changes;
};

static inline const struct web_config *web_settings(const struct config *config)
{
	return config_settings(config, &web_section);
}

extern const struct sink_ops web_sink;

#endif
