/* SPDX-License-Identifier: MIT */
/*
 * Carries the history along when meters get new names. Each function takes NULL
 * for no renaming, and does nothing without a history.
 */
#ifndef GATEWAY_WEB_RENAMING_H
#define GATEWAY_WEB_RENAMING_H

#include "request.h"

struct web_renaming;

/*
 * Before the list is written. Returns false after a refusal. The names must last
 * until web_renaming_end(), and may be swapped among each other.
 */
bool web_renaming_begin(struct web_request *request, struct config *config,
			size_t count, const char *const *old_names,
			const char *const *new_names,
			struct web_renaming **renaming);
/* Once the list is written, before the reload. Returns false after a refusal. */
bool web_renaming_commit(struct web_request *request,
			 struct web_renaming *renaming);
/* After the reload or any failure. Without a commit, the history stays as it was. */
void web_renaming_end(struct web_request *request,
		      struct web_renaming *renaming);

#endif
