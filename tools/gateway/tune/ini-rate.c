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
#include "common/text/ini-file.h"
#include "common/text/replace-file.h"
#include "ini-rate.h"

struct place {
	struct ini_file file; /* first, for the callbacks to cast */
	const char *meter;
	bool inside;
	unsigned int line; /* of its baud, else of its last key; 0 for none */
	bool has_baud;
};

struct bytes {
	char *data;
	size_t len;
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

static void print_bytes(const void *content, FILE *file)
{
	const struct bytes *bytes = content;

	fwrite(bytes->data, 1, bytes->len, file);
}

static void convert(struct bytes *bytes, const char *from, const char *to)
{
	char *old = bytes->data;

	bytes->data = old ? recode(from, to, old, &bytes->len) : NULL;
	free(old);
}

int ini_write_rate(const char *path, const char *meter, uint32_t baud)
{
	struct bytes bytes;
	const struct replacement new = { .print = print_bytes,
					 .content = &bytes };
	const char *utf16;
	char *text;
	int err;

	bytes.data = read_whole_file(path, &bytes.len);
	if (!bytes.data)
		return -errno;
	utf16 = utf16_kind(bytes.data, bytes.len);
	if (utf16)
		convert(&bytes, utf16, "UTF-8");
	text = bytes.data;
	if (!text || strlen(text) != bytes.len) {
		free(text);
		return -EILSEQ;
	}

	bytes.data = with_rate(text, meter, baud);
	free(text);
	if (!bytes.data)
		return -ESRCH;
	bytes.len = strlen(bytes.data);
	if (utf16)
		convert(&bytes, "UTF-8", utf16);
	err = bytes.data ? replace_whole_file(path, &new) : -ENOMEM;
	free(bytes.data);
	return err;
}
