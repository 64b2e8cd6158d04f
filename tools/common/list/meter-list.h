/* SPDX-License-Identifier: MIT */
/*
 * An installer's list of meters, as a spreadsheet saved it. A change touches
 * one cell: all other text, the separator and the encoding stay as they are.
 */
#ifndef COMMON_LIST_METER_LIST_H
#define COMMON_LIST_METER_LIST_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#define METER_LIST_ERROR 512
#define METER_LIST_CELL 256

struct meter_list;

/* One without meters, and with the column "name". */
struct meter_list *meter_list_new(void);
/*
 * NULL with errno set, and @error in words but without the path. An empty file
 * is a list without meters.
 */
struct meter_list *meter_list_read(const char *path,
				   char error[METER_LIST_ERROR]);

/* Another kind of list that is read in the same way. */
struct list_kind {
	/*
	 * Keys, up to a NULL. A row counts if it has a cell for one of them, and
	 * is the header if it names one. The first is the weakest sign.
	 */
	const char *naming_keys[5];
	const char *headings; /* an example, for the error */
	const char *rows; /* what they are, such as "meters" */
};

struct meter_list *meter_list_read_as(const struct list_kind *kind,
				      const char *path,
				      char error[METER_LIST_ERROR]);
void meter_list_free(struct meter_list *list);

/* Meters count from 0; title, header and empty rows are none. */
size_t meter_list_count(const struct meter_list *list);
/* The number that a spreadsheet shows beside the meter's row. */
unsigned int meter_list_row(const struct meter_list *list, size_t meter);
/* The heading, in lower case and letters alone, that stands for @key; or NULL. */
const char *meter_list_heading(const struct meter_list *list, const char *key);
/*
 * The cell in the column for @key, which is "name", "id" or a key of [meter].
 * It is empty if there is no such column. Returns NULL, or what is wrong with
 * it. What a spreadsheet does to an ID is undone where that can be.
 */
const char *meter_list_get(const struct meter_list *list, size_t meter,
			   const char *key, char value[METER_LIST_CELL]);
/* Its name; without one, its ID or its address. Returns as meter_list_get(). */
const char *meter_list_name(const struct meter_list *list, size_t meter,
			    char name[METER_LIST_CELL]);
/* The meter of that name, or meter_list_count(). */
size_t meter_list_find(const struct meter_list *list, const char *name);

/* Columns count from 0. */
size_t meter_list_width(const struct meter_list *list);
/* The heading as it is written, safe to print. Returns @title. */
char *meter_list_title(const struct meter_list *list, size_t column,
		       char title[METER_LIST_CELL]);
/* Calls @take for each cell of a row that is not empty; a long one is cut. */
void meter_list_cells(const struct meter_list *list, size_t meter,
		      void (*take)(size_t column, const char *value,
				   void *context),
		      void *context);

/* Adds an empty row at the end, and returns it. */
size_t meter_list_add(struct meter_list *list);
void meter_list_remove(struct meter_list *list, size_t meter);
/* Adds the column if there is none. */
void meter_list_set(struct meter_list *list, size_t meter, const char *key,
		    const char *value);
void meter_list_add_column(struct meter_list *list, const char *title);
void meter_list_set_cell(struct meter_list *list, size_t meter, size_t column,
			 const char *value);

/* Errors show in ferror(). */
void meter_list_print(const struct meter_list *list, FILE *file);
/* Replaces or makes @path in one step, as replace_whole_file() does. */
int meter_list_write(const struct meter_list *list, const char *path,
		     uint64_t version);

#endif
