/* SPDX-License-Identifier: MIT */
/* A small text file, in whichever Unicode it was saved. */
#ifndef COMMON_TEXT_FILE_H
#define COMMON_TEXT_FILE_H

#include <stddef.h>

#define TEXT_FILE_MAX (4 << 20)

/* As UTF-8 without a BOM, to free(); NULL with errno set. */
char *load_text_file(const char *path);
/* That errno in words. */
const char *text_file_error(int err);
size_t bom_length(const char *text);

/* Its parts. The bytes of the file and a zero, to free(); NULL with errno set. */
char *read_whole_file(const char *path, size_t *len);
/* The encoding as iconv names it, or NULL if @data is not UTF-16. */
const char *utf16_kind(const char *data, size_t len);
/* New text and its length; NULL if @data is not @from, or does not fit @to. */
char *recode(const char *from, const char *to, const char *data, size_t *len);

#endif
