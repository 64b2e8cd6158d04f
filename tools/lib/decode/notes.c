// SPDX-License-Identifier: MIT
/* A readout's own store of text, its status words and its warnings. */
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "decode.h"

const char *decode_keep(struct meterbus_readout *readout, const char *text)
{
	char *copy = readout->text + readout->text_len;
	size_t size = strlen(text) + 1;

	if (size == 1 || size > sizeof(readout->text) - readout->text_len)
		return "";
	readout->text_len += size;
	return memcpy(copy, text, size);
}

const char *decode_keepf(struct meterbus_readout *readout, const char *format,
			 ...)
{
	char text[TEXT_MAX];
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	return decode_keep(readout, text);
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

void decode_add_status(struct meterbus_readout *readout, const char *word)
{
	add_once(readout->status_words, STATUS_WORDS_MAX, word);
}

void decode_warn(struct meterbus_readout *readout, const char *warning)
{
	add_once(readout->warnings, WARNINGS_MAX, warning);
}

void decode_problem(struct meterbus_readout *readout,
		    enum meterbus_problem problem, const char *error)
{
	if (!readout->header.problem) {
		readout->header.problem = problem;
		readout->header.error = error;
	} else if (strcmp(readout->header.error, error) != 0) {
		decode_warn(readout, error);
	}
}
