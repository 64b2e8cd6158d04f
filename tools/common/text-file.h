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

#endif
