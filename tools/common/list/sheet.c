// SPDX-License-Identifier: MIT
/* The text of a CSV file: its encoding and its cells. */

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "common/output/formats.h"
#include "sheet.h"

#define NO_BREAK_SPACE "\xc2\xa0"
#define FORMULA_STARTS "=+-@"

static bool is_ascii(const char *text)
{
	while (*text && !(*text & 0x80))
		text++;
	return !*text;
}

int sheet_load(struct sheet *sheet, const char *path)
{
	char *text = load_text_and_form(path, ENCODING_WINDOWS_1252,
					&sheet->form);

	if (!text)
		return -errno;
	if (unicode_detect(text, strlen(text)) != ENCODING_UTF8) {
		free(text);
		return -EILSEQ;
	}
	sheet->text = text;
	sheet->keep_form = sheet->form.encoding != ENCODING_UTF8 ||
			   sheet->form.has_bom || !is_ascii(text);
	return 0;
}

void sheet_print(const struct sheet *sheet, FILE *file)
{
	/* Excel takes UTF-8 without the mark for Windows-1252. */
	const struct text_form utf8 = { ENCODING_UTF8, !is_ascii(sheet->text) };

	if (!sheet->keep_form ||
	    !print_text_as(&sheet->form, sheet->text, file))
		print_text_as(&utf8, sheet->text, file);
}

struct cell sheet_cell(const struct sheet *sheet, size_t start)
{
	const char ends[] = { sheet->separator, '\r', '\n', '\0' };
	const char *at = sheet->text + start;
	struct cell cell = { .start = start };

	at += strspn(at, " ");
	/* A doubled quote ends one quoted part and starts the next. */
	while (*at == '"') {
		at = strchrnul(at + 1, '"');
		cell.unclosed = !*at;
		at += !cell.unclosed;
	}
	at += strcspn(at, ends);
	cell.end = at - sheet->text;
	cell.last = *at != sheet->separator;
	return cell;
}

size_t sheet_next(const struct sheet *sheet, const struct cell *cell)
{
	const char *end = sheet->text + cell->end;

	return cell->end + (!strncmp(end, "\r\n", 2) ? 2 : !!*end);
}

bool sheet_value(const struct sheet *sheet, const struct cell *cell,
		 char value[METER_LIST_CELL])
{
	const char *at = sheet->text + cell->start;
	const char *end = sheet->text + cell->end;
	bool quoted, blank = false;
	size_t len = 0;

	at += strspn(at, " ");
	quoted = *at == '"';
	for (at += quoted; at < end && len < METER_LIST_CELL - 2; at++) {
		if (quoted && *at == '"') {
			quoted = at[1] == '"';
			if (!quoted)
				continue;
			at++;
		}
		if (!strncmp(at, NO_BREAK_SPACE, strlen(NO_BREAK_SPACE))) {
			at++;
			blank = true;
		} else if (strchr(" \t\r\n", *at)) {
			blank = true;
		} else {
			if (blank && len)
				value[len++] = ' ';
			value[len++] = *at;
			blank = false;
		}
	}
	value[len] = '\0';
	if (*value == '\'' && value[1] && strchr(FORMULA_STARTS, value[1]))
		memmove(value, value + 1, len);
	return at >= end;
}

char *sheet_quote(const char *value)
{
	char *text = output_need(malloc(2 * strlen(value) + sizeof("\"'\"")));
	bool quoted = strpbrk(value, ",;\t\r\n\"");
	char *end = text;

	value += strspn(value, " ");
	if (quoted)
		*end++ = '"';
	if (*value && strchr(FORMULA_STARTS, *value))
		*end++ = '\'';
	for (; *value; value++) {
		if (*value == '"')
			*end++ = '"';
		*end++ = *value;
	}
	stpcpy(end, quoted ? "\"" : "");
	return text;
}
