/* SPDX-License-Identifier: MIT */
/* An INI file, however it was saved, as sections and keys with their lines. */
#ifndef COMMON_INI_FILE_H
#define COMMON_INI_FILE_H

#include "base.h"

struct config_file {
	const char *path;
	/* "[meter flat 1]" has the kind "meter"; a name may be empty. */
	void (*section)(struct config_file *file, const char *kind,
			const char *name);
	/* @key is in lower case, with _ for - and for a space. */
	void (*key)(struct config_file *file, const char *key, char *value);

	unsigned int line;
	unsigned int mistakes;
	char *rest;
};

/* Calls the two functions, and reports what is neither section nor key. */
void config_file_parse(struct config_file *file);
/* Reports a mistake; @line is 0 for one of the whole file. */
PRINTF_LIKE(3, 4)
void config_mistake(struct config_file *file, unsigned int line,
		    const char *format, ...);

/* A small text file as UTF-8 without a BOM, to free(); NULL with errno set. */
char *load_text_file(const char *path);

#endif
