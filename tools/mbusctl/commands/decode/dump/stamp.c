// SPDX-License-Identifier: MIT
/* The timestamps in logs, whose digits must not be taken for bytes. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "layers.h"
#include "text/date.h"

/* Moves @text past @form, in which 9 stands for a digit, if it is there. */
static bool skip(const char **text, const char *form)
{
	const char *at = *text;

	for (; *form; form++, at++) {
		if (*form == '9' ? !isdigit((uint8_t)*at) : *at != *form)
			return false;
	}
	*text = at;
	return true;
}

static bool skip_fraction(const char **text, const char *mark_and_digit)
{
	if (!skip(text, mark_and_digit))
		return false;
	*text += strspn(*text, "0123456789");
	return true;
}

static bool skip_date(const char **text)
{
	static const char *const forms[] = {
		"9999-99-99", "9999/99/99", "9999.99.99", "99.99.9999",
		"99/99/9999", "99-99-9999", "99.99.99",	  "99/99/99",
	};

	for (size_t i = 0; i < sizeof(forms) / sizeof(*forms); i++) {
		if (skip(text, forms[i]))
			return true;
	}
	return false;
}

static bool skip_clock(const char **text)
{
	const char *at = *text;

	if (!skip(&at, "99:99") && !skip(&at, "9:99"))
		return false;
	skip(&at, ":99");
	/* Bytes between colons go on. */
	if (isxdigit((uint8_t)*at) || (*at == ':' && isxdigit((uint8_t)at[1])))
		return false;
	if (!skip_fraction(&at, ".9"))
		skip_fraction(&at, ",999");
	if (!skip(&at, "Z") && !skip(&at, "+99:99") && !skip(&at, "-99:99") &&
	    !skip(&at, "+9999"))
		skip(&at, "-9999");
	*text = at;
	return true;
}

size_t stamp_len(const char *text)
{
	const char *at = text + strspn(text, "0123456789");

	if (at == text || !*at || !strchr("-/.:", *at))
		return 0;
	if (*at == '.' && at - text > 4 && skip_fraction(&at, ".9"))
		return at - text;

	at = text;
	if (skip_date(&at)) {
		if (skip(&at, "T"))
			skip_clock(&at);
	} else if (!skip_clock(&at)) {
		at += strspn(at, "0123456789");
		if (!skip_fraction(&at, ".9"))
			return 0;
	}
	/* Bytes between dots go on. */
	if (text[2] == '.' && isxdigit((uint8_t)at[*at == '.']))
		return 0;
	return at - text;
}

int64_t stamp_time_ms(const char *text)
{
	struct date date;

	/* Without a zone it is some local time, and we do not guess which. */
	if (!date_parse(text, &date) || !date.has_offset)
		return 0;
	return (date_seconds(&date.tm) - date.offset_s) * 1000 + date.ms;
}
