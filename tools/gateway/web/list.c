// SPDX-License-Identifier: MIT
/* Changes of the meter list, the only file that the page writes. */

#include <errno.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "common/output/survey.h"
#include "gateway/config/list.h"
#include "handlers.h"
#include "list.h"

/* Not those that name a file, or send a meter anything but a request. */
static const char *const columns[] = {
	"name", "id",	  "address",  "secondary", "bus",
	"baud", "window", "interval", "aligned",   NULL,
};

static bool reload(struct web_request *request)
{
	struct config *old = config_get(web_snapshot(request)->config);
	int64_t end_ms = monotonic_ms() + WEB_WAIT_MS;
	bool going = true;

	kill(getpid(), SIGHUP);
	while (going && web_snapshot(request)->config == old)
		going = monotonic_ms() < end_ms ?
				web_pause(request) :
				web_refuse(
					request, MHD_HTTP_GATEWAY_TIMEOUT,
					"the list is saved, but the gateway has not reloaded it; its log says why");
	config_put(old);
	return going;
}

static bool save(struct web_request *request, const struct config *config,
		 const struct meter_list *list)
{
	const char *path = config_list_path(config);
	char mistake[CONFIG_MISTAKE_TEXT];
	const struct config_options options = { .draft = list,
						.mistake = mistake };
	struct config *draft = config_load_with(config->path, config->cli,
						&options);
	int err;

	if (!draft)
		return web_refuse(request, MHD_HTTP_BAD_REQUEST,
				  "nothing was saved: %s", mistake);
	config_put(draft);
	err = meter_list_write(list, path, 0);
	if (err)
		return web_refuse(
			request, MHD_HTTP_INTERNAL_SERVER_ERROR,
			"cannot write %s: %s; the gateway must be able to make files in its folder, as it is in /var/lib/mbusctl",
			path, strerror(-err));
	return reload(request);
}

static struct meter_list *read_list(struct web_request *request,
				    const char *path)
{
	char error[METER_LIST_ERROR];
	struct meter_list *list;

	if (!path) {
		web_refuse(
			request, MHD_HTTP_CONFLICT,
			"there is no meter list; give the configuration a section [meters] with 'list = meters.csv'");
		return NULL;
	}
	list = meter_list_read(path, error);
	if (!list && errno == ENOENT)
		return meter_list_new();
	if (!list)
		web_refuse(request, MHD_HTTP_CONFLICT, "%s: %s", path, error);
	return list;
}

bool web_edit_list(struct web_request *request,
		   bool (*edit)(struct web_request *request,
				struct meter_list *list, void *context),
		   void *context)
{
	struct meter_list *list;
	struct config *config;
	bool done;

	pthread_mutex_lock(&request->web->editing);
	config = config_get(web_snapshot(request)->config);
	list = read_list(request, config_list_path(config));
	done = list && edit(request, list, context) &&
	       save(request, config, list);
	meter_list_free(list);
	config_put(config);
	pthread_mutex_unlock(&request->web->editing);
	return done;
}

bool web_list_row(struct web_request *request, struct meter_list *list,
		  size_t *row)
{
	*row = meter_list_find(list, request->name);
	if (*row == meter_list_count(list))
		return web_meter(request) &&
		       web_refuse(
			       request, MHD_HTTP_CONFLICT,
			       "that meter is not in the meter list, and the page writes no other file");
	/* A row without a name goes by its ID or address, which may change now. */
	meter_list_set(list, *row, "name", request->name);
	return true;
}

static void set_digits(struct meter_list *list, size_t row, const char *key,
		       const char *secondary, size_t digits)
{
	char text[SECONDARY_TEXT];

	snprintf(text, sizeof(text), "%.*s",
		 (int)(digits > ID_DIGITS ? digits : ID_DIGITS), secondary);
	meter_list_set(list, row, key, text);
}

void web_list_identify(struct meter_list *list, size_t row,
		       const char *secondary)
{
	char address[METER_LIST_CELL], id[METER_LIST_CELL],
		old[METER_LIST_CELL];

	meter_list_get(list, row, "address", address);
	meter_list_get(list, row, "id", id);
	meter_list_get(list, row, "secondary", old);
	if (strlen(address) >= ID_DIGITS)
		set_digits(list, row, "address", secondary, strlen(address));
	if (*old)
		set_digits(list, row, "secondary", secondary, strlen(old));
	/* Beside a secondary address, another number is the one on the housing. */
	if (!*old || !strncasecmp(id, old, ID_DIGITS))
		set_digits(list, row, "id", secondary, strlen(id));
}

static bool check_name(struct web_request *request,
		       const struct meter_list *list, const char *name)
{
	/* A browser resolves the last two in a path, however they are written. */
	if (!name || *name == ' ' || name[strlen(name) - 1] == ' ' ||
	    strlen(name) > NAME_MAX_BYTES || !strcmp(name, ".") ||
	    !strcmp(name, ".."))
		return web_refuse(
			request, MHD_HTTP_BAD_REQUEST,
			"expected a name of 1 to %d bytes, without a space at either end, and not . or ..",
			NAME_MAX_BYTES);
	if (meter_list_find(list, name) < meter_list_count(list) ||
	    config_meter(request->shot.config, name))
		return web_refuse(request, MHD_HTTP_CONFLICT,
				  "there is a meter named '%s' already", name);
	return true;
}

static bool set_cells(struct web_request *request, struct meter_list *list,
		      size_t row, struct json_object *cells)
{
	char old[METER_LIST_CELL];

	for (const char *const *key = columns; *key; key++) {
		const char *value = web_member(cells, *key) ?: "";

		if (strlen(value) >= METER_LIST_CELL)
			return web_refuse(request, MHD_HTTP_BAD_REQUEST,
					  "%s: expected less than %d bytes",
					  *key, METER_LIST_CELL);
		/* No column is added for nothing. */
		meter_list_get(list, row, *key, old);
		if (json_object_object_get_ex(cells, *key, NULL) &&
		    strcmp(old, value))
			meter_list_set(list, row, *key, value);
	}
	return true;
}

static bool add_rows(struct web_request *request, struct meter_list *list,
		     void *context)
{
	struct json_object *input = request->input;
	bool many = json_object_is_type(input, json_type_array);

	(void)context;
	for (size_t i = 0; i < (many ? json_object_array_length(input) : 1);
	     i++) {
		struct json_object *cells =
			many ? json_object_array_get_idx(input, i) : input;

		if (!web_check_members(request, cells, columns) ||
		    !check_name(request, list, web_member(cells, "name")) ||
		    !set_cells(request, list, meter_list_add(list), cells))
			return false;
	}
	return true;
}

static void answer_saved(struct web_request *request, unsigned int status)
{
	fputs("{\"result\":\"saved\"}\n", request->file);
	request->status = status;
}

void web_add_meters(struct web_request *request)
{
	if (web_edit_list(request, add_rows, NULL))
		answer_saved(request, MHD_HTTP_CREATED);
}

static bool edit_row(struct web_request *request, struct meter_list *list,
		     void *context)
{
	struct json_object *cells = request->input;
	const char *name = web_member(cells, "name");
	size_t row;

	(void)context;
	if (!web_check_members(request, cells, columns) ||
	    !web_list_row(request, list, &row))
		return false;
	if (json_object_object_get_ex(cells, "name", NULL) &&
	    !same_text(name, request->name) && !check_name(request, list, name))
		return false;
	return set_cells(request, list, row, cells);
}

void web_edit_meter(struct web_request *request)
{
	if (web_edit_list(request, edit_row, NULL))
		answer_saved(request, MHD_HTTP_OK);
}

static bool accept_other(struct web_request *request, struct meter_list *list,
			 void *context)
{
	const char *seen = web_member(request->input, "secondary");
	const struct meter *meter = web_meter(request);
	char other[SECONDARY_TEXT];
	bool same_id;
	size_t row;

	(void)context;
	if (!meter)
		return false;
	secondary_text(meter->other, other);
	if (!meter->has_other || (seen && strcmp(seen, other)))
		return web_refuse(request, MHD_HTTP_CONFLICT,
				  "no such other meter answers in its place");
	same_id = !memcmp(meter->other,
			  meter->pinned ? meter->identity :
					  meter->config->secondary,
			  ID_DIGITS / 2);
	if (!web_list_row(request, list, &row))
		return false;
	web_list_identify(list, row, other);
	if (same_id)
		meter_list_set(list, row, "secondary", other);
	return true;
}

void web_accept_meter(struct web_request *request)
{
	static const char *const members[] = { "secondary", NULL };

	if (web_check_members(request, request->input, members) &&
	    web_edit_list(request, accept_other, NULL))
		answer_saved(request, MHD_HTTP_OK);
}
