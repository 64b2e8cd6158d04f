/* SPDX-License-Identifier: MIT */
/* How to free a serial port that the kernel uses as a console. */
#ifndef COMMON_CONSOLE_H
#define COMMON_CONSOLE_H

#include <stdbool.h>
#include <stddef.h>

#define CONSOLE_NAME 32

/*
 * Whether the device @path is a console or, without @path, whether any serial
 * port is. If so, gives its @name, such as "ttyS0".
 */
bool console_find(const char *path, char name[CONSOLE_NAME]);
/* What to change so that @name is a console no more, as a phrase. */
void console_advice(const char *name, char *text, size_t size);
/* The same for a given command line of the kernel. */
void console_advice_for(const char *name, const char *command_line, char *text,
			size_t size);

#endif
