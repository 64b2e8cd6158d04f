// SPDX-License-Identifier: MIT
/*
 * inih is not used: it cuts long lines without a word, hides empty and repeated
 * sections, joins an indented line to the one before, and knows no quotes.
 */

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "ini-file.h"

#define SUBSTITUTE 0x1A
#define NO_BREAK_SPACE 0xA0 /* comes with text from a web page */

static char *skip_spaces(char *text)
{
	return text + strspn(text, " ");
}

char *ini_trim(char *text)
{
	size_t len;

	text = skip_spaces(text);
	len = strlen(text);
	while (len && text[len - 1] == ' ')
		text[--len] = '\0';
	return text;
}

void ini_tidy(char *text, size_t len)
{
	const char *from = text, *end = text + len;

	/* DOS marks the end of a file with this character. */
	end -= len && end[-1] == SUBSTITUTE;
	while (from < end) {
		const char *start = from;
		uint32_t c = next_character(&from);

		if (c == '\r' || c == '\n') {
			from += c == '\r' && *from == '\n';
			*text++ = '\n';
		} else if (c == '\t' || c == NO_BREAK_SPACE) {
			*text++ = ' ';
		} else if (is_control(c)) {
			*text++ = SUBSTITUTE;
		} else if (c != BYTE_ORDER_MARK) {
			while (start < from)
				*text++ = *start++;
		}
	}
	*text = '\0';
}

static bool is_comment(const char *text)
{
	return !*text || *text == ';' || *text == '#';
}

/* Names and values end up in topics, labels and the names of files. */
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

	kind = ini_trim(line + 1);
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
	return value ?: ini_trim(text);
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
	char *sign = line + strcspn(line, file->literal_keys ? "=" : "=:;");
	char *key, *value;
	bool quoted;

	if (!*sign || *sign == ';') {
		file->mistake(
			file,
			"expected 'key = value', a [section] or a ; comment");
		return;
	}
	*sign = '\0';
	key = ini_trim(line);
	value = whole_value(file, sign + 1, &quoted);
	if (!is_plain_text(file, key) || !is_plain_text(file, value))
		return;
	file->remark = quoted ? NULL : cut_remark(value);
	if (!fits(file, value + strlen(value) - line))
		return;

	for (char *c = key; *c && !file->literal_keys; c++)
		*c = *c == '-' || *c == ' ' ? '_' : tolower((unsigned char)*c);
	file->key(file, key, value);
	file->remark = NULL;
	file->comment = NULL;
}

void ini_parse_text(struct ini_file *file, char *text)
{
	ini_tidy(text, strlen(text));
	while (text && *text && !file->stop) {
		char *start = strsep(&text, "\n"), *line = ini_trim(start);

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
