// SPDX-License-Identifier: MIT
/* The alerts that are open. */

#include "handlers.h"

void web_get_alerts(struct web_request *request)
{
	const struct open_alerts *alerts = web_snapshot(request)->alerts;

	web_begin_list(request);
	for (size_t i = 0; alerts && i < alerts->count; i++)
		web_put(request, json_tokener_parse(alerts->at[i].event));
}
