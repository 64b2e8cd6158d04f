// SPDX-License-Identifier: MIT
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "common/output/formats.h"
#include "strict-json.h"

/* No whole number with so few digits is beyond 64 bits. */
#define SAFE_DIGITS 18

static struct json_object *parse(struct json_tokener *tokener, const char *text,
				 int len, int flags)
{
	json_tokener_reset(tokener);
	json_tokener_set_flags(tokener, flags);
	return json_tokener_parse_ex(tokener, text, len);
}

/* Gives each long whole number a decimal point in place of its last digit but one. */
static void make_fractions(char *text)
{
	for (char *at = text; *at; at += *at != '\0') {
		size_t digits = strspn(at, "0123456789");
		bool whole = (at == text || at[-1] != '.') && at[digits] != '.';

		at += digits;
		if (whole && digits > SAFE_DIGITS)
			at[-2] = '.';
	}
}

/*
 * When it is strict, json-c 0.18 refuses every byte outside ASCII, and whole numbers
 * beyond 64 bits. So a copy without those is checked strictly, and then the text
 * itself is read.
 */
struct json_object *parse_strict_json(struct json_tokener *tokener,
				      const char *text, int len, int flags)
{
	char *copy = output_need(calloc((size_t)len + 1, 1));
	struct json_object *json;
	bool same;

	memcpy(copy, text, len);
	for (int i = 0; i < len; i++)
		if ((unsigned char)text[i] >= 0x80)
			copy[i] = '~';
	make_fractions(copy);
	same = !memcmp(copy, text, len);
	json = parse(tokener, copy, len, flags | JSON_TOKENER_STRICT);
	free(copy);
	if (same || !json)
		return json;
	json_object_put(json);
	return parse(tokener, text, len, flags);
}
