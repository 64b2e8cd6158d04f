// SPDX-License-Identifier: MIT
/* Finds the header and the meters in a sheet, and changes its cells. */

#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "common/base.h"
#include "common/text/replace-file.h"
#include "common/text/text-file.h"
#include "sheet.h"
#include "words.h"

#define SEPARATORS ";\t,"
#define TITLE_ROWS_MAX 100
#define COLUMNS_MAX 256
#define ROWS_MAX 10000
/* Room for the columns that meter_list_set() adds. */
#define HEADINGS_MAX (2 * COLUMNS_MAX)

struct row {
	size_t start;
	unsigned int number;
};

struct meter_list {
	const struct list_kind *kind;
	struct sheet sheet;
	struct row header;
	size_t width;
	char headings[HEADINGS_MAX][WORD_MAX];
	const char *keys[HEADINGS_MAX];
	struct row *meters;
	size_t count;
	unsigned int rows;
};

static const struct list_kind of_meters = {
	.naming_keys = { "name", "id", "secondary", "address" },
	.headings = "name,id or Bezeichnung;Zählernummer",
	.rows = "meters",
};

PRINTF_LIKE(2, 3) static int refuse(char *error, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vsnprintf(error, METER_LIST_ERROR, format, args);
	va_end(args);
	return -EINVAL;
}

/* Returns the list's width if there is no more such column. */
static size_t next_column(const struct meter_list *list, const char *key,
			  size_t column)
{
	char word[WORD_MAX];

	words_fold(key, word);
	while (column < list->width && strcmp(list->keys[column], word) != 0)
		column++;
	return column;
}

/* Stops at the row's last cell; *@column is left with how many it lacks. */
static struct cell cell_at(const struct sheet *sheet, size_t start,
			   size_t *column)
{
	struct cell cell = sheet_cell(sheet, start);

	for (; *column && !cell.last; --*column)
		cell = sheet_cell(sheet, sheet_next(sheet, &cell));
	return cell;
}

static struct cell last_cell(const struct sheet *sheet, size_t start)
{
	size_t column = SIZE_MAX;

	return cell_at(sheet, start, &column);
}

static void add_heading(struct meter_list *list, const char *text)
{
	list->keys[list->width] =
		words_key(words_fold(text, list->headings[list->width]));
	list->width++;
}

/* Takes @row for the header, and returns how much it looks like one. */
static unsigned int try_header(struct meter_list *list, struct row row)
{
	unsigned int likeness = 0;
	char value[METER_LIST_CELL];
	struct cell cell = { 0 };

	list->header = row;
	list->width = 0;
	for (size_t at = row.start; !cell.last && list->width <= COLUMNS_MAX;
	     at = sheet_next(&list->sheet, &cell)) {
		cell = sheet_cell(&list->sheet, at);
		sheet_value(&list->sheet, &cell, value);
		add_heading(list, value);
	}
	for (size_t i = 0; list->kind->naming_keys[i]; i++)
		if (next_column(list, list->kind->naming_keys[i], 0) <
		    list->width)
			likeness += i ? 2 : 1;
	return likeness ? likeness * HEADINGS_MAX + list->width : 0;
}

/* A title may have a word such as "Address" too, so the best row counts. */
static int find_header(struct meter_list *list, char *error)
{
	struct sheet *sheet = &list->sheet;
	unsigned int best = 0;
	struct row header = { 0 };
	char separator = ',';

	for (const char *s = SEPARATORS; *s; s++) {
		struct row row = { .number = 1 };

		sheet->separator = *s;
		for (; sheet->text[row.start] && row.number <= TITLE_ROWS_MAX;
		     row.number++) {
			unsigned int likeness = try_header(list, row);
			struct cell last = last_cell(sheet, row.start);

			/* With one column, there is no telling; prefer commas. */
			if (likeness > best ||
			    (likeness == best && row.start == header.start)) {
				best = likeness;
				header = row;
				separator = *s;
			}
			row.start = sheet_next(sheet, &last);
		}
	}
	sheet->separator = separator;
	if (!best)
		return refuse(
			error,
			"expected a row of headings such as %s within the first %d",
			list->kind->headings, TITLE_ROWS_MAX);
	try_header(list, header);
	if (list->width > COLUMNS_MAX)
		return refuse(error, "row %u: expected at most %d columns",
			      header.number, COLUMNS_MAX);
	return 0;
}

static bool is_naming(const struct meter_list *list, size_t column)
{
	for (const char *const *key = list->kind->naming_keys; *key; key++)
		if (!strcmp(list->keys[column], *key))
			return true;
	return false;
}

static size_t add_meter(struct meter_list *list, size_t start)
{
	list->meters = grow_array(list->meters, &list->count,
				  sizeof(struct row));
	list->meters[list->count - 1] = (struct row){ start, list->rows };
	return list->count - 1;
}

/* Moves *@at to the next row. Printed lists repeat their header. */
static int take_row(struct meter_list *list, size_t *at, char *error)
{
	char value[METER_LIST_CELL], word[WORD_MAX];
	struct cell cell = { 0 };
	bool is_meter = false;
	size_t start = *at;

	list->rows++;
	for (size_t column = 0; !cell.last; column++) {
		cell = sheet_cell(&list->sheet, *at);
		*at = sheet_next(&list->sheet, &cell);
		sheet_value(&list->sheet, &cell, value);
		if (cell.unclosed)
			return refuse(error,
				      "row %u: expected the end of a quote",
				      list->rows);
		if (*value && column >= list->width)
			return refuse(
				error,
				"row %u: more cells than headings; put quotes around text that contains the separator",
				list->rows);
		is_meter |= *value && is_naming(list, column) &&
			    strcmp(words_fold(value, word),
				   list->headings[column]) != 0;
	}
	if (is_meter && list->count == ROWS_MAX)
		return refuse(error, "row %u: expected at most %d %s",
			      list->rows, ROWS_MAX, list->kind->rows);
	if (is_meter)
		add_meter(list, start);
	return 0;
}

static int parse(struct meter_list *list, char *error)
{
	struct sheet *sheet = &list->sheet;
	size_t at;
	int err;

	if (!sheet->text[strspn(sheet->text, SEPARATORS " \r\n")]) {
		free(sheet->text);
		sheet->text = new_text("%s\r\n", *list->kind->naming_keys);
	}
	err = find_header(list, error);
	at = list->header.start;
	list->rows = list->header.number - 1;
	while (!err && sheet->text[at])
		err = take_row(list, &at, error);
	return err;
}

struct meter_list *meter_list_new(void)
{
	struct meter_list *list = output_need(calloc(1, sizeof(*list)));
	char error[METER_LIST_ERROR];

	list->kind = &of_meters;
	list->sheet.text = output_need(strdup(""));
	parse(list, error);
	return list;
}

struct meter_list *meter_list_read(const char *path,
				   char error[METER_LIST_ERROR])
{
	return meter_list_read_as(&of_meters, path, error);
}

struct meter_list *meter_list_read_as(const struct list_kind *kind,
				      const char *path,
				      char error[METER_LIST_ERROR])
{
	struct meter_list *list = output_need(calloc(1, sizeof(*list)));
	int err = sheet_load(&list->sheet, path);

	list->kind = kind;
	if (!err)
		err = parse(list, error);
	else if (err == -EILSEQ)
		refuse(error, "not a text file; save the spreadsheet as CSV");
	else
		refuse(error, "%s", text_file_error(-err));
	if (!err)
		return list;
	meter_list_free(list);
	errno = -err;
	return NULL;
}

void meter_list_free(struct meter_list *list)
{
	if (!list)
		return;
	free(list->sheet.text);
	free(list->meters);
	free(list);
}

size_t meter_list_count(const struct meter_list *list)
{
	return list->count;
}

unsigned int meter_list_row(const struct meter_list *list, size_t meter)
{
	return list->meters[meter].number;
}

const char *meter_list_heading(const struct meter_list *list, const char *key)
{
	size_t column = next_column(list, key, 0);

	return column < list->width ? list->headings[column] : NULL;
}

const char *meter_list_get(const struct meter_list *list, size_t meter,
			   const char *key, char value[METER_LIST_CELL])
{
	size_t column = next_column(list, key, 0);
	struct cell cell;

	*value = '\0';
	if (column == list->width)
		return NULL;
	if (next_column(list, key, column + 1) < list->width)
		return "two columns have a heading for this; rename one of them";
	cell = cell_at(&list->sheet, list->meters[meter].start, &column);
	if (!column && !sheet_value(&list->sheet, &cell, value)) {
		*value = '\0';
		return "expected at most 250 bytes";
	}
	if (!strcmp(key, "id") || !strcmp(key, "secondary"))
		return words_repair_id(value);
	if (!strcmp(key, "address") || !strcmp(key, "baud"))
		return words_repair_number(value);
	return NULL;
}

const char *meter_list_name(const struct meter_list *list, size_t meter,
			    char name[METER_LIST_CELL])
{
	const char *const *key = list->kind->naming_keys;
	const char *wrong = NULL;

	for (*name = '\0'; *key && !*name && !wrong; key++)
		wrong = meter_list_get(list, meter, *key, name);
	return wrong;
}

size_t meter_list_find(const struct meter_list *list, const char *name)
{
	char other[METER_LIST_CELL];
	size_t meter = 0;

	while (meter < list->count && (meter_list_name(list, meter, other) ||
				       strcmp(other, name) != 0))
		meter++;
	return meter;
}

size_t meter_list_width(const struct meter_list *list)
{
	return list->width;
}

char *meter_list_title(const struct meter_list *list, size_t column,
		       char title[METER_LIST_CELL])
{
	struct cell cell = cell_at(&list->sheet, list->header.start, &column);
	char raw[METER_LIST_CELL];

	sheet_value(&list->sheet, &cell, raw);
	return safe_text(raw, title, METER_LIST_CELL);
}

void meter_list_cells(const struct meter_list *list, size_t meter,
		      void (*take)(size_t column, const char *value,
				   void *context),
		      void *context)
{
	size_t at = list->meters[meter].start;
	char value[METER_LIST_CELL];
	struct cell cell = { 0 };

	for (size_t column = 0; !cell.last; column++) {
		cell = sheet_cell(&list->sheet, at);
		at = sheet_next(&list->sheet, &cell);
		sheet_value(&list->sheet, &cell, value);
		words_unwrap(value);
		if (*value)
			take(column, value, context);
	}
}

/* Puts @separators and @text in place of the bytes from @start to @end. */
static void splice_text(struct meter_list *list, size_t start, size_t end,
			size_t separators, const char *text)
{
	char *old = list->sheet.text;
	size_t added = separators + strlen(text);
	char *at = output_need(malloc(strlen(old) + added + 1));

	list->sheet.text = at;
	at = mempcpy(at, old, start);
	memset(at, list->sheet.separator, separators);
	stpcpy(stpcpy(at + separators, text), old + end);
	free(old);
	for (size_t i = 0; i < list->count; i++)
		if (list->meters[i].start > start)
			list->meters[i].start += added - (end - start);
}

static void set_cell(struct meter_list *list, const struct row *row,
		     size_t column, const char *value)
{
	struct cell cell = cell_at(&list->sheet, row->start, &column);
	char *text = sheet_quote(value);

	splice_text(list, column ? cell.end : cell.start, cell.end, column,
		    text);
	free(text);
}

static void end_line(struct meter_list *list)
{
	const char *text = list->sheet.text;
	const char *own = text +
			  last_cell(&list->sheet, list->header.start).end;
	size_t len = strlen(text);

	splice_text(list, len, len, 0, *own == '\n' ? "\n" : "\r\n");
}

size_t meter_list_add(struct meter_list *list)
{
	size_t start = strlen(list->sheet.text);

	if (!strchr("\r\n", list->sheet.text[start - 1]))
		end_line(list);
	start = strlen(list->sheet.text);
	splice_text(list, start, start, list->width - 1, "");
	end_line(list);
	list->rows++;
	return add_meter(list, start);
}

void meter_list_remove(struct meter_list *list, size_t meter)
{
	size_t start = list->meters[meter].start;
	struct cell last = last_cell(&list->sheet, start);

	splice_text(list, start, sheet_next(&list->sheet, &last), 0, "");
	list->rows--;
	list->count--;
	for (size_t i = meter; i < list->count; i++) {
		list->meters[i] = list->meters[i + 1];
		list->meters[i].number--;
	}
}

void meter_list_add_column(struct meter_list *list, const char *title)
{
	size_t column = list->width;

	/* The list is far too wide to be read again. */
	if (column == HEADINGS_MAX)
		return;
	add_heading(list, title);
	set_cell(list, &list->header, column, title);
	for (size_t i = 0; i < list->count; i++)
		set_cell(list, &list->meters[i], column, "");
}

void meter_list_set_cell(struct meter_list *list, size_t meter, size_t column,
			 const char *value)
{
	set_cell(list, &list->meters[meter], column, value);
}

void meter_list_set(struct meter_list *list, size_t meter, const char *key,
		    const char *value)
{
	size_t column = next_column(list, key, 0);

	if (column == list->width && !*value)
		return;
	if (column == list->width)
		meter_list_add_column(list, key);
	meter_list_set_cell(list, meter, column, value);
}

void meter_list_print(const struct meter_list *list, FILE *file)
{
	sheet_print(&list->sheet, file);
}

static void print_list(const void *list, FILE *file)
{
	meter_list_print(list, file);
}

int meter_list_write(const struct meter_list *list, const char *path,
		     uint64_t version)
{
	const struct replacement new = { print_list, list, version };

	return replace_whole_file(path, &new);
}
