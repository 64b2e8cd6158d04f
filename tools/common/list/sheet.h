/* SPDX-License-Identifier: MIT */
/* The text of a CSV file: its encoding and its cells. */
#ifndef COMMON_LIST_SHEET_H
#define COMMON_LIST_SHEET_H

#include "common/text/text-file.h"
#include "meter-list.h"

struct sheet {
	char *text; /* UTF-8 */
	struct text_form form;
	bool keep_form; /* false for a new file, or one in plain ASCII */
	char separator;
};

struct cell {
	size_t start; /* in the sheet's text, with its quotes */
	size_t end;
	bool last; /* of its row */
	bool unclosed; /* its quote never ends */
};

/* Returns 0, -EFBIG, -EILSEQ if it is no text, or another negative errno. */
int sheet_load(struct sheet *sheet, const char *path);
void sheet_print(const struct sheet *sheet, FILE *file);

struct cell sheet_cell(const struct sheet *sheet, size_t start);
/* Where the next cell starts, in this row or the next. */
size_t sheet_next(const struct sheet *sheet, const struct cell *cell);
/* Without quotes and outer blanks. False if it had to be cut. */
bool sheet_value(const struct sheet *sheet, const struct cell *cell,
		 char value[METER_LIST_CELL]);
/* @value as the text of a cell, to free(). */
char *sheet_quote(const char *value);

#endif
