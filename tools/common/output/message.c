// SPDX-License-Identifier: MIT
/* Messages on stderr. */

#include <stdarg.h>

#include "output.h"

#define MESSAGE_MAX 1024

PRINTF_LIKE(1, 0) static void say(const char *format, va_list args)
{
	char raw[MESSAGE_MAX], safe[4 * MESSAGE_MAX];

	vsnprintf(raw, sizeof(raw), format, args);
	fprintf(stderr, "mbusctl: %s\n", safe_text(raw, safe, sizeof(safe)));
}

void complain(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	say(format, args);
	va_end(args);
}

int usage_error(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	say(format, args);
	va_end(args);
	return STATUS_USAGE;
}
