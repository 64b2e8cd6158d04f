// SPDX-License-Identifier: MIT
/* A readout's own store of text, its status words and its warnings. */
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "decode.h"

static const char *keep(struct decoded *decoded, const char *text, size_t len)
{
	char *copy = decoded->text + decoded->text_len;

	if (!len || len >= sizeof(decoded->text) - decoded->text_len)
		return "";
	decoded->text_len += len + 1;
	return memcpy(copy, text, len + 1);
}

const char *decode_keep(struct decoded *decoded, const char *text)
{
	return keep(decoded, text, strlen(text));
}

const char *decode_keep_text(struct decoded *decoded, const struct text *text)
{
	return keep(decoded, text->buf, text->len);
}

const char *decode_keepf(struct decoded *decoded, const char *format, ...)
{
	char text[TEXT_MAX];
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	return decode_keep(decoded, text);
}

static void add_once(const char **list, size_t max, const char *text)
{
	size_t i;

	for (i = 0; list[i]; i++) {
		if (!strcmp(list[i], text))
			return;
	}
	if (i < max) {
		list[i] = text;
		list[i + 1] = NULL;
	}
}

void decode_add_status(struct decoded *decoded, const char *word)
{
	add_once(decoded->status_words, STATUS_WORDS_MAX, word);
}

void decode_drop_status(struct decoded *decoded, const char *word)
{
	const char **kept = decoded->status_words;

	for (const char **at = kept; *at; at++) {
		if (*at != word)
			*kept++ = *at;
	}
	*kept = NULL;
}

void decode_warn(struct decoded *decoded, const char *warning)
{
	add_once(decoded->warnings, WARNINGS_MAX, warning);
}

void decode_problem(struct decoded *decoded, enum meterbus_problem problem,
		    const char *error)
{
	if (!decoded->header.problem) {
		decoded->header.problem = problem;
		decoded->header.error = error;
	} else if (strcmp(decoded->header.error, error) != 0) {
		decode_warn(decoded, error);
	}
}
