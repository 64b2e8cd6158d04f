// SPDX-License-Identifier: MIT
/* Takes from a line what programs and people put around the bytes and between. */
#include <ctype.h>
#include <string.h>

#include "layers.h"

#define WMBUSMETERS "telegram=|"

/* Root's prompts: "root@gw:~# ", "[root@gw tmp]# ", "/ # " and "bash-5.2# ". */
char *trim_prompt(char *text)
{
	size_t len = strcspn(text, "#");
	size_t word = strcspn(text, " #");
	bool prompt;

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
	return prompt ? text + len + 1 : text;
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

void trim_joiners(char *text, bool continued)
{
	open_telegram(text);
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
