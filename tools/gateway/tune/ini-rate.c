// SPDX-License-Identifier: MIT
/*
 * Writes a meter's rate into the INI file, and leaves every other byte. The file
 * is read anew each time, since tuning takes long enough for somebody to edit it.
 */

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "common/base.h"
#include "text/ini-file.h"
#include "common/text/replace-file.h"
#include "common/text/text-file.h"
#include "ini-rate.h"

struct place {
	struct ini_file file; /* first, for the callbacks to cast */
	const char *meter;
	bool inside;
	unsigned int line; /* of its baud, else of its last key; 0 for none */
	bool has_baud;
};

struct content {
	struct text_form form;
	char *text;
};

static void see_section(struct ini_file *file, const char *kind,
			const char *name)
{
	struct place *place = (struct place *)file;

	place->inside = kind && !strcasecmp(kind, "meter") &&
			!strcmp(name, place->meter);
}

static void see_key(struct ini_file *file, const char *key, char *value)
{
	struct place *place = (struct place *)file;

	(void)value;
	if (!place->inside || place->has_baud)
		return;
	place->line = file->line;
	place->has_baud = !strcmp(key, "baud");
}

static void see_mistake(struct ini_file *file, const char *text)
{
	(void)file;
	(void)text;
}

static size_t line_end_len(const char *end)
{
	return !strncmp(end, "\r\n", 2) ? 2 : !!*end;
}

static char *with_new_value(const char *text, const char *line, uint32_t baud)
{
	const char *value = line + strcspn(line, "0123456789\r\n"),
		   *end = value;

	while (isalnum((unsigned char)*end))
		end++;
	return new_text("%.*s%u%s", (int)(value - text), text, baud, end);
}

/* The new line is indented like @line, and ends like the first of the file. */
static char *with_new_line(const char *text, const char *line, uint32_t baud)
{
	const char *end = line + strcspn(line, "\r\n");
	const char *newline = text + strcspn(text, "\r\n");

	return new_text("%.*s%.*s%.*sbaud = %u%s", (int)(end - text), text,
			(int)line_end_len(newline), newline,
			(int)strspn(line, " \t"), line, baud, end);
}

/* New text, or NULL if @text does not have the meter. */
static char *with_rate(const char *text, const char *meter, uint32_t baud)
{
	struct place place = {
		.file.section = see_section,
		.file.key = see_key,
		.file.mistake = see_mistake,
		.file.line_max = TEXT_FILE_MAX,
		.meter = meter,
	};
	char *copy = new_text("%s", text);
	const char *line = text;

	ini_parse_text(&place.file, copy);
	free(copy);
	if (!place.line)
		return NULL;
	while (--place.line) {
		line += strcspn(line, "\r\n");
		line += line_end_len(line);
	}
	return place.has_baud ? with_new_value(text, line, baud) :
				with_new_line(text, line, baud);
}

static void print(const void *context, FILE *file)
{
	const struct content *content = context;
	const struct text_form utf8 = { ENCODING_UTF8, false };

	if (!print_text_as(&content->form, content->text, file))
		print_text_as(&utf8, content->text, file);
}

int ini_write_rate(const char *path, const char *meter, uint32_t baud)
{
	struct content content;
	const struct replacement new = { .print = print, .content = &content };
	char *text = load_text_and_form(path, ENCODING_UTF8, &content.form);
	int err;

	if (!text)
		return -errno;
	content.text = with_rate(text, meter, baud);
	err = content.text ? replace_whole_file(path, &new) : -ESRCH;
	free(content.text);
	free(text);
	return err;
}
