// SPDX-License-Identifier: MIT
/*
 * inih splits keys from values. Lines and section headers are taken apart
 * here, because inih cuts long ones without a word, hides empty and repeated
 * sections, and joins an indented line to the one before.
 */

#include <ctype.h>
#include <errno.h>
#include <iconv.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <ini.h>

#include "ini-file.h"
#include "common/output/output.h"

#define FILE_MAX (4 << 20)
#define MISTAKES_SHOWN 20
#define BOM "\xef\xbb\xbf"
#define NO_BREAK_SPACE "\xc2\xa0"

void config_mistake(struct config_file *file, unsigned int line,
		    const char *format, ...)
{
	char text[768];
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);

	if (++file->mistakes > MISTAKES_SHOWN)
		return;
	if (line)
		complain("%s: line %u: %s", file->path, line, text);
	else
		complain("%s: %s", file->path, text);
}

static const char *utf16_kind(const char *data, size_t len)
{
	if (len < 2)
		return NULL;
	if (!memcmp(data, "\xff\xfe", 2) || (data[0] && !data[1]))
		return "UTF-16LE";
	if (!memcmp(data, "\xfe\xff", 2) || (!data[0] && data[1]))
		return "UTF-16BE";
	return NULL;
}

/* Returns new text and its length, or NULL. */
static char *to_utf8(const char *kind, char *data, size_t *len)
{
	iconv_t converter = iconv_open("UTF-8", kind);
	size_t room = 2 * *len;
	char *text, *end;
	bool failed;

	if ((intptr_t)converter == -1)
		return NULL;
	text = output_need(calloc(1, room + 1));
	end = text;
	failed = iconv(converter, &data, len, &end, &room) == (size_t)-1;
	iconv_close(converter);
	*len = end - text;
	if (!failed)
		return text;
	free(text);
	return NULL;
}

char *load_text_file(const char *path)
{
	FILE *file = fopen(path, "re");
	const char *kind;
	char *text;
	size_t len;
	int err;

	if (!file)
		return NULL;
	text = output_need(malloc(FILE_MAX + 1));
	len = fread(text, 1, FILE_MAX, file);
	text[len] = '\0';
	err = ferror(file) ? errno : len == FILE_MAX ? EFBIG : 0;
	fclose(file);

	kind = utf16_kind(text, len);
	if (!err && kind) {
		char *raw = text;

		text = to_utf8(kind, raw, &len);
		free(raw);
	}
	if (!err && (!text || strlen(text) != len))
		err = EILSEQ;
	if (!err) {
		size_t skip = strncmp(text, BOM, strlen(BOM)) ? 0 : strlen(BOM);
		char *exact = new_text("%s", text + skip);

		free(text);
		return exact;
	}
	free(text);
	errno = err;
	return NULL;
}

static char *trim(char *text)
{
	size_t len;

	text += strspn(text, " \t");
	len = strlen(text);
	while (len && isblank((unsigned char)text[len - 1]))
		text[--len] = '\0';
	return text;
}

/* Lines end in LF, CR LF or CR. Returns NULL after the last. */
static char *take_line(struct config_file *file)
{
	char *line = file->rest, *end = line + strcspn(line, "\r\n");
	char *space;

	if (!*line)
		return NULL;
	file->rest = end + (!strncmp(end, "\r\n", 2) ? 2 : !!*end);
	file->line++;
	*end = '\0';

	/* These come with text that was copied from a web page. */
	while ((space = strstr(line, NO_BREAK_SPACE))) {
		memmove(space, space + 1, strlen(space));
		*space = ' ';
	}
	return trim(line);
}

static bool is_comment(const char *text)
{
	return !*text || *text == ';' || *text == '#';
}

/* What is not, would end up in topics, labels and the names of files. */
static bool is_plain_text(struct config_file *file, char *text)
{
	size_t size = 4 * strlen(text) + 8;
	char *safe = output_need(malloc(size));
	bool plain;

	for (char *tab = text; (tab = strchr(tab, '\t'));)
		*tab = ' ';
	plain = !strcmp(safe_text(text, safe, size), text);
	free(safe);
	if (!plain)
		config_mistake(
			file, file->line,
			"expected text in UTF-8 without control characters; save the file as UTF-8");
	return plain;
}

static char *unquote(char *text)
{
	size_t len = strlen(text);

	if (len < 2 || (*text != '"' && *text != '\'') ||
	    text[len - 1] != *text)
		return text;
	text[len - 1] = '\0';
	return text + 1;
}

static void parse_header(struct config_file *file, char *line)
{
	char *end = strchr(line, ']'), *kind, *name;

	if (!end || !is_comment(trim(end + 1))) {
		config_mistake(
			file, file->line,
			"expected a header such as [meter kitchen], with one ] at its end");
		file->section(file, NULL, NULL);
		return;
	}
	*end = '\0';
	if (!is_plain_text(file, line)) {
		file->section(file, NULL, NULL);
		return;
	}

	kind = trim(line + 1);
	name = kind + strcspn(kind, " ");
	if (*name)
		*name++ = '\0';
	file->section(file, kind, unquote(trim(name)));
}

static int take_key(void *context, const char *section, const char *name,
		    const char *value)
{
	struct config_file *file = context;
	char *key = new_text("%s", name), *text = new_text("%s", value);

	(void)section;
	for (char *c = key; *c; c++)
		*c = *c == '-' || *c == ' ' ? '_' : tolower((unsigned char)*c);
	if (is_plain_text(file, key) && is_plain_text(file, text))
		file->key(file, key, unquote(text));
	free(key);
	free(text);
	return 1;
}

static void parse_key_line(struct config_file *file, char *line)
{
	/* A comment after the value may be as long as it likes. */
	for (char *c = line; (c = strchr(c, ';')); c++) {
		if (isblank((unsigned char)c[-1])) {
			*c = '\0';
			break;
		}
	}
	if (strlen(line) > INI_MAX_LINE - 3)
		config_mistake(file, file->line,
			       "expected a line of at most %d characters",
			       INI_MAX_LINE - 3);
	else if (ini_parse_string(line, take_key, file))
		config_mistake(
			file, file->line,
			"expected 'key = value', a [section] or a ; comment");
}

void config_file_parse(struct config_file *file)
{
	char *text = load_text_file(file->path), *line;

	if (!text) {
		config_mistake(file, 0, "%s",
			       errno == EILSEQ ?
				       "not a text file; save it as UTF-8" :
				       strerror(errno));
		return;
	}

	file->rest = text;
	while ((line = take_line(file))) {
		if (*line == '[')
			parse_header(file, line);
		else if (!is_comment(line))
			parse_key_line(file, line);
	}
	free(text);
}
