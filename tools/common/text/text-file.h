/* SPDX-License-Identifier: MIT */
/* A small text file, in whichever Unicode it was saved. */
#ifndef COMMON_TEXT_FILE_H
#define COMMON_TEXT_FILE_H

#include <stdio.h>

#include "text/file.h"
#include "text/unicode.h"

#define TEXT_FILE_MAX (4 << 20)

/* As UTF-8 without a BOM, to free(); NULL with errno set. */
char *load_text_file(const char *path);
/* That errno in words. */
const char *text_file_error(int err);

/* How a file was saved. */
struct text_form {
	enum encoding encoding;
	bool has_bom;
};

/*
 * As load_text_file(). A file that is neither UTF-8 nor UTF-16 is taken to be in
 * @fallback; if that is UTF-8, its bytes stay as they are.
 */
char *load_text_and_form(const char *path, enum encoding fallback,
			 struct text_form *form);
/* False, with nothing printed, if @text does not fit that encoding. */
bool print_text_as(const struct text_form *form, const char *text, FILE *file);

#endif
