/* SPDX-License-Identifier: MIT */
#ifndef COMMON_STRICT_JSON_H
#define COMMON_STRICT_JSON_H

#include <json.h>

/*
 * As json_tokener_parse_ex() on a fresh @tokener with JSON_TOKENER_STRICT and
 * @flags, and alike in every version of json-c. @len may not be -1.
 */
struct json_object *parse_strict_json(struct json_tokener *tokener,
				      const char *text, int len, int flags);

#endif
