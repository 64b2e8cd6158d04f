/* SPDX-License-Identifier: MIT */
/* The history, for one request at a time. */
#ifndef GATEWAY_WEB_PAST_H
#define GATEWAY_WEB_PAST_H

#include "handlers.h"

struct history;

void web_refuse_without_history(struct web_request *request);
/* NULL after a refusal. */
struct history *web_open_history(struct web_request *request);
/* Refuses the request if the exit status @status is not 0. */
void web_close_history(struct web_request *request, struct history *history,
		       int status);

#endif
