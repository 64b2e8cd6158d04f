// SPDX-License-Identifier: MIT
/* A request, as a handler sees it, and its answer. */

#include <errno.h>
#include <poll.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "web.h"

#define PAUSE_MS 20

static void close_stream(struct web_request *request)
{
	if (!request->file)
		return;
	output_close(request->out);
	fclose(request->file);
	request->file = NULL;
}

void web_begin(struct web_request *request)
{
	close_stream(request);
	if (request->download)
		fclose(request->download);
	request->download = NULL;
	web_body_put(request->body);
	request->body = web_body_new(&request->file);
	request->out = output_open(request->file, FORMAT_JSON);
	request->status = MHD_HTTP_OK;
	request->type = WEB_JSON;
	request->header = NULL;
	request->list_end = NULL;
}

void web_begin_list(struct web_request *request)
{
	fputc('[', request->file);
	fflush(request->file);
	request->list_at = request->body->len;
	request->list_end = "";
}

void web_begin_member_list(struct web_request *request,
			   struct json_object *object, const char *key)
{
	const char *text = json_object_to_json_string_ext(
		object,
		JSON_C_TO_STRING_PLAIN | JSON_C_TO_STRING_NOSLASHESCAPE);

	fprintf(request->file, "%.*s,\"%s\":", (int)strlen(text) - 1, text,
		key);
	json_object_put(object);
	web_begin_list(request);
	request->list_end = "}";
}

/* JSON has no raw newline inside a value. */
static void end_list(struct web_request *request)
{
	struct web_body *body = request->body;

	fflush(request->file);
	for (size_t i = request->list_at; i + 1 < body->len; i++)
		if (body->text[i] == '\n')
			body->text[i] = ',';
	fprintf(request->file, "]%s\n", request->list_end);
}

static void name_file(struct web_request *request, const char *type,
		      const char *name, const char *extension)
{
	request->type = type;
	request->header = MHD_HTTP_HEADER_CONTENT_DISPOSITION;
	snprintf(request->header_value, sizeof(request->header_value),
		 "attachment; filename=\"%s%s\"", name, extension);
}

void web_begin_csv(struct web_request *request, const char *name)
{
	name_file(request, WEB_CSV, name, ".csv");
}

void web_send_fd(struct web_request *request, int fd, const char *type,
		 const char *name)
{
	web_begin(request);
	request->download = output_need(fdopen(fd, "r"));
	name_file(request, type, name, "");
}

FILE *web_begin_file(struct web_request *request, const char *type,
		     const char *name)
{
	web_begin(request);
	request->download = tmpfile();
	if (request->download)
		name_file(request, type, name, "");
	else
		web_refuse(request, MHD_HTTP_INTERNAL_SERVER_ERROR,
			   "cannot make a file in /tmp: %s", strerror(errno));
	return request->download;
}

void web_put(struct web_request *request, struct json_object *object)
{
	output_put_row(request->out, NULL, object);
}

void web_add_header(struct web_request *request, const char *name,
		    const char *value)
{
	request->header = name;
	snprintf(request->header_value, sizeof(request->header_value), "%s",
		 value);
}

PRINTF_LIKE(4, 0)
static void refuse(struct web_request *request, unsigned int status,
		   const char *name, const char *format, va_list args)
{
	struct json_object *object = json_object_new_object();
	char text[VALUE_TEXT];

	vsnprintf(text, sizeof(text), format, args);
	row_add_optional(object, "error", text);
	row_add_optional(object, "name", name);
	web_begin(request);
	web_put(request, object);
	request->status = status;
}

bool web_refuse(struct web_request *request, unsigned int status,
		const char *format, ...)
{
	va_list args;

	va_start(args, format);
	refuse(request, status, NULL, format, args);
	va_end(args);
	return false;
}

bool web_refuse_row(struct web_request *request, unsigned int status,
		    const char *name, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	refuse(request, status, name, format, args);
	va_end(args);
	return false;
}

void web_end(struct web_request *request)
{
	if (request->file && request->list_end)
		end_list(request);
	close_stream(request);
	if (request->download &&
	    (fflush(request->download) || ferror(request->download)))
		web_refuse(request, MHD_HTTP_INTERNAL_SERVER_ERROR,
			   "cannot write the file in /tmp; is the disk full?");
	else if (request->body->error == EFBIG)
		web_refuse(
			request, MHD_HTTP_BAD_REQUEST,
			"the answer would have more than %d MiB; ask for less, or use mbusctl",
			WEB_BODY_MAX_MIB);
	else if (request->body->error)
		web_refuse(request, MHD_HTTP_SERVICE_UNAVAILABLE,
			   "too many answers are on their way; try again");
	close_stream(request);
}

void web_share(struct web_request *request, struct web_shared *shared,
	       web_handler *handler)
{
	uint64_t before;

	shared->waiting++;
	before = shared->editions;
	pthread_mutex_lock(&shared->lock);
	if (shared->editions == before || !shared->body) {
		shared->editions++;
		web_body_put(shared->body);
		handler(request);
		web_end(request);
		shared->body = request->status == MHD_HTTP_OK ?
				       web_body_get(request->body) :
				       NULL;
	} else {
		close_stream(request);
		web_body_put(request->body);
		request->body = web_body_get(shared->body);
	}
	if (!--shared->waiting) {
		web_body_put(shared->body);
		shared->body = NULL;
	}
	pthread_mutex_unlock(&shared->lock);
}

const char *web_header(struct web_request *request, const char *name)
{
	return MHD_lookup_connection_value(request->connection, MHD_HEADER_KIND,
					   name);
}

static const char *unless_empty(const char *text)
{
	return text && *text ? text : NULL;
}

const char *web_argument(struct web_request *request, const char *name)
{
	return unless_empty(MHD_lookup_connection_value(
		request->connection, MHD_GET_ARGUMENT_KIND, name));
}

const char *web_member(struct json_object *object, const char *name)
{
	return unless_empty(
		json_object_get_string(json_object_object_get(object, name)));
}

static bool is_plain(struct json_object *value)
{
	const char *text = json_object_get_string(value) ?: "";

	if (json_object_is_type(value, json_type_object) ||
	    json_object_is_type(value, json_type_array))
		return false;
	if (json_object_is_type(value, json_type_string) &&
	    strlen(text) != (size_t)json_object_get_string_len(value))
		return false;
	while (*text)
		if (is_control(next_character(&text)))
			return false;
	return true;
}

static bool check_member(struct web_request *request, const char *key,
			 struct json_object *value, const char *const *names)
{
	char known[256] = "";

	for (; names && *names && strcmp(*names, key); names++)
		append_item(known, sizeof(known), *names);
	if (names && !*names)
		return web_refuse(request, MHD_HTTP_BAD_REQUEST,
				  "unknown member '%.40s'; expected %s", key,
				  *known ? known : "none");
	if (!is_plain(value))
		return web_refuse(
			request, MHD_HTTP_BAD_REQUEST,
			"%.40s: expected a number, or text without control characters",
			key);
	return true;
}

bool web_check_members(struct web_request *request, struct json_object *object,
		       const char *const *names)
{
	if (!object)
		return true;
	if (!json_object_is_type(object, json_type_object))
		return web_refuse(request, MHD_HTTP_BAD_REQUEST,
				  "expected a JSON object");

	json_object_object_foreach(object, key, value)
		if (!check_member(request, key, value, names))
			return false;
	return true;
}

static void drop_snapshot(struct web_request *request)
{
	free(request->known);
	request->known = NULL;
	snapshot_free(&request->shot);
	request->shot = (struct snapshot){ 0 };
}

const struct snapshot *web_snapshot(struct web_request *request)
{
	drop_snapshot(request);
	snapshot_take(&request->shot, request->web->poller);
	return &request->shot;
}

const struct known_meter *web_known(struct web_request *request)
{
	if (!request->known)
		request->known = known_meters(&request->shot);
	return request->known;
}

const struct known_meter *web_known_meter(struct web_request *request)
{
	const struct config *config = web_snapshot(request)->config;
	const struct meter_config *meter = config_meter(config, request->name);

	if (meter)
		return &web_known(request)[meter - config->meters];
	web_refuse(request, MHD_HTTP_NOT_FOUND,
		   "there is no meter of that name");
	return NULL;
}

const struct meter *web_meter(struct web_request *request)
{
	const struct known_meter *meter = web_known_meter(request);

	if (meter && !meter->polled)
		web_refuse(request, MHD_HTTP_CONFLICT,
			   "that meter is out of service");
	return meter ? meter->polled : NULL;
}

struct meterbus_readout *web_decode(struct web_request *request,
				    const struct reading *reading)
{
	if (!request->readout)
		request->readout = output_need(meterbus_readout_new());
	if (reading)
		reading_decode(reading, request->readout);
	return request->readout;
}

void web_release(struct web_request *request)
{
	drop_snapshot(request);
	meterbus_readout_free(request->readout);
	request->readout = NULL;
}

bool web_pause(struct web_request *request)
{
	poll(NULL, 0, PAUSE_MS);
	return !request->web->closing ||
	       web_refuse(request, MHD_HTTP_SERVICE_UNAVAILABLE,
			  "the gateway is stopping");
}
