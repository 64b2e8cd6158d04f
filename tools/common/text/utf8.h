/* SPDX-License-Identifier: MIT */
/* Characters of UTF-8. */
#ifndef COMMON_UTF8_H
#define COMMON_UTF8_H

#include <stdbool.h>
#include <stdint.h>

#define REPLACEMENT_CHARACTER 0xFFFD
#define REPLACEMENT_UTF8 "\xEF\xBF\xBD"

/* Reads one character. A byte that is not UTF-8 gives the replacement. */
uint32_t next_character(const char **text);
/* Whether a terminal would act on it, or it would reorder the line. */
bool is_control(uint32_t character);

#endif
