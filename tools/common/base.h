/* SPDX-License-Identifier: MIT */
/* Texts, arrays and the clock. */
#ifndef COMMON_BASE_H
#define COMMON_BASE_H

#include <stdint.h>

#include "common/output/formats.h"

#define SECOND_MS INT64_C(1000)
#define MINUTE_MS (60 * SECOND_MS)
#define HOUR_MS (60 * MINUTE_MS)
#define DAY_MS (24 * HOUR_MS)
#define NEVER_MS INT64_MAX

static inline int64_t sooner_ms(int64_t a_ms, int64_t b_ms)
{
	return a_ms < b_ms ? a_ms : b_ms;
}

/* New text, to free(). */
PRINTF_LIKE(1, 2) char *new_text(const char *format, ...);
/* Whether two texts are equal, or both NULL. */
bool same_text(const char *a, const char *b);

/* Adds one element, zeroed, to an array that only this has made. */
void *grow_array(void *array, size_t *count, size_t size);

#define HASH_START 2166136261U
uint32_t hash_text(uint32_t hash, const char *text);

int64_t monotonic_ms(void);
/* Since 1970. */
int64_t wall_clock_ms(void);
/* The timeout with which poll() waits until @deadline_ms. */
int timeout_until(int64_t deadline_ms);

#endif
