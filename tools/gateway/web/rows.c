// SPDX-License-Identifier: MIT
/* Adds, changes and removes rows of the meter list. */

#include <string.h>
#include <strings.h>

#include "gateway/config/keys.h"
#include "gateway/config/labels.h"
#include "handlers.h"
#include "list.h"

/* Not those that name a file, or send a meter anything but a request. */
static const char *const columns[] = {
	"name",	  "id",	      "address", "secondary", "bus",	     "baud",
	"window", "interval", "aligned", "enabled",   "multiply_by", NULL,
};

bool web_list_row(struct web_request *request, struct meter_list *list,
		  size_t *row)
{
	*row = meter_list_find(list, request->name);
	if (*row == meter_list_count(list))
		return web_known_meter(request) &&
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

bool web_check_name(struct web_request *request, const char *name)
{
	/* A browser resolves the last two in a path, however they are written. */
	if (name && *name != ' ' && name[strlen(name) - 1] != ' ' &&
	    strlen(name) <= NAME_MAX_BYTES && strcmp(name, ".") != 0 &&
	    strcmp(name, "..") != 0)
		return true;
	return web_refuse_row(
		request, MHD_HTTP_BAD_REQUEST, name,
		"expected a name of 1 to %d bytes, without a space at either end, and not . or ..",
		NAME_MAX_BYTES);
}

static bool check_new_name(struct web_request *request,
			   const struct meter_list *list, const char *name)
{
	if (!web_check_name(request, name))
		return false;
	if (meter_list_find(list, name) < meter_list_count(list) ||
	    config_meter(request->shot.config, name))
		return web_refuse_row(request, MHD_HTTP_CONFLICT, name,
				      "there is a meter named '%s' already",
				      name);
	return true;
}

/* In the columns that old lists may have for their own ends, a wrong cell is only a warning. */
static const char *expected_instead(const char *key, const char *value)
{
	struct meterbus_number factor;

	if (strlen(value) >= METER_LIST_CELL - 5)
		return "at most 250 bytes";
	if (!*value)
		return NULL;
	if (!strcmp(key, "multiply_by") && !text_to_factor(value, &factor))
		return "a number above 0 and below a million, such as 60 or 2.5, with no mark between thousands";
	if ((!strcmp(key, "enabled") || !strcmp(key, "aligned")) &&
	    !means_yes(value) && !means_no(value))
		return "yes or no";
	return NULL;
}

static bool set_label(struct web_request *request, struct meter_list *list,
		      size_t row, const char *name, const char *value)
{
	char safe[NAME_MAX_BYTES + 1];

	if (!name[strspn(name, " ")] ||
	    strcmp(safe_text(name, safe, sizeof(safe)), name) != 0 ||
	    expected_instead("", value))
		return web_refuse(
			request, MHD_HTTP_BAD_REQUEST,
			"expected a label with a name of 1 to %d bytes, and a value of at most 250",
			NAME_MAX_BYTES);
	label_set_in_list(list, row, name, value);
	return true;
}

static bool set_labels(struct web_request *request, struct meter_list *list,
		       size_t row, struct json_object *labels)
{
	if (!labels)
		return true;
	if (!web_check_members(request, labels, NULL))
		return false;
	if (json_object_object_length(labels) > LABELS_MAX)
		return web_refuse(request, MHD_HTTP_BAD_REQUEST,
				  "expected at most %d labels", LABELS_MAX);

	json_object_object_foreach(labels, name, value)
		if (!set_label(request, list, row, name,
			       json_object_get_string(value) ?: ""))
			return false;
	return true;
}

static bool set_cells(struct web_request *request, struct meter_list *list,
		      size_t row, struct json_object *cells)
{
	char old[METER_LIST_CELL];

	for (const char *const *key = columns; *key; key++) {
		const char *value = web_member(cells, *key) ?: "";

		if (expected_instead(*key, value))
			return web_refuse_row(request, MHD_HTTP_BAD_REQUEST,
					      web_member(cells, "name"),
					      "%s: expected %s", *key,
					      expected_instead(*key, value));
		/* No column is added for nothing. */
		meter_list_get(list, row, *key, old);
		if (json_object_object_get_ex(cells, *key, NULL) &&
		    strcmp(old, value))
			meter_list_set(list, row, *key, value);
	}
	return true;
}

/* Fills the row of @old_name, or without that a new one. */
static bool take_row(struct web_request *request, struct web_edit *edit,
		     struct json_object *cells, const char *old_name)
{
	struct json_object *labels =
		json_object_get(json_object_object_get(cells, "labels"));
	const char *name = web_member(cells, "name");
	bool is_named = !old_name ||
			(json_object_object_get_ex(cells, "name", NULL) &&
			 !same_text(name, old_name));
	size_t row = 0;
	bool good;

	if (json_object_is_type(cells, json_type_object))
		json_object_object_del(cells, "labels");
	good = web_check_members(request, cells, columns) &&
	       (!old_name || web_list_row(request, edit->list, &row)) &&
	       (!is_named || check_new_name(request, edit->list, name));
	if (good && !old_name)
		row = meter_list_add(edit->list);
	else if (good && is_named)
		web_edit_rename(edit, old_name, name);
	good = good && set_cells(request, edit->list, row, cells) &&
	       set_labels(request, edit->list, row, labels);
	json_object_put(labels);
	return good;
}

static bool add_rows(struct web_request *request, struct web_edit *edit)
{
	struct json_object *input = request->input;

	if (!json_object_is_type(input, json_type_array))
		return take_row(request, edit, input, NULL);
	for (size_t i = 0; i < json_object_array_length(input); i++)
		if (!take_row(request, edit,
			      json_object_array_get_idx(input, i), NULL))
			return false;
	return true;
}

void web_add_meters(struct web_request *request)
{
	web_serve_edit(request, &(struct web_edit){ .make = add_rows },
		       MHD_HTTP_CREATED);
}

static bool edit_row(struct web_request *request, struct web_edit *edit)
{
	return take_row(request, edit, request->input, request->name);
}

void web_edit_meter(struct web_request *request)
{
	web_serve_edit(request, &(struct web_edit){ .make = edit_row },
		       MHD_HTTP_OK);
}

static bool remove_row(struct web_request *request, struct web_edit *edit)
{
	size_t row;

	if (!web_list_row(request, edit->list, &row))
		return false;
	meter_list_remove(edit->list, row);
	return true;
}

void web_remove_meter(struct web_request *request)
{
	web_serve_edit(request, &(struct web_edit){ .make = remove_row },
		       MHD_HTTP_OK);
}

static bool accept_other(struct web_request *request, struct web_edit *edit)
{
	const char *seen = web_member(request->input, "secondary");
	const struct meter *meter = web_meter(request);
	char other[SECONDARY_TEXT];
	bool same_id;
	size_t row;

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
	if (!web_list_row(request, edit->list, &row))
		return false;
	web_list_identify(edit->list, row, other);
	if (same_id)
		meter_list_set(edit->list, row, "secondary", other);
	return true;
}

void web_accept_meter(struct web_request *request)
{
	static const char *const members[] = { "secondary", NULL };

	if (web_check_members(request, request->input, members))
		web_serve_edit(request,
			       &(struct web_edit){ .make = accept_other },
			       MHD_HTTP_OK);
}
