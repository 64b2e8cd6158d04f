/* SPDX-License-Identifier: MIT */
/* Changes of the meter list, the only file that the page writes. */
#ifndef GATEWAY_WEB_LIST_H
#define GATEWAY_WEB_LIST_H

#include "common/list/meter-list.h"
#include "web.h"

/*
 * Reads the list, and has @edit change it or refuse the request. If the
 * configuration is still valid, writes it and waits for the reload.
 */
bool web_edit_list(struct web_request *request,
		   bool (*edit)(struct web_request *request,
				struct meter_list *list, void *context),
		   void *context);
/* The row of the request's meter, or false after a refusal. */
bool web_list_row(struct web_request *request, struct meter_list *list,
		  size_t *row);
/* Makes each cell of @row that names a meter name the one of @secondary. */
void web_list_identify(struct meter_list *list, size_t row,
		       const char *secondary);

#endif
