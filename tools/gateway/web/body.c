// SPDX-License-Identifier: MIT
/* The content of an answer. All of them together take a bounded memory. */

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "body.h"
#include "common/base.h"

#define MIB ((size_t)1 << 20)
#define ALL_BODIES_MAX (8 * MIB)
/* So that an error can still be told while slow readers hold all the rest. */
#define SMALL_BODY 16384

static atomic_size_t all_bodies;

/* Never fails, lest each writer complain: the answer is judged at its end. */
static ssize_t append(void *context, const char *bytes, size_t len)
{
	struct web_body *body = context;
	size_t total = body->len + len;

	if (total > WEB_BODY_MAX_MIB * MIB)
		body->error = EFBIG;
	else if (total > SMALL_BODY && all_bodies + len > ALL_BODIES_MAX)
		body->error = body->error ?: ENOBUFS;
	if (body->error || !len)
		return len;

	if (total > body->room) {
		body->room = 2 * total;
		body->text = output_need(realloc(body->text, body->room));
	}
	memcpy(body->text + body->len, bytes, len);
	body->len = total;
	all_bodies += len;
	return len;
}

struct web_body *web_body_new(FILE **stream)
{
	struct web_body *body = output_need(calloc(1, sizeof(*body)));

	*stream = output_need(fopencookie(
		body, "w", (cookie_io_functions_t){ .write = append }));
	return web_body_get(body);
}

struct web_body *web_body_get(struct web_body *body)
{
	body->users++;
	return body;
}

void web_body_put(void *context)
{
	struct web_body *body = context;

	if (!body || --body->users)
		return;
	all_bodies -= body->len;
	free(body->text);
	free(body);
}
