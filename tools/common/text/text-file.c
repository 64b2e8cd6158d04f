// SPDX-License-Identifier: MIT
/* A small text file, in whichever Unicode it was saved. */

#include <errno.h>
#include <iconv.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "text-file.h"

const char *utf16_kind(const char *data, size_t len)
{
	if (len < 2)
		return NULL;
	if (!memcmp(data, "\xff\xfe", 2) || (data[0] && !data[1]))
		return "UTF-16LE";
	if (!memcmp(data, "\xfe\xff", 2) || (!data[0] && data[1]))
		return "UTF-16BE";
	return NULL;
}

char *recode(const char *from, const char *to, const char *data, size_t *len)
{
	iconv_t converter = iconv_open(to, from);
	size_t room = 3 * *len;
	char *in = (char *)data, *text, *end;
	bool failed;

	if ((intptr_t)converter == -1)
		return NULL;
	text = calloc(1, room + 1);
	end = text;
	failed = !text || iconv(converter, &in, len, &end, &room) != 0;
	iconv_close(converter);
	*len = end - text;
	if (!failed)
		return text;
	free(text);
	return NULL;
}

char *read_whole_file(const char *path, size_t *len)
{
	FILE *file = fopen(path, "re");
	char *data = file ? malloc(TEXT_FILE_MAX + 1) : NULL;
	int err = data ? 0 : errno;

	if (data) {
		*len = fread(data, 1, TEXT_FILE_MAX + 1, file);
		err = ferror(file) ? errno : *len > TEXT_FILE_MAX ? EFBIG : 0;
	}
	if (file)
		fclose(file);
	if (data && !err) {
		data[*len] = '\0';
		return data;
	}
	free(data);
	errno = err;
	return NULL;
}

char *load_text_file(const char *path)
{
	size_t len = 0;
	char *text = read_whole_file(path, &len), *exact = NULL;
	const char *kind;

	if (!text)
		return NULL;
	kind = utf16_kind(text, len);
	if (kind) {
		char *raw = text;

		text = recode(kind, "UTF-8", raw, &len);
		free(raw);
	}
	errno = EILSEQ;
	if (text && strlen(text) == len)
		exact = strdup(text + bom_length(text));
	free(text);
	return exact;
}

size_t bom_length(const char *text)
{
	return strncmp(text, "\xef\xbb\xbf", 3) ? 0 : 3;
}

const char *text_file_error(int err)
{
	if (err == EILSEQ)
		return "not a text file; save it as UTF-8";
	return err == EFBIG ? "expected a file of at most 4 MiB" :
			      strerror(err);
}
