// SPDX-License-Identifier: MIT
#include <stdbool.h>
#include <stdlib.h>

#include "common/output/formats.h"
#include "strict-json.h"

static struct json_object *parse(struct json_tokener *tokener, const char *text,
				 int len, int flags)
{
	json_tokener_reset(tokener);
	json_tokener_set_flags(tokener, flags);
	return json_tokener_parse_ex(tokener, text, len);
}

/*
 * When it is strict, json-c 0.18 refuses every byte outside ASCII. So a copy in
 * which those are '~' is checked strictly, and then the text itself is read.
 */
struct json_object *parse_strict_json(struct json_tokener *tokener,
				      const char *text, int len, int flags)
{
	char *copy = output_need(calloc((size_t)len + 1, 1));
	struct json_object *json;
	bool ascii = true;

	for (int i = 0; i < len; i++) {
		copy[i] = text[i];
		if ((unsigned char)text[i] >= 0x80) {
			copy[i] = '~';
			ascii = false;
		}
	}
	json = parse(tokener, copy, len, flags | JSON_TOKENER_STRICT);
	free(copy);
	if (ascii || !json)
		return json;
	json_object_put(json);
	return parse(tokener, text, len, flags);
}
