// SPDX-License-Identifier: MIT
/* Takes from a line what programs and people put around the bytes and between. */
#include <ctype.h>
#include <string.h>

#include "layers.h"

#define WMBUSMETERS "telegram=|"

/* More than a label has, in hex digits and what may part them. */
#define DATA_CHARS 14
#define SEPARATOR_MAX 3

static bool has_data(const char *text, size_t len)
{
	for (size_t at = 0; at < len; at++) {
		size_t run = strspn(text + at, HEX_DIGITS " x,:;-._\\");

		if (run >= DATA_CHARS)
			return true;
		at += run;
	}
	return false;
}

/* "(venv) root@gw:~# ", "root@gw ~ # " and "gw:/tmp # " */
static bool names_a_host(const char *text, size_t len)
{
	return (memchr(text, '@', len) || memmem(text, len, ":~", 2) ||
		memmem(text, len, ":/", 2)) &&
	       !memmem(text, len, "://", 3) && !has_data(text, len);
}

/* After a file without a last line end, the prompt sticks to the stop byte. */
static void trim_next_prompt(char *text)
{
	char *host = strchr(text, '@'), *word = host, *end = NULL;

	if (!host || !strpbrk(host, "$#%>"))
		return;
	while (word[-1] != ' ')
		word--;
	for (char *at = word; isxdigit((uint8_t)at[0]); at += 2) {
		if (!isxdigit((uint8_t)at[1]))
			break;
		if (!strncmp(at, "16", 2))
			end = at + 2;
	}
	if (end && has_data(text, end - text))
		*end = '\0';
}

/* Root's prompts: "root@gw:~# ", "[root@gw tmp]# ", "/ # " and "bash-5.2# ". */
char *trim_prompt(char *text)
{
	size_t len, word;
	bool prompt;

	trim_next_prompt(text);
	len = strcspn(text, "#");
	word = strcspn(text, " #");
	if (!text[len] || len < 2)
		return text;
	if (*text == '[')
		prompt = text[len - 1] == ']';
	else if (word < len)
		prompt = word + 1 == len && strchr("/~", *text);
	else /* One word, unless that is bytes or ends like a frame. */
		prompt = (text[len + 1] == ' ' || memchr(text, '@', len)) &&
			 strspn(text, HEX_DIGITS "x,:;-._") < len &&
			 strncmp(text + len - 2, "16", 2) != 0;
	return prompt || names_a_host(text, len) ? text + len + 1 : text;
}

/* wmbusmeters parts the fields of a telegram with _, # or |. */
static void open_telegram(char *text)
{
	char *at = strstr(text, WMBUSMETERS);

	if (!at)
		return;
	for (at += strlen(WMBUSMETERS); *at && strchr(HEX_DIGITS "_#|", *at);
	     at++)
		if (!isxdigit((uint8_t)*at))
			*at = ' ';
	/* What follows is its age, as in "+3". */
	if (*at == '+')
		*at = '\0';
}

/* The length of what parts the bytes of the 68 L L 68 at @text, or 0. */
static size_t separator_len(const char *text)
{
	const char *first = text + 2;
	size_t len = 0;

	while (len < SEPARATOR_MAX && first[len] &&
	       !isalnum((uint8_t)first[len]))
		len++;
	if (strnlen(first, 3 * (len + 2)) < 3 * (len + 2))
		return 0;
	if (memcmp(first, first + len + 2, len + 2) != 0 ||
	    memcmp(first, first + 2 * (len + 2), len) != 0 ||
	    memcmp(first + 3 * len + 4, "68", 2) != 0)
		return 0;
	return len;
}

/* A header shows how its line parts bytes: 68|15|15|68, or <68><15><15><68>. */
static void open_separators(char *text)
{
	char separator[SEPARATOR_MAX];
	size_t len = 0;

	for (; *text && !len; text++)
		if (text[0] == '6' && text[1] == '8')
			len = separator_len(text);
	if (!len || (len == 1 && strchr(SEPARATORS, text[1])))
		return;
	memcpy(separator, text + 1, len);
	for (; *text; text++)
		if (!strncmp(text, separator, len))
			memset(text, ' ', len);
}

void trim_joiners(char *text, bool continued)
{
	open_telegram(text);
	open_separators(text);
	for (char *at = text; *at; at += *at != '\0') {
		char *word = at;

		at += strspn(at, HEX_DIGITS "_");
		if (isalnum((uint8_t)word[-1]) || isalnum((uint8_t)*at) ||
		    (!continued && strncmp(word, "68", 2) != 0))
			continue;
		while ((word = memchr(word, '_', at - word)))
			*word = ' ';
	}
}

static bool is_byte(const char *text)
{
	text += strspn(text, " ");
	return isalnum((uint8_t)text[0]) && isalnum((uint8_t)text[1]) &&
	       !isalnum((uint8_t)text[2]);
}

void trim_comment(char *text)
{
	for (char *at = text; (at = strpbrk(at, "#;/")); at++) {
		if (*at == '/' && at[1] != '/')
			continue;
		/* Not "frame #1", "68;1F" or "tcp://". */
		if ((*at == '#' && !isdigit((uint8_t)at[1])) ||
		    (*at == ';' && at[-1] == ' ' && !is_byte(at + 1)) ||
		    (*at == '/' && at[-1] != ':')) {
			*at = '\0';
			break;
		}
	}
}

bool is_comment(const char *text)
{
	return *text == '#' || *text == ';' || !strncmp(text, "//", 2);
}
