// SPDX-License-Identifier: MIT
/*
 * inih is not used: it cuts long lines without a word, hides empty and repeated
 * sections, joins an indented line to the one before, and knows no quotes.
 */

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "ini-file.h"
#include "utf8.h"

static char *skip_spaces(char *text)
{
	return text + strspn(text, " ");
}

static char *trim(char *text)
{
	size_t len;

	text = skip_spaces(text);
	len = strlen(text);
	while (len && text[len - 1] == ' ')
		text[--len] = '\0';
	return text;
}

/*
 * Lines end in LF, CR LF or CR. Tabs become spaces, and so do the no-break
 * spaces that come with text from a web page.
 */
static char *next_line(char **rest)
{
	char *line = *rest, *from = line, *to = line;

	for (; *from && *from != '\r' && *from != '\n'; from++) {
		bool no_break = from[0] == '\xc2' && from[1] == '\xa0';

		from += no_break;
		*to++ = no_break || *from == '\t' ? ' ' : *from;
	}
	*rest = from + (from[0] == '\r' && from[1] == '\n' ? 2 : !!*from);
	*to = '\0';
	return line;
}

static bool is_comment(const char *text)
{
	return !*text || *text == ';' || *text == '#';
}

/* What is not, would end up in topics, labels and the names of files. */
static bool is_plain_text(struct ini_file *file, const char *text)
{
	while (*text) {
		const char *start = text;
		uint32_t character = next_character(&text);

		if (is_control(character) ||
		    (character == REPLACEMENT_CHARACTER && text == start + 1)) {
			file->mistake(
				file,
				"expected text in UTF-8 without control characters; save the file as UTF-8");
			return false;
		}
	}
	return true;
}

static bool fits(struct ini_file *file, size_t len)
{
	char text[64];

	if (len <= file->line_max)
		return true;
	snprintf(text, sizeof(text), "expected a line of at most %zu bytes",
		 file->line_max);
	file->mistake(file, text);
	return false;
}

/* What is in quotes, if no more than a comment follows them; else NULL. */
static char *unquote(char *text)
{
	if (*text != '"' && *text != '\'')
		return NULL;
	for (char *end = text; (end = strchr(end + 1, *text));) {
		if (!end[1] ||
		    (end[1] == ' ' && is_comment(skip_spaces(end + 1)))) {
			*end = '\0';
			return text + 1;
		}
	}
	return NULL;
}

static void parse_header(struct ini_file *file, char *line)
{
	char *end = strchr(line, ']'), *kind, *name;

	if (!end || !is_comment(skip_spaces(end + 1))) {
		file->mistake(
			file,
			"expected a header such as [meter kitchen], with one ] at its end");
		file->section(file, NULL, NULL);
		return;
	}
	*end = '\0';
	if (!fits(file, end - line) || !is_plain_text(file, line)) {
		file->section(file, NULL, NULL);
		return;
	}

	kind = trim(line + 1);
	name = kind + strcspn(kind, " ");
	if (*name)
		*name++ = '\0';
	name = skip_spaces(name);
	file->section(file, kind, unquote(name) ?: name);
}

/* A value in quotes is whole. Any other ends at " ;". */
static char *whole_value(struct ini_file *file, char *text, bool *quoted)
{
	char *value = unquote(skip_spaces(text)), *comment;

	*quoted = value;
	comment = value ? NULL : strstr(text, " ;");
	file->comment = comment ? comment + 2 : NULL;
	if (comment)
		*comment = '\0';
	return value ?: trim(text);
}

static const char *cut_remark(char *value)
{
	char *end = strstr(value, " #");
	const char *remark = end ? end + 2 : NULL;

	if (!end)
		return NULL;
	while (end[-1] == ' ')
		end--;
	*end = '\0';
	return remark;
}

void ini_keep_remark(struct ini_file *file, char *value)
{
	if (file->remark)
		value[strlen(value)] = ' ';
	file->remark = NULL;
}

static void parse_key_line(struct ini_file *file, char *line)
{
	char *sign = line + strcspn(line, "=:;"), *key, *value;
	bool quoted;

	if (!*sign || *sign == ';') {
		file->mistake(
			file,
			"expected 'key = value', a [section] or a ; comment");
		return;
	}
	*sign = '\0';
	key = trim(line);
	value = whole_value(file, sign + 1, &quoted);
	if (!is_plain_text(file, key) || !is_plain_text(file, value))
		return;
	file->remark = quoted ? NULL : cut_remark(value);
	if (!fits(file, value + strlen(value) - line))
		return;

	for (char *c = key; *c; c++)
		*c = *c == '-' || *c == ' ' ? '_' : tolower((unsigned char)*c);
	file->key(file, key, value);
	file->remark = NULL;
	file->comment = NULL;
}

void ini_parse_text(struct ini_file *file, char *text)
{
	for (text += bom_length(text); *text && !file->stop;) {
		char *start = next_line(&text), *line = trim(start);

		file->line++;
		if (is_comment(line))
			continue;
		if (*line == '[')
			parse_header(file, line);
		else if (!file->take_line ||
			 !file->take_line(file, line, line > start))
			parse_key_line(file, line);
	}
}
