// SPDX-License-Identifier: MIT
/* HTTP, by libmicrohttpd: from a socket to a whole request, and back. */

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/text/strict-json.h"
#include "common/text/text-file.h"
#include "web.h"

#define HEADERS_MAX (16 << 10)
#define INPUT_MAX (64 << 10)
#define INPUT_DEPTH_MAX 4
#define IDLE_S 10
#define SLOWEST_BYTES_PER_MS 10 /* at which a large file may travel */
#define STACK_BYTES (512 << 10)

static const char *const safety_headers[][2] = {
	{ "Content-Security-Policy",
	  "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
	  "connect-src 'self'; base-uri 'none'; form-action 'none'; "
	  "frame-ancestors 'none'; require-trusted-types-for 'script'" },
	{ "X-Content-Type-Options", "nosniff" },
	{ "Cross-Origin-Resource-Policy", "same-origin" },
	{ "Referrer-Policy", "same-origin" },
	{ "Cache-Control", "no-store" },
};

struct exchange {
	struct web_request request;
	char *input;
	size_t input_len;
};

/* The time that a client has for @phase counts from @grace_ms on. */
static void enter_after(struct web *web, struct MHD_Connection *connection,
			enum web_phase phase, int64_t grace_ms)
{
	const union MHD_ConnectionInfo *info = MHD_get_connection_info(
		connection, MHD_CONNECTION_INFO_SOCKET_CONTEXT);

	web_client_enter(&web->clients, info->socket_context, phase,
			 monotonic_ms() + grace_ms);
}

static void enter(struct web *web, struct MHD_Connection *connection,
		  enum web_phase phase)
{
	enter_after(web, connection, phase, 0);
}

static void on_connection(void *context, struct MHD_Connection *connection,
			  void **client,
			  enum MHD_ConnectionNotificationCode event)
{
	struct web *web = context;
	const union MHD_ConnectionInfo *info;

	if (event == MHD_CONNECTION_NOTIFY_CLOSED) {
		web_client_remove(&web->clients, *client);
		return;
	}
	info = MHD_get_connection_info(connection,
				       MHD_CONNECTION_INFO_CONNECTION_FD);
	*client = web_client_add(&web->clients, info->connect_fd,
				 monotonic_ms());
}

/* Only here is the path still as it came, with a name's "/" as %2F. */
static void *on_request(void *context, const char *uri,
			struct MHD_Connection *connection)
{
	struct exchange *exchange = output_need(calloc(1, sizeof(*exchange)));
	struct web_request *request = &exchange->request;

	request->web = context;
	request->connection = connection;
	request->path = new_text("%.*s", (int)strcspn(uri ?: "", "?"),
				 uri ?: "");
	pthread_mutex_lock(&request->web->lock);
	request->config = config_get(request->web->config);
	pthread_mutex_unlock(&request->web->lock);
	web_begin(request);
	return exchange;
}

static void on_end(void *context, struct MHD_Connection *connection,
		   void **state, enum MHD_RequestTerminationCode how)
{
	struct exchange *exchange = *state;

	if (!exchange)
		return;
	if (how == MHD_REQUEST_TERMINATED_COMPLETED_OK)
		enter(context, connection, WEB_RECEIVING);
	web_end(&exchange->request);
	web_body_put(exchange->request.body);
	json_object_put(exchange->request.input);
	if (exchange->request.upload)
		fclose(exchange->request.upload);
	config_put(exchange->request.config);
	free(exchange->request.path);
	free(exchange->input);
	free(exchange);
	*state = NULL;
}

static struct MHD_Response *new_response(struct web_request *request,
					 off_t *size)
{
	struct web_body *body = request->body;
	int fd;

	if (!request->download)
		return MHD_create_response_from_buffer_with_free_callback_cls(
			body->len, body->text, web_body_put,
			web_body_get(body));
	fd = fcntl(fileno(request->download), F_DUPFD_CLOEXEC, 0);
	fclose(request->download);
	request->download = NULL;
	*size = lseek(fd, 0, SEEK_END);
	return *size < 0 ? NULL : MHD_create_response_from_fd64(*size, fd);
}

static enum MHD_Result answer(struct web_request *request)
{
	off_t file_size = 0;
	struct MHD_Response *response;
	enum MHD_Result result;

	web_end(request);
	web_release(request);
	response = new_response(request, &file_size);
	if (!response)
		return MHD_NO;
	MHD_add_response_header(response, MHD_HTTP_HEADER_CONTENT_TYPE,
				request->type);
	for (size_t i = 0; i < ARRAY_SIZE(safety_headers); i++)
		MHD_add_response_header(response, safety_headers[i][0],
					safety_headers[i][1]);
	if (request->header)
		MHD_add_response_header(response, request->header,
					request->header_value);
	result = MHD_queue_response(request->connection, request->status,
				    response);
	MHD_destroy_response(response);
	enter_after(request->web, request->connection, WEB_SENDING,
		    file_size / SLOWEST_BYTES_PER_MS);
	return result;
}

static bool is_upload(const struct web_request *request)
{
	return !strcmp(request->method, MHD_HTTP_METHOD_PUT);
}

static size_t input_max(const struct web_request *request)
{
	return is_upload(request) ? TEXT_FILE_MAX : INPUT_MAX;
}

/* Before any of the body is read. */
static bool admit(struct web_request *request)
{
	const char *text = web_header(request, MHD_HTTP_HEADER_CONTENT_LENGTH);
	uint64_t length = strtoull(text ?: "0", NULL, 10);

	if (length > input_max(request))
		return web_refuse(request, MHD_HTTP_CONTENT_TOO_LARGE,
				  "a request may have %zu KiB at most",
				  input_max(request) >> 10);
	if (!web_guard(request))
		return false;
	request->upload = is_upload(request) ? tmpfile() : NULL;
	if (is_upload(request) && !request->upload)
		return web_refuse(request, MHD_HTTP_INTERNAL_SERVER_ERROR,
				  "cannot make a file in /tmp: %s",
				  strerror(errno));
	enter_after(request->web, request->connection, WEB_RECEIVING,
		    request->upload ? length / SLOWEST_BYTES_PER_MS : 0);
	return true;
}

/* No answer can be sent in the middle of a body, so too much of one ends all. */
static bool take_input(struct exchange *exchange, const char *data, size_t len)
{
	if (exchange->input_len + len > input_max(&exchange->request))
		return false;
	if (exchange->request.upload) {
		exchange->input_len += fwrite(data, 1, len,
					      exchange->request.upload);
		return true;
	}
	if (!exchange->input)
		exchange->input = output_need(malloc(INPUT_MAX + 1));
	memcpy(exchange->input + exchange->input_len, data, len);
	exchange->input_len += len;
	exchange->input[exchange->input_len] = '\0';
	return true;
}

static bool parse_input(struct exchange *exchange)
{
	struct json_tokener *tokener;
	enum json_tokener_error error;

	if (!exchange->input)
		return true;
	tokener = output_need(json_tokener_new_ex(INPUT_DEPTH_MAX));
	exchange->request.input = parse_strict_json(tokener, exchange->input,
						    exchange->input_len + 1,
						    JSON_TOKENER_VALIDATE_UTF8);
	error = json_tokener_get_error(tokener);
	json_tokener_free(tokener);
	return error == json_tokener_success ||
	       web_refuse(&exchange->request, MHD_HTTP_BAD_REQUEST,
			  "the request is not JSON: %s",
			  json_tokener_error_desc(error));
}

/* Called with the headers, with each piece of a body, and at its end. */
static enum MHD_Result on_data(void *context, struct MHD_Connection *connection,
			       const char *url, const char *method,
			       const char *version, const char *data,
			       size_t *len, void **state)
{
	struct exchange *exchange = *state;
	struct web_request *request = &exchange->request;
	bool good;

	(void)url;
	(void)version;
	if (*len) {
		good = take_input(exchange, data, *len);
		*len = 0;
		return good ? MHD_YES : MHD_NO;
	}

	enter(context, connection, WEB_WORKING);
	if (!request->method) {
		request->method = method;
		return admit(request) ? MHD_YES : answer(request);
	}
	if (parse_input(exchange))
		web_route(request);
	return answer(request);
}

static struct MHD_Daemon *start(struct web *web, unsigned int flags, int fd,
				const struct web_config *config)
{
	struct MHD_OptionItem tls[] = {
		{ MHD_OPTION_HTTPS_MEM_CERT, 0, (void *)config->cert },
		{ MHD_OPTION_HTTPS_MEM_KEY, 0, (void *)config->key },
		{ MHD_OPTION_HTTPS_PRIORITIES, 0,
		  "NORMAL:-VERS-TLS1.0:-VERS-TLS1.1" },
		{ MHD_OPTION_END, 0, NULL },
	};
	struct MHD_OptionItem options[] = {
		{ MHD_OPTION_CONNECTION_LIMIT, WEB_CLIENTS_MAX, NULL },
		{ MHD_OPTION_CONNECTION_TIMEOUT, IDLE_S, NULL },
		{ MHD_OPTION_CONNECTION_MEMORY_LIMIT, HEADERS_MAX, NULL },
		{ MHD_OPTION_THREAD_STACK_SIZE, STACK_BYTES, NULL },
		{ fd < 0 ? MHD_OPTION_END : MHD_OPTION_LISTEN_SOCKET, fd,
		  NULL },
		{ MHD_OPTION_END, 0, NULL },
	};

	if (config->cert)
		flags |= MHD_USE_TLS;
	else
		tls[0].option = MHD_OPTION_END;
	return MHD_start_daemon(
		flags, 0, NULL, NULL, on_data, web, MHD_OPTION_ARRAY, options,
		MHD_OPTION_ARRAY, tls, MHD_OPTION_NOTIFY_CONNECTION,
		on_connection, web, MHD_OPTION_URI_LOG_CALLBACK, on_request,
		web, MHD_OPTION_NOTIFY_COMPLETED, on_end, web, MHD_OPTION_END);
}

bool web_serve(struct web *web, int fd)
{
	web->closing = false;
	web->daemon = start(web,
			    MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_ITC |
				    MHD_USE_THREAD_PER_CONNECTION,
			    fd, web_settings(web->config));
	return web->daemon;
}

void web_unserve(struct web *web)
{
	web->closing = true;
	if (web->daemon)
		MHD_stop_daemon(web->daemon);
	web->daemon = NULL;
}

bool web_tls_works(const struct web_config *config)
{
	struct MHD_Daemon *daemon = start(NULL, MHD_USE_NO_LISTEN_SOCKET, -1,
					  config);

	if (daemon)
		MHD_stop_daemon(daemon);
	return daemon;
}
