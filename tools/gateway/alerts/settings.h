/* SPDX-License-Identifier: MIT */
/* What [alerts] sets. */
#ifndef GATEWAY_ALERTS_SETTINGS_H
#define GATEWAY_ALERTS_SETTINGS_H

#include "gateway/sink.h"

#define COMMAND_WORDS_MAX 32

struct alerts_config {
	/* The program's path and its arguments, up to a NULL. It may be empty. */
	const char *command[COMMAND_WORDS_MAX + 1];
	int64_t silent_ms; /* 0 to go by each meter's interval */
	int64_t leak_ms; /* 0 for no such alert */
	int64_t gather_ms;
	bool has_gather;
};

/* All zero if @config has no such section. */
const struct alerts_config *alerts_settings(const struct config *config);

extern const struct sink_ops alerts_sink;

#endif
