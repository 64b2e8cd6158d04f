// SPDX-License-Identifier: MIT
/* The text of a CSV file: its encoding and its cells. */

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "common/output/formats.h"
#include "common/text/text-file.h"
#include "sheet.h"

#define BOM "\xef\xbb\xbf"
#define NO_BREAK_SPACE "\xc2\xa0"
#define FORMULA_STARTS "=+-@"

static bool is_ascii(const char *text)
{
	while (*text && !(*text & 0x80))
		text++;
	return !*text;
}

static bool is_utf8(const char *text)
{
	while (*text) {
		const char *start = text;

		if (next_character(&text) == REPLACEMENT_CHARACTER &&
		    text == start + 1)
			return false;
	}
	return true;
}

static const char *encoding_of(const char *data, size_t len)
{
	if (utf16_kind(data, len))
		return utf16_kind(data, len);
	if (is_ascii(data))
		return NULL;
	if (is_utf8(data) || bom_length(data))
		return "UTF-8";
	return "WINDOWS-1252";
}

int sheet_load(struct sheet *sheet, const char *path)
{
	size_t len = 0;
	char *text = read_whole_file(path, &len);
	int err = -EILSEQ;

	if (!text)
		return -errno;
	sheet->encoding = encoding_of(text, len);
	if (sheet->encoding && strcmp(sheet->encoding, "UTF-8") != 0) {
		char *raw = text;

		text = recode(sheet->encoding, "UTF-8", raw, &len);
		free(raw);
	}
	if (text && strlen(text) == len && is_utf8(text)) {
		sheet->has_bom = bom_length(text);
		sheet->text = output_need(strdup(text + bom_length(text)));
		err = 0;
	}
	free(text);
	return err;
}

static bool print_as(const char *encoding, const char *text, FILE *file)
{
	size_t len = strlen(text);
	char *recoded = recode("UTF-8", encoding, text, &len);

	if (!recoded)
		return false;
	fwrite(recoded, 1, len, file);
	free(recoded);
	return true;
}

void sheet_print(const struct sheet *sheet, FILE *file)
{
	char *text = output_need(malloc(sizeof(BOM) + strlen(sheet->text)));
	char *unmarked = stpcpy(text, BOM);

	stpcpy(unmarked, sheet->text);
	/* Excel takes UTF-8 without the mark for Windows-1252. */
	if (!sheet->encoding ||
	    !print_as(sheet->encoding, sheet->has_bom ? text : unmarked, file))
		fputs(is_ascii(unmarked) ? unmarked : text, file);
	free(text);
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
