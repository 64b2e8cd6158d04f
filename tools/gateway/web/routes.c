// SPDX-License-Identifier: MIT
/* From a method and a path to a handler. */

#include <stdlib.h>
#include <string.h>

#include "handlers.h"

/* clang-format off */
static const struct route {
	const char *methods;
	const char *path; /* a * stands for a name */
	web_handler *handler;
} routes[] = {
	{ "GET",		"/api/gateway",			web_get_gateway },
	{ "GET",		"/api/alerts",			web_get_alerts },
	{ "GET",		"/api/meters",			web_get_meters },
	{ "POST",		"/api/meters",			web_add_meters },
	{ "GET",		"/api/meters/*",		web_get_readout },
	{ "PATCH",		"/api/meters/*",		web_edit_meter },
	{ "DELETE",		"/api/meters/*",		web_remove_meter },
	{ "GET",		"/api/meters/*/state",		web_get_state },
	{ "GET",		"/api/meters/*/telegrams",	web_get_telegrams },
	{ "GET",		"/api/meters/*/series",		web_get_series },
	{ "POST",		"/api/meters/*/read",		web_read_now },
	{ "POST",		"/api/meters/*/accept",		web_accept_meter },
	{ "POST",		"/api/meters/*/replace",	web_replace_meter },
	{ "POST",		"/api/meters/*/set",		web_change },
	{ "GET, POST, DELETE",	"/api/meters/*/logger",		web_logger },
	{ "GET",		"/api/meters/*/logger.csv",	web_get_logger_csv },
	{ "PUT",		"/api/list",			web_put_list },
	{ "GET",		"/api/buses",			web_get_buses },
	{ "GET, POST, DELETE",	"/api/buses/*/scan",		web_scan },
	{ "GET, POST, DELETE",	"/api/buses/*/doctor",		web_doctor },
	{ "GET, POST, DELETE",	"/api/buses/*/verify",		web_verify },
	{ "GET",		"/api/verify.csv",		web_get_verify_csv },
	{ "GET",		"/api/report",			web_get_report },
	{ "GET",		"/api/backup",			web_get_backup },
	{ "GET",		"/metrics",			web_get_metrics },
	{ "GET",		"/*",				web_get_file },
};

/* clang-format on */

/* If it fits, *@name is new text: what stood for the *, decoded. */
static bool fits(const char *pattern, const char *path, char **name)
{
	const char *start = path;
	size_t len = 0;

	for (; *pattern; pattern++) {
		if (*pattern == '*') {
			start = path;
			len = strcspn(path, "/");
			path += len;
		} else if (*path++ != *pattern) {
			return false;
		}
	}
	if (*path || memmem(start, len, "%00", 3))
		return false;
	*name = new_text("%.*s", (int)len, start);
	MHD_http_unescape(*name);
	return true;
}

static bool takes(const struct route *route, const char *method)
{
	size_t len = strlen(method);

	for (const char *at = route->methods; *at; at += strspn(at, ", ")) {
		if (strcspn(at, ",") == len && !strncmp(at, method, len))
			return true;
		at += strcspn(at, ",");
	}
	return false;
}

void web_route(struct web_request *request)
{
	char allowed[64] = "", *name;

	/* The library leaves out the body. */
	if (!strcmp(request->method, MHD_HTTP_METHOD_HEAD))
		request->method = MHD_HTTP_METHOD_GET;

	for (const struct route *route = routes;
	     route < routes + ARRAY_SIZE(routes); route++) {
		if (!fits(route->path, request->path, &name))
			continue;
		if (takes(route, request->method)) {
			request->name = name;
			route->handler(request);
			free(name);
			return;
		}
		free(name);
		if (!strstr(allowed, route->methods))
			append_item(allowed, sizeof(allowed), route->methods);
	}

	if (!*allowed) {
		web_refuse(request, MHD_HTTP_NOT_FOUND,
			   "there is no such path");
		return;
	}
	web_refuse(request, MHD_HTTP_METHOD_NOT_ALLOWED, "this path takes %s",
		   allowed);
	web_add_header(request, MHD_HTTP_HEADER_ALLOW, allowed);
}
