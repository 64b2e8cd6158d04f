// SPDX-License-Identifier: MIT
/* Texts, arrays and the clock. */

#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "base.h"

char *new_text(const char *format, ...)
{
	va_list args;
	char *text;

	va_start(args, format);
	if (vasprintf(&text, format, args) < 0)
		text = NULL;
	va_end(args);
	return output_need(text);
}

bool same_text(const char *a, const char *b)
{
	return a && b ? !strcmp(a, b) : a == b;
}

void *grow_array(void *array, size_t *count, size_t size)
{
	/* It is full at each power of two. */
	if (!(*count & (*count - 1)))
		array = output_need(reallocarray(array, 2 * *count ?: 1, size));
	memset((char *)array + (*count)++ * size, 0, size);
	return array;
}

int64_t monotonic_ms(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * SECOND_MS + now.tv_nsec / 1000000;
}

int64_t wall_clock_ms(void)
{
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	return now.tv_sec * SECOND_MS + now.tv_nsec / 1000000;
}

int timeout_until(int64_t deadline_ms)
{
	int64_t left_ms = deadline_ms - monotonic_ms();

	return left_ms < 0 ? 0 : (int)sooner_ms(left_ms, INT_MAX);
}

/* FNV-1a, with the final zero, so that the end of each text counts. */
uint32_t hash_text(uint32_t hash, const char *text)
{
	do {
		hash = (hash ^ (uint8_t)*text) * 16777619;
	} while (*text++);
	return hash;
}
