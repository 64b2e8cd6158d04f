/* SPDX-License-Identifier: MIT */
/* The content of an answer. All of them together take a bounded memory. */
#ifndef GATEWAY_WEB_BODY_H
#define GATEWAY_WEB_BODY_H

#include <stdatomic.h>
#include <stdio.h>

#define WEB_BODY_MAX_MIB 4

/* It never changes once its stream is closed, so answers may share it. */
struct web_body {
	atomic_uint users;
	int error; /* EFBIG if it is too long, ENOBUFS if all together are */
	size_t len, room;
	char *text;
};

/* An empty body, and the stream that fills it. */
struct web_body *web_body_new(FILE **stream);
struct web_body *web_body_get(struct web_body *body);
/* Takes a struct web_body, or NULL. */
void web_body_put(void *context);

#endif
