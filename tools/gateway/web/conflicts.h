/* SPDX-License-Identifier: MIT */
/*
 * The one check of changes: none may leave two rows on one meter or on one
 * address. Two rows that were so before hold up no change of a third.
 */
#ifndef GATEWAY_WEB_CONFLICTS_H
#define GATEWAY_WEB_CONFLICTS_H

#include "web.h"

/* Each returns false after a refusal, and goes by the request's snapshot. */
bool web_check_draft(struct web_request *request, const struct config *draft);
/* For the request's meter, if it became @after. */
bool web_check_meter(struct web_request *request,
		     const struct known_meter *after);

#endif
