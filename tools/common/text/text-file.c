// SPDX-License-Identifier: MIT
/* A small text file, in whichever Unicode it was saved. */

#include <errno.h>
#include <iconv.h>
#include <stdlib.h>
#include <string.h>

#include "text-file.h"

char *load_text_and_form(const char *path, enum encoding fallback,
			 struct text_form *form)
{
	size_t len = 0;
	char *data = read_whole_file(path, TEXT_FILE_MAX, &len), *text = data,
	     *result = NULL;
	bool exact = true;

	if (!data)
		return NULL;
	form->encoding = unicode_detect(data, len);
	if (form->encoding == ENCODING_WINDOWS_1252)
		form->encoding = bom_length(data) ? ENCODING_UTF8 : fallback;
	if (form->encoding != ENCODING_UTF8) {
		text = malloc(3 * len + 1);
		exact = text &&
			unicode_to_utf8(form->encoding, data, &len, text);
		free(data);
	}
	errno = EILSEQ;
	if (exact && strlen(text) == len) {
		form->has_bom = bom_length(text);
		result = strdup(text + bom_length(text));
	}
	free(text);
	return result;
}

char *load_text_file(const char *path)
{
	struct text_form form;

	return load_text_and_form(path, ENCODING_UTF8, &form);
}

bool print_text_as(const struct text_form *form, const char *text, FILE *file)
{
	static const char *const names[] = { "UTF-8", "WINDOWS-1252",
					     "UTF-16LE", "UTF-16BE" };
	static const char *const marks[] = { "\xEF\xBB\xBF", "", "\xFF\xFE",
					     "\xFE\xFF" };
	iconv_t converter;
	size_t len = strlen(text), room = 2 * len;
	char *in = (char *)text, *bytes, *end;
	bool fits;

	if (form->encoding == ENCODING_UTF8) {
		fprintf(file, "%s%s", form->has_bom ? *marks : "", text);
		return true;
	}
	converter = iconv_open(names[form->encoding], "UTF-8");
	if ((intptr_t)converter == -1)
		return false;
	bytes = malloc(room + 1);
	end = bytes;
	fits = bytes && !iconv(converter, &in, &len, &end, &room);
	iconv_close(converter);
	if (fits) {
		fputs(form->has_bom ? marks[form->encoding] : "", file);
		fwrite(bytes, 1, end - bytes, file);
	}
	free(bytes);
	return fits;
}

const char *text_file_error(int err)
{
	if (err == EILSEQ)
		return "not a text file; save it as UTF-8";
	return err == EFBIG ? "expected a file of at most 4 MiB" :
			      strerror(err);
}
